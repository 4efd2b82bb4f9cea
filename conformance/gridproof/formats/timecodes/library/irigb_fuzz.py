"""IRIG-B for an adapter. The input of `irigb.receive` describes a stream, from which the request is made."""

from __future__ import annotations

from datetime import datetime, timedelta
from random import Random

from gridproof.formats.timecodes.library.fuzz import Mutation, TimeCodeInputs, any_damage, changed, damage_of, mutations
from gridproof_reference.irigb import encode
from gridproof_reference.irigb.frames import USUAL
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.irigb import building
from gridproof_vectors.irigb.building import DECODE, ENCODE, RECEIVE
from gridproof_vectors.irigb.vectors import any_frame

_ZONES = ("UTC", "America/Denver", "Europe/Berlin", "Asia/Kolkata", "Pacific/Auckland")


class IrigbInputs(TimeCodeInputs):
    title = "IRIG-B"
    systematic = mutations(100)
    systematic_count = len(systematic)

    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        frame, leap = any_frame(rng), rng.choice((0, 0, 1, -1))
        month_end = frame.minute.replace(day=1, hour=0, minute=0) - timedelta(seconds=2)
        event = month_end if leap else frame.minute + timedelta(seconds=frame.second)
        damage = {} if leap else any_damage(rng, 100, "flip", "drop", "insert")
        return {
            DECODE: {"symbols": changed(encode(frame), changes)},
            ENCODE: building.fields_of(frame),
            RECEIVE: {"utc": event.isoformat(), "zone": rng.choice(_ZONES), "leap": leap, **damage},
        }

    def case_of(self, op: str, given: Json) -> Case:
        if op == DECODE:
            return building.decode_case("frame", given["symbols"], USUAL)
        if op == ENCODE:
            return building.encode_case("encode", building.frame_of(given), USUAL)
        event = datetime.fromisoformat(given["utc"])
        return building.stream_case("stream", event, given["zone"], given.get("leap", 0), damage_of(given))
