"""The commonest ASCII data, rows of bare integers, parsed with no loop over rows or fields."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridproof_reference.comtrade.record import Array

_COMMA, _MINUS, _ZERO, _FEED = b",-0\n"
_WORD = 8
_LAST_DIGITS = np.frombuffer(b"".join((b"\x0f" * count).rjust(_WORD, b"\0") for count in range(_WORD + 1)), "<u8")
"""By count, the mask that turns that many characters at the end of a word into their values, and the rest to zero."""


def parse_plain_rows(text: bytes, longest: Array, statuses: int) -> tuple[Array, Array] | None:
    """The integers and the status values, or None unless each row has just those, within their `longest` lengths.

    `text` is whole lines of digits, commas and minus signs. No length may be over 16.
    """
    padded = np.frombuffer(bytearray(2 * _WORD) + text, np.uint8)
    octets, tail = padded[2 * _WORD :], 2 * statuses
    tails_at = np.flatnonzero(octets == _FEED) - tail
    if np.diff(tails_at, prepend=-1 - tail).min() <= tail + 1:
        return None
    # The status values are a comma and a digit each, so they are found from the end of the row and then hidden.
    windows = sliding_window_view(octets, tail + 1, writeable=True)
    status = windows[tails_at, :tail].view("<u2")
    if ((status | 0x100) != int.from_bytes(b",1", "little")).any():
        return None
    windows[tails_at] = [_COMMA] + [_ZERO] * tail
    ends = np.flatnonzero(octets == _COMMA)
    if not np.array_equal(ends[len(longest) - 1 :: len(longest)], tails_at):
        return None
    widths = np.diff(ends, prepend=-1 - tail) - 1
    widths[:: len(longest)] -= tail
    negative = octets.take(ends - widths) == _MINUS
    digits = widths - negative
    if digits.min() < 1 or (widths.reshape(-1, len(longest)) > longest).any():
        return None
    if np.count_nonzero(negative) != np.count_nonzero(octets == _MINUS):
        return None
    words = np.ndarray(len(padded) - _WORD + 1, "<u8", padded, strides=(1,))
    values = _value_of(words[ends + _WORD], digits)
    long = np.flatnonzero(digits > _WORD)
    values[long] += _value_of(words[ends[long]], digits[long] - _WORD) * 10**_WORD
    values *= 1 - 2 * negative.view(np.int8)
    return values.reshape(-1, len(longest)), status > int.from_bytes(b",0", "little")


def _value_of(words: Array, digits: Array) -> Array:
    """The number that ends each word of eight characters. Neighbours are joined into 2 digits, then 4, then 8."""
    words &= _LAST_DIGITS.take(digits, mode="clip")
    for size, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        words *= (10**size << 8 * size) + 1
        words >>= 8 * size
        words &= keep
    return words.view(np.int64)
