"""Finds the files of a record from any one of them, and the records among the files of a folder."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from gridproof.formats.comtrade.records.looks import is_something_else

_NUMBERED = ".d00"
_ANY_NUMBER = re.compile(r"\.d[0-9]{2}")
EXTENSIONS = (".cff", ".cfg", ".dat", _NUMBERED, ".hdr", ".inf")
"""In the order in which a record's files are listed."""
Files = tuple[Path, ...]


def extension(path: Path) -> str:
    """In lower case, and .d00 for any numbered data file."""
    suffix = path.suffix.lower()
    return _NUMBERED if _ANY_NUMBER.fullmatch(suffix) else suffix


class _Neighbours:
    """Lists each folder once, however many of its files are named."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[str]]] = {}

    def record_of(self, path: Path) -> Files:
        if extension(path) == ".cff":
            return (path,)
        folder = path.parent
        if folder not in self._folders:
            self._folders[folder] = {}
            for name in os.listdir(folder):  # noqa: PTH208
                self._folders[folder].setdefault(name.rpartition(".")[0].casefold(), []).append(name)
        namesakes = [folder / name for name in self._folders[folder].get(path.stem.casefold(), ())]
        beside = _records(filter(Path.is_file, namesakes))
        own = next((files for files in beside if path in files), None)
        own = own or next((files for files in beside if any(path.samefile(each) for each in files)), None)
        return own or (*next((files for files in beside if extension(files[0]) != ".cff"), ()), path)


def record_files(path: Path) -> Files:
    """The record that the file `path` belongs to. Names and extensions may differ in case."""
    return _Neighbours().record_of(path)


def records_named(paths: Iterable[Path]) -> list[Files]:
    """Each record once. A lone CFG and a lone DAT that are named together are taken for one record."""
    records: dict[str, Files] = {}
    neighbours, named, seen = _Neighbours(), dict.fromkeys(paths), set[Path]()
    for path in (each for each in named if each not in seen):
        for files in records_in(path) if path.is_dir() else [neighbours.record_of(path)]:
            key = os.path.realpath(files[0])
            records[key] = max(records.get(key, files), files, key=len)
            seen.update(files)
    found = list(records.values())
    if len(found) == 2 and all(files[0] in named for files in found):
        first, second = sorted(found, key=lambda files: extension(files[0]))
        if (extension(first[0]), extension(second[0])) == (".cfg", ".dat") and ".dat" not in map(extension, first):
            return [first + second]
    return found


def records_in(folder: Path) -> list[Files]:
    """At any depth."""
    return records_among(path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("._"))


def records_among(paths: Iterable[Path]) -> list[Files]:
    """Leaves out a header or information file by itself, and what only has the extension of a CFG or a DAT."""
    return [files for files in _records(paths) if extension(files[0]) in EXTENSIONS[:4] and _is_a_record(files)]


def _is_a_record(files: Files) -> bool:
    cfg = files[0] if extension(files[0]) in (".cfg", ".cff") else None
    dat = next((path for path in files if extension(path) in (".dat", _NUMBERED)), None)
    try:
        return not is_something_else(cfg, dat)
    except OSError:
        return True  # Its checks will say that it cannot be read.


def _records(paths: Iterable[Path]) -> list[Files]:
    groups: dict[tuple[tuple[str, ...], str], list[Path]] = {}
    for path in sorted((each for each in paths if extension(each) in EXTENSIONS), key=lambda each: each.parts):
        name = path.name if extension(path) == ".cff" else path.stem.casefold()
        groups.setdefault((path.parts[:-1], name), []).append(path)
    records = []
    for group in groups.values():
        if ".dat" in map(extension, group):  # Then numbered files are some maker's own.
            group[:] = [path for path in group if extension(path) != _NUMBERED]
        group.sort(key=lambda path: EXTENSIONS.index(extension(path)))
        if len({path.stem for path in group if extension(path) == ".cfg"}) > 1:
            stems = dict.fromkeys(path.stem for path in group)
            records += [tuple(path for path in group if path.stem == stem) for stem in stems]
        else:
            records.append(tuple(group))
    return records
