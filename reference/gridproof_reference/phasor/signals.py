"""Balanced three-phase test signals, and the synchrophasors that they define (4.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Component = Literal["A", "B", "C", "positive"]
PHASE_SHIFTS_RAD = np.array([0, -2 * math.pi / 3, 2 * math.pi / 3])


@dataclass(frozen=True)
class Tone:
    """A sinusoid added to the fundamental, at its peak on phase A at time zero."""

    frequency_hz: float
    magnitude_pu: float
    """Of the rated value."""
    order: int = 1
    """Phase B lags phase A by `order` times 120 degrees, so a harmonic has its natural sequence."""


@dataclass(frozen=True)
class Signal:
    """A steady signal. Time zero is a UTC second, at which phase A has the angle `phase_rad`."""

    nominal_hz: int
    frequency_hz: float
    magnitude_pu: float = 1.0
    phase_rad: float = 0.0
    tones: tuple[Tone, ...] = ()

    def sample(self, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Instantaneous values, a row for each of phases A, B and C, with the rated rms value as 1."""
        waves = _three_phase(seconds, self.frequency_hz, self.magnitude_pu, self.phase_rad + PHASE_SHIFTS_RAD)
        for tone in self.tones:
            waves += _three_phase(seconds, tone.frequency_hz, tone.magnitude_pu, tone.order * PHASE_SHIFTS_RAD)
        return waves

    def true_phasor(self, seconds: NDArray[np.float64], component: Component = "positive") -> NDArray[np.complex128]:
        shift = 0 if component == "positive" else PHASE_SHIFTS_RAD["ABC".index(component)]
        angle = 2 * math.pi * (self.frequency_hz - self.nominal_hz) * seconds + self.phase_rad + shift
        return np.asarray(self.magnitude_pu * np.exp(1j * angle))


def _three_phase(seconds: NDArray[np.float64], hz: float, rms: float, angles: Any) -> NDArray[np.float64]:
    turned = 2 * math.pi * hz * seconds
    weights = math.sqrt(2) * rms * np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return np.einsum("pk,kn->pn", weights, np.stack([np.cos(turned), np.sin(turned)]))  # type: ignore[no-any-return]


def tve_percent(measured: NDArray[np.complex128], true: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Equation 2. A measurement that is not a number has an infinite error, so that it can never pass."""
    with np.errstate(invalid="ignore", divide="ignore"):
        error = 100 * np.abs(measured - true) / np.abs(true)
    return np.where(np.isnan(error), np.inf, error)
