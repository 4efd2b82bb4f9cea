"""What a WWVB or IRIG-B case is like, its sound twin, and its detours."""

from __future__ import annotations

import calendar
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from gridproof.library.features import Amounts, Facts
from gridproof.library.suite import Topic
from gridproof_reference import irigb
from gridproof_reference.timecode.cells import day_of_year
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.irigb import building as irigb_building
from gridproof_vectors.timecodes import flipped
from gridproof_vectors.wwvb import building as wwvb_building

_CONTROL_BITS = {"leap_pending", "leap_delete", "dst_pending", "dst", "offset_minutes", "quality"}
_CALENDAR = {"the second", "the minute", "the hour", "the day of the year", "the year", "a leap year"}
_OTHER_CONVENTION = {"parity": "odd", "offset_sign": "add"}
_PLAIN = datetime(2025, 5, 21, 17, 33, tzinfo=UTC)
_EVENTS = {
    "dst": "a change of DST",
    "leap-second": "a leap second",
    "calendar": "a turn of the calendar",
    "bit-errors": "a wrong bit",
    "slip": "a slip",
    "other-frames": "a frame that holds no time",
}

IRIGB_TOPICS = {
    "time": Topic({"time"}, _CALENDAR),
    "control": Topic(
        {*_CONTROL_BITS, "continuous_quality", "utc"}, {*_CONTROL_BITS, *_OTHER_CONVENTION}, _CONTROL_BITS
    ),
}
WWVB_TOPICS = {
    "am": Topic({"utc", "dut1_ms", "dst_on", "leap_warning"}),
    "pm": Topic({"utc", "frame", "dst_on", "leap", "dst_next", "notice"}),
    "message": Topic({"frame", "data", "odd_minute"}, {"frame"}),
    "hamming": Topic({"utc", "frame"}, {"the rule broken"}),
    "encode": Topic({"am", "pm"}),
    "six-minute": Topic({"pm"}, {"a six-minute symbol"}, {"pm"}),
}
RECEIVER_TOPICS = {group: Topic(facts={event}) for group, event in _EVENTS.items()}


def facts_of(case: Case) -> Facts:
    if case.op.endswith(".receive"):
        return _of_stream(case)
    fields = case.input | (case.expected or {})
    when = fields.get("time") or fields.get("utc")
    plain = {name: x for name, x in fields.items() if name not in ("symbols", "am", "pm", "time", "utc", "data")}
    return {
        "a six-minute symbol": case.group == "six-minute",
        **{name: str(x).lower() if isinstance(x, bool) else x for name, x in plain.items()},
        **(_of_time(when) if when else {}),
        "the message": Amounts([fields.get("data", 0)]),
        "the length of the frame": len(fields.get("am", "")),
    }


def _of_stream(case: Case) -> Facts:
    times = case.expected["times"] if case.expected else []
    minutes = [datetime.fromisoformat(each["utc"][:16]) for each in times]
    event = _EVENTS.get(case.group, "no event")
    return {
        event: True,
        "a time in DST": any(each["dst"] for each in times),
        "a day 366": any(day_of_year(each) == 366 for each in minutes),
        f"the stream with {event}": case.id.rpartition("/")[2],
    }


def _of_time(text: str) -> Facts:
    minute = datetime.fromisoformat(text[:16])
    return {
        "the second": int(text[17:19]),
        "the minute": minute.minute,
        "the hour": minute.hour,
        "the day of the year": day_of_year(minute),
        "the year": minute.year,
        "a leap year": calendar.isleap(minute.year),
    }


def sound_twin(case: Case) -> Case:
    """A plain, faultless input for the same op, under the same conventions."""
    if case.format == "irigb":
        conventions, frame = irigb_building.conventions_of(case.input), irigb.Frame(_PLAIN.replace(tzinfo=None), 27)
        name = f"twin/{conventions.parity}-{conventions.offset_sign}"
        if case.op == irigb_building.DECODE:
            return irigb_building.decode_case(name, irigb.encode(frame, conventions), conventions)
        if case.op == irigb_building.ENCODE:
            return irigb_building.encode_case(name, frame, conventions)
        return irigb_building.stream_case(name, _PLAIN)
    am, pm = wwvb_building.minute_at(_PLAIN)
    if case.op == wwvb_building.DECODE_AM:
        return wwvb_building.am_case("twin/am", am)
    if case.op == wwvb_building.DECODE_PM:
        return wwvb_building.pm_case(f"twin/pm-{case.input['correct']}", pm, case.input["correct"])
    if case.op == wwvb_building.ENCODE:
        return wwvb_building.encode_case("twin/encode", _PLAIN)
    return wwvb_building.stream_case("twin/stream", _PLAIN)


def detours_of(case: Case) -> dict[str, Callable[[], Case | None]]:
    """For a library that has only the other convention, or only corrects."""
    if case.op == wwvb_building.DECODE_PM and not (case.input["correct"] or case.fault):
        return {"with correction": lambda: replace(case, input=case.input | {"correct": True})}
    if case.op in (irigb_building.DECODE, irigb_building.ENCODE):
        return {
            "with odd parity": partial(_under, case, "parity"),
            "with the offset added": partial(_under, case, "offset_sign"),
        }
    return {}


def _under(case: Case, convention: str) -> Case | None:
    given: Json = case.input | {convention: _OTHER_CONVENTION[convention]}
    if given == case.input:
        return None
    name, conventions = case.id.partition("/")[2], irigb_building.conventions_of(given)
    if case.op == irigb_building.ENCODE:
        return irigb_building.encode_case(name, irigb_building.frame_of(given), conventions)
    symbols = flipped(given["symbols"], *irigb.frames.PARITY.cells) if convention == "parity" else given["symbols"]
    return irigb_building.decode_case(name, symbols, conventions)
