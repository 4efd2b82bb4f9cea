"""Balanced three-phase test signals, and the phasor, frequency and ROCOF that they define (4.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Component = Literal["A", "B", "C", "positive"]
Floats = NDArray[np.float64]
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
class Modulation:
    frequency_hz: float
    depth: float = 0.0
    phase_rad: float = 0.0


@dataclass(frozen=True)
class Ramp:
    """The frequency moves from time zero for `duration_s`, and is steady before and after."""

    hz_s: float
    duration_s: float


@dataclass(frozen=True)
class Step:
    """At the instant itself the signal is half way, as in Annex G."""

    at_s: float = 0.0
    magnitude: float = 0.0
    """As a share of the magnitude before."""
    phase_rad: float = 0.0
    frequency_hz: float = 0.0

    def taken(self, seconds: Floats) -> Floats:
        return np.asarray(np.heaviside(np.round(seconds - self.at_s, 9), 0.5))


@dataclass(frozen=True)
class Signal:
    """Time zero is a UTC second, at which a steady phase A has the angle `phase_rad`."""

    nominal_hz: int
    frequency_hz: float
    magnitude_pu: float = 1.0
    phase_rad: float = 0.0
    tones: tuple[Tone, ...] = ()
    current_gain: float = 1.0
    """The currents are the voltages times this, in per unit."""
    modulation: Modulation | None = None
    ramp: Ramp | None = None
    step: Step | None = None

    @property
    def is_steady(self) -> bool:
        return not (self.modulation or self.ramp or self.step)

    @property
    def currents(self) -> Signal:
        gain = self.current_gain
        tones = tuple(replace(tone, magnitude_pu=tone.magnitude_pu * gain) for tone in self.tones)
        return replace(self, magnitude_pu=self.magnitude_pu * gain, tones=tones, current_gain=1.0)

    def sample(self, seconds: Floats) -> Floats:
        """Instantaneous values, a row for each of phases A, B and C, with the rated rms value as 1."""
        turned = 2 * math.pi * self.frequency_hz * seconds + self._swing_rad(seconds)
        waves = _three_phase(turned, self.magnitude_pu, self.phase_rad + PHASE_SHIFTS_RAD)
        if not self.is_steady:
            waves *= self._envelope(seconds)
        for tone in self.tones:
            turned = 2 * math.pi * tone.frequency_hz * seconds
            waves += _three_phase(turned, tone.magnitude_pu, tone.order * PHASE_SHIFTS_RAD)
        return waves

    def true_phasor(self, seconds: Floats, component: Component = "positive") -> NDArray[np.complex128]:
        shift = 0 if component == "positive" else PHASE_SHIFTS_RAD["ABC".index(component)]
        angle = 2 * math.pi * (self.frequency_hz - self.nominal_hz) * seconds + self._swing_rad(seconds)
        return np.asarray(self.magnitude_pu * self._envelope(seconds) * np.exp(1j * (angle + self.phase_rad + shift)))

    def true_frequency_hz(self, seconds: Floats) -> Floats:
        hz = np.full_like(seconds, self.frequency_hz)
        if swing := self.modulation:
            hz += swing.phase_rad * swing.frequency_hz * np.sin(2 * math.pi * swing.frequency_hz * seconds)
        if self.ramp:
            hz += self.ramp.hz_s * np.clip(seconds, 0, self.ramp.duration_s)
        if self.step:
            hz += self.step.frequency_hz * self.step.taken(seconds)
        return hz

    def true_rocof_hz_s(self, seconds: Floats) -> Floats:
        """The impulse at a step is left out."""
        hz_s = np.zeros_like(seconds)
        if swing := self.modulation:
            peak = 2 * math.pi * swing.phase_rad * swing.frequency_hz**2
            hz_s += peak * np.cos(2 * math.pi * swing.frequency_hz * seconds)
        if self.ramp:
            hz_s += self.ramp.hz_s * ((seconds > 0) & (seconds < self.ramp.duration_s))
        return hz_s

    def _envelope(self, seconds: Floats) -> Floats | float:
        size: Floats | float = 1.0
        if self.modulation and self.modulation.depth:
            size = 1 + self.modulation.depth * np.cos(2 * math.pi * self.modulation.frequency_hz * seconds)
        if self.step and self.step.magnitude:
            size = size * (1 + self.step.magnitude * self.step.taken(seconds))
        return size

    def _swing_rad(self, seconds: Floats) -> Floats | float:
        """The phase beyond that of the steady signal."""
        angle: Floats | float = 0.0
        if self.modulation and self.modulation.phase_rad:
            angle = -self.modulation.phase_rad * np.cos(2 * math.pi * self.modulation.frequency_hz * seconds)
        if self.ramp:
            ramped_s = np.clip(seconds, 0, self.ramp.duration_s)
            angle = angle + math.pi * self.ramp.hz_s * ramped_s * (2 * seconds - ramped_s)
        if step := self.step:
            drift = 2 * math.pi * step.frequency_hz * np.maximum(seconds - step.at_s, 0)
            angle = angle + step.phase_rad * step.taken(seconds) + drift
        return angle


def _three_phase(turned: Floats, rms: float, angles: Any) -> Floats:
    weights = math.sqrt(2) * rms * np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return np.einsum("pk,kn->pn", weights, np.stack([np.cos(turned), np.sin(turned)]))  # type: ignore[no-any-return]


def tve_percent(measured: NDArray[np.complex128], true: NDArray[np.complex128]) -> Floats:
    """Equation 2."""
    with np.errstate(all="ignore"):
        return 100 * distance(measured, true) / np.abs(true)


def distance(measured: NDArray[Any], true: NDArray[Any]) -> Floats:
    """A measurement that is not a number has an infinite error, so that it can never pass."""
    with np.errstate(all="ignore"):
        error = np.abs(measured - true)
    return np.where(np.isnan(error), np.inf, error)
