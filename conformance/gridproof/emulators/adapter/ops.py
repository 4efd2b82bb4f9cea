"""Puts the reference adapter together from the formats' parts, each imported at its first request."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from gridproof.emulators.adapter.loop import Op, Ops
from gridproof.emulators.faults import load_faults
from gridproof.targets.manifest import LibraryFormat, load


def ops_of(library: LibraryFormat) -> Ops:
    def call(name: str, request: dict[str, Any]) -> dict[str, Any]:
        op: Op = load(f"{library.reference}:{name}")
        return op(request)

    return {f"{library.name}.{name}": partial(call, name) for name in library.ops}


def reference_ops(libraries: Sequence[LibraryFormat], fault: str) -> Ops:
    """With a fault, only its format is offered, so that a run spends no time on the others."""
    if not fault:
        return {name: op for library in libraries for name, op in ops_of(library).items()}
    for library in sorted(libraries, key=lambda each: each.name not in fault):
        if planted := load_faults(filter(None, [library.faults, library.bugs])).get(fault):
            ops: Ops = planted.plant(ops_of(library))
            return ops
    raise LookupError(fault)
