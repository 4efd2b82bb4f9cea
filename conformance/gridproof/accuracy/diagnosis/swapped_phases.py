"""Two phases on each other's inputs."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy import wiring
from gridproof.accuracy.diagnosis.suspects import Suspect, listed, middle, plainest, ratios_of
from gridproof.accuracy.errors import true_phasors
from gridproof.accuracy.signal_bench import Observation, Reading, Sample
from gridproof_reference.phasor.signals import PHASE_SHIFTS_RAD

_SHIFTS_RAD = dict(zip("ABC", PHASE_SHIFTS_RAD, strict=True))
_NEAR_RAD = math.radians(15)
_CANCELLED_SHARE = 0.1
_LOST_HZ = 1
_ADVICE = "See the wiring, and `measures` in [[channels]]."


def swapped_phases(samples: list[Sample]) -> Suspect | None:
    first = plainest(samples)[0]
    if wiring.runs_backwards(first.point.signal, first.seen):
        summary = "two phases are swapped: the device sees them turn backwards, and reports a negative frequency"
        return Suspect("swapped-phases", summary, _ADVICE, _as_applied)
    readings, ratios = first.seen.readings, ratios_of(plainest(samples)).values
    sizes = np.median(np.abs(ratios), axis=0)
    phases = [row for row, each in enumerate(readings) if each.measures != "positive"]
    gone = [
        row
        for row in range(len(readings))
        if row not in phases and sizes[row] < _CANCELLED_SHARE * sizes[phases].min(initial=1)
    ]
    moves, swapped, words = np.ones(len(readings), np.complex128), [], []
    for is_current, kind in ((False, "voltage"), (True, "current")):
        rows = [row for row, each in enumerate(readings) if each.is_current == is_current]
        own = [row for row in rows if row in phases]
        # One phase alone cannot show a swap, and a swap leaves no positive sequence.
        if not own or len({readings[row].measures for row in rows}) < 2 or set(rows) - {*own, *gone}:
            continue
        if pair := _swapped_pair([readings[row] for row in own], ratios[:, own]):
            moves[own] = [_move(readings[row], pair) for row in own]
            swapped += own
            words.append(f"{kind} phases {listed(pair)}")
    if not swapped:
        return None
    signs = [
        f"{readings[row].channel} is {np.angle(moves[row], deg=True):+.0f}° out" for row in swapped if moves[row] != 1
    ]
    signs += [f"nothing is left of {listed(readings[row].channel for row in gone)}"] if gone else []

    def removed(sample: Sample) -> Observation:
        # With no positive sequence, a device may lose the frequency. Its magnitudes then say nothing of a ratio.
        if not np.all(np.abs(sample.seen.readings[0].frequency_hz - sample.point.signal.frequency_hz) < _LOST_HZ):
            return _as_applied(sample)
        phasors, true = sample.seen.phasors_pu / moves[:, None], true_phasors(sample.point.signal, sample.seen)
        for row in gone:
            alike = [each for each in swapped if readings[each].is_current == readings[row].is_current]
            phasors[row] = true[row] * (phasors[alike[0]] / true[alike[0]] if alike else 1)
        return sample.seen.with_phasors(phasors)

    return Suspect("swapped-phases", f"{' and '.join(words)} are swapped: {listed(signs)}", _ADVICE, removed)


def _swapped_pair(readings: list[Reading], ratios: NDArray[np.complex128]) -> tuple[str, str] | None:
    """Angles are doubled, since a device that has lost the frequency may turn its phasors over."""
    doubled = middle((ratios / np.abs(ratios)) ** 2, axis=0)
    for pair in itertools.combinations("ABC", 2):
        moves = np.array([_move(reading, pair) for reading in readings])
        if np.all(np.abs(np.angle(doubled / moves**2)) < 2 * _NEAR_RAD) and np.all(np.abs(doubled) > 0.5):
            return pair
    return None


def _move(reading: Reading, pair: tuple[str, str]) -> complex:
    """What the swap does to the channel's phasor."""
    other = dict([pair, pair[::-1]]).get(reading.measures, reading.measures)
    return complex(np.exp(1j * (_SHIFTS_RAD[other] - _SHIFTS_RAD[reading.measures])))


def _as_applied(sample: Sample) -> Observation:
    return sample.seen.with_phasors(true_phasors(sample.point.signal, sample.seen))
