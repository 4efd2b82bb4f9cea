"""Figures and plots of a stream, in memory that does not grow with it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.core.record import Plot, Series
from gridproof.formats.c37118.capture.clock import FAR_S
from gridproof.formats.c37118.capture.jumps import LONGEST_LOSS_S, Jumps
from gridproof_reference.c37118 import Stat
from gridproof_reference.c37118.fields import LOW_24_BITS
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.scaling import first_channels
from gridproof_reference.c37118.time_rules import utc_date

_MOST_BINS, _FEWEST_BINS, _BINS_IN_ALL = 500, 16, 20_000
Floats = NDArray[np.float64]


@dataclass
class PlotBudget:
    """Shared by the streams of a file: the more there are, the coarser the plots of each."""

    streams: int = 1

    @property
    def bins(self) -> int:
        return min(max(_BINS_IN_ALL // max(self.streams, 1), _FEWEST_BINS), _MOST_BINS)


class Envelope:
    """The lowest and highest value in each of a few hundred bins, which widen as more values come."""

    def __init__(self, budget: PlotBudget) -> None:
        self._budget = budget
        self._bins = np.empty((4, 0))
        """Rows: the index of the bin's first value, its x, and its lowest and highest values."""
        self._count, self._width = 0, 1

    def add(self, x: Floats, values: Floats) -> None:
        first, self._count = self._count, self._count + len(values)
        self._widen()
        starts = np.arange(-(first % self._width), len(values), self._width)
        starts[0] = 0
        added = [first + starts, x[starts], np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
        self._bins = np.concatenate([self._bins, added], axis=1)
        if first:
            self._merge()

    def _widen(self) -> bool:
        before, bins = self._width, self._budget.bins
        while self._count > self._width * bins:
            self._width *= 2
        return self._width > before

    def _merge(self) -> None:
        index, x, low, high = self._bins
        starts = np.flatnonzero(np.diff(index // self._width, prepend=-1))
        self._bins = np.array([index[starts], x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)])

    def series(self, label: str) -> list[Series]:
        if self._widen():
            self._merge()
        _, x, low, high = self._bins.tolist()
        rows = {label: low} if self._width == 1 else {f"{label}, lowest": low, f"{label}, highest": high}
        return [
            Series(label=name, x=x, y=[value if math.isfinite(value) else None for value in y])
            for name, y in rows.items()
        ]


class _Batch(NamedTuple):
    seconds: Floats
    """From the first frame's SOC."""
    x: Floats
    delays_s: Floats


class Statistics:
    def __init__(self, budget: PlotBudget | None = None) -> None:
        budget = budget or PlotBudget()
        self._jumps = Jumps()
        self._frames = self._repeated = 0
        self._unsynced_s = 0.0
        self._first_soc = self._last_soc = 0
        self._delays = [math.inf, 0.0, -math.inf, 0]
        self._frequency, self._magnitude, self._step = Envelope(budget), Envelope(budget), Envelope(budget)
        self._names = ("", "", "")
        self._period_s = 0.0
        self._last_s = self._skipped_s = 0.0
        self._newest: _Batch | None = None

    def add(self, table: DataTable, captured_s: Floats) -> None:
        config = table.config
        if not (config.counts_per_second and config.data_rate and config.pmus):
            return
        soc = table.rows["soc"].astype(np.int64)
        if not self._frames:
            self._first_soc = int(soc[0])
        self._frames, self._last_soc, self._period_s = self._frames + len(soc), int(soc[-1]), config.period_s
        seconds = soc - self._first_soc + (table.rows["fracsec"] & LOW_24_BITS) / config.counts_per_second
        x, delays_s = self._axis(seconds), captured_s - self._first_soc - seconds
        self._newest = _Batch(seconds, x, delays_s)
        unsynced = np.any([block.values["stat"] & Stat.SYNC_LOST for block in table.blocks], axis=0)
        self._unsynced_s += np.count_nonzero(unsynced) * config.period_s
        if len(delays := delays_s[np.abs(delays_s) <= FAR_S]):
            low, total, high, count = self._delays
            self._delays = [min(low, delays.min()), total + delays.sum(), max(high, delays.max()), count + len(delays)]
        pmu, (frequency_hz, magnitude) = config.pmus[0], first_channels(table.blocks[0])
        self._frequency.add(x, frequency_hz)
        phasor = unit = ""
        if pmu.phasors:
            self._magnitude.add(x, magnitude)
            phasor = clean_name(pmu.phasors[0].name)
            unit = "A" if pmu.phasors[0].is_current else "V"
        self._names = (clean_name(pmu.station), phasor, unit)

    def _axis(self, seconds: Floats) -> Floats:
        """Without the long steps, one of which would squeeze all the rest of a plot into a point."""
        steps_s = np.diff(seconds, prepend=self._last_s)
        skipped_s = self._skipped_s + np.cumsum(steps_s * (np.abs(steps_s) > LONGEST_LOSS_S + self._period_s))
        self._last_s, self._skipped_s = seconds[-1], skipped_s[-1]
        x: Floats = np.round(seconds - skipped_s, 6)
        return x

    def add_steps(self, steps: Floats) -> None:
        """In reporting periods, up to each frame last added that directly follows another."""
        batch, self._newest = self._newest, None
        if batch is None or not 0 < len(steps) <= len(batch.x):
            return
        jumped = self._jumps.add(self._first_soc + batch.seconds, batch.delays_s, steps, self._period_s)
        self._repeated += int(np.count_nonzero((steps <= 0) & ~jumped))
        self._step.add(batch.x[-len(steps) :], np.where(jumped, np.nan, steps))

    def figures(self) -> dict[str, str]:
        if not self._frames:
            return {}
        found = {
            "Time stamps": f"{utc_date(self._first_soc)} to {utc_date(self._last_soc)} UTC",
            "Out of sync": f"{self._unsynced_s:.6g} s",
        }
        if self._jumps.stepped_s > 0:
            rate, lost = self._jumps.steps / self._jumps.stepped_s, self._jumps.lost_frames
            found["Rate"] = f"{rate:.5g} frames/s; {1 / self._period_s:g} declared"
            found["Lost and repeated"] = f"{lost} frames lost, {self._repeated} repeated or out of order"
        if self._jumps.count:
            found["Jumps in time"] = str(self._jumps)
        low, total, high, count = self._delays
        if count:
            spread = f"{1e3 * total / count:.1f} ms on average, from {1e3 * low:.1f} to {1e3 * high:.1f} ms"
            found["Delay"] = f"{spread}, by the capture's own clock, so for information only"
        return found

    def plots(self) -> list[Plot]:
        station, phasor, unit = self._names
        drawn = [
            ("Frequency", "Hz", self._frequency.series(station)),
            (f"Magnitude of {phasor}", unit, self._magnitude.series(phasor)),
            ("Gaps", "reporting periods since the frame before", self._step.series("step")),
        ]
        return [
            Plot(title=title, x_label="seconds, by the time stamps", y_label=y_label, series=series)
            for title, y_label, series in drawn
            if series[0].x
        ]
