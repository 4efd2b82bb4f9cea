"""Plots of a record's channels, gathered a block at a time in memory that does not grow with the record."""

from __future__ import annotations

import numpy as np

from gridproof.core.record import Plot, Series
from gridproof_reference.comtrade.record import Array, Config, Record

BUCKETS, FEW_BUCKETS = 400, 50
"""The most that a plot has, and the most where a report holds many records."""
_MOST_UNITS, _MOST_A_PLOT = 3, 6
_MOST_STATUS_WORDS = 64
_TIME = "Seconds after the first sample"


class ChannelPlots:
    """Keeps the least and the greatest value in each bucket of rows, so that no peak or pulse is lost."""

    def __init__(self, buckets: int = BUCKETS) -> None:
        self._buckets = buckets
        self._config: Config | None = None
        self._units: dict[str, list[int]] = {}
        self._width = 1
        self._kept: list[Array] = []

    def add(self, block: Record) -> None:
        if not len(block):
            return
        if self._config is None:
            self._config, self._units = block.config, _by_unit(block.config)
        end = block.first_row + len(block)
        while end > self._width * self._buckets:
            self._width *= 2
        values = block.values[:, [index for indices in self._units.values() for index in indices]]
        words = block.status_words[:, :_MOST_STATUS_WORDS]
        new = self._merged([np.arange(block.first_row, end), block.times_s, values, values, words, words])
        if self._kept:
            new = self._merged([np.concatenate(pair) for pair in zip(self._kept, new, strict=True)])
        self._kept = new

    def plots(self) -> list[Plot]:
        if (config := self._config) is None:
            return []
        rows, times, low, high, all_set, any_set = self._kept
        timed = bool(np.isfinite(times).all())
        x, x_label = (times, _TIME) if timed else (rows + 1, "Sample")
        marks = {"trigger": config.trigger_s} if timed and config.trigger_s is not None else {}
        span = float(x.max()) - float(x.min())
        # A trigger far outside would squeeze the record into a line.
        marks = {name: at for name, at in marks.items() if x.min() - span <= at <= x.max() + span}
        places = _rounded(np.repeat(x, 2) if self._width > 1 else x, 9).tolist()
        plots, columns = [], iter(self._outlines(low, high))
        for unit, indices in self._units.items():
            series = [_series(f"{i + 1} {config.analogs[i].ch_id}", places, next(columns)) for i in indices]
            count = sum(channel.uu == unit for channel in config.analogs)
            title = f"Analog channels in {unit or 'no unit'}{_part(len(indices), count)}"
            plots.append(Plot(title=title, x_label=x_label, y_label=unit, series=series, marks=marks))
        low, high = (_bits(words)[:, : len(config.statuses)] for words in (all_set, any_set))
        changing = np.flatnonzero(low.min(axis=0) != high.max(axis=0)).tolist()
        if shown := changing[:_MOST_A_PLOT]:
            lanes = np.arange(len(shown))
            columns = iter(self._outlines(low[:, shown] * 0.7 - lanes, high[:, shown] * 0.7 - lanes))
            series = [_series(f"{i + 1} {config.statuses[i].ch_id}", places, next(columns)) for i in shown]
            title = f"Status channels that change{_part(len(series), len(changing))}"
            plots.append(Plot(title=title, x_label=x_label, y_label="A lane each", series=series, marks=marks))
        return plots

    def _merged(self, columns: list[Array]) -> list[Array]:
        starts = np.flatnonzero(np.diff(columns[0] // self._width, prepend=-1))
        folds = (np.minimum, np.fmin, np.fmin, np.fmax, np.bitwise_and, np.bitwise_or)
        return [fold.reduceat(column, starts) for fold, column in zip(folds, columns, strict=True)]

    def _outlines(self, low: Array, high: Array) -> list[list[float | None]]:
        """For each column, its two extremes in each bucket, in the order in which the trend meets them."""
        y = low
        if self._width > 1 and low.size:
            with np.errstate(all="ignore"):
                falling = np.gradient(low + high, axis=0) < 0
            y = np.where(falling, [high, low], [low, high]).swapaxes(0, 1).reshape(-1, low.shape[1])
        values = _rounded(y.T, 6).astype(object)
        values[~np.isfinite(y.T)] = None
        return list(values.tolist())


def _series(label: str, x: list[float], y: list[float | None]) -> Series:
    """Validating would copy the places, which the series of a record share."""
    return Series.model_construct(label=label, x=x, y=y)


def _rounded(values: Array, digits: int) -> Array:
    """To so many significant digits, which keeps the report short."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
        return np.asarray(np.rint(values * scale) / scale)


def _by_unit(config: Config) -> dict[str, list[int]]:
    units: dict[str, list[int]] = {}
    for index, channel in enumerate(config.analogs):
        units.setdefault(channel.uu, []).append(index)
    return {unit: indices[:_MOST_A_PLOT] for unit, indices in list(units.items())[:_MOST_UNITS]}


def _bits(words: Array) -> Array:
    return np.unpackbits(np.ascontiguousarray(words, "<u2").view(np.uint8), axis=1, bitorder="little")


def _part(shown: int, count: int) -> str:
    return f" (the first {shown} of {count})" if shown < count else ""
