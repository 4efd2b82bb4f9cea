"""The tests of C37.118-2005: levels 0 and 1 (Table 3), response time (5.1.4) and the steps of Annex G."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from gridproof_reference.phasor import plans
from gridproof_reference.phasor.plans import AccuracyClass, Point, Test
from gridproof_reference.phasor.signals import Ramp, Signal, Step, Tone

_CORNER_ORDERS = (2, 3, 50)
_CORNER_BEYOND_EDGE_HZ = 0.1


class Ranges(NamedTuple):
    frequency_offset_hz: float
    lowest_magnitude_percent: int
    highest_magnitude_percent: int
    harmonic: float
    interference: float
    """Like `harmonic`, as a share of the signal."""


LEVELS: dict[AccuracyClass, Ranges] = {
    0: Ranges(0.5, 80, 120, 0.01, 0.01),
    1: Ranges(5.0, 10, 120, 0.10, 0.10),
}


class Influences(NamedTuple):
    """A place in the space of Table 3. The defaults are its reference conditions."""

    offset_hz: float = 0
    magnitude_percent: float = 100
    phase_deg: float = 0
    harmonic_order: int = 0
    interferer_hz: float = 0

    def signal(self, level: AccuracyClass, nominal_hz: int) -> Signal:
        ranges, hz, size = LEVELS[level], nominal_hz + self.offset_hz, self.magnitude_percent / 100
        tones = [
            Tone(self.harmonic_order * hz, ranges.harmonic * size, self.harmonic_order),
            Tone(self.interferer_hz, ranges.interference * size),
        ]
        present = tuple(tone for tone in tones if tone.frequency_hz)
        return Signal(nominal_hz, hz, size, math.radians(self.phase_deg), present)


def band_edges_hz(nominal_hz: int, rate: float, offset_hz: float) -> tuple[float, float]:
    """Interference lies outside these: half the rate from nominal, and as far from the fundamental.

    Table 3 alone would put an interferer on the fundamental itself at 10 frames/s, where nothing can tell them apart.
    """
    return nominal_hz + min(offset_hz, 0) - rate / 2, nominal_hz + max(offset_hz, 0) + rate / 2


def corners(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Influences]:
    """Each extreme of frequency and magnitude, with a harmonic and an interferer at one edge of the band."""
    ranges = LEVELS[level]
    offsets = (-ranges.frequency_offset_hz, ranges.frequency_offset_hz)
    sizes = (ranges.lowest_magnitude_percent, ranges.highest_magnitude_percent)
    for offset_hz, percent, order in itertools.product(offsets, sizes, _CORNER_ORDERS):
        below, above = band_edges_hz(nominal_hz, rate, offset_hz)
        for hz, phase_deg in ((below - _CORNER_BEYOND_EDGE_HZ, -180), (above + _CORNER_BEYOND_EDGE_HZ, 180)):
            if hz >= plans.LOWEST_INTERFERENCE_HZ:
                yield Influences(offset_hz, percent, phase_deg, order, round(hz, 3))


def _frequency(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    return plans.frequency_points(nominal_hz, LEVELS[level].frequency_offset_hz, 10 if level else 5)


def _magnitude(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    ends = LEVELS[level].lowest_magnitude_percent, LEVELS[level].highest_magnitude_percent
    for percent in range(ends[0], ends[1] + 1, 10):
        yield Point(percent, Influences(magnitude_percent=percent).signal(level, nominal_hz), by_hand=percent in ends)


def _phase(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    return plans.phase_points(nominal_hz)


def _harmonics(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    for order in plans.HARMONIC_ORDERS:
        signal = Influences(harmonic_order=order).signal(level, nominal_hz)
        yield Point(order, signal, by_hand=order in plans.ORDERS_BY_HAND)


def _out_of_band(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    for hz, short in plans.interference_hz(nominal_hz, rate, 3 * nominal_hz):
        yield Point(hz, Influences(interferer_hz=hz).signal(level, nominal_hz), by_hand=short)


def _combinations(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    every = list(corners(level, nominal_hz, rate))
    for number, corner in enumerate(every, 1):
        yield Point(number, corner.signal(level, nominal_hz), by_hand=number in (1, len(every)))


def _stepped(name: str, step: Step, nominal_hz: int, rate: float) -> Point:
    before_s, after_s = max(0.5, 8 / rate), max(1, 20 / rate)
    return Point(0, Signal(nominal_hz, nominal_hz, step=step), name, seconds=before_s + after_s, start_s=-before_s)


def _response_time(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    for share in (0.1, -0.1):
        yield _stepped(f"magnitude step of {100 * share:+g} %", Step(magnitude=share), nominal_hz, rate)


def _annex_g(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    yield _stepped("magnitude step of -10 %", Step(magnitude=-0.1), nominal_hz, rate)
    yield _stepped("phase step of +90 degrees", Step(phase_rad=math.pi / 2), nominal_hz, rate)
    yield _stepped("frequency step of +5 Hz", Step(frequency_hz=5), nominal_hz, rate)


def _ramp(level: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    """Across the level's range, slowly enough to leave room for a long filter at each end."""
    if rate >= plans.LOWEST_DYNAMIC_RATE:
        reach_hz, duration_s = min(LEVELS[level].frequency_offset_hz, 1), 2.0
        signal = Signal(nominal_hz, nominal_hz - reach_hz, ramp=Ramp(2 * reach_hz / duration_s, duration_s))
        yield Point(reach_hz, signal, "a ramp", seconds=1, start_s=0.5, plans=plans.SINCE_THE_FIRST)


FREQUENCY = Test("accuracy.frequency", "signal frequency", "Hz", _frequency)
MAGNITUDE = Test("accuracy.magnitude", "signal magnitude", "% of rated", _magnitude)
PHASE = Test("accuracy.phase-angle", "phase angle", "degrees", _phase)
HARMONICS = Test("accuracy.harmonics", "harmonic", "order", _harmonics)
OUT_OF_BAND = Test("accuracy.out-of-band", "interfering signal", "Hz", _out_of_band)
COMBINATIONS = Test("accuracy.combinations", "corner", "number", _combinations)
SWEEPS = (FREQUENCY, MAGNITUDE, PHASE, HARMONICS, OUT_OF_BAND, COMBINATIONS)

RESPONSE_TIME = Test("accuracy.response-time", "step", "", _response_time)
ANNEX_G = Test("accuracy.benchmark-steps", "step", "", _annex_g)
ROCOF = Test("accuracy.rocof", "ramp", "", _ramp)
TRANSIENTS = (RESPONSE_TIME, ANNEX_G, ROCOF)
"""Measured, and not judged: the standard sets them no limit."""
