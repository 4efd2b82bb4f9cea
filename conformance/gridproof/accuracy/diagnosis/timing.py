"""An error of time. A wrong clock moves the signal's changes and turns its angle; a filter's delay only moves them."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.diagnosis.channel_errors import angle_in_words
from gridproof.accuracy.diagnosis.suspects import (
    LEAST_ERROR,
    MOST_LEFT,
    Suspect,
    is_plain,
    offset_hz,
    plainest,
    ratios_of,
)
from gridproof.accuracy.errors import true_phasors
from gridproof.accuracy.signal_bench import Observation, Reading, Sample, Setting
from gridproof.core.numbers import duration
from gridproof_reference.phasor.signals import Floats, Signal

_MOST_SAMPLES = 40
_MOST_REPORTS = 40
_NEAR_S = 5
"""Searched cycle by cycle. The frequencies of a plan, but for two, repeat within twice this."""
_FAR_S = np.concatenate([np.arange(-60, 61), np.arange(-14 * 3600, 14 * 3600 + 1, 900)])
"""Leap seconds and time zones."""
_LEAST_DELAY_S = 1e-4
_APART_S = 0.001
"""Between the delay that is seen and that which the angle implies, if they are two faults."""
_USUAL_RAD = 0.001
_ROUNDING = 1e-12


class _Kind(Enum):
    CLOCK = auto()
    CLOCK_OR_PHASE = auto()
    TAGS = auto()


class _Offset(NamedTuple):
    """The report that is tagged t is that of t + `behind_s`, turned by `turn_rad`."""

    kind: _Kind
    behind_s: float
    turn_rad: float

    def removed(self, sample: Sample) -> Observation:
        seen, point = sample.seen, sample.point
        seen = seen.with_phasors(seen.phasors_pu * np.exp(-1j * self.turn_rad))
        seen = seen._replace(seconds=seen.seconds + self.behind_s)
        if point.signal.ramp and point.start_s is not None:  # Its ends are not judged.
            return seen.part((seen.seconds >= point.start_s) & (seen.seconds <= point.start_s + point.seconds))
        return seen


def time_offset(samples: list[Sample]) -> Suspect | None:
    """Fitted at each setting, since a filter's delay changes with the rate."""
    offsets: dict[Setting, _Offset] = {}
    for setting in dict.fromkeys(sample.setting for sample in samples):
        if offset := _offset([sample for sample in samples if sample.setting == setting]):
            offsets[setting] = offset
    if not offsets:
        return None
    setting, largest = max(offsets.items(), key=lambda each: abs(each[1].behind_s))
    summary, advice = _in_words(largest, setting)
    if any(not math.isclose(each.behind_s, largest.behind_s, rel_tol=0.1) for each in offsets.values()):
        advice = f"That is at {setting}, where it is largest. {advice}"

    def removed(sample: Sample) -> Observation:
        return offsets[sample.setting].removed(sample) if sample.setting in offsets else sample.seen

    return Suspect("time-offset", summary, advice, removed, min(each.behind_s for each in offsets.values()))


def _in_words(offset: _Offset, setting: Setting) -> tuple[str, str]:
    size, behind = duration(abs(offset.behind_s)), offset.behind_s > 0
    if offset.kind is _Kind.TAGS:
        side = "before" if behind else "after"
        return (
            f"a timing error: each report is tagged {size} {side} the instant that it measures",
            "The time tag belongs at the centre of the window. See how the filter's delay is allowed for.",
        )
    summary = f"a timing error: the device's clock is {size} {'late' if behind else 'early'}"
    if abs(offset.behind_s) * setting.nominal_hz < 0.5:
        summary += f", so angles {angle_in_words(offset.turn_rad)} at {setting.nominal_hz} Hz"
    advice = (
        "See the time source and its cable delay, the source's own timing, and how the device allows for the delay "
        "of its inputs and filter."
    )
    if offset.kind is _Kind.CLOCK_OR_PHASE:
        advice = f"These measurements cannot tell it from a fixed phase error of that size. {advice}"
    return summary, advice


def _offset(samples: list[Sample]) -> _Offset | None:
    fit = _Fit(samples)
    if not fit.reports:
        return None
    radians_s = 2 * math.pi * samples[0].setting.nominal_hz
    delay_s = fit.best_delay_s()
    turn_rad = fit.best_turn_rad(delay_s)
    if abs(turn_rad) < LEAST_ERROR and abs(delay_s) < _LEAST_DELAY_S:
        return None
    # The angle gives a clock's error finely, but only within a cycle.
    clock_s = (turn_rad + 2 * math.pi * round((delay_s * radians_s - turn_rad) / (2 * math.pi))) / radians_s
    clock_turn_rad = fit.best_turn_rad(clock_s)
    clock_s += math.remainder(clock_turn_rad - turn_rad, 2 * math.pi) / radians_s
    least = fit.misfit(delay_s, turn_rad)
    as_clock = fit.misfit(clock_s, clock_turn_rad) - least
    as_phase = fit.misfit(0, fit.best_turn_rad(0)) - least

    def is_clearly_less(one: float, other: float) -> bool:
        return other > 4 * one + 20 * least / fit.reports + _ROUNDING

    if fit.tells_time_from_phase and is_clearly_less(as_phase, as_clock) and abs(delay_s) < _LEAST_DELAY_S:
        return None
    if abs(turn_rad) < LEAST_ERROR:
        by_tags = abs(clock_s) * radians_s < 1 or is_clearly_less(0, as_clock)
    else:
        by_tags = fit.tells_time_from_phase and is_clearly_less(0, as_clock) and abs(delay_s - clock_s) > _APART_S
    if by_tags:
        offset = _Offset(_Kind.TAGS, delay_s, turn_rad)
    elif is_clearly_less(as_clock, as_phase) or abs(clock_s) * radians_s > math.pi:
        offset = _Offset(_Kind.CLOCK, clock_s, clock_turn_rad)
    else:
        offset = _Offset(_Kind.CLOCK_OR_PHASE, clock_s, clock_turn_rad)
    judged = plainest(fit.samples)
    before = _angle_errors_rad(judged)
    after = _angle_errors_rad([sample._replace(seen=offset.removed(sample)) for sample in judged])
    if not np.all(after <= np.maximum(MOST_LEFT * before, _USUAL_RAD)):
        return None
    # Wrong tags turn no angle at the nominal frequency, so that is left for another cause.
    return offset._replace(turn_rad=0) if offset.kind is _Kind.TAGS else offset


def _angle_errors_rad(samples: list[Sample]) -> Floats:
    """The rms of each channel."""
    ratios = ratios_of(samples).values
    return np.asarray(np.sqrt(np.mean(np.angle(ratios) ** 2, axis=0))) if ratios.size else np.array([math.nan])


class _Fit:
    """How like the first channel's reports are to the signal at another time, whatever their size."""

    def __init__(self, samples: list[Sample]) -> None:
        self._cycle_s, self._frames_per_s = 1 / samples[0].setting.nominal_hz, samples[0].setting.frames_per_s
        samples = [each for each in samples if np.isfinite(each.seen.readings[0].phasors_pu).all()]
        sizes = np.array([_gain(sample) for sample in samples])
        # Where a filter has lost half the signal, it may also turn it over.
        strong = sizes > np.max(sizes, initial=0, where=np.isfinite(sizes)) / 2
        usable = [sample for sample, kept in zip(samples, strong & np.isfinite(sizes), strict=True) if kept]
        still = [each for each in usable if each.point.signal.is_steady and not offset_hz(each).any()]
        moving = [each for each in usable if not each.point.signal.is_steady or offset_hz(each).any()]
        self.samples = [*_some_of(plainest(moving)), *_some_of(plainest(still))]
        self.tells_time_from_phase = any(each.point.signal.ramp or each.point.signal.is_steady for each in moving)
        self._turns = any(is_plain(each) and each.point.signal.is_steady for each in moving)
        self._parts = [(each.point.signal, _thinned(each)) for each in self.samples]
        self.reports = sum(len(seen.seconds) for _, seen in self._parts)

    def best_delay_s(self) -> float:
        cycles = round((_NEAR_S if self._turns else 1) / self._cycle_s)
        delay_s = self._refined(self._best_of(np.arange(-cycles, cycles + 1, dtype=np.float64) * self._cycle_s))
        if not self._turns:
            return delay_s
        return self._refined(self._best_of(np.concatenate([_FAR_S, delay_s + _FAR_S])))

    def best_turn_rad(self, delay_s: float) -> float:
        return float(np.angle(self._likeness(np.array([delay_s]))[0]))

    def misfit(self, delay_s: float, turn_rad: float) -> float:
        return float(1 - (self._likeness(np.array([delay_s]))[0] * np.exp(-1j * turn_rad)).real)

    def _refined(self, delay_s: float) -> float:
        for reach_s in self._cycle_s / 10.0 ** np.arange(5):
            delay_s = self._best_of(delay_s + reach_s * np.linspace(-1, 1, 21))
        return delay_s

    def _best_of(self, delays_s: Floats) -> float:
        """The smallest, of those that the signals cannot tell apart."""
        misfits = 1 - np.nan_to_num(np.abs(self._likeness(delays_s)))
        tied = delays_s[misfits <= misfits.min() + _ROUNDING]
        return float(tied[np.abs(tied).argmin()])

    def _likeness(self, delays_s: Floats) -> NDArray[np.complex128]:
        """For each delay: 1 in size where the shapes are the same, at the angle between them."""
        total = np.zeros(len(delays_s), np.complex128)
        for signal, seen in self._parts:
            reading = seen.readings[0]
            true = self._smoothed(signal, seen.seconds + delays_s[:, None], reading)
            norms = np.linalg.norm(true, axis=1) * np.linalg.norm(reading.phasors_pu)
            total += (true.conj() * reading.phasors_pu).sum(axis=1) / norms
        return total / len(self._parts)

    def _smoothed(self, signal: Signal, seconds: Floats, reading: Reading) -> NDArray[np.complex128]:
        """A sharp step fits as well anywhere between two reports, so it is spread over a reporting period."""
        step = signal.step
        if step is None or step.frequency_hz:
            return signal.true_phasor(seconds, reading.measures)
        before, after = (
            replace(signal, step=replace(step, at_s=at_s)).true_phasor(seconds, reading.measures)
            for at_s in (seconds.max() + 1, seconds.min() - 1)
        )
        share = np.clip((seconds - step.at_s) * self._frames_per_s + 0.5, 0, 1)
        return np.asarray(before + share * (after - before))


def _gain(sample: Sample) -> float:
    """Of the first channel."""
    return float(
        np.median(np.abs(sample.seen.readings[0].phasors_pu / true_phasors(sample.point.signal, sample.seen)[0]))
    )


def _some_of(samples: list[Sample]) -> list[Sample]:
    """One of each frequency first, since a few of them alone show whole seconds."""
    each_once = list({sample.point.signal.frequency_hz: sample for sample in samples}.values())
    if len(each_once) > _MOST_SAMPLES / 4:
        return each_once
    return samples[:: len(samples) // _MOST_SAMPLES + 1]


def _thinned(sample: Sample) -> Observation:
    if sample.point.signal.step:
        return sample.seen
    return sample.seen.part(slice(None, None, len(sample.seen.seconds) // _MOST_REPORTS + 1))
