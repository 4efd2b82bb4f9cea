"""A test case, and what a format provides so that packs and library tests can use it."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any, Literal

import gridproof_vectors

Json = dict[str, Any]
Outcome = Literal["valid", "invalid", "acceptable"]


@dataclass(frozen=True, kw_only=True)
class Case:
    id: str
    """Stable: `format/group/name`."""
    edition: str
    clause: str
    op: str
    """The adapter op that takes `input` as its request and should answer with `expected`."""
    input: Json
    result: Outcome
    """An acceptable case may be refused, or read as `expected`. The right answer to an invalid one is to refuse it."""
    expected: Json | None = None
    fault: str = ""
    """The id of the oracle's one rule that the input breaks, if it breaks any."""
    comment: str = ""
    printed: bool = False
    """The standard prints this example."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Where the format is a file: the raw files by name."""

    @property
    def format(self) -> str:
        return self.id.split("/")[0]

    @property
    def group(self) -> str:
        """What the case exercises. One bug in a library should show in one group."""
        return self.id.split("/")[1]


@dataclass(frozen=True)
class VectorFormat:
    name: str
    title: str
    editions: tuple[str, ...]
    fixed_cases: Callable[[], Iterable[Case]]
    random_case: Callable[[int, int, str], Case]
    """From the seed, the case's number and the edition alone."""

    @property
    def guide(self) -> str:
        """Markdown for a pack's README: what `input` and `expected` hold, and how to compare them."""
        return resources.files(gridproof_vectors).joinpath(self.name, "guide.md").read_text(encoding="utf-8")


@cache
def formats() -> dict[str, VectorFormat]:
    """Each subpackage with a module `vectors` registers itself there, as `FORMAT`."""
    names = [
        module.name
        for module in pkgutil.walk_packages(gridproof_vectors.__path__, "gridproof_vectors.")
        if module.name.endswith(".vectors")
    ]
    return {found.name: found for found in (importlib.import_module(name).FORMAT for name in names)}
