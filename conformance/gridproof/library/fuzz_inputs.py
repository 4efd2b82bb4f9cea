"""Each module here lets adapters be fuzzed in the format of its name, by a subclass of `Inputs` as `INPUTS`."""

from __future__ import annotations

import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterator

from hypothesis.strategies import SearchStrategy

from gridproof.fuzzer.driver import Step, Trial
from gridproof.library import trials
from gridproof_vectors.cases import formats


class Inputs(ABC):
    """A step is {"op": OP, "input": {...}}. It holds no expectation, so a replay asks the oracle anew."""

    systematic_count: int

    def __init__(self, edition: str | None) -> None:
        """`edition` is the one claimed for this format, if any."""
        self.edition = edition

    @abstractmethod
    def mutated(self, seed: int, number: int) -> list[Trial]:
        """One input, as a trial for each op that can take it."""

    @abstractmethod
    def legal(self) -> SearchStrategy[list[Trial]]:
        """The same, for Hypothesis."""

    @abstractmethod
    def question(self, step: Step) -> trials.Trial:
        """The request and how to judge it. Its id names the sort of input, such as a type of frame."""

    @abstractmethod
    def simpler(self, step: Step) -> Iterator[Step]: ...


def inputs_for(ops: frozenset[str], edition: str | None) -> dict[str, Inputs]:
    """By format, for those of which an op is offered."""
    offered = {op.partition(".")[0] for op in ops}
    names = [each.name for each in pkgutil.iter_modules(__path__) if each.name in offered]
    editions = {name: trials.claimed(edition, found.editions) for name, found in formats().items()}
    return {name: importlib.import_module(f"{__name__}.{name}").INPUTS(editions.get(name)) for name in names}
