"""What fuzzing a library is like in both time codes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from random import Random

from hypothesis import strategies as st

from gridproof.formats.timecodes.library.cases import adapter_case
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.fuzzer.shrinking import shorter_or_plainer
from gridproof.library.fuzz_inputs import Inputs
from gridproof.library.suite import AdapterCase
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.timecodes import Damage

Mutation = tuple[str, int]
_SYMBOLS = ("am", "pm", "symbols")


def mutations(size: int) -> list[Mutation]:
    """Each cell flipped, a marker in each place of a group of ten, and lengths that are wrong."""
    lengths = [("length", each) for each in (size, 0, 1, size - 2, size - 1, size + 1, size + 2, 5 * size)]
    return [*lengths, *(("flip", cell) for cell in range(size)), *(("marker", cell) for cell in range(10, 20))]


def changed(symbols: str, changes: list[Mutation], marker: str = "M") -> str:
    for kind, at in changes:
        if kind == "length":
            symbols = (symbols * 5)[:at]
        elif at < len(symbols):
            flipped = "1" if symbols[at] == "0" else "0"
            symbols = symbols[:at] + (marker if kind == "marker" else flipped) + symbols[at + 1 :]
    return symbols


def any_damage(rng: Random, size: int, *kinds: str) -> Json:
    """As the part of a step that describes it."""
    return {"damage": [rng.choice(kinds), rng.randrange(size)]} if rng.randrange(2) else {}


def damage_of(given: Json) -> Damage | None:
    return Damage(given["damage"][0], given["damage"][1:]) if "damage" in given else None


class TimeCodeInputs(Inputs):
    title: str
    systematic: list[Mutation]

    @abstractmethod
    def steps(self, rng: Random, changes: list[Mutation]) -> Json:
        """For each op, its input. The changes are for the frames to decode."""

    @abstractmethod
    def case_of(self, op: str, given: Json) -> Case: ...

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
