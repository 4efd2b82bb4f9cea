"""What Annex F asks of an IRIG-B library, for any input."""

from __future__ import annotations

from dataclasses import asdict
from datetime import datetime, timedelta

from gridproof_reference.irigb import Clock, Conventions, Frame, decode, encode, rules
from gridproof_reference.timecode.timekeeping import in_utc, zone_named
from gridproof_vectors.cases import Case, Json, Outcome
from gridproof_vectors.timecodes import Damage, stream_of

EDITION = "2005"
DECODE, ENCODE, RECEIVE = (f"irigb.{op}" for op in ("decode", "encode", "receive"))
EVENT, STREAM_SECONDS = 7, 17
"""A stream's event is in this frame, counted from 0."""


def fields_of(frame: Frame) -> Json:
    return {"time": frame.text} | {name: x for name, x in asdict(frame).items() if name not in ("minute", "second")}


def frame_of(fields: Json) -> Frame:
    rest = {name: fields[name] for name in asdict(Frame(datetime.min, 0)) if name in fields}
    return Frame(datetime.fromisoformat(fields["time"][:16]), int(fields["time"][17:]), **rest)


def conventions_of(given: Json) -> Conventions:
    return Conventions(given["parity"], given["offset_sign"])


def _case(
    name: str, op: str, given: Json, conventions: Conventions, result: Outcome, expected: Json | None, *why: str
) -> Case:
    fault, comment = why or ("", "")
    return Case(
        id=f"irigb/{name}",
        edition=EDITION,
        clause="C37.118-2005 F.1.3, F.1.4",
        op=op,
        input=given | {"parity": conventions.parity, "offset_sign": conventions.offset_sign},
        result=result,
        expected=expected,
        fault=fault,
        comment=comment,
    )


def decode_case(name: str, symbols: str, conventions: Conventions) -> Case:
    frame, found = decode(symbols, conventions)
    given, why = {"symbols": symbols}, (found[0].rule.id, found[0].detail) if found else ()
    if frame is None:
        # A reader may skip the control bits, and with them the year.
        no_time = len(symbols) < 42 or any(
            each.rule is rules.RANGES and each.offset < 50 and "no day 366" not in each.detail for each in found
        )
        return _case(name, DECODE, given, conventions, "invalid" if no_time else "acceptable", None, *why)
    at_midnight = f"{frame.utc_minute(conventions.offset_sign):%H:%M}" == "23:59"
    result: Outcome = (
        "acceptable" if found or (frame.second == 60 and not (at_midnight and frame.leap_pending)) else "valid"
    )
    expected = fields_of(frame) | {"utc": frame.utc_text(conventions.offset_sign)}
    return _case(name, DECODE, given, conventions, result, expected, *why)


def encode_case(name: str, frame: Frame, conventions: Conventions) -> Case:
    return _case(name, ENCODE, fields_of(frame), conventions, "valid", {"symbols": encode(frame, conventions)})


def stream_case(name: str, event: datetime, zone: str = "UTC", leap: int = 0, damage: Damage | None = None) -> Case:
    """`leap` is for the end of the event's month."""
    event = in_utc(event)
    clock = Clock(zone_named(zone), {(event.year, event.month): leap})
    frames = clock.frames(event - timedelta(seconds=EVENT), STREAM_SECONDS)
    symbols, _, times = stream_of(((encode(f), "", {"utc": f.utc_text(), "dst": f.dst}) for f in frames), EVENT, damage)
    # The text offers parity to a reader, but does not ask that it be used.
    result: Outcome = "acceptable" if damage and damage.kind == "flip" else "valid"
    return _case(name, RECEIVE, {"symbols": symbols}, clock.conventions, result, {"times": times})
