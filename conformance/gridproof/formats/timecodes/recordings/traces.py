"""A channel of an instrument's table as evenly spaced samples, whether its rows are samples or edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.recordings.instrument_csv import Table
from gridproof.formats.timecodes.recordings.sampled import LEAST_RATE_HZ, Sampled, find_code
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import CELL_S, Samples
from gridproof_reference.waveforms.tuning import Tuning

_SAMPLES_IN_A_CELL = 200
_MOST_RATE_HZ = 1e9
_MOST_IDLE_S, _MOST_CELLS_TO_A_ROW = 600, 20


class Trace(NamedTuple):
    name: str
    signal: Sampled
    tuning: Tuning
    holds_code: bool


class _Even(Sampled):
    def __init__(self, levels: Samples, rate_hz: float) -> None:
        self._levels = levels
        self.rate_hz, self.channels, self.count = rate_hz, 1, len(levels)

    def read(self, first: int, count: int) -> Samples:
        return self._levels[first : first + count, None]


class _Held(Sampled):
    """Each row's level lasts until the next row."""

    def __init__(self, times_s: Samples, levels: Samples, cell_s: float) -> None:
        # A list of edges ends on the last one. Nothing happens in the fifth of a cell after an edge.
        end_s = times_s[-1] + (0.2 * cell_s if levels[-1] != levels[-2] else 0)
        self._times_s = np.append(times_s, end_s)
        self._areas = np.append(0, np.cumsum(levels * np.diff(self._times_s)))
        self.rate_hz, self.channels = _SAMPLES_IN_A_CELL / cell_s, 1
        self.count = max(1, round(end_s * self.rate_hz))

    def read(self, first: int, count: int) -> Samples:
        edges_s = np.arange(first, min(first + count, self.count) + 1) / self.rate_hz
        means: Samples = np.diff(np.interp(edges_s, self._times_s, self._areas)) * self.rate_hz
        return means.round(6)[:, None]


def traces_of(table: Table, code: Code) -> list[Trace]:
    """Of the channels whose level changes."""
    traces = []
    for name, levels in zip(table.names, table.levels.T, strict=True):
        if np.ptp(levels):
            signal = _sampled(table.times_s, levels / np.abs(levels).max(), code)
            traces.append(Trace(name, signal, *find_code(signal, code)))
    return traces


def _sampled(times_s: Samples, levels: Samples, code: Code) -> Sampled:
    span_s, steps_s = float(times_s[-1]), np.diff(times_s)
    step_s = span_s / len(steps_s)
    if not 1 / _MOST_RATE_HZ <= step_s <= _MOST_CELLS_TO_A_ROW * CELL_S[code] + _MOST_IDLE_S / len(steps_s):
        raise UsageError(
            f"{len(times_s)} rows in {span_s:g} s cannot be {code}; head the times with their unit, as in (ms)"
        )
    even = np.abs(steps_s - step_s).max() < 0.35 * step_s
    if not even and len(np.unique(levels[:10_000])) > 2:  # The times of samples may be printed with too few digits.
        rounding_s = max(2 * step_s, 1e-4 * span_s)
        even = np.abs(times_s - step_s * np.arange(len(times_s))).max() < rounding_s
    if not even:
        return _Held(times_s, levels, CELL_S[code])
    if round(1 / step_s) < LEAST_RATE_HZ[code]:
        raise UsageError(f"{1 / step_s:.4g} samples/s is too slow for {code}, which needs {LEAST_RATE_HZ[code]}")
    return _Even(levels, round(1 / step_s, 4))
