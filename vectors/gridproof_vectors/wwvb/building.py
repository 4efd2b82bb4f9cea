"""What the text asks of a WWVB library, for any input."""

from __future__ import annotations

from datetime import datetime, timedelta

from gridproof_reference.timecode.timekeeping import MINUTE, in_utc, is_dst, leap_in, zone_named
from gridproof_reference.wwvb import Broadcast, MessageFrame, decode_am, decode_pm, dst, rules, scheduled_symbol
from gridproof_reference.wwvb.am import DUT1, DUT1_SIGN
from gridproof_vectors.cases import Case, Json, Outcome
from gridproof_vectors.timecodes import Damage, stream_of

EDITION = "2013"
DECODE_AM, DECODE_PM, ENCODE, RECEIVE = (f"wwvb.{op}" for op in ("decode_am", "decode_pm", "encode", "receive"))
EVENT, STREAM_MINUTES = 7, 17
"""A stream's event is in this minute, counted from 0."""
_MESSAGE = 0x2AA_5555_AAAA


def utc_text(minute: datetime) -> str:
    return f"{minute:%Y-%m-%dT%H:%M}:00Z"


def _case(name: str, clause: str, op: str, given: Json, result: Outcome, expected: Json | None, *why: str) -> Case:
    fault, comment = why or ("", "")
    return Case(
        id=f"wwvb/{name}",
        edition=EDITION,
        clause=f"WWVB 2013 {clause}",
        op=op,
        input=given,
        result=result,
        expected=expected,
        fault=fault,
        comment=comment,
    )


def am_case(name: str, symbols: str) -> Case:
    frame, found = decode_am(symbols)
    why = (found[0].rule.id, found[0].detail) if found else ()
    if frame is None:
        # A reader may have no use for DUT1, and may leave the end of a minute unread.
        spared = {*DUT1.cells, *DUT1_SIGN.cells}
        no_time = len(symbols) < 54 or any(
            each.rule is rules.RANGES and not spared.issuperset(each.cells) for each in found
        )
        return _case(name, "Table 1", DECODE_AM, {"am": symbols}, "invalid" if no_time else "acceptable", None, *why)
    fields = {"dut1_ms": frame.dut1_ms, "dst_on": f"{frame.dst_on:02b}", "leap_warning": frame.leap_warning}
    result: Outcome = "acceptable" if found or not _is_coherent(symbols, frame.utc) else "valid"
    return _case(name, "Table 1", DECODE_AM, {"am": symbols}, result, {"utc": utc_text(frame.utc), **fields}, *why)


def _is_coherent(symbols: str, utc: datetime) -> bool:
    """Whether the leap bits fit the date and the length."""
    leap = leap_in(utc, {(utc.year, utc.month): 1 if symbols[37] == "1" else -1}) * (symbols[56] == "1")
    return len(symbols) == 60 + leap and (utc.year != 2000 or symbols[55] == "1")


def pm_case(name: str, bits: str, correct: bool = False) -> Case:
    given = {"pm": bits, "correct": correct}
    frame, found = decode_pm(bits, correct=correct)
    why = (found[0].rule.id, found[0].detail) if found else ()
    if frame is None:
        # A reader that has found the frame by other means may bear with errors in its sync word.
        result: Outcome = "acceptable" if found[0].rule is rules.SYNC else "invalid"
        return _case(name, "4.3", DECODE_PM, given, result, None, *why)
    if isinstance(frame, MessageFrame):
        fields: Json = {"frame": "message", "data": frame.data, "odd_minute": frame.odd_minute}
    else:
        fields = {"frame": "time", "utc": utc_text(frame.utc)}
        if frame.dst_on is not None:
            fields |= {"dst_on": f"{frame.dst_on:02b}", "leap": frame.leap}
        fields |= {"dst_next": frame.dst_next} if frame.dst_next else {}
    corrected = all(each.rule is rules.PARITY and each.cells != (19,) for each in found)
    result = "valid" if corrected and len(bits) == 60 else "acceptable"
    return _case(name, "4, 5", DECODE_PM, given, result, fields | {"notice": frame.notice}, *why)


def minute_at(utc: datetime, dut1_ms: int = 0, leap: int = 0) -> tuple[str, str]:
    return next(Broadcast(leaps={(utc.year, utc.month): leap}, dut1_ms=dut1_ms).minutes(utc, 1))


def encode_case(name: str, utc: datetime, dut1_ms: int = 0, leap: int = 0) -> Case:
    zone = zone_named(dst.US_ZONE)
    given = {"utc": utc_text(utc), "dut1_ms": dut1_ms, "leap": leap}
    given |= {"dst_on": f"{dst.dst_on_of(utc.date(), zone):02b}", "dst_next": dst.next_row_of(utc.date(), zone)}
    symbols, bits = minute_at(utc, dut1_ms, leap)
    clause = "7" if scheduled_symbol(utc, 0) else "4"
    return _case(name, clause, ENCODE, given, "valid", {"am": symbols, "pm": bits})


def stream_case(name: str, event: datetime, leap: int = 0, damage: Damage | None = None, messages: int = 0) -> Case:
    """`leap` is for the end of the event's month. `messages` is how many minutes from the event have a message."""
    event, zone = in_utc(event), zone_named(dst.US_ZONE)
    minutes = [event + timedelta(minutes=step - EVENT) for step in range(STREAM_MINUTES)]
    sent = {each: _MESSAGE for each in minutes[EVENT : EVENT + messages] if not scheduled_symbol(each, 0)}
    broadcast = Broadcast(zone, {(event.year, event.month): leap}, messages=sent)
    frames = []
    for utc, (symbols, bits) in zip(minutes, broadcast.minutes(minutes[0], len(minutes)), strict=True):
        time: Json = {"utc": utc_text(utc), "dst": is_dst(utc, zone)}
        # PM holds no time in these minutes, and a receiver may need a few to trust its own again.
        if any(scheduled_symbol(utc - step * MINUTE, 0) or utc - step * MINUTE in sent for step in range(2)):
            time["may_omit"] = True
        frames.append((symbols, bits, time))
    symbols, bits, times = stream_of(frames, EVENT, damage)
    # Nothing in AM tells of an error, so only the neighbours can. Two errors in PM defeat a receiver that corrects one.
    unguarded = damage and (damage.kind == "flip" or (damage.kind == "flip-pm" and len(damage.cells) > 1))
    # No marker shows a slip in the last ten seconds until the time has been read.
    unguarded = unguarded or (damage and damage.kind in ("drop", "insert") and min(damage.cells) >= 50)
    return _case(
        name, "4", RECEIVE, {"am": symbols, "pm": bits}, "acceptable" if unguarded else "valid", {"times": times}
    )
