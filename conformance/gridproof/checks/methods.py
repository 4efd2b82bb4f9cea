"""How each check is made, in the words of `methods.toml`."""

from __future__ import annotations

import functools
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from gridproof.core.catalogue import Check


class Method(NamedTuple):
    ids: list[str]
    """Patterns, with * for any text."""
    text: str
    causes: list[str]
    """Beyond the planted faults: mostly those that lie in the bench or the settings."""
    stage: str = ""
    """If given, it holds only for the checks of this stage."""

    def holds_for(self, check: Check) -> bool:
        return self.stage in ("", check.stage.marker) and any(fnmatchcase(check.id, each) for each in self.ids)


@functools.cache
def methods() -> list[Method]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))["method"]
    return [Method(**table) for table in tables]


def method_of(check: Check) -> Method:
    return next(method for method in methods() if method.holds_for(check))
