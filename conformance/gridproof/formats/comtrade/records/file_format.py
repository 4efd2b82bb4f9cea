"""COMTRADE records as a file format: what `check` and `convert` call."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.formats.comtrade.records.bench import RecordBench
from gridproof.formats.comtrade.records.finding import EXTENSIONS, extension, record_files, records_in, records_named
from gridproof.formats.comtrade.records.loading import encoding_of
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import Options


class RecordReader(FileReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        if path.is_dir():
            return bool(records_in(path))
        return extension(path) in EXTENSIONS and extension(record_files(path)[0]) == ".cfg"

    def suspects(self, path: Path) -> bool:
        # With no CFG beside it, a .dat is often a raw log of a link, so the other formats are asked first.
        return extension(path) in EXTENSIONS

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        records, encoding = records_named(paths), encoding_of(options)
        if not records:
            raise UsageError(f"{paths[0]} holds no COMTRADE record")
        return [RecordBench(files[0].name, files, encoding) for files in records]

    def files_in(self, folder: Path) -> list[Path]:
        return [path for files in records_in(folder) for path in files]

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        from gridproof.formats.comtrade.records import converting

        return converting.convert(source, destination, options)
