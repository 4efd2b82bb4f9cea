"""Real numbers as text that fits a field."""

from __future__ import annotations

import math

REAL_WIDTH = 13


def real_text(value: float, longest: int = 32, outward: int = 0) -> str:
    """The shortest exact text, or else the closest that fits; `outward` is the side to which a limit is rounded."""
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot be written as a number")
    exact = str(int(value)) if value == int(value) and abs(value) < 1e13 else repr(float(value))
    text = exact if len(exact) <= longest else _fitted(value, longest, longest, outward, short_exponent=True)
    return text.upper()


def shortened(value: float) -> float:
    """The nearest number of up to 12 digits that fits a data field, even with its exponent written in full."""
    return float(_fitted(value, REAL_WIDTH, REAL_WIDTH - 1, 0, short_exponent=False))


def _fitted(value: float, longest: int, digits: int, outward: int, *, short_exponent: bool) -> str:
    while True:
        text = f"{value:.{digits}g}"
        if (float(text) - value) * outward < 0:
            step = 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1)
            text = f"{float(text) + outward * step:.{digits}g}"
        if short_exponent:
            text = text.replace("e+", "e").replace("e-0", "e-")
        if len(text) <= longest:
            return text
        digits -= 1
