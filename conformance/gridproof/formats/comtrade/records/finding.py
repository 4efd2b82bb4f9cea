"""Finds the files of a record from any one of them, and the records in a folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from gridproof_reference.comtrade import split_dat

_NUMBERED = ".d00"
EXTENSIONS = (".cff", ".cfg", ".dat", _NUMBERED, ".hdr", ".inf")
"""In the order in which a record's files are listed."""
Files = tuple[Path, ...]


def extension(path: Path) -> str:
    """In lower case, and .d00 for any numbered data file."""
    suffix = path.suffix.lower()
    return _NUMBERED if split_dat.EXTENSION.fullmatch(suffix[1:]) else suffix


def record_files(path: Path) -> Files:
    """The record that the file `path` belongs to. Names and extensions may differ in case."""
    if extension(path) == ".cff":
        return (path,)
    stem = path.stem.casefold()
    beside = _records(each for each in path.parent.iterdir() if each.stem.casefold() == stem)
    own = next((files for files in beside if any(path.samefile(each) for each in files)), None)
    return own or (*next((files for files in beside if extension(files[0]) != ".cff"), ()), path)


def records_named(paths: Iterable[Path]) -> list[Files]:
    """Each record once. A lone CFG and a lone DAT that are named together are taken for one record."""
    records: dict[Path, Files] = {}
    named = set(paths := list(paths))
    for path in paths:
        for files in records_in(path) if path.is_dir() else [record_files(path)]:
            key = files[0].resolve()
            records[key] = max(records.get(key, files), files, key=len)
    found = list(records.values())
    if len(found) == 2 and all(files[0] in named for files in found):
        first, second = sorted(found, key=lambda files: extension(files[0]))
        if (extension(first[0]), extension(second[0])) == (".cfg", ".dat") and ".dat" not in map(extension, first):
            return [first + second]
    return found


def records_in(folder: Path) -> list[Files]:
    """At any depth. A header or information file by itself is taken to be something else."""
    return [files for files in _records(folder.rglob("*")) if extension(files[0]) in EXTENSIONS[:3]]


def _records(paths: Iterable[Path]) -> list[Files]:
    groups: dict[tuple[Path, str], list[Path]] = {}
    for path in sorted(each for each in paths if extension(each) in EXTENSIONS and each.is_file()):
        name = path.name if extension(path) == ".cff" else path.stem.casefold()
        groups.setdefault((path.parent, name), []).append(path)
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
