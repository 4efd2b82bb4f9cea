"""What a test of accuracy is made of: signals, and when to read the reports that they cause."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gridproof_reference.phasor.signals import Signal

AccuracyClass = Literal[0, 1, "P", "M"]
"""A compliance level of 2005, or a class of C37.118.1."""

Plan = Literal["full", "short", "first"]
"""The standard's plan; a quicker one for development; and that of release 0.1, by which its stored files are judged."""
FULL_ONLY: tuple[Plan, ...] = ("full",)
SINCE_THE_FIRST: tuple[Plan, ...] = ("full", "short")

# Distances beyond the band edge. A filter passes most just outside its band, so they crowd there.
_BEYOND_EDGE_HZ = (0.01, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5.5, 7, 9, 12, 16, 22, 30, 45, 70, 100)
LOWEST_INTERFERENCE_HZ = 10
LOWEST_DYNAMIC_RATE = 10
HARMONIC_ORDERS = range(2, 51)
ORDERS_BY_HAND = (2, 3, 5, 50)
# A signal 0.5 Hz off nominal has the same phase every 2 s, and one in whole millihertz every 1000 s, so they hide a
# clock that is out by as much. These two repeat only after 10 000 s, which is no time zone or change of epoch.
_UNROUND = ((-0.55, 0.0037), (0.75, 0.0071))
"""A share of the range, and hertz to add to it."""


class Point(NamedTuple):
    value: float
    """Of the swept quantity, in the unit of its test."""
    signal: Signal
    series: str = ""
    by_hand: bool = False
    """It is on the short plan for an operator, so it is steady and realigns with the second (H.3)."""
    seconds: float = 0
    """The least time for which reports are read."""
    start_s: float | None = None
    """When the reading starts, by the signal's time. Without it, any time after settling will do."""
    on_second: bool = True
    """Whether the time zero of such a point must be a UTC second. If not, any reporting time will do."""
    plans: tuple[Plan, ...] = ("full", "short", "first")
    brief: bool = False
    """It is read for `seconds`, however long the bench measures other signals."""


@dataclass(frozen=True)
class Test:
    name: str
    quantity: str
    unit: str
    signals: Callable[[AccuracyClass, int, float], Iterator[Point]]
    """Those of every plan, given the level or class, the nominal frequency and the reporting rate."""
    least_s: float = 0
    """For how long the full plan judges a signal that has no end of its own."""

    def points(self, accuracy_class: AccuracyClass, nominal_hz: int, rate: float, plan: Plan = "full") -> list[Point]:
        points = [point for point in self.signals(accuracy_class, nominal_hz, rate) if plan in point.plans]
        if plan != "full":
            return points
        return [point._replace(seconds=max(point.seconds, self.least_s)) for point in points]


def interference_hz(nominal_hz: int, rate: float, highest_hz: float) -> Iterator[tuple[float, bool]]:
    """Frequencies more than half the rate from nominal, each with whether it is on the short plan."""
    # An interferer a whole reporting rate from nominal aliases onto the phasor itself.
    offsets = {rate / 2 + beyond: beyond == _BEYOND_EDGE_HZ[1] for beyond in _BEYOND_EDGE_HZ} | {rate: True}
    tones = {round(nominal_hz + side * offset, 3): short for offset, short in offsets.items() for side in (-1, 1)}
    for hz, short in sorted(({LOWEST_INTERFERENCE_HZ: False, highest_hz: False} | tones).items()):
        if LOWEST_INTERFERENCE_HZ <= hz <= highest_hz and abs(hz - nominal_hz) > rate / 2:
            yield hz, short


def frequency_points(nominal_hz: int, reach_hz: float, steps: int) -> Iterator[Point]:
    by_hand_hz = int(reach_hz) or reach_hz
    offsets = {round(reach_hz * step / steps, 3) for step in range(-steps, steps + 1)} | {by_hand_hz, -by_hand_hz}
    unround = {round(share * reach_hz, 2) + more_hz for share, more_hz in _UNROUND}
    for offset in sorted(offsets | unround):
        hz = round(nominal_hz + offset, 4)
        point = Point(hz, Signal(nominal_hz, hz), by_hand=abs(offset) in (0, 1, by_hand_hz))
        yield point._replace(plans=SINCE_THE_FIRST) if offset in unround else point


def phase_points(nominal_hz: int) -> Iterator[Point]:
    for degrees in range(-180, 181, 30):
        signal = Signal(nominal_hz, nominal_hz, phase_rad=math.radians(degrees))
        yield Point(degrees, signal, by_hand=degrees in (-90, 90, 180))
