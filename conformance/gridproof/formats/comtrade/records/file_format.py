"""COMTRADE records as a file format: what `check` and `convert` call. To recognise one, nothing heavy is imported."""

from __future__ import annotations

from pathlib import Path

from gridproof.formats.comtrade.records.finding import EXTENSIONS, Files, extension, records_among, records_named
from gridproof.targets.archives import is_archive
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import Options


class RecordReader(FileReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        if extension(path) in (".cfg", ".cff"):
            return True
        if extension(path) in EXTENSIONS:
            return any(path.with_suffix(suffix).is_file() for suffix in (".cfg", ".CFG"))
        return False

    def suspects(self, path: Path) -> bool:
        # With no CFG beside it, a .dat is often a raw log of a link, so the other formats are asked first.
        return extension(path) in EXTENSIONS or path.is_dir() or is_archive(path)

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        from gridproof.formats.comtrade.records.bench import record_benches

        return [*record_benches(records_named(paths), options)]

    def records_among(self, paths: list[Path]) -> list[Files]:
        return records_among(paths)

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        from gridproof.formats.comtrade.records import converting

        return converting.convert(source, destination, options)
