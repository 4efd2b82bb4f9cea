"""COMTRADE in the reference adapter: its ops, done by the oracle, and the faults of libraries that wrap them."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.ops import planted, planter
from gridproof.emulators.faults import Fault
from gridproof_reference import comtrade
from gridproof_reference.findings import Severity
from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import CFF, CFG, DAT, READ, WRITE, as_hex, from_hex
from gridproof_vectors.comtrade.json_form import record_from_json, record_to_json

_LARGEST = {"BINARY": 2**15 - 1, "BINARY32": 2**31 - 1}

FAULTS: list[Fault[Ops]] = []
_fault = planter(FAULTS, "comtrade-library", READ, edition=2013)


def read(request: Json) -> Json:
    reading = comtrade.read(from_hex(dict(request["files"])))
    failures = [each for each in reading.findings if each.severity is Severity.FAIL]
    if reading.record is None or any(each.rule.changes_data for each in failures):
        raise Rejected(str(failures[0]))
    return {"record": record_to_json(reading.record)}


def write(request: Json) -> Json:
    limit = _LARGEST.get(request["record"]["ft"], math.inf)
    if any(abs(value or 0) > limit for each in request["record"]["analogs"] for value in each["stored"]):
        raise Rejected(f"a value is too large for {request['record']['ft']}")
    record = record_from_json(request["record"])
    try:
        files = comtrade.write(record, cff=request["cff"])
    except ValueError as error:
        raise Rejected(str(error)) from None
    return {"files": {f"record.{extension}": data.hex() for extension, data in files.items()}}


def _replaced(holder: Json, name: str, old: bytes, new: bytes) -> Json:
    files = from_hex(holder["files"])
    return {"files": as_hex({each: data.replace(old, new) if each == name else data for each, data in files.items()})}


def _with_values(answer: Json, change: Callable[[Json, float | None], float | None]) -> Json:
    for channel in answer["record"]["analogs"]:
        channel["values"] = [change(channel, value) for value in channel["values"]]
    return answer


@_fault("comtrade.library.printed")
def _splits_names(read: Op, request: Json) -> Json:
    """Ends a channel's name at its first space."""
    answer = read(request)
    for channel in answer["record"]["analogs"]:
        channel["ch_id"] = channel["ch_id"].partition(" ")[0]
    return answer


@_fault("comtrade.library.configuration")
def _whole_frequency(read: Op, request: Json) -> Json:
    """Reads the line frequency as an integer."""
    record = read(request)["record"]
    return {"record": record | {"lf_hz": int(record["lf_hz"] or 0)}}


@_fault("comtrade.library.values")
def _one_status_word(read: Op, request: Json) -> Json:
    """Takes every status value from the first word."""
    answer = read(request)
    statuses = answer["record"]["statuses"]
    for index, channel in enumerate(statuses):
        channel["values"] = statuses[index % 16]["values"]
    return answer


@_fault("comtrade.library.missing")
def _missing_is_zero(read: Op, request: Json) -> Json:
    """Gives 0 for a missing value."""
    return _with_values(read(request), lambda _, value: value or 0)


@_fault("comtrade.library.time")
def _timemult_ignored(read: Op, request: Json) -> Json:
    """Does not scale timestamps by timemult."""
    record = read(request)["record"]
    if not record["rates"][0][0]:
        record["times_s"] = [each / record["timemult"] for each in record["times_s"]]
    return {"record": record}


@_fault("comtrade.library.files")
def _cff_as_text(read: Op, request: Json) -> Json:
    """Stops reading a single file at its first 0x1A, even in binary data."""
    files = from_hex(request["files"])
    return read({"files": as_hex({CFF: files[CFF].partition(b"\x1a")[0]})} if CFF in files else request)


@_fault("comtrade.library.quirks", verdict="warn")
def _clips(read: Op, request: Json) -> Json:
    """Clips values to min and max."""

    def clipped(channel: Json, value: float | None) -> float | None:
        low, high = sorted(channel["a"] * channel[limit] + channel["b"] for limit in ("min", "max"))
        return None if value is None else min(max(value, low), high)

    return _with_values(read(request), clipped)


@_fault("comtrade.library.malformed", verdict="warn")
def _any_type_is_ascii(read: Op, request: Json) -> Json:
    """Reads a file type that it does not know as ASCII."""
    try:
        return read(request)
    except Rejected:
        return read(_replaced(request, CFG, b"OCTAL", b"ASCII"))


@_fault("comtrade.library.write", WRITE)
def _writes_no_end_marker(write: Op, request: Json) -> Json:
    """Leaves the 0x1A off an ASCII data file."""
    return _replaced(write(request), DAT, b"\r\n\x1a", b"\r\n")


# The fixed cases miss what follows: it is for the fuzzer to find.
def _long_field(read: Op, request: Json) -> Json:
    """Crashes on a number of more than 128 digits."""
    if any(re.search(rb"\d{129}", data) for data in from_hex(request["files"]).values()):
        sys.exit("wrote past the end of the field's buffer")
    return read(request)


BUGS = [planted(_long_field, "bug-comtrade", READ, "crash", edition=2013)]
