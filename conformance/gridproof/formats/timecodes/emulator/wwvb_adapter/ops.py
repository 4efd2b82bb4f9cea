"""The WWVB ops, done by the oracle."""

from __future__ import annotations

from datetime import datetime

from gridproof.emulators.adapter.loop import Rejected
from gridproof.formats.timecodes.recordings import reference_receiver as receiving
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.wwvb.building import am_case, minute_at, pm_case


def _read(case: Case) -> Json:
    if case.expected is None:
        raise Rejected(case.comment)
    return case.expected


def decode_am(request: Json) -> Json:
    return _read(am_case("", request["am"]))


def decode_pm(request: Json) -> Json:
    return _read(pm_case("", request["pm"], request["correct"]))


def encode(request: Json) -> Json:
    symbols, bits = minute_at(datetime.fromisoformat(request["utc"]), request["dut1_ms"], request["leap"])
    return {"am": symbols, "pm": bits}


def receive(request: Json) -> Json:
    return receiving.receive("wwvb", request)
