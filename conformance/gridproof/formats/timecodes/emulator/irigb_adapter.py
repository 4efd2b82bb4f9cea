"""IRIG-B in the reference adapter: its ops, done by the oracle, and the faults of libraries that wrap them."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.ops import planted, planter
from gridproof.emulators.faults import Fault
from gridproof.formats.timecodes.recordings import reference_receiver as receiving
from gridproof_reference import irigb
from gridproof_reference.irigb import frames, rules
from gridproof_reference.timecode.cells import written
from gridproof_vectors.cases import Json
from gridproof_vectors.irigb.building import DECODE, ENCODE, RECEIVE, conventions_of, fields_of, frame_of

FAULTS: list[Fault[Ops]] = []
_library_fault = planter(FAULTS, "irigb-library", DECODE)
_receiver_fault = planter(FAULTS, "irigb-receiver", RECEIVE)


def decode(request: Json) -> Json:
    frame, found = irigb.decode(request["symbols"], conventions_of(request))
    if frame is None:
        raise Rejected(found[0].detail)
    return fields_of(frame) | {"utc": frame.utc_text(request["offset_sign"])}


def encode(request: Json) -> Json:
    frame, conventions = frame_of(request), conventions_of(request)
    try:
        return {"symbols": irigb.encode(frame, conventions)}
    except ValueError as error:
        raise Rejected(str(error)) from None


def receive(request: Json) -> Json:
    return receiving.receive("irigb", request)


@_library_fault("irigb.library.printed")
def _no_second_60(decode: Op, request: Json) -> Json:
    """Refuses second 60."""
    answer = decode(request)
    if answer["time"].endswith(":60"):
        raise Rejected("the second is out of range")
    return answer


@_library_fault("irigb.library.time")
def _no_year_80(decode: Op, request: Json) -> Json:
    """Leaves out the year's highest bit."""
    return decode(request | {"symbols": request["symbols"][:58] + "0" + request["symbols"][59:]})


@_library_fault("irigb.library.control")
def _quality_reversed(decode: Op, request: Json) -> Json:
    """Reads the time quality from its highest bit."""
    answer = decode(request)
    return answer | {"quality": int(f"{answer['quality']:04b}"[::-1], 2)}


@_library_fault("irigb.library.malformed", verdict="warn")
def _day_0(decode: Op, request: Json) -> Json:
    """Takes day 0 for day 1."""
    symbols = request["symbols"]
    is_zero = frames.DAY.read(symbols.ljust(100)) == 0
    return decode(request | {"symbols": written(symbols, {frames.DAY: 1})} if is_zero else request)


@_library_fault("irigb.library.encode", ENCODE)
def _16_bit_seconds(encode: Op, request: Json) -> Json:
    """Keeps the binary seconds in 16 bits."""
    symbols = encode(request)["symbols"]
    return {"symbols": symbols[:97] + "0" + symbols[98:]}


@_receiver_fault("irigb.receiver.dst")
def _adds_in_dst(receive: Op, request: Json) -> Json:
    """Adds the offset, as IEEE 1344 does, once it has seen DST."""
    answer = receive(request)
    return receive(request | {"offset_sign": "add"}) if any(each.get("dst") for each in answer["times"]) else answer


@_receiver_fault("irigb.receiver.leap-second")
def _repeats_59(receive: Op, request: Json) -> Json:
    """Gives second 59 twice."""
    return {"times": [each | {"utc": each["utc"].replace(":60Z", ":59Z")} for each in receive(request)["times"]]}


@_receiver_fault("irigb.receiver.calendar")
def _stops_at_year_00(receive: Op, request: Json) -> Json:
    """Takes year 00 for a code with no year, and gives no time."""
    return {"times": [each for each in receive(request)["times"] if each["utc"][2:4] != "00"]}


@_receiver_fault("irigb.receiver.bit-errors", verdict="warn")
def _no_parity(receive: Op, request: Json) -> Json:
    """Believes each frame, whatever its parity."""
    symbols = request["symbols"]
    starts = (at for at in range(1, len(symbols) - 99) if symbols[at - 1 : at + 1] == "MM")
    times = {each["at"]: each for each in receive(request)["times"]}
    for at in starts:
        frame, faults = frames.decode(symbols[at : at + 100])
        if (
            frame
            and frames.parity_of(symbols[at : at + 100]) == "odd"
            and all(x.rule is not rules.MARKERS for x in faults)
        ):
            times[at] = {"utc": frame.utc_text()}
    return {"times": [times[at] for at in sorted(times)]}


@_receiver_fault("irigb.receiver.slip")
def _never_relocks(receive: Op, request: Json) -> Json:
    """Keeps to the frame that it first found."""
    times = receive(request)["times"]
    first = times[0]["at"]
    return {"times": [each for each in times if (each.get("at", first) - first) % 100 == 0]}


# The fixed cases miss what follows: it is for the fuzzer to find.
def _half_hour_in_dst(decode: Op, request: Json) -> Json:
    """Loses the half hour of the offset while DST applies."""
    answer = decode(request)
    return answer | {"offset_minutes": int(answer["offset_minutes"] / 60) * 60} if answer["dst"] else answer


BUGS = [planted(_half_hour_in_dst, "bug-irigb", DECODE, "wrong-reply")]
