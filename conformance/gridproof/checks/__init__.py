"""The suite: a package a format, and a pytest module a group of clauses."""

from __future__ import annotations

import importlib
import inspect
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from gridproof.core.catalogue import Check, check_of

CHECKS_FOLDER = Path(__file__).parent
_MODULES = {
    "traffic": "c37118/test_(configuration|frames|leap_seconds|status|time_stamps)",
    "client_traffic": "c37118/test_client",
    "clock_offset": "c37118/test_time_stamps",
    "comtrade_record": "comtrade/test_record",
    "folder": "files/test_folder",
    "station_traffic": "iec60870/test_elements",
    "irigb_frames": "irigb/test_generator",
    "wwvb_frames": "wwvb/test_generator",
}
"""The modules whose checks use a fixture, which spares importing the rest. For any other, all are imported."""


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
    wanted = "|".join(_MODULES.get(name, ".*") for name in fixtures) or ".*"
    for path in sorted(CHECKS_FOLDER.glob("*/test_*.py")):
        if re.fullmatch(wanted, f"{path.parent.name}/{path.stem}"):
            module = importlib.import_module(f"{__name__}.{path.parent.name}.{path.stem}")
            for name, test in vars(module).items():
                if name.startswith("test_") and (found := check_of(test)):
                    yield CheckFunction(found, test, tuple(inspect.signature(test).parameters), module.__name__, name)


def packaged_checks() -> list[Check]:
    return sorted((each.check for each in check_functions()), key=lambda check: check.id)
