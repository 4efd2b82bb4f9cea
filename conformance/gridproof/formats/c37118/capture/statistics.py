"""Figures and plots of a stream, in memory that does not grow with it."""

from __future__ import annotations

import math
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from gridproof.core.record import Plot, Series
from gridproof_reference.c37118 import Stat
from gridproof_reference.c37118.fields import LOW_24_BITS
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.scaling import first_channels

_MOST_BINS = 500
Floats = NDArray[np.float64]


class Envelope:
    """The lowest and highest value in each of a few hundred bins, which widen as more values come."""

    def __init__(self) -> None:
        self._bins = np.empty((4, 0))
        """Rows: the index of the bin's first value, its x, and its lowest and highest values."""
        self._count, self._width = 0, 1

    def add(self, x: Floats, values: Floats) -> None:
        first, self._count = self._count, self._count + len(values)
        while self._count > self._width * _MOST_BINS:
            self._width *= 2
        starts = np.unique(np.append(np.arange(-first % self._width, len(values), self._width), 0))
        added = [first + starts, x[starts], np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
        index, x, low, high = np.hstack([self._bins, added])
        starts = np.flatnonzero(np.diff(index // self._width, prepend=-1))
        self._bins = np.array([index[starts], x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)])

    def series(self, label: str) -> list[Series]:
        _, x, low, high = self._bins.tolist()
        rows = {label: low} if self._width == 1 else {f"{label}, lowest": low, f"{label}, highest": high}
        return [
            Series(label=name, x=x, y=[value if math.isfinite(value) else None for value in y])
            for name, y in rows.items()
        ]


class Statistics:
    def __init__(self) -> None:
        self._frames = self._lost = self._repeated = self._steps = 0
        self._stepped_s = self._unsynced_s = 0.0
        self._first_soc = self._last_soc = 0
        self._delays = [math.inf, 0.0, -math.inf, 0]
        self._frequency, self._magnitude, self._step = Envelope(), Envelope(), Envelope()
        self._names = ("", "", "")
        self._period_s = 0.0
        self._seconds: Floats = np.empty(0)

    def add(self, table: DataTable, captured_s: Floats) -> None:
        config = table.config
        if not (config.counts_per_second and config.data_rate and config.pmus):
            return
        soc = table.rows["soc"].astype(np.int64)
        if not self._frames:
            self._first_soc = int(soc[0])
        self._frames, self._last_soc, self._period_s = self._frames + len(soc), int(soc[-1]), config.period_s
        self._seconds = soc - self._first_soc + (table.rows["fracsec"] & LOW_24_BITS) / config.counts_per_second
        unsynced = np.any([block.values["stat"] & Stat.SYNC_LOST for block in table.blocks], axis=0)
        self._unsynced_s += np.count_nonzero(unsynced) * config.period_s
        if not np.isnan(captured_s[0]):
            delays, (low, total, high, count) = captured_s - self._first_soc - self._seconds, self._delays
            self._delays = [min(low, delays.min()), total + delays.sum(), max(high, delays.max()), count + len(delays)]
        pmu, (frequency_hz, magnitude) = config.pmus[0], first_channels(table.blocks[0])
        self._frequency.add(self._seconds, frequency_hz)
        phasor = unit = ""
        if pmu.phasors:
            self._magnitude.add(self._seconds, magnitude)
            phasor = clean_name(pmu.phasors[0].name)
            unit = "A" if pmu.phasors[0].is_current else "V"
        self._names = (clean_name(pmu.station), phasor, unit)

    def add_steps(self, steps: Floats) -> None:
        """In reporting periods, up to each frame last added that directly follows another."""
        if len(steps) and len(self._seconds) >= len(steps):
            self._lost += int(np.rint(steps[steps > 1.5] - 1).sum())
            self._repeated += int(np.count_nonzero(steps <= 0))
            self._steps, self._stepped_s = self._steps + len(steps), self._stepped_s + steps.sum() * self._period_s
            self._step.add(self._seconds[-len(steps) :], steps)

    def figures(self) -> dict[str, str]:
        if not self._frames:
            return {}
        first, last = (
            f"{datetime.fromtimestamp(soc, UTC):%Y-%m-%d %H:%M:%S}" for soc in (self._first_soc, self._last_soc)
        )
        found = {"Time stamps": f"{first} to {last} UTC", "Out of sync": f"{self._unsynced_s:.6g} s"}
        if self._stepped_s > 0:
            found["Rate"] = f"{self._steps / self._stepped_s:.5g} frames/s; {1 / self._period_s:g} declared"
            found["Lost and repeated"] = f"{self._lost} frames lost, {self._repeated} repeated or out of order"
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
