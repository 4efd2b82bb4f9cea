"""The suite: a package a format, and a pytest module a group of clauses."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from gridproof.core.catalogue import Check, check_of

CHECKS_FOLDER = Path(__file__).parent
_PACKAGES = {
    "traffic": "c37118",
    "client_traffic": "c37118",
    "comtrade_record": "comtrade",
    "folder": "files",
    "station_traffic": "iec60870",
    "irigb_frames": "irigb",
    "wwvb_frames": "wwvb",
}
"""The one package whose checks use a fixture, which spares importing the rest. For any other, all are imported."""


class CheckFunction(NamedTuple):
    check: Check
    function: Callable[..., None]
    fixtures: tuple[str, ...]
    module: str
    name: str

    def keywords(self, device: str) -> list[str]:
        """What `-k` is matched against, as under pytest."""
        *packages, module = self.module.split(".")
        return [self.check.id, self.check.stage.marker, f"{self.name}[{device}]", f"{module}.py", *packages]


def check_functions(fixtures: Collection[str] = ()) -> Iterator[CheckFunction]:
    """In pytest's order. With `fixtures`, checks that use none of them may be left out."""
    packages = sorted(each.name for each in pkgutil.iter_modules(__path__))
    if fixtures and all(name in _PACKAGES for name in fixtures):
        packages = sorted({_PACKAGES[name] for name in fixtures})
    for package in packages:
        for path in sorted((CHECKS_FOLDER / package).glob("test_*.py")):
            module = importlib.import_module(f"{__name__}.{package}.{path.stem}")
            for name, test in vars(module).items():
                if name.startswith("test_") and (found := check_of(test)):
                    yield CheckFunction(found, test, tuple(inspect.signature(test).parameters), module.__name__, name)


def packaged_checks() -> list[Check]:
    return sorted((each.check for each in check_functions()), key=lambda check: check.id)
