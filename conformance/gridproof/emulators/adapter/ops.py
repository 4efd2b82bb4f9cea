"""Each package here adds a format to the reference adapter.

It has `OPS`, best made by `lazy_ops`. Its lists `FAULTS` and `BUGS` are in its modules `faults` and `bugs`, which are
imported only when wanted, or beside `OPS`.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable
from types import ModuleType

from gridproof.emulators.adapter.loop import Ops
from gridproof.emulators.faults import Fault

_FORMATS = {each.name: importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)}
_LISTS = ("FAULTS", "BUGS")
OPS: Ops = {name: op for module in _FORMATS.values() for name, op in module.OPS.items()}


def _listed(package: ModuleType, name: str) -> Iterable[Fault[Ops]]:
    parts = {each.name for each in pkgutil.iter_modules(getattr(package, "__path__", []))}
    holder = importlib.import_module(f"{package.__name__}.{name.lower()}") if name.lower() in parts else package
    return getattr(holder, name, ())


def __getattr__(name: str) -> dict[str, Fault[Ops]]:
    """`FAULTS` and `BUGS`, of every format."""
    if name not in _LISTS:
        raise AttributeError(name)
    return {fault.name: fault for package in _FORMATS.values() for fault in _listed(package, name)}


def ops_with(fault: str) -> Ops:
    """With a fault, only its format is offered, so that a run spends no time on the others."""
    if not fault:
        return OPS
    likeliest_first = (_FORMATS[name] for name in sorted(_FORMATS, key=lambda name: name not in fault))
    planted = ((package, each) for package in likeliest_first for name in _LISTS for each in _listed(package, name))
    return next(each.plant(package.OPS) for package, each in planted if each.name == fault)
