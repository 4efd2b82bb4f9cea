"""Measured values as a person would write them."""

from __future__ import annotations

import math

_DIGITS = 3
_NEGLIGIBLE_SHARE = 1e-4
_LARGEST_PLAIN = 1e9
_SMALLEST_PLAIN = 1e-9
_TIME_UNITS = (
    ("years", 365.25 * 86_400, 2),
    ("days", 86_400, 2),
    ("h", 3600, 2),
    ("min", 60, 2),
    ("s", 1, 1),
    ("ms", 1e-3, 1),
    ("µs", 1e-6, 0),
)
"""Each with its length in seconds, and the fewest of it that are worth its use."""


def plain(value: float, digits: int = _DIGITS) -> str:
    """With that many significant digits, and no exponent unless the value is absurd."""
    if not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{value:z.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def against(value: float, limit: float) -> str:
    """Beside a limit: rounding noise is 0, and a value that differs from the limit never reads the same."""
    if abs(value) < _NEGLIGIBLE_SHARE * abs(limit):
        return "0"
    digits = _DIGITS
    while value != limit and plain(value, digits) == plain(limit, digits):
        digits += 1
    return plain(value, digits)


def duration(seconds: float) -> str:
    """In the unit that suits it, from microseconds to years."""
    for unit, length_s, fewest in _TIME_UNITS:
        if abs(seconds) >= fewest * length_s:
            return f"{plain(round(seconds / length_s, 3))} {unit}"
    return f"{seconds} s"
