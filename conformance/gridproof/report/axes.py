"""The range, ticks and labels of a plot's axis."""

from __future__ import annotations

import math
from typing import NamedTuple

_MOST_TICKS = 6
_FEWEST_DECADES = 2
_FINEST_SHARE = 1e-9
"""Of the values' size. A narrower range is only rounding, and its ticks could not be told apart."""
_SMALLEST_SPAN = 1e-30


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]
    logarithmic: bool = False

    def share(self, value: float) -> float:
        """0 at its low end, and 1 at its high end."""
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def linear_axis(values: list[float], margin: float, *, from_zero: bool = False) -> Axis:
    low, high = 0 if from_zero else min(values, default=0), max(values, default=1)
    size = max(abs(low), abs(high))
    if high - low < max(_FINEST_SHARE * size, _SMALLEST_SPAN):
        room = 0.05 * size if size > _SMALLEST_SPAN else 1
    else:
        room = margin * (high - low)
    low, high = 0 if from_zero else low - room, high + room
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(power * each for each in (1, 2, 5, 10, 20) if (high - low) / (power * each) <= _MOST_TICKS)
    places = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = max(6, math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1)
    return Axis(low, high, {place: f"{place:.{digits}g}" for place in places})


def log_axis(values: list[float], margin: float) -> Axis:
    low, high = math.log10(min(values)), math.log10(max(values))
    room = margin * (high - low)
    low, high = min(low - room, high + room - _FEWEST_DECADES), high + room
    step = math.ceil((high - low) / _MOST_TICKS)
    places = [10.0 ** (step * count) for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Axis(10**low, 10**high, {place: f"{place:g}" for place in places}, logarithmic=True)
