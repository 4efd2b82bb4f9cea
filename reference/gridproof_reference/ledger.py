"""What was examined and what was wrong with it, in memory that does not grow with the input."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridproof_reference.dissection import Dissector
from gridproof_reference.findings import Breach, Finding, Rule, Severity

EXAMPLES_KEPT = 3


class Example(NamedTuple):
    finding: Finding
    data: bytes
    place: int
    """Where the bytes were met, in the caller's own numbering."""
    compared_with: bytes = b""
    """An earlier frame, where the fault lies between the two."""
    dissect: Dissector | None = None


@dataclass
class Tally:
    count: int = 0
    examples: list[Example] = field(default_factory=list)


class Ledger:
    def __init__(self) -> None:
        self.examined: Counter[str] = Counter()
        """How many things of each scope were seen."""
        self.set_aside: Counter[str] = Counter()
        """How many more were seen, but could not be examined."""
        self.dissect: Dissector | None = None
        """Reads the bytes that come now. Each example keeps it, since a configuration may change."""
        self._tallies: dict[tuple[str, Severity], Tally] = {}

    def record(
        self,
        findings: Iterable[Finding],
        data: bytes,
        place: int,
        compared_with: bytes = b"",
        *,
        dissect: Dissector | None = None,
    ) -> None:
        for finding in findings:
            self._add(1, [Example(finding, data, place, compared_with, dissect or self.dissect)])

    def record_breach(
        self, breach: Breach, locate: Callable[[int], tuple[bytes, int]], start: int = 0, *, of_steps: bool = False
    ) -> None:
        """Count a breach over an array from `start` on. `locate` gives an item's bytes and place.

        `of_steps` says that the fault lies between an item and the one before.
        """
        if breach.mask[start:].any():
            indices = np.flatnonzero(breach.mask[start:]) + start
            examples = []
            for index in indices[:EXAMPLES_KEPT].tolist():
                before = locate(index - 1)[0] if of_steps and index else b""
                examples.append(Example(breach.finding(index), *locate(index), before, self.dissect))
            self._add(len(indices), examples)

    def worst(self, rule: Rule) -> Tally | None:
        """The rule's failures, or else its warnings, or None if it has held."""
        return self._tallies.get((rule.id, Severity.FAIL)) or self._tallies.get((rule.id, Severity.WARN))

    def tallies(self) -> list[Tally]:
        """One for each rule and severity met, in the order of their first cases."""
        return list(self._tallies.values())

    def broken_rules(self) -> dict[str, Severity]:
        """The worst severity of each rule that was broken."""
        return dict(sorted(self._tallies, key=lambda key: key[1] is Severity.FAIL))

    def _add(self, count: int, examples: list[Example]) -> None:
        finding = examples[0].finding
        tally = self._tallies.setdefault((finding.rule.id, finding.severity), Tally())
        tally.count += count
        tally.examples += examples[: EXAMPLES_KEPT - len(tally.examples)]
