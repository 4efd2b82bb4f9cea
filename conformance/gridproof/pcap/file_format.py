"""Captures as a file format: what `check` and `convert` call."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.pcap import hex_logs, signatures
from gridproof.pcap.bench import CaptureBench
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import CaptureProtocol, Options, load

if TYPE_CHECKING:
    from gridproof.pcap.reading import Protocol


class _NothingFound(CaptureBench):
    """Stands for a file with no stream, so that the report says so and does not conform."""

    fixtures = ("traffic",)

    def traffic(self) -> None:
        raise DeviceLost(self.lost)

    def describe_sender(self) -> Device:
        return Device(name=self.name, target=self.target)


class CaptureReader(FileReader):
    def __init__(self, *protocols: CaptureProtocol) -> None:
        self._protocols = protocols
        self._convert = next(each.convert for each in protocols if each.convert)

    @cached_property
    def _demuxes(self) -> list[type[Protocol]]:
        """Slow to import, and needed to recognise only a log."""
        demuxes: list[type[Protocol]] = [load(each.demux) for each in self._protocols]
        return sorted(demuxes, key=lambda each: each.last_resort)

    def recognises(self, path: Path, head: bytes) -> bool:
        """Also a capture of another format, so that it is refused by name."""
        head = signatures.unzipped(head)
        if signatures.is_capture(head) or signatures.other_capture(path, head):
            return True
        if encoding := hex_logs.encoding_of(head):
            head = hex_logs.first_bytes(head, encoding)
        if not head:
            return False
        if signatures.holds_packets(head, from_text=bool(encoding)):
            return True
        return any(each.recognises(head, len(head)) for each in self._demuxes)

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        return [bench for path in paths for bench in self._benches_of(path, options)]

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        return list(load(self._convert)(source, destination, options))

    def _benches_of(self, path: Path, options: Options) -> list[CaptureBench]:
        from gridproof.pcap.reading import read_capture

        sought = [each(path, options) for each in self._demuxes]
        problems, conclusions = read_capture(path, sought)
        found = [bench for protocol in sought for bench in protocol.benches()]
        unjudged = [problem for protocol in sought for problem in protocol.problems()]
        if not found and not unjudged:
            problems.insert(0, f"{path} holds no {' or '.join(sorted(each.title for each in sought))} traffic")
        found = found or [_NothingFound(path.name, str(path))]
        lost = "; ".join([*unjudged, *problems]) or None
        for bench in found:
            bench.lost, bench.file_conclusions = lost, conclusions
        return found
