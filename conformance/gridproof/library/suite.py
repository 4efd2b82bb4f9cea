"""What a format gives the library tests: topics, each a check with its trials."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gridproof.core.record import Drawing
from gridproof_vectors.cases import Json, Outcome
from gridproof_vectors.differences import Difference


@dataclass(frozen=True, kw_only=True)
class AdapterCase:
    """One request, and how to judge the answer."""

    id: str
    op: str
    request: Json
    result: Outcome
    compare: Callable[[Json], list[Difference]]
    """Takes the reply's `ok`, whatever it holds. Not called for an invalid trial."""
    fault: str = ""
    """What is wrong with an invalid input."""
    must_refuse: bool = False
    """The input fails an error-detecting code. No text tells a reader to refuse any other, so accepting one warns."""
    shown: bytes = b""
    """The input, for the report's byte view."""
    draw: Callable[[Json], list[Drawing]] = lambda _: []
    """From the reply's `ok`, the frames to draw when the trial goes wrong."""


@dataclass(frozen=True, kw_only=True)
class CaseGroup:
    id: str
    """Of the check."""
    clause: str
    requirement: str
    about: frozenset[str] = frozenset()
    """Optional fields of the answer. If all are left out, the topic has not been tested."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Suite:
    format: str
    """The part of its ops' names before the dot."""
    topics: Sequence[CaseGroup]
    trials: Callable[[str | None], dict[str, list[AdapterCase]]]
    """By topic id, for the edition claimed or for all."""
    editions: tuple[str, ...] = ()


def claimed(editions: str | None, offered: Sequence[str]) -> str | None:
    """Which of a format's editions is among those claimed, which have commas between them."""
    return next((each for each in (editions or "").split(",") if each in offered), None)
