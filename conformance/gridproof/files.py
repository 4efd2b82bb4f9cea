"""Finds the format of a file, and writes output that is either whole or absent."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from gridproof.bench import Bench
from gridproof.errors import UsageError
from gridproof.file_formats import FILE_FORMATS, Options

_HEAD_BYTES = 1 << 18


class FileBench(Bench):
    """One stream or record of a file. `target` is the file's path."""

    fixtures: tuple[str, ...]


def reader_of(path: Path, options: Options) -> ModuleType:
    """The module of the file's format; see `FileFormat.module`."""
    try:
        with contextlib.nullcontext() if path.is_dir() else path.open("rb") as file:
            head = file.read(_HEAD_BYTES) if file else b""
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    if named := options.get("format"):
        if named not in FILE_FORMATS:
            raise UsageError(f"--format: should be one of {', '.join(FILE_FORMATS)}, not {named!r}")
        return importlib.import_module(FILE_FORMATS[named].module)
    for each in FILE_FORMATS.values():
        if (module := importlib.import_module(each.module)).recognises(path, head):
            return module
    what = "holds no file of a known format" if path.is_dir() else "is of no known format" if head else "is empty"
    raise UsageError(f"{path} {what}; Gridproof reads {', '.join(FILE_FORMATS)} (see --format)")


def file_benches(paths: list[Path], options: Options) -> list[FileBench]:
    by_reader: dict[ModuleType, list[Path]] = {}
    for path in dict.fromkeys(paths):
        by_reader.setdefault(reader_of(path, options), []).append(path)
    try:
        return [bench for reader, own in by_reader.items() for bench in reader.benches(own, options)]
    except OSError as error:
        raise UsageError(f"{error.filename}: {error.strerror}") from None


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
