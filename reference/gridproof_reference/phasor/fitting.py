"""Finds what a source with no UTC really made, by fitting the known form of its signal to a reference's reports.

The source has an arbitrary phase, a clock that is a little fast or slow, and a start of its own. The sizes of its
modulations, ramps and steps are taken as asked, since a reference's filter changes how large they look.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.phasor import transients
from gridproof_reference.phasor.signals import Floats, Signal

Phasors = NDArray[np.complex128]
# A long filter passes only half of the fastest modulation.
_LEAST_SHARE = 0.25
_COARSEST_STEP_SHARE = 0.7
_RAMP_ROUNDS = 3
_POINTS_OF_A_CYCLE = 32


class NotSeen(ValueError):
    """The reports do not show the signal that was asked for."""


class Unfair(ValueError):
    """The reports cannot place this signal well enough to judge another device by."""


class Timing(NamedTuple):
    """The signal's own time is (t - start_s) * (1 + stretch) at the time t, and its nominal is out by `drift`."""

    start_s: float
    drift: float
    stretch: float = 0
    """One oscillator makes it equal to `drift`, but a source may time its ramps by another."""

    def source_s(self, seconds: Floats) -> Floats:
        return (seconds - self.start_s) * (1 + self.stretch)

    def source_hz(self, nominal_hz: int, hz: Floats) -> Floats:
        return nominal_hz + (hz - nominal_hz * (1 + self.drift)) / (1 + self.stretch)

    def carrier(self, nominal_hz: int, seconds: Floats) -> Phasors:
        """How the source's own nominal cosine turns against that of UTC."""
        return np.asarray(np.exp(2j * math.pi * nominal_hz * self.drift * seconds))

    def residual(self, signal: Signal, seconds: Floats, phasors: Phasors) -> Phasors:
        """What is left of the reports once the signal is taken out: a constant gain and phase, if the fit is right."""
        true = signal.true_phasor(self.source_s(seconds))
        return np.asarray(phasors / (true * self.carrier(signal.nominal_hz, seconds)))


def fit_timing(signal: Signal, seconds: Floats, phasors: Phasors, steady: NDArray[np.bool_]) -> Timing:
    """`steady` marks the reports that are clear of a ramp or a step. Raises NotSeen or Unfair."""
    if signal.modulation:
        return _modulated(signal, seconds, phasors)
    if signal.ramp:
        return _ramped(signal, seconds, phasors, steady)
    if signal.step:
        return _stepped(signal, seconds, phasors, steady)
    _, slope = _fit(_angles(phasors / signal.true_phasor(seconds)), np.ones_like(seconds), seconds)
    return Timing(0, slope / (2 * math.pi * signal.nominal_hz))


def constant_gain(signal: Signal, source_s: Floats, residual: Phasors) -> complex:
    """The gain and phase in a residual. A filter that damps a modulation leaves a ripple, whose mean is not zero."""
    if not signal.modulation:
        return complex(residual.mean())
    plain = replace(signal, modulation=None)
    cycle_s = np.arange(_POINTS_OF_A_CYCLE) / (_POINTS_OF_A_CYCLE * signal.modulation.frequency_hz)
    # Any filter passes the carrier whole, and some share of the sidebands.
    carrier = np.mean(signal.true_phasor(cycle_s) / plain.true_phasor(cycle_s)) * plain.true_phasor(source_s)
    carriers_share = carrier / signal.true_phasor(source_s)
    shapes = np.column_stack([carriers_share, 1 - carriers_share])
    return complex(np.linalg.lstsq(shapes, residual)[0][0])


def _modulated(signal: Signal, seconds: Floats, phasors: Phasors) -> Timing:
    assert signal.modulation
    swing_hz, depth = signal.modulation.frequency_hz, signal.modulation.depth
    if swing_hz * np.median(np.diff(seconds)) > 0.4:
        raise Unfair(f"it reports too seldom to follow a modulation of {swing_hz:g} Hz")
    plain = phasors / replace(signal, modulation=None).true_phasor(seconds)
    turns = 2 * math.pi * swing_hz * seconds
    shapes = np.ones_like(seconds), seconds, np.cos(turns), np.sin(turns)
    _, slope, *of_angle = _fit(_angles(plain), *shapes)
    size, _, *of_size = _fit(np.abs(plain), *shapes)
    swing = complex(*of_size) / (size * depth) if depth else -complex(*of_angle) / signal.modulation.phase_rad
    if abs(swing) < _LEAST_SHARE:
        raise NotSeen(f"{100 * abs(swing):.0f} % of the modulation")
    return Timing(float(np.angle(swing)) / (2 * math.pi * swing_hz), slope / (2 * math.pi * signal.nominal_hz))


def _ramped(signal: Signal, seconds: Floats, phasors: Phasors, steady: NDArray[np.bool_]) -> Timing:
    """Any filter bends the angle during a ramp, so only the steady signal on each side is fitted."""
    assert signal.ramp
    timing, after = Timing(0, 0), seconds > 0
    span_hz = signal.ramp.hz_s * signal.ramp.duration_s
    for _ in range(_RAMP_ROUNDS):
        angles = _angles(timing.residual(signal, seconds, phasors))
        offset_hz = signal.true_frequency_hz(seconds) - signal.nominal_hz
        cycles = signal.nominal_hz * seconds, offset_hz * seconds, -span_hz * after
        columns = np.ones_like(seconds), *(2 * math.pi * each for each in cycles)
        _, drift, stretch, late_s = _fit(angles[steady], *(each[steady] for each in columns))
        timing = Timing(timing.start_s + late_s, timing.drift + drift, timing.stretch + stretch)
    return timing


def _stepped(signal: Signal, seconds: Floats, phasors: Phasors, steady: NDArray[np.bool_]) -> Timing:
    step = signal.step
    assert step
    if step.frequency_hz:
        raise Unfair("it cannot time a step in frequency")
    plain = phasors / replace(signal, step=None).true_phasor(seconds)
    angles, after = _angles(plain), seconds > step.at_s
    _, slope, turned = _fit(angles[steady], *(each[steady] for each in (np.ones_like(seconds), seconds, after)))
    stepped = np.abs(plain) if step.magnitude else angles - slope * seconds
    grown = stepped[steady & after].mean() / stepped[steady & ~after].mean() - 1 if step.magnitude else turned
    share = grown / (step.magnitude or step.phase_rad)
    if not abs(share - 1) < 0.1:
        raise NotSeen(f"{100 * share:.0f} % of the step, within the time that was watched")
    shares = transients.progress(stepped)
    if np.diff(shares).max() > _COARSEST_STEP_SHARE:
        raise Unfair("it crosses a step between two reports, so it cannot say when; set it to a higher rate")
    return Timing(transients.half_way_s(seconds, shares) - step.at_s, slope / (2 * math.pi * signal.nominal_hz))


def _angles(phasors: Phasors) -> Floats:
    return np.unwrap(np.angle(phasors))


def _fit(values: Floats, *shapes: NDArray[np.generic]) -> list[float]:
    return [float(each) for each in np.linalg.lstsq(np.column_stack(shapes).astype(float), values)[0]]
