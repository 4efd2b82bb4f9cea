"""Compliance levels 0 and 1 (C37.118-2005 Table 3), and the signals that test them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gridproof_reference.phasor.signals import Signal, Tone

TVE_LIMIT_PERCENT = 1.0
TEST_ACCURACY_RATIO = 4


class Ranges(NamedTuple):
    frequency_offset_hz: float
    lowest_magnitude_percent: int
    highest_magnitude_percent: int
    harmonic_pu: float
    interference_pu: float


LEVELS = {
    0: Ranges(0.5, 80, 120, 0.01, 0.01),
    1: Ranges(5.0, 10, 120, 0.10, 0.10),
}

# Distances beyond the band edge. A filter passes most just outside its band, so they crowd there.
_BEYOND_EDGE_HZ = (0.01, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5.5, 7, 9, 12, 16, 22, 30, 45, 70, 100)
_LOWEST_INTERFERENCE_HZ = 10


class Point(NamedTuple):
    value: float
    """Of the influence quantity, in the unit of its sweep."""
    signal: Signal


@dataclass(frozen=True)
class Sweep:
    quantity: str
    unit: str
    points: Callable[[Ranges, int, float], Iterator[Point]]
    """Given a level's ranges, the nominal frequency and the reporting rate."""


def _frequency(ranges: Ranges, nominal_hz: int, rate: float) -> Iterator[Point]:
    steps = 10 if ranges.frequency_offset_hz > 1 else 5
    for step in range(-steps, steps + 1):
        hz = round(nominal_hz + ranges.frequency_offset_hz * step / steps, 3)
        yield Point(hz, Signal(nominal_hz, hz))


def _magnitude(ranges: Ranges, nominal_hz: int, rate: float) -> Iterator[Point]:
    for percent in range(ranges.lowest_magnitude_percent, ranges.highest_magnitude_percent + 1, 10):
        yield Point(percent, Signal(nominal_hz, nominal_hz, magnitude_pu=percent / 100))


def _phase(ranges: Ranges, nominal_hz: int, rate: float) -> Iterator[Point]:
    for degrees in range(-180, 181, 30):
        yield Point(degrees, Signal(nominal_hz, nominal_hz, phase_rad=math.radians(degrees)))


def _harmonics(ranges: Ranges, nominal_hz: int, rate: float) -> Iterator[Point]:
    for order in range(2, 51):
        tone = Tone(order * nominal_hz, ranges.harmonic_pu, order)
        yield Point(order, Signal(nominal_hz, nominal_hz, tones=(tone,)))


def _out_of_band(ranges: Ranges, nominal_hz: int, rate: float) -> Iterator[Point]:
    # An interferer a whole reporting rate from nominal aliases onto the phasor itself.
    offsets = {rate / 2 + beyond for beyond in _BEYOND_EDGE_HZ} | {rate}
    for hz in sorted({round(nominal_hz + side * offset, 3) for offset in offsets for side in (-1, 1)}):
        if _LOWEST_INTERFERENCE_HZ <= hz <= 3 * nominal_hz:
            yield Point(hz, Signal(nominal_hz, nominal_hz, tones=(Tone(hz, ranges.interference_pu),)))


FREQUENCY = Sweep("signal frequency", "Hz", _frequency)
MAGNITUDE = Sweep("signal magnitude", "% of rated", _magnitude)
PHASE = Sweep("phase angle", "degrees", _phase)
HARMONICS = Sweep("harmonic", "order", _harmonics)
OUT_OF_BAND = Sweep("interfering signal", "Hz", _out_of_band)
SWEEPS = (FREQUENCY, MAGNITUDE, PHASE, HARMONICS, OUT_OF_BAND)
