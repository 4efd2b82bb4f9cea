"""Captures as a file format: what `check` and `convert` call."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.record import Device
from gridproof.file_formats.comtrade import WRITING_FLAGS
from gridproof.formats.c37118.capture.csv_file import write_csv
from gridproof.pcap import protocols
from gridproof.pcap.containers import is_capture, unzipped
from gridproof.pcap.reading import read_capture
from gridproof.targets.file_formats import Options
from gridproof.targets.files import FileBench


class _NothingFound(FileBench):
    """Stands for a file with no stream, so that the report says so and does not conform."""

    fixtures = ("traffic",)

    def traffic(self) -> None:
        raise DeviceLost(self.lost)

    def describe(self) -> Device:
        return Device(name=self.name, target=self.target)


def recognises(path: Path, head: bytes) -> bool:
    head = unzipped(head)
    return is_capture(head) or any(each.recognises(head, len(head)) for each in protocols.registered())


def benches(paths: list[Path], options: Options) -> list[FileBench]:
    return [bench for path in paths for bench in _benches_of(path, options)]


def convert(source: Path, destination: Path, options: Options) -> list[str]:
    if destination.suffix.lower() in (".cfg", ".cff"):
        from gridproof.formats.c37118.capture.phasor_file import write_phasor_record

        return write_phasor_record(source, destination, options)
    if destination.suffix.lower() != ".csv":
        raise UsageError(f"{destination}: a capture converts to .csv, .cfg or .cff")
    if unused := [flag.name for flag in WRITING_FLAGS if flag.name in options and not flag.switch]:
        raise UsageError(f"--{unused[0]} is for writing a COMTRADE record; a capture's CSV has a row for every frame")
    return write_csv(source, destination, options)


def _benches_of(path: Path, options: Options) -> list[FileBench]:
    sought = [each(path, options) for each in protocols.registered()]
    problems = read_capture(path, sought)
    found = [bench for protocol in sought for bench in protocol.benches()]
    if not found:
        found = [_NothingFound(path.name, str(path))]
        problems.insert(0, f"{path} holds no {' or '.join(sorted(each.title for each in sought))} traffic")
    for bench in found:
        bench.lost = "; ".join(problems) or None
    return found
