"""The reference estimators of classes P and M: a fixed filter at 16 samples a cycle, after mixing down."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gridproof_reference.phasor.estimators import CARRIER, POSITIVE_SEQUENCE, SAMPLES_PER_CYCLE, Estimates
from gridproof_reference.phasor.signals import Floats

_PER_CYCLE = 16
_STRIDE = SAMPLES_PER_CYCLE // _PER_CYCLE

M_FILTERS = {
    (50, 10): (1.779, 806),
    (50, 25): (4.355, 338),
    (50, 50): (7.75, 142),
    (50, 100): (14.1, 66),
    (60, 10): (1.78, 968),
    (60, 12): (2.125, 816),
    (60, 15): (2.64, 662),
    (60, 20): (3.5, 502),
    (60, 30): (5.02, 306),
    (60, 60): (8.19, 164),
    (60, 120): (16.25, 70),
}
"""The reference frequency in Hz and the order, by nominal frequency and reporting rate."""


def triangle(nominal_hz: int, period_s: float) -> Floats:
    order = 2 * (_PER_CYCLE - 1)
    return np.asarray(1 - 2 * np.abs(np.arange(order + 1) - order / 2) / (order + 2))


def windowed_sinc(nominal_hz: int, period_s: float) -> Floats:
    if (row := M_FILTERS.get((nominal_hz, round(1 / period_s)))) is None:
        raise ValueError(f"class M has no reference filter for {1 / period_s:g} frames/s at {nominal_hz} Hz")
    reference_hz, order = row
    places = np.arange(order + 1) - order / 2
    return np.sinc(4 * reference_hz / (_PER_CYCLE * nominal_hz) * places) * np.hamming(order + 1)


@dataclass(frozen=True)
class FilterEstimator:
    taps: Callable[[int, float], Floats]
    corrects_droop: bool = False
    """Whether it makes up for the triangle's loss of gain away from nominal."""

    def window_s(self, nominal_hz: int, period_s: float) -> float:
        """With the samples on each side that the decimator and the differences take."""
        return (len(self.taps(nominal_hz, period_s)) + 2) / (_PER_CYCLE * nominal_hz)

    def estimate(self, samples: Floats, centres: NDArray[np.int64], nominal_hz: int, period_s: float) -> Estimates:
        taps = self.taps(nominal_hz, period_s)
        # Three filters a sample apart: the report, and its neighbours for the differences.
        bank = np.stack([np.pad(taps, (shift, 2 - shift)) for shift in range(3)], axis=1) / taps.sum()
        windows = sliding_window_view(_baseband(samples), len(bank), axis=1)
        filtered = windows[:, centres // _STRIDE - 1 - len(bank) // 2] @ bank.astype(complex)
        before, now, after = np.einsum("p,prs->sr", POSITIVE_SEQUENCE, filtered)
        sample_hz = _PER_CYCLE * nominal_hz
        coming, going = (np.angle(turn) / (2 * math.pi) for turn in (now * before.conj(), after * now.conj()))
        offset_hz = (coming + going) / 2 * sample_hz
        gain = np.sin(math.pi * (nominal_hz - 1.625 * offset_hz) / (2 * nominal_hz)) if self.corrects_droop else 1
        return Estimates((filtered[:, :, 1] / gain).T, nominal_hz + offset_hz, (going - coming) * sample_hz**2)


def _baseband(samples: Floats) -> NDArray[np.complex128]:
    """Mixed down and averaged to 16 a cycle, which stands in for a converter's anti-alias filter.

    Column k is centred on the sample (k + 1) * _STRIDE.
    """
    mixed = (samples.reshape(3, -1, SAMPLES_PER_CYCLE) * (CARRIER / _STRIDE)).reshape(3, -1)
    half = _STRIDE // 2
    edges = mixed[:, half::_STRIDE]
    return np.asarray(mixed[:, half:-half].reshape(3, -1, _STRIDE) @ np.ones(_STRIDE, complex) + np.diff(edges) / 2)


P_CLASS = FilterEstimator(triangle, corrects_droop=True)
M_CLASS = FilterEstimator(windowed_sinc)
