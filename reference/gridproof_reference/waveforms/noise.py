"""Measures the noise in a waveform, and from it the chance that each symbol was misread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.timecode.received import Doubts
from gridproof_reference.waveforms.signals import Samples
from gridproof_reference.waveforms.slicing import Cell

IN_BURSTS = 0.02
"""The least chance of a misreading in noise that comes in bursts, which can forge a flawless pulse."""

_ALLOWANCE = 1.15  # The levels and the starts of the cells are found in the same noise.
_LEAST_RMS = 0.02
_MOST_RMS = 0.25  # Beyond it the cells themselves get lost.
_MOST_BIAS = 0.35
_OUTLIER = 5.0  # Standard deviations.
_DAMAGED = 0.3
_MEDIAN_TO_RMS = 1.4826


class Noise(NamedTuple):
    doubts: Doubts
    steady: bool
    """It is a hiss, with no burst or fade."""


def noise_in(around: Sequence[Cell], own: slice) -> Noise:
    """Of the frame `around[own]`. The cells on either side help to measure it."""
    fills = np.array([(cell.early_fill, cell.late_fill) for cell in around]).clip(-5, 6)
    filled = fills > 0.5
    empty_level, full_level = _levels(fills, ~filled, 0), _levels(fills, filled, 1)
    errors = fills - np.where(filled, full_level, empty_level)
    rms = max(_rms(errors), _rms(errors[(errors > 0) == filled]), _LEAST_RMS) * _ALLOWANCE

    # Each half of a pulse is a choice between two levels in Gaussian noise.
    towards_full = (fills - (empty_level + full_level) / 2) * (full_level - empty_level) / rms**2
    log_odds = np.where(filled, towards_full, -towards_full).clip(0, 200)
    halves = 1 / (1 + np.exp(log_odds))
    chances = halves.sum(axis=1)

    damaged = _damaged(around, errors)
    biased = max(np.abs(empty_level).max(), np.abs(full_level - 1).max()) > _MOST_BIAS
    least = IN_BURSTS if biased or rms > _MOST_RMS else min(IN_BURSTS, damaged.mean() / 4)
    chances = np.maximum(chances, np.where(damaged, _DAMAGED, least))
    chances[filled[:, 1] & ~filled[:, 0]] += _DAMAGED  # No symbol has that shape.
    chances[[cell.symbol == "?" for cell in around]] = 1

    other_than_one = np.where(halves[:, 0] > halves[:, 1], "0", "M")
    runners_up = np.where([cell.symbol == "1" for cell in around], other_than_one, "1")
    doubts = Doubts(tuple(chances[own].tolist()), "".join(runners_up[own]), in_burst=bool(damaged[own].any()))
    return Noise(doubts, steady=not least)


def _rms(values: Samples) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0


def _levels(fills: Samples, among: NDArray[np.bool_], nominal: float) -> Samples:
    """The usual fill of each half, which pulses of the wrong width move off the nominal."""
    columns = (fills[among[:, half], half] for half in (0, 1))
    return np.array([np.median(column) if len(column) else nominal for column in columns])


def _damaged(cells: Sequence[Cell], errors: Samples) -> NDArray[np.bool_]:
    """The cells that the hiss of the others does not account for."""
    usual = max(_MEDIAN_TO_RMS * float(np.median(np.abs(errors))), _LEAST_RMS)
    residuals = np.array([cell.residual for cell in cells])
    rough = residuals > 2.5 * np.median(residuals) + 0.05
    damaged: NDArray[np.bool_] = rough | (np.abs(errors).max(axis=1) > _OUTLIER * usual)
    return damaged | _weak_in_phase(cells)


def _weak_in_phase(cells: Sequence[Cell]) -> NDArray[np.bool_]:
    """WWVB's phase is surer than its amplitude, unless the carrier was lost."""
    sizes = np.abs([cell.phase for cell in cells])
    symbols = np.array([cell.symbol for cell in cells])
    weak = np.zeros(len(cells), bool)
    for symbol in np.unique(symbols):
        alike = symbols == symbol
        weak[alike] = sizes[alike] < 0.3 * np.median(sizes[alike])
    return weak
