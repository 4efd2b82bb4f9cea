"""Finds the format of a file, and writes output that is either whole or absent."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.text import counted, printable
from gridproof.targets.bench import Bench
from gridproof.targets.file_formats import CHECK_FLAGS, COMMON_FLAGS, FILE_FORMATS, FileFormat, Options

_HEAD_BYTES = 1 << 18
_MOST_NAMED = 8
_FOR_RUN = ". For a device or a profile, use `gridproof run`"


class FileBench(Bench):
    """One stream or record of a file. `target` is the file's path."""

    fixtures: tuple[str, ...]


def format_of(path: Path, options: Options) -> FileFormat:
    try:
        with contextlib.nullcontext() if path.is_dir() else path.open("rb") as file:
            head = file.read(_HEAD_BYTES) if file else b""
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}{_FOR_RUN * (':' in path.parts[0][2:])}") from None
    if named := options.get("format"):
        if found := next((each for each in FILE_FORMATS.values() if named in (each.name, *each.aliases)), None):
            return found
        raise UsageError(f"--format: should be one of {', '.join(FILE_FORMATS)}, not {named!r}")
    for each in FILE_FORMATS.values():
        if each.reader.recognises(path, head):
            return each
    what = "holds no file of a known format" if path.is_dir() else "is of no known format" if head else "is empty"
    hint = _FOR_RUN * (path.suffix == ".toml")
    raise UsageError(f"{path} {what}; Gridproof reads {', '.join(FILE_FORMATS)} (see --format){hint}")


def with_folders_opened(paths: list[Path], options: Options) -> list[Path]:
    return [each for path in paths for each in (_contents(path, options) if path.is_dir() else [path])]


def _contents(folder: Path, options: Options) -> list[Path]:
    """The folder itself stays, for the formats whose records are several files."""
    wanted = [format_of(folder, options)] if "format" in options else FILE_FORMATS.values()
    grouped = {path for each in wanted if each.grouped for path in each.reader.files_in(folder)}
    found, skipped = [folder] if grouped else [], list[Path]()
    for path in sorted(each for each in folder.rglob("*") if each.is_file() and each not in grouped):
        try:
            known = not format_of(path, options).grouped
        except UsageError:
            known = False
        (found if known else skipped).append(path)
    if not found:
        raise UsageError(f"{folder} holds no file of a known format; Gridproof reads {', '.join(FILE_FORMATS)}")
    if skipped:
        names = ", ".join(str(each.relative_to(folder)) for each in skipped[:_MOST_NAMED])
        _note(f"{folder}: passed over {counted(len(skipped), 'file')}: {names}{', ...' * (len(skipped) > _MOST_NAMED)}")
    return found


def file_benches(paths: list[Path], options: Options) -> list[FileBench]:
    by_format: dict[FileFormat, list[Path]] = {}
    for path in dict.fromkeys(paths):
        by_format.setdefault(format_of(path, options), []).append(path)
    used = {flag.name for each in by_format for flag in (*COMMON_FLAGS, *each.check_flags)}
    for name in sorted(options.keys() & CHECK_FLAGS.keys() - used) if paths else ():
        _note(f"--{name} does not apply to {' or '.join(each.name for each in by_format)} files, and is not used")
    try:
        return [bench for each, own in by_format.items() for bench in each.reader.benches(own, options)]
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
