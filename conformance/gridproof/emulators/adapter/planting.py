"""Makes a planted fault of a function that wraps one op."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from gridproof.emulators.adapter.loop import Op, Ops
from gridproof.emulators.faults import Fault
from gridproof_vectors.cases import Json

Wrapper = Callable[[Op, Json], Json]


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
