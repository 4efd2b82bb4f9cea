"""Rules, and the ways in which input is found to break them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np


class Severity(StrEnum):
    """FAIL is for a "shall" or a format definition; WARN for a "should" or an ambiguous clause."""

    FAIL = "fail"
    WARN = "warn"


@dataclass(frozen=True, slots=True)
class Rule:
    id: str
    clause: str
    requirement: str
    scope: str
    """The kind of thing that the rule examines. Where none was seen, the rule has not been tested."""
    severity: Severity = Severity.FAIL
    editions: tuple[int, ...] = ()
    """The editions that have the rule; empty for all."""

    def applies_to(self, edition: int) -> bool:
        return not self.editions or edition in self.editions

    def broken(self, detail: str, offset: int = 0, *, lenient: bool = False, field: str = "") -> Finding:
        """Make a finding; `lenient` marks a case that some reading of the text allows."""
        return Finding(self, detail, offset, Severity.WARN if lenient else self.severity, field=field)


@dataclass(frozen=True, slots=True)
class Finding:
    rule: Rule
    detail: str
    offset: int
    severity: Severity
    field: str = dataclasses.field(default="", kw_only=True)
    """The name of the field at fault, where `offset` does not give it."""

    def __str__(self) -> str:
        return f"{self.rule.id} at byte {self.offset}: {self.detail}"


class Breach(NamedTuple):
    """A rule applied to one item or to an array of them, so that both share one definition."""

    rule: Rule
    mask: Any
    """True where the rule is broken: a bool, or a bool array with an entry for each item."""
    describe: Callable[[int], str]
    offset: int | Callable[[int], int] = 0
    """Of the field at fault, or a way to find it in an item."""
    lenient: bool = False

    def finding(self, index: int) -> Finding:
        offset = self.offset if isinstance(self.offset, int) else self.offset(index)
        return self.rule.broken(self.describe(index), offset, lenient=self.lenient)


def item(values: Any, index: int) -> Any:
    """One entry of an array, or the scalar that stands in for an array of one."""
    return values[index] if isinstance(values, np.ndarray) else values


def findings_of_one(breaches: Iterable[Breach]) -> list[Finding]:
    return [breach.finding(0) for breach in breaches if item(breach.mask, 0)]
