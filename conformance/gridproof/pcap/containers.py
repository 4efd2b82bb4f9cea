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

from gridproof.pcap.errors import Damaged
from gridproof.pcap.signatures import GZIP, PCAP, PCAPNG

Integers = NDArray[np.int64]

BLOCK_BYTES = 8 << 20
MAX_RECORD_BYTES = 64 << 20
PADDING = 256
"""Zeros after a block's data, so that any header can be read from any packet without a test of bounds."""

_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_LEAST_PACKET_BLOCK = {_OLD_PACKET: 32, _SIMPLE_PACKET: 16, _PACKET: 32}
# Wireshark also gives a number to a journal entry and to a custom block.
_NUMBERED = (9, 0xBAD, 0x40000BAD)
_UNKNOWN_LINK = -1


class Packets(NamedTuple):
    data: bytes
    number: Integers
    """As Wireshark counts them."""
    time_s: NDArray[np.float64]
    link: Integers
    start: Integers
    size: Integers
    """Bytes captured."""


def read_blocks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unzipped if need be. Raises Damaged."""
    with path.open("rb") as raw:
        file: IO[bytes] | gzip.GzipFile = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(GZIP) else raw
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
        reader = reader or (_Pcapng() if data.startswith(PCAPNG) else _Pcap(data))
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
        self._order, self._tick_s = PCAP[data[:4]]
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


class _Interface(NamedTuple):
    link: int
    tick_s: float
    offset_s: int
    snapshot: int


class _Pcapng:
    _SHORTEST_BLOCK = 12

    def __init__(self) -> None:
        self.count = 0
        self._order = "<"
        self._interfaces: list[_Interface] = []

    def parse(self, data: bytes, position: int, end: int) -> tuple[Packets | None, int, str]:
        """The packets up to the next section, or to whatever else ends the run."""
        if data.startswith(PCAPNG, position) and position + self._SHORTEST_BLOCK <= end:
            self._order, self._interfaces = "<" if data[position + 8] == 0x4D else ">", []
        head_at, first, problem = struct.Struct(f"{self._order}II").unpack_from, position, ""
        heads: list[int] = []
        numbered_others = []
        while position + self._SHORTEST_BLOCK <= end:
            kind, size = head_at(data, position)
            if kind == _SECTION and position > first:
                break
            if not _LEAST_PACKET_BLOCK.get(kind, self._SHORTEST_BLOCK) <= size <= MAX_RECORD_BYTES or size % 4:
                problem = f"a block claims {size} bytes"
                break
            if position + size > end:
                break
            if kind in _LEAST_PACKET_BLOCK:
                heads.append(position)
            elif kind == _INTERFACE:
                self._interfaces.append(self._interface(data[position + 8 : position + size - 4].ljust(8, b"\0")))
            elif kind in _NUMBERED:
                numbered_others.append(position)
            position += size
        numbers = self.count + 1 + np.arange(len(heads)) + np.searchsorted(numbered_others, heads)
        self.count += len(heads) + len(numbered_others)
        return self._packets(data, np.array(heads), numbers) if heads else None, position, problem

    def _interface(self, body: bytes) -> _Interface:
        tick_s, offset_s, position = 1e-6, 0, 8
        while position + 4 <= len(body):
            code, size = struct.unpack_from(f"{self._order}HH", body, position)
            value = body[position + 4 : position + 4 + size]
            if code == 9 and value:
                tick_s = (2.0 if value[0] & 0x80 else 10.0) ** -(value[0] & 0x7F)
            elif code == 14 and len(value) == 8:
                (offset_s,) = struct.unpack(f"{self._order}q", value)
            position += 4 + (size + 3) // 4 * 4
        link, snapshot = struct.unpack_from(f"{self._order}H2xI", body)
        return _Interface(link, tick_s, offset_s, snapshot or MAX_RECORD_BYTES)

    def _packets(self, data: bytes, heads: Integers, numbers: Integers) -> Packets:
        word = f"{self._order}u4"
        kind, block_size = numbers_at(data, heads, word), numbers_at(data, heads + 4, word)
        simple, third_word = kind == _SIMPLE_PACKET, numbers_at(data, heads + 8, word)
        interface = np.where(kind == _OLD_PACKET, numbers_at(data, heads + 8, f"{self._order}u2"), third_word) * ~simple
        known = np.array([*self._interfaces, _Interface(_UNKNOWN_LINK, 0, 0, 0)])
        links, tick_s, offset_s, snapshot = known[np.minimum(interface, len(known) - 1)].T
        ticks = words_at(data, heads + 12, word) * float(1 << 32) + words_at(data, heads + 16, word)
        # A simple block has no time, and gives only the size sent. What it holds past the snapshot length is padding.
        time_s = np.where(simple, np.nan, ticks * tick_s + offset_s)
        sizes = np.where(simple, np.minimum(third_word, snapshot.astype(np.int64)), numbers_at(data, heads + 20, word))
        head_size = np.where(simple, 12, 28)
        sizes = np.minimum(sizes, block_size - head_size - 4)
        return Packets(data, numbers, time_s, links.astype(np.int64), heads + head_size, sizes)
