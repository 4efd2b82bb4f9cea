"""What an adapter is fuzzed with. A format's manifest names its subclass of `Inputs`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from hypothesis.strategies import SearchStrategy

from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.library.suite import AdapterCase, claimed
from gridproof.targets.manifest import LibraryFormat, load
from gridproof_vectors.cases import formats


class Inputs(ABC):
    """A step is {"op": OP, "input": {...}}. It holds no expectation, so a replay asks the oracle anew."""

    systematic_count: int

    def __init__(self, edition: str | None) -> None:
        """`edition` is the one claimed for this format, if any."""
        self.edition = edition

    @abstractmethod
    def plain(self) -> Iterator[Step]:
        """The legal inputs that the mutations start from."""

    @abstractmethod
    def mutated(self, seed: int, number: int) -> list[FuzzCase]:
        """One input, as a case for each op that can take it."""

    @abstractmethod
    def legal(self) -> SearchStrategy[list[FuzzCase]]:
        """The same, for Hypothesis."""

    @abstractmethod
    def adapter_case(self, step: Step) -> AdapterCase:
        """The request and how to judge it. Its id names the sort of input, such as a type of frame."""

    @abstractmethod
    def simpler(self, step: Step) -> Iterator[Step]: ...


def inputs_for(libraries: Iterable[LibraryFormat], ops: frozenset[str], edition: str | None) -> dict[str, Inputs]:
    """By format, for those of which an op is offered."""
    offered = {op.partition(".")[0] for op in ops}
    fuzzed = [each for each in libraries if each.fuzz_inputs and each.name in offered]
    editions = {name: claimed(edition, found.editions) for name, found in formats().items()}
    return {each.name: load(each.fuzz_inputs)(editions.get(each.name)) for each in fuzzed}
