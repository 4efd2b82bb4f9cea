"""Finds the format of a file, and writes output that is either whole or absent."""

from __future__ import annotations

import contextlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.record import NOT_READ, SKIPPED, Device
from gridproof.core.text import counted, printable
from gridproof.targets.archives import is_archive
from gridproof.targets.bench import Bench
from gridproof.targets.folders import Folder
from gridproof.targets.manifest import FileFormat, Options, load
from gridproof.targets.registry import Registry

_HEAD_BYTES = 1 << 18
_MOST_NAMED = 8
_MOST_NESTED = 3
_WORTH_READING = {
    **dict.fromkeys((".pcap", ".pcapng", ".cap"), "it is named as a capture, and is none that Gridproof reads"),
    **dict.fromkeys((".7z", ".rar", ".tar", ".tgz", ".gz", ".bz2", ".xz", ".zst"), "it is an archive; unpack it first"),
    ".wav": "it is named as a recording, and no time code is recognised in it (see --format)",
}
"""By extension, why a file of no known format cannot be taken for something else."""
_FOR_RUN = ". For a device or a profile, use `gridproof run`"
_FOR_A_CODE = ". If it holds a time code, add --format irigb or --format wwvb to see why that was not found"
_HINTS = {".toml": _FOR_RUN, ".csv": _FOR_A_CODE, ".wav": _FOR_A_CODE}


class FileBench(Bench):
    """One stream or record of a file. `target` is the file's path."""

    fixtures: tuple[str, ...]

    def place_in(self, archive: Folder) -> None:
        """Go by the archive's name, and not by that of the temporary folder into which it was unpacked."""
        path = Path(self.target)
        self.name = f"{archive.label}: {self.name.replace(path.name, archive.name_of(path), 1)}"
        self.lost = self.lost and self.lost.replace(str(path), archive.name_of(path))
        self.target, self.files = str(archive.named), []


class FolderBench(FileBench):
    """Stands in the report for the files of a folder or an archive that were not checked."""

    fixtures = ("folder",)

    def __init__(self, folder: Folder) -> None:
        super().__init__(f"{folder.label}: other files", str(folder.named))
        self._folder = folder

    def folder(self) -> Folder:
        return self._folder

    def describe(self) -> Device:
        scope = {f"{NOT_READ}: {name}": why for name, why in sorted(self._folder.unread.items())}
        scope |= {f"{SKIPPED}: {name}": why for name, why in sorted(self._folder.skipped.items())}
        scope = {printable(name): printable(why) for name, why in scope.items()}
        return Device(name=self.name, target=self.target, scope=scope)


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

    def records_among(self, paths: list[Path]) -> list[tuple[Path, ...]]:
        """The records of several files that these files of a folder make up. Each one's first file names it."""
        return []


@cache
def reader_of(file_format: FileFormat) -> FileReader:
    reader: FileReader = load(file_format.reader)(*file_format.reader_arguments)
    return reader


def format_of(registry: Registry, path: Path, options: Options) -> FileFormat:
    head, formats = _head_of(path), registry.file_formats.values()
    suspected = (each for each in formats if reader_of(each).suspects(path))
    if found := _asked_for(registry, options) or _recognised(formats, path, head) or next(suspected, None):
        return found
    what = "is of no known format" if head else "is empty"
    hint = _HINTS.get(path.suffix.lower(), "")
    raise UsageError(f"{path} {what}; Gridproof reads {', '.join(registry.file_formats)} (see --format){hint}")


def _asked_for(registry: Registry, options: Options) -> FileFormat | None:
    if not (named := options.get("format")):
        return None
    if found := next((each for each in registry.file_formats.values() if named in (each.name, *each.aliases)), None):
        return found
    raise UsageError(f"--format: should be one of {', '.join(registry.file_formats)}, not {named!r}")


def _recognised(formats: Iterable[FileFormat], path: Path, head: bytes) -> FileFormat | None:
    return next((each for each in formats if reader_of(each).recognises(path, head)), None)


def _head_of(path: Path) -> bytes:
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        hint = _FOR_RUN if ":" in path.parts[0][2:] else ""
        raise UsageError(f"{path}: {error.strerror}{hint}") from None


class _Opened(list[Path]):
    """Files to check, one for each record, with what was learnt in finding them."""

    def __init__(self, registry: Registry, options: Options) -> None:
        super().__init__()
        self._registry, self._options = registry, options
        self.formats: dict[Path, FileFormat] = {}
        self.homes: dict[Path, Folder] = {}
        """Of those that the user did not name."""
        self.folders: list[Folder] = []

    def add_named(self, path: Path) -> None:
        if path.is_dir():
            folder = Folder(path, path, str(path if path.name else path.resolve()))
        elif is_archive(path) and path.suffix.lower() != ".dat":
            folder = Folder.of_archive(path)
        else:
            self._add(path, format_of(self._registry, path, self._options))
            return
        first = len(self.folders)
        if not self._add_folder(folder) and not any(each.unread for each in self.folders[first:]):
            names = ", ".join(self._registry.file_formats)
            raise UsageError(f"{path} holds no file of a known format; Gridproof reads {names}")

    def _add(self, path: Path, file_format: FileFormat, home: Folder | None = None) -> None:
        if path not in self.formats:
            self.append(path)
            self.formats[path] = file_format
            if home:
                self.homes[path] = home

    def _add_folder(self, folder: Folder, depth: int = 0) -> int:
        """Gives the number of things to check in it."""
        self.folders.append(folder)
        asked, paths, count = _asked_for(self._registry, self._options), folder.walk(), 0
        formats = [asked] if asked else list(self._registry.file_formats.values())
        for each in (each for each in formats if each.grouped):
            records = reader_of(each).records_among(paths)
            for files in records:
                self._add(files[0], each, folder)
            taken = {path for files in records for path in files}
            paths, count = [path for path in paths if path not in taken], count + len(records)
        for path in paths:
            try:
                count += self._add_single(path, folder, [each for each in formats if not each.grouped], depth)
            except UsageError as error:
                folder.cannot_read(path, str(error))
        return count

    def _add_single(self, path: Path, folder: Folder, formats: list[FileFormat], depth: int) -> int:
        if is_archive(path):
            if depth == _MOST_NESTED:
                raise UsageError("it is an archive within too many others")
            return self._add_folder(Folder.of_archive(path, folder), depth + 1)
        head, is_asked = _head_of(path), "format" in self._options
        if found := next(iter(formats), None) if is_asked else _recognised(formats, path, head):
            self._add(path, found, folder)
            return 1
        if not is_asked and (why := _WORTH_READING.get(path.suffix.lower())):
            raise UsageError(why if head else "it is empty")
        folder.skip(path, "not of the format asked for" if is_asked else "of no known format")
        return 0


def with_folders_opened(registry: Registry, paths: list[Path], options: Options) -> list[Path]:
    """The files to check, with each folder and zip archive replaced by those in it. It is for `file_benches`."""
    opened = _Opened(registry, options)
    for path in dict.fromkeys(paths):
        opened.add_named(path)
    return opened


def file_benches(registry: Registry, paths: list[Path], options: Options) -> list[FileBench]:
    """A bench for each stream or record, and then one for each folder or archive that has files left over."""
    opened = paths if isinstance(paths, _Opened) else with_folders_opened(registry, paths, options)
    assert isinstance(opened, _Opened)
    by_format: dict[FileFormat, list[Path]] = {}
    for path, file_format in opened.formats.items():
        by_format.setdefault(file_format, []).append(path)
    used = {flag.name for each in by_format for flag in (*registry.flags_of_any_file, *each.check_flags)}
    for name in sorted(options.keys() & registry.check_flags.keys() - used) if by_format else ():
        _note(f"--{name} does not apply to {' or '.join(each.name for each in by_format)} files, and is not used")
    benches = []
    for each, own in by_format.items():
        for batch in [own] if each.grouped else [[path] for path in own]:
            benches += _benches_of(each, batch, None if each.grouped else opened.homes.get(batch[0]), options)
    in_archives = {str(path): home for path, home in opened.homes.items() if home.is_archive}
    for bench in benches:
        if home := in_archives.get(bench.target):
            bench.place_in(home)
    for folder in opened.folders:
        if skipped := sorted(folder.skipped):
            more = ", ..." if len(skipped) > _MOST_NAMED else ""
            _note(f"{folder.label}: skipped {counted(len(skipped), 'file')}: {', '.join(skipped[:_MOST_NAMED])}{more}")
    return [*benches, *(FolderBench(each) for each in opened.folders if each.skipped or each.unread)]


def _benches_of(file_format: FileFormat, paths: list[Path], home: Folder | None, options: Options) -> list[FileBench]:
    """A file of a folder that cannot be read does not keep the others from being checked. A wrong flag does."""
    try:
        return reader_of(file_format).benches(paths, options)
    except OSError as error:
        problem = f"{error.filename or paths[0]}: {error.strerror}"
    except UsageError as error:
        problem = str(error)
    if home is None or paths[0].name not in problem:
        raise UsageError(problem)
    home.cannot_read(paths[0], problem)
    return []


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
