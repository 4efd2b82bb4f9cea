"""Recordings of either code as a file format. Every file is shown to it, so it imports the audits only for its own."""

from __future__ import annotations

from pathlib import Path

from gridproof.formats.timecodes.recordings.reading import Code, code_in
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import Options


class RecordingReader(FileReader):
    def __init__(self, code: Code) -> None:
        self._code = code

    def recognises(self, path: Path, head: bytes) -> bool:
        return code_in(path, head) == self._code

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        from gridproof.formats.timecodes.generator.recorded import RecordingBench

        return [RecordingBench(self._code, path, options) for path in paths]

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        from gridproof.formats.timecodes.generator.recorded import convert

        return convert(self._code, source, destination, options)
