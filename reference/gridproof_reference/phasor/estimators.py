"""Estimates synchrophasors from samples."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.phasor.signals import PHASE_SHIFTS_RAD

SAMPLES_PER_CYCLE = 128
BLOCK = 16
"""Samples summed into one after mixing. A reporting period must be a whole number of blocks."""
POSITIVE_SEQUENCE = np.exp(-1j * PHASE_SHIFTS_RAD) / 3

_BLOCKS_PER_CYCLE = SAMPLES_PER_CYCLE // BLOCK
CARRIER = math.sqrt(2) * np.exp(-2j * math.pi * np.arange(SAMPLES_PER_CYCLE) / SAMPLES_PER_CYCLE)
_LONGEST_WINDOW_S = 0.6


class Estimates(NamedTuple):
    phasors: NDArray[np.complex128]
    """A row a report, and a column for each of phases A, B and C."""
    frequency_hz: NDArray[np.float64]
    rocof_hz_s: NDArray[np.float64]


class Estimator(Protocol):
    def window_s(self, nominal_hz: int, period_s: float) -> float:
        """The span of the samples behind one report, centred on its time tag. Raises ValueError if it has no filter."""

    def estimate(
        self, samples: NDArray[np.float64], centres: NDArray[np.int64], nominal_hz: int, period_s: float
    ) -> Estimates:
        """Report at the sample indices `centres`, which are multiples of BLOCK.

        `samples` has a row a phase, holds whole nominal cycles in step with the UTC second, and reaches
        half a window and a cycle beyond the first and last centre.
        """


def six_periods(nominal_hz: int, period_s: float) -> int:
    """A window, in cycles, whose main lobe ends inside the band that the reporting rate allows."""
    return max(4, round(min(6 * period_s, _LONGEST_WINDOW_S) * nominal_hz))


@dataclass(frozen=True)
class TrackingEstimator:
    """A windowed DFT that follows the frequency.

    At 10 frames/s, level 1's frequency range reaches the edge of the band beyond which interference must
    be rejected, so no fixed filter meets both. This one measures the slope of the positive-sequence phase
    over its window, and turns the samples back by that slope before it averages them.
    """

    window_cycles: Callable[[int, float], int] = six_periods
    tapered: bool = True
    tracking: bool = True

    def window_s(self, nominal_hz: int, period_s: float) -> float:
        return self.window_cycles(nominal_hz, period_s) / nominal_hz

    def estimate(
        self, samples: NDArray[np.float64], centres: NDArray[np.int64], nominal_hz: int, period_s: float
    ) -> Estimates:
        cycles = samples.reshape(3, -1, _BLOCKS_PER_CYCLE, BLOCK)
        carrier = CARRIER.reshape(_BLOCKS_PER_CYCLE, BLOCK) / BLOCK
        mixed = np.einsum("pcbs,bs->pcb", cycles, carrier.real) + 1j * np.einsum("pcbs,bs->pcb", cycles, carrier.imag)
        baseband = mixed.reshape(3, -1)

        half = self.window_cycles(nominal_hz, period_s) * _BLOCKS_PER_CYCLE // 2
        offsets = np.arange(-half, half)
        sample_s = 1 / (SAMPLES_PER_CYCLE * nominal_hz)
        seconds = (offsets * BLOCK + (BLOCK - 1) / 2) * sample_s
        weights = np.cos(math.pi * (offsets + 0.5) / (2 * half)) ** 2 if self.tapered else np.ones(2 * half)
        weights /= weights.sum()
        spans = centres[:, None] // BLOCK + offsets

        phase = np.unwrap(np.angle(np.einsum("p,pb->b", POSITIVE_SEQUENCE, baseband)))[spans]
        offset_hz, rocof = _fit_slope_and_curve(phase, seconds, weights)
        followed_hz = offset_hz if self.tracking else np.zeros_like(offset_hz)
        turned_back = weights * np.exp(-2j * math.pi * followed_hz[:, None] * seconds)
        block_gain = np.sinc(followed_hz * BLOCK * sample_s)
        phasors = np.einsum("prw,rw->rp", baseband[:, spans], turned_back) / block_gain[:, None]
        return Estimates(phasors, nominal_hz + offset_hz, rocof)


def _fit_slope_and_curve(
    phase: NDArray[np.float64], seconds: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequency offset and its rate of change, by weighted least squares over a symmetric window."""
    line = seconds - (weights * seconds).sum()
    parabola = line**2 - (weights * line**2).sum()
    slope, curve = ((phase * (weights * shape)).sum(axis=1) / (weights * shape**2).sum() for shape in (line, parabola))
    return slope / (2 * math.pi), curve / math.pi


def reports_of(
    estimator: Estimator, *, samples: NDArray[np.float64], nominal_hz: int, rate: float, sample_hz: int
) -> list[dict[str, float]]:
    """An estimator in the terms of the adapter protocol's `phasor.estimate`. `samples` has a row a sample."""
    each = round(sample_hz / rate)
    if sample_hz != SAMPLES_PER_CYCLE * nominal_hz or each % BLOCK or not math.isclose(each * rate, sample_hz):
        raise ValueError(f"this estimator takes {SAMPLES_PER_CYCLE} samples a cycle, and a rate that suits them")
    whole = len(samples) - len(samples) % SAMPLES_PER_CYCLE
    reach = estimator.window_s(nominal_hz, 1 / rate) / 2 * sample_hz + SAMPLES_PER_CYCLE
    indices = np.arange(math.ceil(reach / each), math.floor((whole - reach) / each) + 1)
    made = estimator.estimate(np.ascontiguousarray(samples[:whole].T), indices * each, nominal_hz, 1 / rate)
    positive = made.phasors @ POSITIVE_SEQUENCE
    columns = (indices, positive.real, positive.imag, made.frequency_hz, made.rocof_hz_s)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(("index", "re", "im", "hz", "rocof"), row, strict=True)) for row in rows]
