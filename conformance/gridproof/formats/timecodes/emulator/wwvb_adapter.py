"""WWVB in the reference adapter: its ops, done by the oracle, and the faults of libraries that wrap them."""

from __future__ import annotations

import sys
from collections.abc import Callable
from datetime import datetime

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.ops import planted, planter
from gridproof.emulators.faults import Fault
from gridproof.formats.timecodes.recordings import reference_receiver as receiving
from gridproof_reference.timecode.cells import written
from gridproof_reference.wwvb import am, pm, six_minute
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.wwvb.building import DECODE_AM, DECODE_PM, ENCODE, RECEIVE, am_case, minute_at, pm_case, utc_text

FAULTS: list[Fault[Ops]] = []
_library_fault = planter(FAULTS, "wwvb-library", DECODE_AM)
_receiver_fault = planter(FAULTS, "wwvb-receiver", RECEIVE)


def _read(case: Case) -> Json:
    if case.expected is None:
        raise Rejected(case.comment)
    return case.expected


def decode_am(request: Json) -> Json:
    return _read(am_case("", request["am"]))


def decode_pm(request: Json) -> Json:
    return _read(pm_case("", request["pm"], request["correct"]))


def encode(request: Json) -> Json:
    utc = datetime.fromisoformat(request["utc"])
    try:
        symbols, bits = minute_at(utc, request["dut1_ms"], request["leap"])
    except ValueError as error:
        raise Rejected(str(error)) from None
    return {"am": symbols, "pm": bits}


def receive(request: Json) -> Json:
    return receiving.receive("wwvb", request)


@_library_fault("wwvb.library.printed")
def _nothing_before_2013(decode: Op, request: Json) -> Json:
    """Takes year 12 for a damaged frame."""
    if am.YEAR.read(request["am"].ljust(60)) == 12:
        raise Rejected("the year is older than the format")
    return decode(request)


@_library_fault("wwvb.library.am")
def _dut1_unsigned(decode: Op, request: Json) -> Json:
    """Drops the sign of DUT1."""
    answer = decode(request)
    return answer | {"dut1_ms": abs(answer["dut1_ms"])}


@_library_fault("wwvb.library.pm", DECODE_PM)
def _dst_next_alone(decode: Op, request: Json) -> Json:
    """Reads dst_next without the DST state, so that every change is an end."""
    answer = decode(request)
    return answer | {"dst_next": 37} if answer.get("dst_next") == 10 else answer


@_library_fault("wwvb.library.message", DECODE_PM)
def _message_in_32_bits(decode: Op, request: Json) -> Json:
    """Keeps a message in 32 bits."""
    answer = decode(request)
    return answer | {"data": answer["data"] & 0xFFFFFFFF} if "data" in answer else answer


@_library_fault("wwvb.library.hamming", DECODE_PM)
def _always_corrects(decode: Op, request: Json) -> Json:
    """Corrects when it is to detect, and so turns two errors into a wrong time."""
    return decode(request | {"correct": True})


@_library_fault("wwvb.library.malformed", verdict="warn")
def _hour_24(decode: Op, request: Json) -> Json:
    """Takes hour 24 for hour 0."""
    symbols = request["am"]
    return decode({"am": written(symbols, {am.HOUR: 0})} if am.HOUR.read(symbols.ljust(60)) == 24 else request)


@_library_fault("wwvb.library.encode", ENCODE)
def _always_60_seconds(encode: Op, request: Json) -> Json:
    """Writes no second 60."""
    return {lane: symbols[:60] for lane, symbols in encode(request).items()}


@_library_fault("wwvb.library.six-minute", ENCODE)
def _no_change_symbols(encode: Op, request: Json) -> Json:
    """Sends no symbol above 96 on the day of a change."""
    answer, minute = encode(request), int(request["utc"][14:16])
    slot = 2 * int(request["utc"][11:13]) + minute // 30
    if six_minute.in_slot(minute):
        answer["pm"] = six_minute.part_of(six_minute.symbol_of_slot(slot, 0b11 * int(request["dst_on"][0])), minute)
    return answer


@_receiver_fault("wwvb.receiver.dst")
def _dst_at_midnight(receive: Op, request: Json) -> Json:
    """Changes to DST as soon as the first bit turns."""
    times = receive(request)["times"]
    return {
        "times": [each | {"dst": request["am"][each["at"] + 57] == "1"} if "dst" in each else each for each in times]
    }


@_receiver_fault("wwvb.receiver.leap-second")
def _counts_to_60(receive: Op, request: Json) -> Json:
    """Counts 60 seconds a minute while a leap second is announced, and so is a second out after it."""
    times = receive(request)["times"]
    if request["am"][times[0]["at"] + 56] == "1":
        times = [each | {"at": times[0]["at"] + 60 * number} for number, each in enumerate(times)]
    return {"times": times}


@_receiver_fault("wwvb.receiver.calendar")
def _365_days(receive: Op, request: Json) -> Json:
    """Finds no time on day 366."""
    times = receive(request)["times"]
    return {"times": [each for each in times if am.DAY.read(request["am"][each["at"] :]) != 366]}


def _by_pm(receive: Op, request: Json, alter: Callable[[str], str]) -> Json:
    """The receiver finds the frames as it should, but takes each time from the PM bits as `alter` leaves them."""
    times = []
    for each in receive(request)["times"]:
        frame = pm.decode_pm(alter(request["pm"][each["at"] :][:60].ljust(60, "0")))[0]
        times.append(each | {"utc": utc_text(frame.utc)} if isinstance(frame, pm.TimeFrame) else each)
    return {"times": times}


def _trusted(bits: str) -> str:
    return written(bits, pm.time_values(pm.TIME.read(bits) or 0))


@_receiver_fault("wwvb.receiver.bit-errors")
def _no_parity(receive: Op, request: Json) -> Json:
    """Takes the time word without its parity."""
    return _by_pm(receive, request, _trusted)


@_receiver_fault("wwvb.receiver.other-frames")
def _message_as_time(receive: Op, request: Json) -> Json:
    """Reads a message frame as a time frame."""
    return _by_pm(
        receive, request, lambda x: written(_trusted(x), {pm.SYNC: pm.SYNC_T}) if pm.SYNC.read(x) == pm.SYNC_M else x
    )


@_receiver_fault("wwvb.receiver.slip")
def _never_relocks(receive: Op, request: Json) -> Json:
    """Keeps to the frame that it first found, but for leap seconds."""
    times = receive(request)["times"]
    in_step = [each for each in times if (each["at"] - times[0]["at"]) % 60 == 0]
    return {"times": times if request["am"][times[0]["at"] + 56] == "1" else in_step}


# The fixed cases miss what follows: it is for the fuzzer to find.
def _long_minute(decode: Op, request: Json) -> Json:
    """Crashes on more than 64 symbols."""
    if len(request["am"]) > 64:
        sys.exit("wrote past the end of the minute's buffer")
    return decode(request)


BUGS = [planted(_long_minute, "bug-wwvb", DECODE_AM, "crash")]
