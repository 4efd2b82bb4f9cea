"""Marks a pytest function as a check, and lists those that ship with Gridproof."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeVar

_Test = TypeVar("_Test", bound=Callable[..., None])
CHECKS_FOLDER = Path(__file__).parent / "checks"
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


def packaged_checks() -> list[Check]:
    modules = [
        importlib.import_module(module.name)
        for module in pkgutil.walk_packages([str(CHECKS_FOLDER)], "gridproof.checks.")
        if module.name.rpartition(".")[2].startswith("test_")
    ]
    tests = [test for module in modules for name, test in vars(module).items() if name.startswith("test_")]
    return sorted(filter(None, map(check_of, tests)), key=lambda each: each.id)
