"""Finds the format of a file, and writes output that is either whole or absent."""

from __future__ import annotations

import contextlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.text import counted, printable
from gridproof.targets.bench import Bench
from gridproof.targets.manifest import FileFormat, Options, load
from gridproof.targets.registry import Registry

_HEAD_BYTES = 1 << 18
_MOST_NAMED = 8
_FOR_RUN = ". For a device or a profile, use `gridproof run`"


class FileBench(Bench):
    """One stream or record of a file. `target` is the file's path."""

    fixtures: tuple[str, ...]


class FileReader(ABC):
    """What `check` and `convert` call for one format. Its methods raise UsageError."""

    @abstractmethod
    def recognises(self, path: Path, head: bytes) -> bool: ...

    def suspects(self, path: Path) -> bool:
        """Whether to take a file, by its name alone, that no format recognises."""
        return False

    @abstractmethod
    def benches(self, paths: list[Path], options: Options) -> list[FileBench]: ...

    @abstractmethod
    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        """Returns the lines to tell the user."""

    def files_in(self, folder: Path) -> list[Path]:
        """Those that belong to records of several files."""
        return []


@cache
def reader_of(file_format: FileFormat) -> FileReader:
    reader: FileReader = load(file_format.reader)(*file_format.reader_arguments)
    return reader


def format_of(registry: Registry, path: Path, options: Options) -> FileFormat:
    head, formats = _head_of(path), registry.file_formats.values()
    names = ", ".join(registry.file_formats)
    if named := options.get("format"):
        if found := next((each for each in formats if named in (each.name, *each.aliases)), None):
            return found
        raise UsageError(f"--format: should be one of {names}, not {named!r}")
    recognised = (each for each in formats if reader_of(each).recognises(path, head))
    suspected = (each for each in formats if reader_of(each).suspects(path))
    if found := next(recognised, None) or next(suspected, None):
        return found
    what = "is of no known format" if head else "is empty"
    if path.is_dir():
        what = "holds no file of a known format"
    hint = _FOR_RUN if path.suffix == ".toml" else ""
    raise UsageError(f"{path} {what}; Gridproof reads {names} (see --format){hint}")


def _head_of(path: Path) -> bytes:
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        hint = _FOR_RUN if ":" in path.parts[0][2:] else ""
        raise UsageError(f"{path}: {error.strerror}{hint}") from None


def with_folders_opened(registry: Registry, paths: list[Path], options: Options) -> list[Path]:
    opened = []
    for path in paths:
        opened += _contents(registry, path, options) if path.is_dir() else [path]
    return opened


def _contents(registry: Registry, folder: Path, options: Options) -> list[Path]:
    """The folder itself stays, for the formats whose records are several files."""
    wanted = [format_of(registry, folder, options)] if "format" in options else registry.file_formats.values()
    grouped = {path for each in wanted if each.grouped for path in reader_of(each).files_in(folder)}
    found = [folder] if grouped else []
    skipped = []
    for path in sorted(each for each in folder.rglob("*") if each.is_file() and each not in grouped):
        try:
            known = not format_of(registry, path, options).grouped
        except UsageError:
            known = False
        if known:
            found.append(path)
        else:
            skipped.append(str(path.relative_to(folder)))
    if not found:
        names = ", ".join(registry.file_formats)
        raise UsageError(f"{folder} holds no file of a known format; Gridproof reads {names}")
    if skipped:
        more = ", ..." if len(skipped) > _MOST_NAMED else ""
        _note(f"{folder}: skipped {counted(len(skipped), 'file')}: {', '.join(skipped[:_MOST_NAMED])}{more}")
    return found


def file_benches(registry: Registry, paths: list[Path], options: Options) -> list[FileBench]:
    by_format: dict[FileFormat, list[Path]] = {}
    for path in dict.fromkeys(paths):
        by_format.setdefault(format_of(registry, path, options), []).append(path)
    used = {flag.name for each in by_format for flag in (*registry.flags_of_any_file, *each.check_flags)}
    for name in sorted(options.keys() & registry.check_flags.keys() - used) if paths else ():
        _note(f"--{name} does not apply to {' or '.join(each.name for each in by_format)} files, and is not used")
    try:
        return [bench for each, own in by_format.items() for bench in reader_of(each).benches(own, options)]
    except OSError as error:
        raise UsageError(f"{error.filename}: {error.strerror}") from None


def _note(line: str) -> None:
    print(printable(f"gridproof: {line}"), file=sys.stderr)


@contextlib.contextmanager
def writing(*destinations: Path) -> Iterator[list[Path]]:
    """Yields a path to write in place of each destination. They take its place only if the block ends well."""
    unfinished = [path.with_name(f"{path.name}.part") for path in destinations]
    try:
        for path in destinations:
            path.parent.mkdir(parents=True, exist_ok=True)
        yield unfinished
        for written, path in zip(unfinished, destinations, strict=True):
            written.replace(path)
    except OSError as error:
        raise UsageError(f"{str(error.filename or destinations[0]).removesuffix('.part')}: {error.strerror}") from None
    finally:
        for path in unfinished:
            with contextlib.suppress(OSError):
                path.unlink()
