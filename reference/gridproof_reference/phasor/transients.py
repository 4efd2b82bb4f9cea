"""Measures the response to a step. Times rise, and are counted from the step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gridproof_reference.phasor.signals import Floats

_SETTLED_SHARE = 10
_NEAR_THE_LEVEL = 0.02


class Duration(NamedTuple):
    seconds: float
    """With the crossings of the threshold interpolated."""
    least_s: float
    """From the first report that is over it to the last."""


def time_over(seconds: Floats, errors: Floats, threshold: float) -> Duration:
    """From when the error first passes the threshold until it is last over it. Infinite if it is over at an end."""
    over = np.flatnonzero(errors > threshold)
    if not over.size:
        return Duration(0, 0)
    first, last = over[0], over[-1]
    if first == 0 or last == len(seconds) - 1 or np.isinf(errors).any():
        return Duration(math.inf, math.inf)
    left, back = _crossing(seconds, errors, first - 1, threshold), _crossing(seconds, errors, last, threshold)
    return Duration(back - left, float(seconds[last] - seconds[first]))


def settles_at(seconds: Floats, errors: Floats, threshold: float) -> float | None:
    """C37.118-2005 5.1.4: the first time tag after the step from which the error is within the threshold for good."""
    unsettled = np.flatnonzero((errors > threshold) | (np.round(seconds, 6) <= 0))
    first = unsettled[-1] + 1 if unsettled.size else 0
    # A report or two at the end that happen to be good do not show that it stays.
    return float(seconds[first]) if first < len(seconds) - max(2, len(seconds) // _SETTLED_SHARE) else None


def progress(values: Floats) -> Floats:
    """As a share of the way from the device's own value before the step to its own value after it."""
    count = max(1, len(values) // _SETTLED_SHARE)
    with np.errstate(all="ignore"):
        before, after = values[:count].mean(), values[-count:].mean()
        return np.asarray((values - before) / (after - before))


def delay_s(seconds: Floats, shares: Floats) -> float:
    """How far from the step the response passes half way, early or late."""
    return abs(half_way_s(seconds, shares))


def half_way_s(seconds: Floats, shares: Floats) -> float:
    past = np.flatnonzero(shares >= 0.5)
    if not np.isfinite(shares).all() or not past.size or past[0] == 0:
        return math.inf
    return _crossing(seconds, shares, past[0] - 1, 0.5)


class Swings(NamedTuple):
    """How far the response strays from the level on each side of its transition, in percent of the step.

    Over is in the direction of the step, and under is against it.
    """

    over_before: float
    under_before: float
    over_after: float
    under_after: float


def swings(shares: Floats, jumbled: int = 0) -> Swings:
    """`jumbled` is how many places a report may be from its own, where the steps' times are only estimated."""
    past = np.flatnonzero(shares >= 0.5)
    if not np.isfinite(shares).all() or not past.size or past[0] == 0:
        return Swings(math.inf, math.inf, math.inf, math.inf)
    after = _once_arrived(shares[past[0] :] - 1, jumbled)
    before = -_once_arrived(-shares[: past[0]][::-1], jumbled)
    over_before, under_before, over_after, under_after = (
        100 * float(np.max(each, initial=0)) for each in (before, -before, after, -after)
    )
    return Swings(over_before, under_before, over_after, under_after)


def _once_arrived(errors: Floats, jumbled: int) -> Floats:
    """The transition rises from below. It ends at the first peak near the level, or beyond it."""
    arrived = (errors[:-1] >= -_NEAR_THE_LEVEL) & (errors[1:] <= errors[:-1])
    if not arrived.any():
        return errors[-1:]
    first = int(arrived.argmax())
    return np.concatenate([np.maximum(errors[first : first + jumbled], 0), errors[first + jumbled :]])


def _crossing(seconds: Floats, values: Floats, before: int, level: float) -> float:
    share = (level - values[before]) / (values[before + 1] - values[before])
    return float(seconds[before] + share * (seconds[before + 1] - seconds[before]))
