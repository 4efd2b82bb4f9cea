"""Cuts a long stream into frames at numpy's speed. Whatever is not a run of good data frames goes to `Framer`."""

from __future__ import annotations

from binascii import crc_hqx
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118.checksum import crc
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, SYNC_BYTE, FrameType
from gridproof_reference.c37118.framer import Framer, Piece, PieceKind

_SHORTEST_RUN = 8
_FIRST_LOOK = 256
# Small enough to stay in the processor's cache through every pass over it.
_RUN_BYTES = 1 << 20
_SLICE = 1024
_SHARED_HEAD = 6


class Run(NamedTuple):
    """Intact data frames with one SYNC, FRAMESIZE and IDCODE, a row each."""

    frames: NDArray[np.uint8]
    offset: int


@cache
def _two_byte_steps() -> NDArray[np.uint16]:
    """The CRC register after two more bytes, by the register XOR those bytes."""
    one = np.array([crc_hqx(bytes([byte]), 0) for byte in range(256)], np.uint16)
    words = np.arange(1 << 16, dtype=np.uint16)
    halfway = one[words >> 8] ^ (words << 8)
    steps: NDArray[np.uint16] = one[halfway >> 8] ^ (halfway << 8)
    return steps


def are_intact(frames: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether each row's CHK is right."""
    count, size = frames.shape
    if size % 2 or size > count:
        return np.array([crc(row.tobytes()) == 0 for row in frames])
    steps, register = _two_byte_steps(), np.full(count, 0xFFFF, np.uint16)
    for column in frames.view(">u2").T.astype(np.uint16, order="C"):
        register = steps.take(register ^ column)
    intact: NDArray[np.bool_] = register == 0
    return intact


class BulkFramer:
    """Finds the same frames as `Framer`, but gives runs of data frames whole."""

    def __init__(self, *, mid_stream: bool = False) -> None:
        self._held = b""
        self._offset = 0
        """In the stream, of the first byte held."""
        self._framer = Framer(mid_stream=True) if mid_stream else None
        self._framer_offset = 0
        self._look = _FIRST_LOOK

    def feed(self, chunk: bytes) -> Iterator[Piece | Run]:
        data, position = self._held + chunk, 0
        while position < len(data):
            if self._framer is not None:
                yield from self._shifted(self._framer.feed(data[position : position + _SLICE]))
                position = min(position + _SLICE, len(data))
                resume = position - self._framer.waiting
                # Taking back the very frame that was handed over would hand it over again, for ever.
                if self._framer.is_between_frames and resume >= 0 and self._offset + resume > self._framer_offset:
                    position, self._framer = resume, None
                continue
            size = int.from_bytes(data[position + 2 : position + 4])
            if data[position] == SYNC_BYTE and len(data) - position < max(size, 4):
                break
            if run := self._run_at(data, position, size):
                yield run
                position += run.frames.size
            elif data[position] == SYNC_BYTE and size >= MIN_FRAME_SIZE and not crc(data[position : position + size]):
                yield Piece(PieceKind.FRAME, data[position : position + size], self._offset + position)
                position += size
            else:
                self._framer, self._framer_offset = Framer(), self._offset + position
        self._held, self._offset = data[position:], self._offset + position

    def finish(self) -> Iterator[Piece]:
        if self._framer is None:
            self._framer, self._framer_offset = Framer(), self._offset
        yield from self._shifted(self._framer.feed(self._held) + self._framer.finish())
        self._held = b""

    def _shifted(self, pieces: list[Piece]) -> Iterator[Piece]:
        return (piece._replace(offset=piece.offset + self._framer_offset) for piece in pieces)

    def _run_at(self, data: bytes, position: int, size: int) -> Run | None:
        head = data[position : position + _SHARED_HEAD]
        if size < MIN_FRAME_SIZE or head[0] != SYNC_BYTE or head[1] >> 4 & 7 != FrameType.DATA:
            return None
        if not all(data.startswith(head, position + number * size) for number in range(1, _SHORTEST_RUN)):
            return None
        count = min((len(data) - position) // size, self._look)
        frames = np.frombuffer(data, np.uint8, count * size, position).reshape(count, size)
        alike = frames[:, :_SHARED_HEAD].view(f"V{_SHARED_HEAD}")[:, 0] == np.void(head)
        good = alike & are_intact(frames)
        length = count if good.all() else int(good.argmin())
        # Looking further only while runs prove long keeps the work linear on a stream of short ones.
        self._look = min(8 * count, max(_RUN_BYTES // size, _FIRST_LOOK)) if length == count else _FIRST_LOOK
        return Run(frames[:length], self._offset + position) if length else None
