"""What a format gives the library tests: checks, each with a group of cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from gridproof.core.record import Drawing
from gridproof_vectors.cases import Json, Outcome, VectorFormat
from gridproof_vectors.differences import Difference, Weight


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
    family: str = ""
    """What a library may lack as a whole, such as a frame type. A refusal counts only if one of its family is read."""
    shown: bytes = b""
    """The input, for the report's byte view."""
    draw: Callable[[Json], list[Drawing]] = lambda _: []
    """From the reply's `ok`, the frames to draw when the case goes wrong."""


GroupedCases = Iterable[tuple[str, AdapterCase]]
"""Each case after the name of its group, which is the last part of the id of the check that runs it."""


@dataclass(frozen=True, eq=False)
class Suite:
    """Checks that share their cases, so that a bug which shows in several of them fails only one."""

    format: VectorFormat
    check_ids: Sequence[str]
    cases: Callable[[str | None], GroupedCases]
    """For the edition claimed, or for all."""
    fields_tested: Mapping[str, Set[str]]
    """By group, the fields of the answer that it is about. If all are left out, the group has not been tested."""


def warn_unless_valid(result: Outcome, found: Iterable[Difference]) -> list[Difference]:
    """Only a valid case binds a library, under the fuzzer too."""
    if result == "valid":
        return list(found)
    return [replace(each, weight=Weight.WARN) if each.weight is Weight.FAIL else each for each in found]


def claimed(editions: str | None, offered: Sequence[str]) -> str | None:
    """Which of a format's editions is among those claimed, which have commas between them."""
    return next((each for each in (editions or "").split(",") if each in offered), None)
