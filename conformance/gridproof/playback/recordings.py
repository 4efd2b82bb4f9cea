"""Sorts the streams of several files into recordings: one device's output over one playing of a plan."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gridproof.formats.c37118.capture.arrays import Stream
from gridproof_reference.c37118 import Measurements, PmuMeasurements
from gridproof_reference.c37118.config_rules import content

# Files that follow one another share the second in which one ends and the next begins.
_SHARED_SECONDS = 2
_Columns = TypeVar("_Columns", Measurements, PmuMeasurements)


@dataclass
class Recording:
    path: Path
    """The first of its files."""
    streams: list[Stream]
    """One for each configuration."""

    def admits(self, stream: Stream) -> bool:
        """A stream that covers the same time again is a repeat or another device, and gets its own verdict."""
        return _device(stream) == _device(self.streams[0]) and all(
            len(np.intersect1d(stream.measurements.soc, each.measurements.soc)) <= _SHARED_SECONDS
            for each in self.streams
        )

    def add(self, stream: Stream) -> None:
        for number, each in enumerate(self.streams):
            if content(each.config) == content(stream.config):
                self.streams[number] = _joined(each, stream)
                return
        self.streams.append(stream)


def recordings_of(streams: list[tuple[Path, Stream]]) -> list[Recording]:
    recordings: list[Recording] = []
    for path, stream in sorted(streams, key=lambda each: each[1].measurements.soc[0]):
        if recording := next((each for each in recordings if each.admits(stream)), None):
            recording.add(stream)
        else:
            recordings.append(Recording(path, [stream]))
    return recordings


def _device(stream: Stream) -> tuple[int, list[str]]:
    return stream.idcode, [pmu.station for pmu in stream.config.pmus]


def _joined(first: Stream, second: Stream) -> Stream:
    pmus = tuple(map(_end_to_end, first.measurements.pmus, second.measurements.pmus))
    values = replace(_end_to_end(first.measurements, second.measurements), pmus=pmus)
    return replace(first, measurements=values, packets=np.concatenate([first.packets, second.packets]))


def _end_to_end(first: _Columns, second: _Columns) -> _Columns:
    names = [each.name for each in fields(first) if isinstance(getattr(first, each.name), np.ndarray)]
    joined: dict[str, Any] = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    return replace(first, **joined)
