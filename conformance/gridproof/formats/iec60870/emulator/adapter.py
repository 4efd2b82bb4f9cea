"""IEC 60870-5-4 in the reference adapter: its ops, done by the oracle, and the faults of libraries that wrap them."""

from __future__ import annotations

import sys
from collections.abc import Callable

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.ops import planted, planter
from gridproof.emulators.faults import Fault
from gridproof_reference.iec60870 import ELEMENTS, EncodeError, rules
from gridproof_vectors.cases import Json
from gridproof_vectors.iec60870.json_form import DECODE, ENCODE, from_json, to_json

FAULTS: list[Fault[Ops]] = []
_fault = planter(FAULTS, "iec60870-library", DECODE)


def decode(request: Json) -> Json:
    values, findings = ELEMENTS[request["element"]].decode(bytes.fromhex(request["hex"]), mode=request["mode"])
    unreadable = [each for each in findings if each.rule in (rules.SIZE, rules.CODE)]
    if values is None or unreadable:
        raise Rejected(str(unreadable[0]))
    return {"values": to_json(values)}


def encode(request: Json) -> Json:
    element = ELEMENTS[request["element"]]
    try:
        return {"hex": element.encode(from_json(element, dict(request["values"])), mode=request["mode"]).hex()}
    except EncodeError as error:
        raise Rejected(str(error)) from None


def _changed(decode: Op, request: Json, element: str, field: str, change: Callable[[float], float]) -> Json:
    answer = decode(request)
    if request["element"] == element:
        answer["values"][field] = change(answer["values"][field])
    return answer


@_fault("iec60870.library.printed")
def _overflow_is_full_scale(decode: Op, request: Json) -> Json:
    """Reads the top row of figure 41 as 1."""
    answer = decode(request)
    if request["element"] == "CP16NormVal+Er+Ov" and answer["values"]["overflow"] and answer["values"]["value"] > 0:
        answer["values"]["value"] = 1
    return answer


@_fault("iec60870.library.simple")
def _lost_sign(decode: Op, request: Json) -> Json:
    """Reads I12Right as unsigned."""
    return _changed(decode, request, "I12Right", "value", lambda value: value % 4096)


@_fault("iec60870.library.compound")
def _error_bit_dropped(decode: Op, request: Json) -> Json:
    """Never reports the error bit of CP8Value+Error."""
    return _changed(decode, request, "CP8Value+Error", "error", lambda _: 0)


@_fault("iec60870.library.time")
def _sunday_is_one(decode: Op, request: Json) -> Json:
    """Counts weekdays from Sunday."""
    return _changed(decode, request, "CP56Time2a", "weekday", lambda day: day and day % 7 + 1)


@_fault("iec60870.library.mode-2")
def _one_octet_order(decode: Op, request: Json) -> Json:
    """Reads F16 in mode 1, whatever the mode."""
    return decode(request | {"mode": 1} if request["element"] == "F16" else request)


@_fault("iec60870.library.malformed", verdict="warn")
def _pads_short_input(decode: Op, request: Json) -> Json:
    """Takes a missing last octet for zero."""
    try:
        return decode(request)
    except Rejected:
        return decode(request | {"hex": request["hex"] + "00"})


@_fault("iec60870.library.encode", ENCODE)
def _summer_time_dropped(encode: Op, request: Json) -> Json:
    """Never sets the summer-time bit."""
    return encode(request | {"values": {name: x for name, x in request["values"].items() if name != "summer_time"}})


# The fixed cases miss what follows: it is for the fuzzer to find.
def _long_input(decode: Op, request: Json) -> Json:
    """Crashes on more than 16 octets."""
    if len(bytes.fromhex(request["hex"])) > 16:
        sys.exit("wrote past the end of the element's buffer")
    return decode(request)


BUGS = [planted(_long_input, "bug-iec60870", DECODE, "crash")]
