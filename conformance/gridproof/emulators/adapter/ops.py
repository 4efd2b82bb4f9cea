"""Puts the reference adapter together from the formats' modules, each imported at need, and plants faults in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from gridproof.emulators.adapter.loop import Op, Ops
from gridproof.emulators.faults import Fault, load_faults
from gridproof.targets.manifest import LibraryFormat, load
from gridproof_vectors.cases import Json

Wrapper = Callable[[Op, Json], Json]


def ops_of(library: LibraryFormat) -> Ops:
    def call(name: str, request: dict[str, Any]) -> dict[str, Any]:
        op: Op = load(f"{library.reference}:{name}")
        return op(request)

    return {f"{library.name}.{name}": partial(call, name) for name in library.ops}


def reference_ops(libraries: Sequence[LibraryFormat], fault: str) -> Ops:
    """`fault` may name several, with commas between. Only their formats are offered, to spend no time on others."""
    if not fault:
        return {name: op for library in libraries for name, op in ops_of(library).items()}
    ops: Ops = {}
    for name in fault.split(","):
        library, found = _find(libraries, name)
        ops = found.plant({**ops_of(library), **ops})
    return ops


def _find(libraries: Sequence[LibraryFormat], name: str) -> tuple[LibraryFormat, Fault[Ops]]:
    for library in sorted(libraries, key=lambda each: each.name not in name):
        if found := load_faults(filter(None, [library.faults, library.bugs])).get(name):
            return library, found
    raise LookupError(name)


def planted(wrapper: Wrapper, prefix: str, op: str, caught_by: str, verdict: str = "fail", **needs: int) -> Fault[Ops]:
    """The function's name and docstring are the fault's."""

    def plant(ops: Ops) -> Ops:
        return {**ops, op: partial(wrapper, ops[op])}

    return Fault(prefix + wrapper.__name__.replace("_", "-"), caught_by, wrapper.__doc__ or "", plant, verdict, needs)


def planter(faults: list[Fault[Ops]], prefix: str, usual_op: str, **needs: int) -> Callable[..., Callable[..., None]]:
    """A decorator that adds its function to `faults`."""

    def fault(caught_by: str, op: str = usual_op, verdict: str = "fail") -> Callable[[Wrapper], None]:
        return lambda wrapper: faults.append(planted(wrapper, prefix, op, caught_by, verdict, **needs))

    return fault
