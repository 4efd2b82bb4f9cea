"""How an answer departs from what a case expects, in any format."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from enum import StrEnum

_MOST_MISTAKES_AT_ONCE = 3


class Weight(StrEnum):
    FAIL = "fail"
    WARN = "warn"  # Another reading of the text.
    OMITTED = "omitted"  # An optional field that is left out.


@dataclass(frozen=True)
class Mismatch:
    """One wrong value, from which to tell how it came to be wrong."""

    expected: object
    got: object
    mistakes: tuple[str, ...] = ()
    """Known mistakes, any one of which would account for it."""
    detail: str = ""
    """Where the difference's own detail is about another value."""


@dataclass(frozen=True)
class Difference:
    path: str
    """Into the answer, as in `pmus[0].stat`."""
    detail: str = ""
    weight: Weight = Weight.FAIL
    mismatches: Callable[[], Iterable[Mismatch]] = tuple
    """Worked out only when a cause is sought."""

    @property
    def field(self) -> str:
        """The path without its indices."""
        return re.sub(r"\[\d+\]", "", self.path)


def unequal(path: str, expected: object, got: object, weight: Weight = Weight.FAIL) -> Difference:
    return Difference(path, f"{path} is {got!r:.80}, not {expected!r:.80}", weight, lambda: [Mismatch(expected, got)])


def explained(wrong: Mismatch, mistakes: Sequence[str], fits: Callable[[Set[str]], bool]) -> list[Mismatch]:
    """A mismatch for each of the fewest mistakes that together give what was got. Empty if none do."""
    for count in range(1, _MOST_MISTAKES_AT_ONCE + 1):
        fitting = [set(each) for each in itertools.combinations(mistakes, count) if fits(set(each))]
        if fitting:
            certain, possible = set.intersection(*fitting), set.union(*fitting)
            choices: list[tuple[str, ...]] = [(each,) for each in mistakes if each in certain]
            choices.append(tuple(each for each in mistakes if each in possible - certain))
            return [Mismatch(wrong.expected, wrong.got, each, wrong.detail) for each in choices if each]
    return []
