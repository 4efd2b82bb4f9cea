"""Each module of this package adds a format to the reference adapter: its `OPS`, and lists of `FAULTS` and `BUGS`."""

from __future__ import annotations

import importlib
import pkgutil

from gridproof.emulators.adapter.loop import Ops
from gridproof.emulators.faults import Fault

_MODULES = [importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
OPS: Ops = {name: op for module in _MODULES for name, op in module.OPS.items()}
FAULTS: dict[str, Fault[Ops]] = {fault.name: fault for module in _MODULES for fault in module.FAULTS}
BUGS: dict[str, Fault[Ops]] = {bug.name: bug for module in _MODULES for bug in getattr(module, "BUGS", ())}


def ops_with(fault: str) -> Ops:
    return (FAULTS | BUGS)[fault].plant(OPS) if fault else OPS
