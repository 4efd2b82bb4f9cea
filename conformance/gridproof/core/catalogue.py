"""Marks a pytest function as a check."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeVar

_Test = TypeVar("_Test", bound=Callable[..., None])
_ATTRIBUTE = "gridproof_check"


class Stage(IntEnum):
    """The order in which one device meets its checks. Each stage is also a marker."""

    PROTOCOL = 1
    ACCURACY = 2
    SCENARIO = 3
    """Changes the device's state, so it follows all that needs the device undisturbed."""
    PASSIVE = 4
    """Judges everything seen so far."""

    @property
    def marker(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Check:
    id: str
    clause: str
    requirement: str
    stage: Stage = Stage.PROTOCOL


@dataclass(frozen=True)
class Shall:
    """A requirement of a standard, in our words, with the checks for it or the reason that there are none."""

    clause: str
    gist: str
    checks: str = ""
    """Ids without the format's prefix, separated by spaces."""
    unseen: str = ""
    """What of it cannot be seen from outside the device, and why."""


def check(id: str, *, clause: str, stage: Stage = Stage.PROTOCOL) -> Callable[[_Test], _Test]:
    """Give a test its stable id and its clause. The docstring's first paragraph is the requirement."""

    def mark(test: _Test) -> _Test:
        setattr(test, _ATTRIBUTE, Check(id, clause, requirement_of(test), stage))
        return test

    return mark


def check_with(fixture: str, found: Check, judge: Callable[[Any], None]) -> Callable[..., None]:
    """A check whose one fixture is known only by name."""

    def test(**fixtures: object) -> None:
        judge(fixtures[fixture])

    test.__doc__ = found.requirement
    signature = inspect.Signature([inspect.Parameter(fixture, inspect.Parameter.KEYWORD_ONLY)])
    vars(test).update({"__signature__": signature, _ATTRIBUTE: found})
    return test


def requirement_of(test: object) -> str:
    return " ".join((inspect.getdoc(test) or "").split("\n\n")[0].split())


def check_of(test: object) -> Check | None:
    found = getattr(test, _ATTRIBUTE, None)
    return found if isinstance(found, Check) else None
