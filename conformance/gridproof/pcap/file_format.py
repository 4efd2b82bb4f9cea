"""Captures as a file format: what `check` and `convert` call."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.pcap.containers import is_capture, unzipped
from gridproof.pcap.reading import Protocol, read_capture
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import CaptureProtocol, Options, load


class _NothingFound(FileBench):
    """Stands for a file with no stream, so that the report says so and does not conform."""

    fixtures = ("traffic",)

    def traffic(self) -> None:
        raise DeviceLost(self.lost)

    def describe(self) -> Device:
        return Device(name=self.name, target=self.target)


class CaptureReader(FileReader):
    def __init__(self, *protocols: CaptureProtocol) -> None:
        demuxes: list[type[Protocol]] = [load(each.demux) for each in protocols]
        self._demuxes = sorted(demuxes, key=lambda each: each.last_resort)
        self._convert = next(each.convert for each in protocols if each.convert)

    def recognises(self, path: Path, head: bytes) -> bool:
        head = unzipped(head)
        return is_capture(head) or any(each.recognises(head, len(head)) for each in self._demuxes)

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        return [bench for path in paths for bench in self._benches_of(path, options)]

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        return list(load(self._convert)(source, destination, options))

    def _benches_of(self, path: Path, options: Options) -> list[FileBench]:
        sought = [each(path, options) for each in self._demuxes]
        problems = read_capture(path, sought)
        found = [bench for protocol in sought for bench in protocol.benches()]
        if not found:
            found = [_NothingFound(path.name, str(path))]
            problems.insert(0, f"{path} holds no {' or '.join(sorted(each.title for each in sought))} traffic")
        for bench in found:
            bench.lost = "; ".join(problems) or None
        return found
