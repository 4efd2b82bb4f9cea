"""CRC-CCITT (Annex B), and a way to test many overlapping spans of one buffer cheaply."""

from __future__ import annotations

from binascii import crc_hqx
from functools import cache

_SEED = 0xFFFF
_POLYNOMIAL = 0x11021
_STRIDE = 128


def crc(data: bytes | bytearray | memoryview) -> int:
    """The check word of `data`. Over a whole frame, CHK included, it is zero if the frame is intact."""
    return crc_hqx(data, _SEED)


@cache
def _byte_shifts() -> list[int]:
    """x^(8n) modulo the polynomial, for every length n that a frame can have."""
    shifts = [1]
    for _ in range(0xFFFF):
        shifts.append(crc_hqx(b"\0", shifts[-1]))
    return shifts


def _multiply(left: int, right: int) -> int:
    product = 0
    while right:
        if right & 1:
            product ^= left
        right >>= 1
        left <<= 1
        if left & 0x10000:
            left ^= _POLYNOMIAL
    return product


class SpanChecker:
    """Tests any span of a growing buffer in constant time.

    Garbage can hold a false frame start every few bytes, each claiming 64 kB. The CRC is linear, so that
    of a span follows from the running CRC at its two ends, and no byte is read over and over.
    """

    def __init__(self, buffer: bytearray) -> None:
        self._buffer = buffer
        self._running = [0]

    def is_intact(self, start: int, end: int) -> bool:
        if end - start <= 8 * _STRIDE:
            return crc(self._buffer[start:end]) == 0
        carried = _multiply(self._running_at(start) ^ _SEED, _byte_shifts()[end - start])
        return self._running_at(end) == carried

    def _running_at(self, position: int) -> int:
        stride = position // _STRIDE
        while len(self._running) <= stride:
            start = (len(self._running) - 1) * _STRIDE
            self._running.append(crc_hqx(self._buffer[start : start + _STRIDE], self._running[-1]))
        return crc_hqx(self._buffer[stride * _STRIDE : position], self._running[stride])
