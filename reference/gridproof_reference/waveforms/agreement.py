"""Establishes the time of a WWVB minute from it and its neighbours. A wrong time is far worse than none."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from gridproof_reference.timecode.cells import Field
from gridproof_reference.waveforms.framing import LAYOUTS
from gridproof_reference.waveforms.signals import Samples
from gridproof_reference.wwvb import am

REACH = 12
"""Minutes on either side that have a say."""


def _digits(*fields: Field) -> list[tuple[int, ...]]:
    """The seconds that carry each decimal digit, highest weight first."""
    return [field.cells[max(end - 4, 0) : end] for field in fields for end in range(len(field.cells), 0, -4)[::-1]]


_CLOCK_DIGITS, _DATE_DIGITS = _digits(am.HOUR, am.MINUTE), _digits(am.YEAR, am.DAY)
_CLOCK, _DATE = ([second for digit in digits for second in digit] for digits in (_CLOCK_DIGITS, _DATE_DIGITS))
_ZEROS, _MARKERS = ([second for second, held in enumerate(LAYOUTS["wwvb"][:59]) if held == kind] for kind in "0M")
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_MINUTE = timedelta(minutes=1)

# These three are natural logarithms of odds. Noise comes in bursts, so no one second is ever trusted far.
_MOST_FROM_A_SECOND = 4.0
_LEAST_LEAD = 14.0
_MOST_DISSENT = 6.0


@dataclass
class Minute:
    symbols: str
    noisy: bool
    fills: Sequence[float] | None = None
    """Soft decisions; see `Cell.fill`."""

    @functools.cached_property
    def stated(self) -> datetime | None:
        """What its own symbols say."""
        try:
            digits = [int("".join(self.symbols[each] for each in digit), 2) for digit in _DATE_DIGITS + _CLOCK_DIGITS]
            text = "".join(map(str, digits))
            year, day, hour, minute = 2000 + int(text[:2]), int(text[2:5]), int(text[5:7]), int(text[7:])
            time = datetime(year, 1, 1, hour, minute, tzinfo=UTC) + timedelta(days=day - 1)
        except (ValueError, IndexError):
            return None
        return time if max(digits) <= 9 and time.year == year else None

    @functools.cached_property
    def odds(self) -> Samples:
        """The log odds that each second is a 1. The fixed zeros and the markers show how far to trust this minute."""
        fills = np.array(self.fills or [{"0": 0.0, "1": 1.0, "M": 1.0}.get(each, 0.5) for each in self.symbols])
        zeros, markers = fills[_ZEROS], fills[_MARKERS]
        spread = np.concatenate((zeros - zeros.mean(), markers - markers.mean())).var() + 0.02
        gap = max(markers.mean() - zeros.mean(), 0)
        odds: Samples = (fills[:59] - (markers.mean() + zeros.mean()) / 2) * gap / spread
        return odds.clip(-_MOST_FROM_A_SECOND, _MOST_FROM_A_SECOND)


def agreed_time(run: Sequence[Minute], centre: int) -> datetime | None:
    """Of `run[centre]`. The minutes of `run` follow one another directly, and each has at least 59 seconds."""
    own = run[centre]
    if own.noisy:
        return _likeliest(run, centre)
    if own.stated is None:
        return None
    for step in (-1, 1):
        if 0 <= centre + step < len(run) and run[centre + step].stated == own.stated + step * _MINUTE:
            return own.stated
    return own.stated if any(each.noisy for each in run) and _likeliest(run, centre) == own.stated else None


def _signs(numbers: Sequence[int], digits: Sequence[Sequence[int]]) -> Samples:
    """A row for each decimal number: 1 where its code has a 1, and -1 where it has a 0."""
    values = np.array(numbers)
    bits = [
        values // 10 ** (len(digits) - 1 - place) % 10 >> bit & 1
        for place, digit in enumerate(digits)
        for bit in reversed(range(len(digit)))
    ]
    return np.where(np.column_stack(bits), 1.0, -1.0)


@functools.cache
def _codes() -> tuple[Samples, Samples]:
    """Of every minute of a day, and every day of a century."""
    clocks = [hour * 100 + minute for hour in range(24) for minute in range(60)]
    dates = [year * 1000 + day for year in range(100) for day in range(1, 366 + (year % 4 == 0))]
    return _signs(clocks, _CLOCK_DIGITS), _signs(dates, _DATE_DIGITS)


def _clear_winner(scores: Samples) -> int | None:
    second, best = np.partition(scores, -2)[-2:]
    return int(scores.argmax()) if (best - second) / 2 >= _LEAST_LEAD else None


def _likeliest(run: Sequence[Minute], centre: int) -> datetime | None:
    """Scores every possible time against the whole run."""
    clocks, dates = _codes()
    odds = np.array([each.odds for each in run])
    steps = np.arange(len(run)) - centre
    fits = np.einsum("mb,cb->mc", odds[:, _CLOCK], clocks)
    minute = _clear_winner(np.sum([np.roll(fit, -step) for fit, step in zip(fits, steps, strict=True)], axis=0))
    if minute is None:
        return None
    days_on, minutes = np.divmod(minute + steps, len(clocks))
    by_day = [np.roll(np.einsum("db,b->d", dates, odds[days_on == on][:, _DATE].sum(0)), -on) for on in set(days_on)]
    day = _clear_winner(np.sum(by_day, axis=0))
    if day is None:
        return None

    # The majority may lie beyond a jump in the time. Then some bit is contradicted again and again, from here on.
    support = odds[:, _CLOCK + _DATE] * np.hstack((clocks[minutes], dates[(day + days_on) % len(dates)]))
    dissent = -min(np.cumsum(side, axis=0).min() for side in (support[centre:], support[centre::-1]))
    if dissent > _MOST_DISSENT or support[centre].sum() < max(_LEAST_LEAD, 0.6 * np.abs(support[centre]).sum()):
        return None
    # Beyond a jump at the very end of a run, only the minute itself can object.
    if centre in (0, len(run) - 1) and support[centre].min() < -_MOST_DISSENT / 4:
        return None
    return _EPOCH + timedelta(days=day, minutes=minute)
