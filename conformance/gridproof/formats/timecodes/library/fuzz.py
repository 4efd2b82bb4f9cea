"""WWVB and IRIG-B for an adapter. The input of `receive` describes a stream, from which the request is made."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from hypothesis import strategies as st

from gridproof.formats.timecodes.library.cases import adapter_case
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.fuzzer.shrinking import shorter_or_plainer
from gridproof.library.fuzz_inputs import Inputs
from gridproof.library.suite import AdapterCase
from gridproof_reference.irigb import encode
from gridproof_reference.irigb.frames import USUAL
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.irigb import building as irigb
from gridproof_vectors.irigb.vectors import any_frame
from gridproof_vectors.timecodes import Damage
from gridproof_vectors.wwvb import building as wwvb
from gridproof_vectors.wwvb.vectors import any_minute

Mutation = tuple[str, int]
_SYMBOLS = ("am", "pm", "symbols")
_ZONES = ("UTC", "America/Denver", "Europe/Berlin", "Asia/Kolkata", "Pacific/Auckland")


def _mutations(size: int) -> list[Mutation]:
    """Each cell flipped, a marker in each place of a group of ten, and lengths that are wrong."""
    lengths = [("length", each) for each in (size, 0, 1, size - 2, size - 1, size + 1, size + 2, 5 * size)]
    return [*lengths, *(("flip", cell) for cell in range(size)), *(("marker", cell) for cell in range(10, 20))]


def _changed(symbols: str, changes: list[Mutation], marker: str = "M") -> str:
    for kind, at in changes:
        if kind == "length":
            symbols = (symbols * 5)[:at]
        elif at < len(symbols):
            flipped = "1" if symbols[at] == "0" else "0"
            symbols = symbols[:at] + (marker if kind == "marker" else flipped) + symbols[at + 1 :]
    return symbols


def _any_damage(rng: Random, size: int, *kinds: str) -> Json:
    """As the part of a step that describes it."""
    return {"damage": [rng.choice(kinds), rng.randrange(size)]} if rng.randrange(2) else {}


def _damage_of(given: Json) -> Damage | None:
    return Damage(given["damage"][0], given["damage"][1:]) if "damage" in given else None


class TimeCodeInputs(Inputs):
    title: str
    systematic: list[Mutation]

    @abstractmethod
    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        """For each op, its input. The changes are for the frames to decode."""

    @abstractmethod
    def case_of(self, op: str, given: Json) -> Case: ...

    def plain(self) -> Iterator[Step]:
        return (case.step for case in self._cases(Random(self.title), []))

    def mutated(self, seed: int, number: int) -> list[FuzzCase]:
        rng = Random(f"{self.title}/{seed}/{number}")
        changes = self.systematic[number : number + 1] or rng.sample(self.systematic, rng.choice((0, 1, 2, 2, 3, 12)))
        return self._cases(rng, changes)

    def legal(self) -> st.SearchStrategy[list[FuzzCase]]:
        return st.randoms(use_true_random=False).map(lambda rng: self._cases(rng, []))

    def adapter_case(self, step: Step) -> AdapterCase:
        return adapter_case(self.case_of(step["op"], step["input"]))

    def simpler(self, step: Step) -> Iterator[Step]:
        given = step["input"]
        for name in given.keys() & _SYMBOLS:
            for each in shorter_or_plainer(given[name], "0"):
                yield {"op": step["op"], "input": given | {name: each}}
        for name in ("damage", "leap", "messages"):
            if given.get(name):
                yield {"op": step["op"], "input": {key: value for key, value in given.items() if key != name}}

    def _cases(self, rng: Random, changes: list[Mutation]) -> list[FuzzCase]:
        touched = [(f"{self.title} changes", f"{kind} {at}") for kind, at in changes]
        return [FuzzCase({"op": op, "input": given}, touched) for op, given in self.steps(rng, changes).items()]


class IrigbInputs(TimeCodeInputs):
    title = "IRIG-B"
    systematic = _mutations(100)
    systematic_count = len(systematic)

    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        frame, leap = any_frame(rng), rng.choice((0, 0, 1, -1))
        month_end = frame.minute.replace(day=1, hour=0, minute=0) - timedelta(seconds=2)
        event = month_end if leap else frame.minute + timedelta(seconds=frame.second)
        damage = {} if leap else _any_damage(rng, 100, "flip", "drop", "insert")
        return {
            irigb.DECODE: {"symbols": _changed(encode(frame), changes)},
            irigb.ENCODE: irigb.fields_of(frame),
            irigb.RECEIVE: {"utc": event.isoformat(), "zone": rng.choice(_ZONES), "leap": leap, **damage},
        }

    def case_of(self, op: str, given: Json) -> Case:
        if op == irigb.DECODE:
            return irigb.decode_case("frame", given["symbols"], USUAL)
        if op == irigb.ENCODE:
            return irigb.encode_case("encode", irigb.frame_of(given), USUAL)
        event = datetime.fromisoformat(given["utc"])
        return irigb.stream_case("stream", event, given["zone"], given.get("leap", 0), _damage_of(given))


class WwvbInputs(TimeCodeInputs):
    title = "WWVB"
    systematic = _mutations(60)
    systematic_count = len(systematic)

    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        utc, dut1_ms, leap = any_minute(rng)
        symbols, bits = wwvb.minute_at(utc, dut1_ms, leap)
        # A stream must not end within a six-minute symbol, where PM has no time.
        event = utc if utc.minute % 30 in (0, *range(8, 30)) else utc.replace(minute=utc.minute // 30 * 30)
        damage = {} if leap else _any_damage(rng, 60, "flip", "flip-pm", "drop", "insert")
        return {
            wwvb.DECODE_AM: {"am": _changed(symbols, changes)},
            wwvb.DECODE_PM: {"pm": _changed(bits, changes, marker="1"), "correct": bool(rng.randrange(2))},
            wwvb.ENCODE: {"utc": wwvb.utc_text(utc), "dut1_ms": dut1_ms, "leap": leap},
            wwvb.RECEIVE: {"utc": wwvb.utc_text(event), "leap": leap, "messages": rng.randrange(2), **damage},
        }

    def case_of(self, op: str, given: Json) -> Case:
        if op == wwvb.DECODE_AM:
            return wwvb.am_case("am", given["am"])
        if op == wwvb.DECODE_PM:
            return wwvb.pm_case("pm", given["pm"], given["correct"])
        utc, leap = datetime.fromisoformat(given["utc"]), given.get("leap", 0)
        if op == wwvb.ENCODE:
            return wwvb.encode_case("encode", utc, given["dut1_ms"], leap)
        return wwvb.stream_case("stream", utc, leap, _damage_of(given), given.get("messages", 0))
