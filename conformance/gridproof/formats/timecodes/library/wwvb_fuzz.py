"""WWVB for an adapter. The input of `wwvb.receive` describes a stream, from which the request is made."""

from __future__ import annotations

from datetime import datetime
from random import Random

from gridproof.formats.timecodes.library.fuzz import Mutation, TimeCodeInputs, any_damage, changed, damage_of, mutations
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.wwvb import building
from gridproof_vectors.wwvb.building import DECODE_AM, DECODE_PM, ENCODE, RECEIVE
from gridproof_vectors.wwvb.vectors import any_minute


class WwvbInputs(TimeCodeInputs):
    title = "WWVB"
    systematic = mutations(60)
    systematic_count = len(systematic)

    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        utc, dut1_ms, leap = any_minute(rng)
        symbols, bits = building.minute_at(utc, dut1_ms, leap)
        # A stream must not end within a six-minute symbol, where PM has no time.
        event = utc if utc.minute % 30 in (0, *range(8, 30)) else utc.replace(minute=utc.minute // 30 * 30)
        damage = {} if leap else any_damage(rng, 60, "flip", "flip-pm", "drop", "insert")
        return {
            DECODE_AM: {"am": changed(symbols, changes)},
            DECODE_PM: {"pm": changed(bits, changes, marker="1"), "correct": bool(rng.randrange(2))},
            ENCODE: {"utc": building.utc_text(utc), "dut1_ms": dut1_ms, "leap": leap},
            RECEIVE: {"utc": building.utc_text(event), "leap": leap, "messages": rng.randrange(2), **damage},
        }

    def case_of(self, op: str, given: Json) -> Case:
        if op == DECODE_AM:
            return building.am_case("am", given["am"])
        if op == DECODE_PM:
            return building.pm_case("pm", given["pm"], given["correct"])
        utc, leap = datetime.fromisoformat(given["utc"]), given.get("leap", 0)
        if op == ENCODE:
            return building.encode_case("encode", utc, given["dut1_ms"], leap)
        return building.stream_case("stream", utc, leap, damage_of(given), given.get("messages", 0))
