"""A planted fault, of any emulator."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from gridproof.targets.manifest import load

Parts = TypeVar("Parts")


@dataclass(frozen=True)
class Fault(Generic[Parts]):
    name: str
    caught_by: str
    """The id of the check that must catch it."""
    description: str
    plant: Callable[[Parts], Parts]
    """Wraps or replaces one of the emulator's parts."""
    verdict: str = "fail"
    needs: Mapping[str, str | int] = field(default_factory=dict)
    """URL parameters of the emulator without which the fault does not show."""
    provoked_by: str = ""
    """For a passive check, the id of the check that brings the fault out."""


def load_faults(tables: Iterable[str]) -> dict[str, Fault[Any]]:
    """The faults in the tables that a manifest names. A table is a list, or a mapping by name."""
    found: dict[str, Fault[Any]] = {}
    for table in map(load, tables):
        found |= table if isinstance(table, Mapping) else {fault.name: fault for fault in table}
    return found


def find_fault(name: str, faults: Mapping[str, Fault[Parts]]) -> Fault[Parts]:
    if name not in faults:
        close = difflib.get_close_matches(name, faults, n=1)
        hint = f"did you mean {close[0]}? " if close else ""
        raise ValueError(f"no fault is called {name!r}; {hint}`gridproof list --faults` names them all")
    return faults[name]


def find_faults(names: str, faults: Mapping[str, Fault[Parts]]) -> list[Fault[Parts]]:
    """`names` has commas between them, and may be empty."""
    return [find_fault(name, faults) for name in names.split(",") if name]


def planted(names: str, faults: Mapping[str, Fault[Parts]], parts: Parts) -> Parts:
    """Each fault wraps those named before it."""
    for fault in find_faults(names, faults):
        parts = fault.plant(parts)
    return parts


def known_in(faults: Mapping[str, Fault[Parts]]) -> Callable[[str], str]:
    """A validator for the `fault` parameter of an emulator."""
    return lambda names: ",".join(fault.name for fault in find_faults(names, faults))
