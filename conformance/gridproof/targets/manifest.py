"""The kinds of device that Gridproof can test. Each module of this package registers one, as `KIND`."""

from __future__ import annotations

import importlib
import pkgutil
from dataclasses import dataclass
from typing import NamedTuple


class Flag(NamedTuple):
    """Stands in for a profile's key, on the command line and under pytest."""

    name: str
    key: str
    """Dotted path in the profile."""
    help: str
    switch: bool = False
    """It takes no value."""


@dataclass(frozen=True)
class Kind:
    """Objects are named as `module:attribute`, so that nothing is imported before it is needed."""

    name: str
    schemes: tuple[str, ...]
    """A URL with one of these schemes is of this kind, unless a profile says otherwise."""
    fixtures: tuple[str, ...]
    """A check runs on the kinds that offer every fixture that it asks for."""
    profile: str
    bench: str
    serve: str
    """Takes the emulator's profile and an `Address`, and returns a `Served`."""
    faults: str
    """The emulator's planted faults, by name."""
    fuzz: str = ""
    """Its `Driver`, if it takes input."""
    bugs: str = ""
    """The emulator's planted bugs, which are for the fuzzer to find."""
    draft: str = ""
    """Takes its bench, and gives its own lines of the profile that `gridproof init` writes."""
    demo: tuple[str, ...] = ()
    """Emulated targets for `gridproof demo`."""
    flags: tuple[Flag, ...] = ()
    """Those that this kind brings to `gridproof run`."""


def _registered() -> dict[str, Kind]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {module.KIND.name: module.KIND for module in modules}


KINDS = _registered()
FLAGS = {flag.name: flag for kind in KINDS.values() for flag in kind.flags} | {
    "timeout": Flag("timeout", "timeout_s", "Seconds to wait for each reply (default 3).")
}
