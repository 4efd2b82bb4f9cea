"""The DST state (Table 5) and the notice of its next change (Table 8), for a zone."""

from __future__ import annotations

import functools
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from gridproof_reference.timecode.timekeeping import DAY, HOUR, is_dst

US_ZONE = "America/Denver"

# Table 8: a line for 1, 2 and 3 a.m., and a word for each of eight Sundays.
# fmt: off
_STARTS = (  # From the first Sunday of March.
    0b110001, 0b100110, 0b100101, 0b010101, 0b111110, 0b010110, 0b110111, 0b111101,
    0b101010, 0b011011, 0b001110, 0b000001, 0b000010, 0b001000, 0b001101, 0b101001,
    0b000100, 0b100000, 0b110100, 0b101100, 0b111000, 0b010000, 0b110010, 0b011100,
)
_ENDS = (  # From four weeks before the first Sunday of November.
    0b110111, 0b010101, 0b110001, 0b010110, 0b100110, 0b111110, 0b100101, 0b111101,
    0b001101, 0b000001, 0b101010, 0b001000, 0b011011, 0b000010, 0b001110, 0b101001,
    0b110010, 0b101100, 0b000100, 0b010000, 0b100000, 0b111000, 0b110100, 0b011100,
)
_MESSAGES = (0b100011, 0b000111, 0b101111, 0b110000, 0b100100, 0b010100, 0b110110, 0b110101)
# fmt: on
WORD_OF_ROW = dict(enumerate(_STARTS + _ENDS + _MESSAGES, 1))
OTHER_TIME, NO_DST, ALWAYS_DST = 49, 50, 51
DOUBTFUL_WORDS = (0b011000, 0b101000)
"""The scan of the text lost a digit of row 52, so it may be one of these."""


def row_of(word: int, dst_on: int) -> int | None:
    """A word means one thing while DST is on, and another while it is off."""
    rows = (*(range(25, 49) if dst_on >> 1 else range(1, 25)), *range(49, 57))
    return next((row for row in rows if WORD_OF_ROW[row] == word), None)


def dst_on_of(day: date, zone: tzinfo) -> int:
    """For a UTC day: whether DST applies when that date ends in the zone, and when the date before it ends."""
    return _ends_in_dst(day, zone) << 1 | _ends_in_dst(day - DAY, zone)


@functools.lru_cache(maxsize=8)
def next_row_of(day: date, zone: tzinfo) -> int:
    """On the day of a change this already names the change after it, since it is read with the new dst_on[1]."""
    in_dst = _ends_in_dst(day, zone)
    change = next((each for year in (day.year, day.year + 1) for each in _changes(year, zone) if each > day), None)
    if change is None or (change.year > day.year and not _changes(day.year, zone)):
        return ALWAYS_DST if in_dst else NO_DST
    month_start = date(change.year, 11 if in_dst else 3, 1)
    first = month_start + timedelta(days=6 - month_start.weekday(), weeks=-4 * in_dst)
    week, days_over = divmod((change - first).days, 7)
    midnight = datetime.combine(change, time(), zone).astimezone(UTC)
    changed = (hour for hour in range(4) if is_dst(midnight + hour * HOUR, zone) != in_dst)
    hour = next(changed, 0)
    on_the_hour = is_dst(midnight + hour * HOUR - timedelta(seconds=1), zone) == in_dst
    if days_over or not 0 <= week < 8 or not hour or not on_the_hour:
        return OTHER_TIME
    return 24 * in_dst + 8 * (hour - 1) + week + 1


def _ends_in_dst(day: date, zone: tzinfo) -> bool:
    return is_dst(datetime.combine(day, time(23, 59, fold=1), zone), zone)


@functools.lru_cache(maxsize=256)
def _changes(year: int, zone: tzinfo) -> list[date]:
    days = (date(year, 1, 1) + count * DAY for count in range(366))
    return [day for day in days if day.year == year and dst_on_of(day, zone) in (0b10, 0b01)]
