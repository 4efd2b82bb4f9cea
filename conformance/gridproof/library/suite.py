"""What a format gives the library tests: checks, each with a group of cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from gridproof.core.record import Drawing
from gridproof.library.features import Facts
from gridproof_vectors.cases import Case, Json, Outcome, VectorFormat
from gridproof_vectors.differences import Difference, Weight

_Vector = TypeVar("_Vector", bound=Case)


@dataclass(frozen=True, kw_only=True)
class AdapterCase:
    """One request, and how to judge the answer."""

    id: str
    op: str
    request: Json
    result: Outcome
    compare: Callable[[Json], list[Difference]]
    """Takes the reply's `ok`, whatever it holds. Not called for an invalid case."""
    fault: str = ""
    """What is wrong with an invalid input."""
    must_refuse: bool = False
    """The input fails an error-detecting code. No text tells a reader to refuse any other, so accepting one warns."""
    overflows: bool = False
    """The value to write does not fit its type. That is the caller's error, so even a crash only warns."""
    family: str = ""
    """Cases of one family, such as a frame type, have the same fields."""
    facts: Callable[[], Facts] = dict
    """What the input is like, from which a failure's cause is named. The most telling come first."""
    twin: Callable[[], AdapterCase | None] = lambda: None
    """The same input without its fault. A refusal counts only if this is read."""
    detours: Mapping[str, Callable[[], AdapterCase | None]] = field(default_factory=dict)
    """By name, the case with one of its plain parts changed, or None where that part is what it tests."""
    departs: bool = False
    """A detour has made the input depart from the text, in a way that is common and leaves its meaning plain."""
    shown: bytes = b""
    """The input, for the report's byte view."""
    draw: Callable[[Json], list[Drawing]] = lambda _: []
    """From the reply's `ok`, the frames to draw when the case goes wrong."""


GroupedCases = Iterable[tuple[str, AdapterCase]]
"""Each case after the name of its group, which is the last part of the id of the check that runs it."""


@dataclass(frozen=True)
class Topic:
    """What a group of cases is about, and so which failures are its own."""

    fields: Set[str] = frozenset()
    """Of the answer. A wrong field that is not among them does not keep the group from passing."""
    facts: Set[str] = frozenset()
    """Of the input."""
    needs: Set[str] = frozenset()
    """Optional fields. If all are left out, the group has not been tested."""


@dataclass(frozen=True, eq=False)
class Suite:
    """Checks that share their cases, so that a bug which shows in several of them fails only one."""

    format: VectorFormat
    check_ids: Sequence[str]
    cases: Callable[[str | None], GroupedCases]
    """For the edition claimed, or for all."""
    topics: Mapping[str, Topic]
    """By group."""

    def topic(self, check_id: str) -> Topic:
        return self.topics.get(group_of(check_id), Topic())


def detours_as(
    convert: Callable[[_Vector], AdapterCase | None], detours: Mapping[str, Callable[[], _Vector | None]]
) -> dict[str, Callable[[], AdapterCase | None]]:
    """The detours of a vector, as those of the request that is made from it."""

    def converted(detour: Callable[[], _Vector | None]) -> AdapterCase | None:
        case = detour()
        return convert(case) if case else None

    return {name: partial(converted, detour) for name, detour in detours.items()}


def group_of(check_id: str) -> str:
    return check_id.rpartition(".")[2]


def warn_unless_valid(result: Outcome, found: Iterable[Difference]) -> list[Difference]:
    """Only a valid case binds a library, under the fuzzer too."""
    if result == "valid":
        return list(found)
    return [replace(each, weight=Weight.WARN) if each.weight is Weight.FAIL else each for each in found]


def claimed(editions: str | None, offered: Sequence[str]) -> str | None:
    """Which of a format's editions is among those claimed, which have commas between them."""
    return next((each for each in (editions or "").split(",") if each in offered), None)
