"""pcap and pcapng, gzipped or not, read a block at a time into arrays of packets."""

from __future__ import annotations

import gzip
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

BLOCK_BYTES = 8 << 20
MAX_RECORD_BYTES = 64 << 20
PADDING = 256
"""Zeros after a block's data, so that any header can be read from any packet without a test of bounds."""

_GZIP = b"\x1f\x8b"
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
# Wireshark also gives a number to a journal entry and to a custom block.
_NUMBERED = (_OLD_PACKET, _SIMPLE_PACKET, _PACKET, 9, 0xBAD, 0x40000BAD)
_UNKNOWN_LINK = -1


class Damaged(Exception):
    """The file ends, or stops making sense, here. What came before stands."""


class Packets(NamedTuple):
    data: bytes
    number: Integers
    """As Wireshark counts them."""
    time_s: NDArray[np.float64]
    link: Integers
    start: Integers
    size: Integers
    """Bytes captured."""


def is_capture(head: bytes) -> bool:
    return head[:4] == _PCAPNG or head[:4] in _PCAP


def unzipped(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(31).decompress(head, len(head) * 8) if head.startswith(_GZIP) else head
    except zlib.error:
        return head


def read_blocks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unzipped if need be. Raises Damaged."""
    with path.open("rb") as raw:
        file: IO[bytes] | gzip.GzipFile = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP) else raw
        parts: list[bytes] = []
        try:
            # Small reads, since a gzip stream that breaks gives up nothing of the read in which it does.
            while part := file.read(BLOCK_BYTES) if file is raw else file.read1(1 << 18):  # type: ignore[union-attr]
                parts.append(part)
                if sum(map(len, parts)) >= BLOCK_BYTES:
                    block, parts = b"".join(parts), []
                    yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            yield b"".join(parts)
            raise Damaged(f"its gzip stream is cut short or damaged ({error})") from None
        yield b"".join(parts)


def read_packets(blocks: Iterator[bytes]) -> Iterator[Packets]:
    """Raises Damaged."""
    held, offset = b"", 0
    reader: _Pcap | _Pcapng | None = None
    for block in blocks:
        data = b"".join([held, block, bytes(PADDING)])
        end = len(data) - PADDING
        reader = reader or (_Pcapng() if data.startswith(_PCAPNG) else _Pcap(data))
        position = 0
        while True:
            packets, used, problem = reader.parse(data, position, end)
            if packets is not None:
                yield packets
            if problem:
                raise Damaged(f"{problem} at byte {offset + used}, after packet {reader.count}")
            if used == position:
                break
            position = used
        held, offset = data[position:end], offset + position
    if held and reader:
        raise Damaged(f"it is cut short at byte {offset + len(held)}, after packet {reader.count}")


def words_at(data: bytes, starts: Integers, dtype: str) -> NDArray[Any]:
    """The value of this type at each of these offsets, aligned or not."""
    size = np.dtype(dtype).itemsize
    return np.ndarray((len(data) - size + 1,), dtype, data, strides=(1,))[starts]


def numbers_at(data: bytes, starts: Integers, dtype: str) -> Integers:
    return words_at(data, starts, dtype).astype(np.int64)


class _Pcap:
    _FILE_HEAD, _RECORD_HEAD = 24, 16

    def __init__(self, data: bytes) -> None:
        self.count = 0
        self._order, self._tick_s = _PCAP[data[:4]]
        self._link = struct.unpack_from(f"{self._order}I", data, 20)[0] & 0xFFFF
        self._begun = False

    def parse(self, data: bytes, position: int, end: int) -> tuple[Packets | None, int, str]:
        if not self._begun:
            self._begun = end >= self._FILE_HEAD
            return None, self._FILE_HEAD * self._begun, ""
        size_at, heads = struct.Struct(f"{self._order}8xI").unpack_from, []
        while (following := position + 16 + size_at(data, position)[0]) <= end:
            heads.append(position)
            position = following
        too_long = position + self._RECORD_HEAD <= end and following - position > MAX_RECORD_BYTES
        problem = f"a record claims {following - position} bytes" if too_long else ""
        if not heads:
            return None, position, problem
        starts, word = np.array(heads), f"{self._order}u4"
        numbers = np.arange(self.count + 1, self.count + len(starts) + 1)
        self.count += len(starts)
        time_s = words_at(data, starts, word) + words_at(data, starts + 4, word) * self._tick_s
        links, sizes = np.full(len(starts), self._link), numbers_at(data, starts + 8, word)
        return Packets(data, numbers, time_s, links, starts + self._RECORD_HEAD, sizes), position, problem


class _Pcapng:
    _SHORTEST_BLOCK = 12

    def __init__(self) -> None:
        self.count = 0
        self._order = "<"
        self._interfaces: list[tuple[int, float, int]] = []

    def parse(self, data: bytes, position: int, end: int) -> tuple[Packets | None, int, str]:
        """The packets up to the next block of another kind, or else that one block."""
        if data.startswith(_PCAPNG, position) and position + self._SHORTEST_BLOCK <= end:
            self._order = "<" if data[position + 8] == 0x4D else ">"
        head_at, heads, first = struct.Struct(f"{self._order}II").unpack_from, [], position
        kind, size = head_at(data, position)
        while kind == _PACKET and size >= 32 and position + size <= end:
            heads.append(position)
            position += size
            kind, size = head_at(data, position)
        if heads:
            return self._packets(data, np.array(heads)), position, ""
        if position + self._SHORTEST_BLOCK > end:
            return None, first, ""
        shortest = self._SHORTEST_BLOCK + (20 if kind == _PACKET else 0)
        if not shortest <= size <= MAX_RECORD_BYTES or size % 4:
            return None, first, f"a block claims {size} bytes"
        if position + size > end:
            return None, first, ""
        return self._other_block(data, kind, position, size), position + size, ""

    def _other_block(self, data: bytes, kind: int, position: int, size: int) -> Packets | None:
        if kind == _SECTION:
            self._interfaces = []
        elif kind == _INTERFACE:
            self._interfaces.append(self._interface(data[position + 8 : position + size - 4].ljust(8, b"\0")))
        elif kind == _OLD_PACKET and size >= 32:
            return self._packets(data, np.array([position]), interface_type="u2")
        elif kind in _NUMBERED:
            self.count += 1
            if kind == _SIMPLE_PACKET and self._interfaces and size >= 16:
                captured = min(struct.unpack_from(f"{self._order}I", data, position + 8)[0], size - 16)
                columns = (self.count, np.nan, self._interfaces[0][0], position + 12, captured)
                return Packets(data, *(np.array([each]) for each in columns))
        return None

    def _interface(self, body: bytes) -> tuple[int, float, int]:
        """Its link type, the length of its clock's tick, and that clock's offset."""
        tick_s, offset_s, position = 1e-6, 0, 8
        while position + 4 <= len(body):
            code, size = struct.unpack_from(f"{self._order}HH", body, position)
            value = body[position + 4 : position + 4 + size]
            if code == 9 and value:
                tick_s = (2.0 if value[0] & 0x80 else 10.0) ** -(value[0] & 0x7F)
            elif code == 14 and len(value) == 8:
                (offset_s,) = struct.unpack(f"{self._order}q", value)
            position += 4 + (size + 3) // 4 * 4
        return struct.unpack_from(f"{self._order}H", body)[0], tick_s, offset_s

    def _packets(self, data: bytes, heads: Integers, interface_type: str = "u4") -> Packets:
        word = f"{self._order}u4"
        known = np.array([*self._interfaces, (_UNKNOWN_LINK, 0, 0)])
        interface = np.minimum(numbers_at(data, heads + 8, self._order + interface_type), len(known) - 1)
        links, tick_s, offset_s = known[interface].T
        ticks = words_at(data, heads + 12, word) * float(1 << 32) + words_at(data, heads + 16, word)
        sizes = np.minimum(numbers_at(data, heads + 20, word), numbers_at(data, heads + 4, word) - 32)
        numbers = np.arange(self.count + 1, self.count + len(heads) + 1)
        self.count += len(heads)
        return Packets(data, numbers, ticks * tick_s + offset_s, links.astype(np.int64), heads + 28, sizes)
