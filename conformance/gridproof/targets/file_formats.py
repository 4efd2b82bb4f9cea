"""The files that `check` and `convert` read. Each module of this package registers one format, as `FORMAT`."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType

from gridproof.targets.manifest import Flag

Options = Mapping[str, str]
"""The flags given, by name. A switch that is on has the value "yes"."""


@dataclass(frozen=True)
class FileFormat:
    name: str
    """For --format."""
    module: str
    """Imported when needed. It has these functions, which raise UsageError:

    recognises(path: Path, head: bytes) -> bool
    benches(paths: list[Path], options: Options) -> list[FileBench]
    convert(source: Path, destination: Path, options: Options) -> list[str], the lines to tell the user
    """
    fixtures: tuple[str, ...]
    check_flags: tuple[Flag, ...] = ()
    convert_flags: tuple[Flag, ...] = ()
    last_resort: bool = False
    """It has no signature, so it is tried after the formats that have."""
    aliases: tuple[str, ...] = ()
    grouped: bool = False
    """A record is several files. The module then takes folders, and has files_in(folder: Path) -> list[Path]."""

    @property
    def reader(self) -> ModuleType:
        return importlib.import_module(self.module)


def _registered() -> dict[str, FileFormat]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {each.name: each for each in sorted((module.FORMAT for module in modules), key=lambda f: f.last_resort)}


FILE_FORMATS = _registered()
_FORMAT = Flag("format", "", f"The file's format, where its content cannot show it: {', '.join(FILE_FORMATS)}.")
_MANIFEST = Flag("manifest", "", "Judge a PMU's accuracy too, against this plan from `gridproof generate plan`.")
COMMON_FLAGS = (_FORMAT, _MANIFEST)
CHECK_FLAGS = {flag.name: flag for each in FILE_FORMATS.values() for flag in (*COMMON_FLAGS, *each.check_flags)}
CONVERT_FLAGS = {flag.name: flag for each in FILE_FORMATS.values() for flag in (_FORMAT, *each.convert_flags)}
