"""Finds each cell of a time code in a signal, follows the transmitter's clock, and measures the pulses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gridproof_reference.waveforms.signals import CELL_S, PHASE_CHANGE_S, PULSE_WIDTHS, Samples
from gridproof_reference.waveforms.tuning import RealOrComplex, Tuning, level_of, without_carrier

_BINS = 100  # To a cell.
_LEAD = 10  # Bins before a cell's start, in case its edge is early.
_REACH = 15  # Cells on either side that help to find a cell's start and its levels.
_STRETCH = 300  # Cells handled at a time.
_MOST_CLEAN_RESIDUAL = 0.12
_MOST_CLEAN_MAGNITUDE_RESIDUAL = 0.05  # Noise adds to a magnitude, and so would lower the amplitude ratio.
_ZERO, _ONE, _MARKER = (_LEAD + round(width * _BINS) for width in PULSE_WIDTHS.values())
_TINY = 1e-9


class Cell(NamedTuple):
    symbol: str
    start_s: float
    early_fill: float
    """How much of a pulse there is where a 1 has one and a 0 has none: 0 or 1, and the noise."""
    late_fill: float
    """The same, where only a marker has one."""
    residual: float
    """The rms of what a rectangle leaves unexplained, as a part of its height."""
    width_s: float
    pulse_level: float
    rest_level: float
    noisy: bool
    phase: float
    """WWVB's mean signed amplitude. Which sign means a 1 is not known yet."""

    @property
    def fill(self) -> float:
        return min(1.0, max(0.0, self.early_fill))


def cells_of(signal: Iterable[RealOrComplex], tuning: Tuning) -> Iterator[Cell]:
    """`signal` is what `slowed` gives."""
    period = tuning.period
    half_cell_s = CELL_S[tuning.code] / 2
    last: Cell | None = None
    for first, stretch, ended in _stretches(signal, round(_STRETCH * period), round(3 * _REACH * period)):
        if len(stretch) < period:
            return
        cells = _measure(stretch, tuning, first / tuning.rate_hz)
        if last is not None:
            seen = [cell for cell in cells if cell.start_s < last.start_s + half_cell_s]
            cells = cells[len(seen) :]
            if seen and seen[-1].phase * last.phase < 0:
                cells = [cell._replace(phase=-cell.phase) for cell in cells]
        for last in cells if ended else cells[:-_REACH]:
            yield last


def _stretches(signal: Iterable[RealOrComplex], size: int, overlap: int) -> Iterator[tuple[int, RealOrComplex, bool]]:
    """Overlapping stretches, each with the number of its first sample and whether it is the last."""
    held: RealOrComplex = np.empty(0)
    first = 0
    for block in signal:
        held = np.concatenate((held, block))
        while len(held) >= size + size // 2:
            yield first, held[:size], False
            held, first = held[size - overlap :], first + size - overlap
    yield first, held, True


def _binned(values: Samples, edges: Samples) -> Samples:
    """The mean between each edge and the next. Edges are in samples, and need not be whole."""
    sums = np.interp(edges, np.arange(len(values) + 1), np.append(0, np.cumsum(values)))
    means: Samples = np.diff(sums) / np.diff(edges)
    return means


def _find_starts(level: Samples, period: float, either_way: bool) -> tuple[Samples, int]:
    """Where the cells start, and which way the pulses point: only the leading edge is the same in every cell."""
    count, side = int(len(level) / period) + 3, _ZERO - _LEAD
    bins = _binned(level - level.mean(), np.arange(-_BINS - side, (count - 1) * _BINS + side) * period / _BINS)
    sums = np.append(0, np.cumsum(bins))
    rises = (sums[2 * side :] - 2 * sums[side:-side] + sums[: -2 * side]).reshape(count, _BINS)
    running = np.cumsum(np.pad(rises, ((_REACH + 1, _REACH), (0, 0))), axis=0)
    folded = running[2 * _REACH + 1 :] - running[:count]
    sign = -1 if either_way and folded.max(axis=1).sum() < -folded.min(axis=1).sum() else 1
    phases = np.unwrap((sign * folded).argmax(axis=1) / _BINS, period=1)
    # Unwrapping may have carried the starts a cell or more off either end.
    spare = int(np.abs(phases).max()) + 1
    starts = (np.arange(-1 - spare, count - 1 + spare) + np.pad(phases, spare, mode="edge")) * period
    starts[(starts < 0) & (starts > -0.025 * period)] = 0  # An edge on the very first sample seems a little early.
    return starts[(starts > -0.1 * period) & (starts < len(level) - 0.9 * period)], sign


def _local_level(bins: Samples, quantile: float) -> Samples:
    around = sliding_window_view(np.pad(_quantile_of_rows(bins, 0.5), _REACH, mode="reflect"), 2 * _REACH + 1)
    return _quantile_of_rows(around, quantile)


def _quantile_of_rows(rows: Samples, quantile: float) -> Samples:
    """As numpy's own, which is slower on short rows, and imports more than a small file takes to check."""
    ordered = np.sort(rows, axis=1)
    below, part = divmod(quantile * (rows.shape[1] - 1), 1)
    low, high = ordered[:, int(below)], ordered[:, int(below) + 1]
    level: Samples = low + part * (high - low)
    return level


def _measure(stretch: RealOrComplex, tuning: Tuning, first_s: float) -> list[Cell]:
    cell_s = CELL_S[tuning.code]
    period = tuning.period
    level = level_of(stretch, tuning)
    starts, sign = _find_starts(level, period, either_way=not tuning.has_phase)
    if not len(starts):
        return []
    edges = starts[:, None] + np.arange(-_LEAD, _BINS + 1) * period / _BINS
    bins = sign * _binned(level, edges)
    rest = _local_level(bins[:, -13:-6], 0.5)

    # At the ends of a recording part of a cell is missing or blurred. It is taken to be as it should.
    blur = int(tuning.resolution_s / cell_s * _BINS) + 2
    too_early, too_late = edges[:, :-1] < blur * period / _BINS, edges[:, 1:] > len(level) - blur * period / _BINS
    most_residual = _MOST_CLEAN_MAGNITUDE_RESIDUAL if tuning.has_phase else _MOST_CLEAN_RESIDUAL

    def fitted(quantile: float) -> tuple[Samples, Samples, Samples, Samples, NDArray[np.bool_]]:
        pulse = _local_level(bins[:, _LEAD + 6 : _LEAD + 14], quantile)
        shape = (bins - rest[:, None]) / np.maximum(pulse - rest, _TINY)[:, None]
        shape = np.where(too_early, np.arange(_LEAD + _BINS) >= _LEAD, np.where(too_late, 0, shape))
        widths, residual = _fit_pulses(shape, blur)
        return pulse, shape, widths, residual, (residual > most_residual) | (pulse - rest <= _TINY)

    pulse, shape, widths, residual, noisy = fitted(0.5)
    # Zeros that are far too short end before their level is taken, and look like noise. The markers still have it.
    if noisy.any() and (by_markers := fitted(0.95))[-1].mean() < min(0.05, noisy.mean() / 2):
        pulse, shape, widths, residual, noisy = by_markers
    early, late = (shape[:, a + 2 : b - 2].mean(axis=1) for a, b in ((_ZERO, _ONE), (_ONE, _MARKER)))
    fill, late_fill = early.clip(0, 1), late.clip(0, 1)
    choice = np.argmax([np.zeros_like(fill), fill - 0.5, fill + late_fill - 1], axis=0)
    unreadable = (pulse - rest <= _TINY) | (~noisy & ((widths < 0.05) | (widths > 0.97)))
    symbols = np.array([*PULSE_WIDTHS, "?"])[np.where(unreadable, 3, choice)]

    phases = np.zeros_like(fill)
    if tuning.has_phase:
        signed = _binned(without_carrier(stretch, tuning.rate_hz), edges)
        phases = (signed * (1 - 0.85 * shape.clip(0, 1)))[:, _LEAD + round(PHASE_CHANGE_S * _BINS) :].mean(axis=1)
    starts_s = first_s + starts / tuning.rate_hz
    columns = (symbols, starts_s, early, late, residual, widths * cell_s, pulse, rest, noisy, phases)
    return list(map(Cell._make, zip(*(column.tolist() for column in columns), strict=True)))


def _fit_pulses(shape: Samples, blur: int) -> tuple[Samples, Samples]:
    """The width in cells of the rectangle that best fits each row, and the rms of what it leaves unexplained."""
    places, rows = np.arange(shape.shape[1]), np.arange(len(shape))
    gain = np.cumsum(np.pad(shape - 0.5, ((0, 0), (1, 0))), axis=1)
    rise = gain[:, : 2 * _LEAD].argmin(axis=1)
    fall = np.where(np.arange(gain.shape[1]) >= rise[:, None], gain, -np.inf).argmax(axis=1)
    error = shape - ((places >= rise[:, None]) & (places < fall[:, None]))
    # The bins on either side of an edge are partly filled, which places the edge within a bin.
    partly = sum(error[rows, (edge + side).clip(0, places[-1])] for edge in (rise, fall) for side in (-1, 0))
    settled = (places > rise[:, None] + blur) & (np.abs(places + 0.5 - fall[:, None]) > blur) & (places < places[-8])
    residual = np.sqrt((error**2 * settled).sum(axis=1) / settled.sum(axis=1))
    return (fall - rise + partly) / _BINS, residual
