"""The 124 six-minute symbols of the phase code, and their schedule (section 7)."""

from __future__ import annotations

import functools
from datetime import datetime

TIMING_WORD = (  # Table 12.
    "1101000111010110010110011011100011000010110100111010010101000010111000101101011011011111111000000100100100"
)
_DELAYS = (2, 5, 6, 7)  # The exponents of g(x).
_CHANGE_SLOTS = range(8, 22)  # 04:10 to 10:40.


@functools.cache
def six_minute_symbol(number: int) -> str:
    """Its 360 bits."""
    if not 1 <= number <= 124:
        raise ValueError(f"the six-minute symbols are numbered 1 to 124, not {number}")
    register = [1] * 7
    while len(register) < number - 1 + 127:
        register.append(sum(register[-delay] for delay in _DELAYS) % 2)
    sequence = "".join(map(str, register[-127:]))
    return sequence + TIMING_WORD + sequence[::-1]


def in_slot(minute: int) -> bool:
    return 10 <= minute % 30 < 16


def scheduled_symbol(utc: datetime, dst_on: int) -> int | None:
    """The number of the symbol on the air in this minute (Table 11)."""
    return symbol_of_slot(2 * utc.hour + utc.minute // 30, dst_on) if in_slot(utc.minute) else None


def symbol_of_slot(slot: int, dst_on: int) -> int:
    after, before = divmod(dst_on, 2)
    if after != before and slot in _CHANGE_SLOTS:
        return 2 * slot + 81 + before
    return 2 * slot + 1 + (before if slot < _CHANGE_SLOTS.start else after)


def part_of(number: int, minute: int) -> str:
    """The 60 bits of a symbol that are sent in this minute of the hour or the day."""
    start = (minute % 30 - 10) * 60
    return six_minute_symbol(number)[start : start + 60]
