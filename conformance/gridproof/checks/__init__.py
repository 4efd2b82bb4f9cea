"""The suite: a package a format, and a pytest module a group of clauses."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

from gridproof.core.catalogue import Check, check_of

CHECKS_FOLDER = Path(__file__).parent


def packaged_checks() -> list[Check]:
    modules = [
        importlib.import_module(module.name)
        for module in pkgutil.walk_packages(__path__, f"{__name__}.")
        if module.name.rpartition(".")[2].startswith("test_")
    ]
    tests = [test for module in modules for name, test in vars(module).items() if name.startswith("test_")]
    return sorted(filter(None, map(check_of, tests)), key=lambda each: each.id)
