"""Causes that do the same to every signal: a wrong sign, a wrong ratio and a fixed phase error."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.diagnosis.suspects import (
    LEAST_ERROR,
    MOST_LEFT,
    Suspect,
    listed,
    middle,
    plainest,
    ratios_of,
    scaled,
)
from gridproof.accuracy.signal_bench import Sample
from gridproof.core.numbers import plain
from gridproof_reference.phasor.signals import Floats

_NEAR_RAD = math.radians(15)
_NEAR_SHARE = 0.03
_DEAD_PU = 0.1
_AGREEING_SHARE = 0.7
"""Of the signals. The rest may have a fault of their own, such as clipping."""
_ALIKE_SHARE = 0.1
_KNOWN_RATIOS = {
    math.sqrt(3): "That is √3, as with a line value taken for a phase value.",
    1 / math.sqrt(3): "That is 1/√3, as with a phase value taken for a line value.",
    1 / math.sqrt(2): "That is 1/√2, as with an rms value taken for a peak value.",
}


def angle_sign(samples: list[Sample]) -> Suspect | None:
    suspect = Suspect(
        "angle-sign",
        "angles have the wrong sign: a signal at +30° is reported at -30°",
        "The angle must grow when the signal is above its nominal frequency. See the sign of the exponent in the DFT.",
        lambda sample: sample.seen.with_phasors(sample.seen.phasors_pu.conj()),
    )
    samples = plainest(samples)
    as_they_are, changed = (_scatter_rad(each) for each in (samples, suspect.taken_from(samples)))
    return suspect if changed < _NEAR_RAD < as_they_are else None


def _scatter_rad(samples: list[Sample]) -> float:
    """Of the angles' errors about their mean, so that a clock which is also wrong does not count."""
    ratios = ratios_of(samples).values
    turns = np.exp(1j * np.angle(ratios[np.isfinite(ratios)]))
    return float(np.sqrt(np.mean(np.angle(turns * turns.sum().conjugate()) ** 2))) if turns.size else math.nan


def peak_for_rms(samples: list[Sample]) -> Suspect | None:
    peaks = np.abs(_gains(samples) / math.sqrt(2) - 1) <= _NEAR_SHARE
    if not peaks.any():
        return None
    return Suspect(
        "peak-for-rms",
        f"peak values are reported for rms: magnitudes are √2 times too large (+41.4 %){_on(samples, peaks)}",
        "A phasor's magnitude is the rms value. Divide by √2, or see that `rated` in [[channels]] is an rms value.",
        scaled(np.where(peaks, math.sqrt(2), 1)),
    )


def ratio_error(samples: list[Sample]) -> Suspect | None:
    gains = _gains(samples)
    if np.all(gains == 1):
        return None
    sizes = [f"{_gain_in_words(gain)}{_on(samples, group)}" for gain, group in _groups(gains, 1)]
    known = [text for ratio, text in _KNOWN_RATIOS.items() if np.any(np.abs(gains / ratio - 1) < _NEAR_SHARE)]
    advice = "See the device's scale factors and calibration, the source's ratio, and `rated` in [[channels]]."
    return Suspect(
        "ratio-error", f"a ratio error: magnitudes are {listed(sizes)}", " ".join([*known, advice]), scaled(gains)
    )


def _gain_in_words(gain: float) -> str:
    if not 0.1 < gain < 10:
        return f"{plain(gain)} times what was applied ({100 * (gain - 1):+.2f} %)"
    return f"{plain(100 * abs(gain - 1))} % too {'high' if gain > 1 else 'low'}"


def phase_error(samples: list[Sample]) -> Suspect | None:
    ratios = ratios_of(plainest(samples)).values
    angles = np.angle(_typical_ratios(samples))
    left = np.sqrt(np.mean(np.angle(ratios * np.exp(-1j * angles)) ** 2, axis=0))
    angles = np.where((np.abs(angles) >= LEAST_ERROR) & (left < MOST_LEFT * np.abs(angles)), angles, 0)
    if not angles.any():
        return None
    sizes = [f"{angle_in_words(angle)}{_on(samples, group)}" for angle, group in _groups(angles, 0)]
    return Suspect(
        "phase-error",
        f"a fixed phase error: angles {listed(sizes)}",
        "An error of the clock would turn every channel alike, and by more at a higher frequency. See the inputs' "
        "phase calibration and polarity.",
        scaled(np.exp(1j * angles)),
    )


def angle_in_words(angle_rad: float) -> str:
    return f"{'lead' if angle_rad > 0 else 'lag'} by {plain(abs(math.degrees(angle_rad)))}°"


def _typical_ratios(samples: list[Sample]) -> NDArray[np.complex128]:
    """For each channel. Near nominal if that was measured, where a filter and a clock do least."""
    ratios = ratios_of(plainest(samples))
    return middle(ratios.near_nominal if len(ratios.near_nominal) else ratios.values, axis=0)


def _gains(samples: list[Sample]) -> Floats:
    """For each channel, its gain at the nominal frequency if that is plain and always the same. Else 1."""
    ratios = ratios_of(plainest(samples)).near_nominal
    if not len(ratios):
        return np.ones(len(samples[0].seen.readings))
    sizes = np.abs(ratios)
    gains = np.median(sizes, axis=0)
    errors = np.abs(gains - 1)
    left = np.quantile(np.abs(sizes - gains), _AGREEING_SHARE, axis=0)
    steady = left < np.minimum(MOST_LEFT * errors, _NEAR_SHARE * gains)
    # The noise of a dead input has any angle.
    live = (gains > _DEAD_PU) | np.all(np.abs(np.angle(ratios)) < _NEAR_RAD, axis=0)
    return np.where((errors >= LEAST_ERROR) & steady & live, gains, 1)


def _groups(values: Floats, right: float) -> Iterator[tuple[float, NDArray[np.bool_]]]:
    """The channels that are wrong by about as much, with their mean."""
    left = values != right
    while left.any():
        first = values[left][0]
        group = left & (np.abs(values - first) <= _ALIKE_SHARE * min(abs(first - right), abs(first)))
        yield float(values[group].mean()), group
        left &= ~group


def _on(samples: list[Sample], chosen: NDArray[np.bool_]) -> str:
    names = [each.channel for each, wrong in zip(samples[0].seen.readings, chosen, strict=True) if wrong]
    return f" on every channel ({', '.join(names)})" if len(names) == len(chosen) > 1 else f" on {listed(names)}"
