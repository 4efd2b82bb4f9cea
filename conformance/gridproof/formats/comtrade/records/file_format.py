"""COMTRADE records as a file format: what `check` and `convert` call."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.formats.comtrade.records.bench import RecordBench
from gridproof.formats.comtrade.records.finding import EXTENSIONS, extension, record_files, records_in, records_named
from gridproof.formats.comtrade.records.loading import encoding_of
from gridproof.pcap import file_format as captures
from gridproof.targets.file_formats import Options
from gridproof.targets.files import FileBench


def recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return bool(records_in(path))
    if extension(path) not in EXTENSIONS:
        return False
    # A raw log of a link is often called .dat too.
    return extension(record_files(path)[0]) == ".cfg" or not captures.recognises(path, head)


def benches(paths: list[Path], options: Options) -> list[FileBench]:
    records, encoding = records_named(paths), encoding_of(options)
    if not records:
        raise UsageError(f"{paths[0]} holds no COMTRADE record")
    return [RecordBench(files[0].name, files, encoding) for files in records]


def files_in(folder: Path) -> list[Path]:
    return [path for files in records_in(folder) for path in files]


def convert(source: Path, destination: Path, options: Options) -> list[str]:
    from gridproof.formats.comtrade.records import converting

    return converting.convert(source, destination, options)
