"""Evenly spaced samples from any kind of file, and the search for a time code in them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import CELL_S, Samples
from gridproof_reference.waveforms.slicing import cells_of
from gridproof_reference.waveforms.tuning import Tuning, slowed, tune

LEAST_RATE_HZ: dict[Code, int] = {"wwvb": 20, "irigb": 1000}

_BLOCK_VALUES = 1 << 17
_PLACES_TRIED, _PLACES_TAKEN = 30, 5
_PROBE_CELLS = 150
_GROUPS = re.compile("(?:[01]{9}M){2}[01]{8}")
_OTHER_SPEEDS = [1 + 0.0125 * step * sign for step in range(1, 9) for sign in (1, -1)]
"""The demodulator follows a code that is up to 1 % off. These reach 10 %, such as 48 kHz taken for 44.1 kHz."""


class Sampled(ABC):
    rate_hz: float
    channels: int
    count: int

    @abstractmethod
    def read(self, first: int, count: int) -> Samples:
        """A column for each channel."""

    def blocks(self, first: int = 0, end: int | None = None) -> Iterator[Samples]:
        count, end = max(1, _BLOCK_VALUES // self.channels), min(self.count, end or self.count)
        return (self.read(start, min(count, end - start)) for start in range(first, end, count))

    def excerpts(self) -> list[Samples]:
        count = min(self.count, round(3 * self.rate_hz), (1 << 19) // self.channels)
        return [self.read(first, count) for first in self.places(count)]

    def places(self, count: int) -> list[int]:
        """Where a few stretches of `count` samples start. They are spread over the file, and avoid its silences."""
        count = min(count, self.count)
        firsts = np.linspace(0, self.count - count, min(_PLACES_TRIED, -(-self.count // count))).astype(int)
        loudness = np.array([self.read(first, min(count, 1 << 16)).std(axis=0).max() for first in firsts])
        loud = firsts[loudness >= 0.25 * loudness.max()].tolist()
        return [int(first) for first in loud[:: -(-len(loud) // _PLACES_TAKEN)]]


def find_code(signal: Sampled, code: Code) -> tuple[Tuning, bool]:
    """The tuning to read it with, and whether the code's groups of ten were seen with that."""
    tuning = tune(code, signal.rate_hz, signal.excerpts())
    count = round(_PROBE_CELLS * CELL_S[code] * signal.rate_hz)
    probes = []
    for first in signal.places(count):
        probes.append(list(slowed(signal.blocks(first, first + count), tuning)))
        if _groups_in(probes[-1], tuning) > 1:
            return _refined(probes[-1], tuning), True
    tunings = [replace(tuning, speed=speed) for speed in (1.0, *_OTHER_SPEEDS)]
    trials = [(_groups_in(probe, each), each, probe) for each in tunings for probe in probes[-2:]]
    groups, best, probe = max(trials, key=lambda trial: trial[0])
    return (_refined(probe, best), True) if groups else (tuning, False)


def _refined(probe: list[Samples], tuning: Tuning) -> Tuning:
    """With the speed that the probe shows, if that is far from the one tried."""
    starts_s = [cell.start_s for cell in cells_of(probe, tuning) if cell.symbol != "?"]
    speeds = CELL_S[tuning.code] / np.diff(starts_s)
    followed = speeds[np.abs(speeds - tuning.speed) < 0.035]
    speed = float(followed.mean()) if followed.size else tuning.speed
    return replace(tuning, speed=speed) if abs(speed - tuning.speed) > 0.005 else tuning


def _groups_in(probe: list[Samples], tuning: Tuning) -> int:
    return len(_GROUPS.findall("".join(cell.symbol for cell in cells_of(probe, tuning))))
