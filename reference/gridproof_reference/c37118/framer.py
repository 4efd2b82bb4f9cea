"""Cuts a byte stream into frames, and finds them again after garbage, in linear time."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

from gridproof_reference.c37118.checksum import SpanChecker
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, MIN_FRAME_SIZE, SYNC_2024, SYNC_BYTE

# Inside garbage only a defined type and version may start a frame, or one byte in 256 would.
_LIKELY_START = re.compile(rb"\xaa(?:[\x01\x02\x11\x12\x21\x22\x31\x32\x41\x42\x51\x52%b]|\Z)" % SYNC_2024)
_SYNC = bytes([SYNC_BYTE])
_SIZE_END = 4


class PieceKind(Enum):
    FRAME = auto()
    BAD_CRC = auto()
    """FRAMESIZE bytes that stood where a frame was due, with the wrong CHK."""
    CUT_SHORT = auto()
    """The start of a frame, inside which another began."""
    GARBAGE = auto()
    UNFINISHED = auto()
    """The start of a frame, inside which the stream ended."""


class Piece(NamedTuple):
    kind: PieceKind
    data: bytes
    offset: int
    """Of the first byte, in the whole stream."""


class Framer:
    """Feed it bytes in chunks of any size: the frames found do not depend on where the chunks end.

    A frame with a bad CRC is searched before it is reported, since it may have been cut short or its
    FRAMESIZE damaged. No byte is in two pieces, so what comes out is never larger than what went in.
    """

    def __init__(self, *, mid_stream: bool = False) -> None:
        """With `mid_stream`, bytes before the first frame may be the tail of another, and are dropped."""
        self._buffer = bytearray()
        self._spans = SpanChecker(self._buffer)
        self._origin = 0
        self._scan = 0
        self._reported = 0
        self._due = -1 if mid_stream else 0
        """Where a frame should start. Unreported bytes before it are a frame with a bad CRC."""
        self._joining = mid_stream

    @property
    def waiting(self) -> int:
        """Bytes held for a frame that is not yet whole."""
        return len(self._buffer) - self._scan

    @property
    def is_between_frames(self) -> bool:
        """All before the bytes that are waiting has been reported, and a frame is due at the first of them."""
        return self._scan == self._due == self._reported and not self._joining

    def feed(self, chunk: bytes) -> list[Piece]:
        self._discard_used_bytes()
        self._buffer += chunk
        return self._cut()

    def skip_stalled(self) -> list[Piece]:
        """Stop waiting for an unfinished frame, if what has come since shows that it is none.

        A false FRAMESIZE can hold back 64 kB of good frames. Call this when the wait seems long.
        """
        pieces = []
        while self.waiting:
            if self._scan < self._due:
                self._scan += 1
            elif (start := self._next_whole_frame()) is not None:
                if self._scan == self._due:
                    pieces.append(self._piece(PieceKind.CUT_SHORT, self._scan, start))
                    self._reported = start
                self._scan = start
            else:
                break
            pieces += self._cut()
        return pieces

    def finish(self) -> list[Piece]:
        """The stream has ended: give up all that is held."""
        pieces = self.skip_stalled()
        if self.waiting:
            if self._scan == self._due:
                pieces.append(self._piece(PieceKind.UNFINISHED, self._scan, len(self._buffer)))
            else:
                self._report_before(len(self._buffer), pieces)
            self._scan = self._reported = self._due = len(self._buffer)
        return pieces

    def _cut(self) -> list[Piece]:
        pieces: list[Piece] = []
        buffer = self._buffer
        while True:
            if self._scan < self._due:
                self._scan = self._next_candidate(self._due)
            if self._reported < self._due == self._scan:
                pieces.append(self._piece(PieceKind.BAD_CRC, self._reported, self._due))
                self._reported = self._due
            if self._scan > self._due or (self._scan == self._due and not buffer.startswith(_SYNC, self._scan)):
                self._scan = self._next_candidate(len(buffer))
            start = self._scan
            if start + _SIZE_END > len(buffer):
                break
            end = start + (buffer[start + 2] << 8 | buffer[start + 3])
            if end > len(buffer):
                break
            if end - start < MIN_FRAME_SIZE:
                self._scan += 1
            elif self._spans.is_intact(start, end):
                self._report_before(start, pieces)
                pieces.append(self._piece(PieceKind.FRAME, start, end))
                self._scan = self._reported = self._due = end
                self._joining = False
            else:
                if start == self._due:
                    self._due = end
                self._scan += 1
        if self._scan > self._due:
            self._report_before(self._scan, pieces)
        return pieces

    def _next_candidate(self, limit: int) -> int:
        """The next likely frame start, or else `limit`."""
        match = _LIKELY_START.search(self._buffer, self._scan, limit + 1)
        return match.start() if match else limit

    def _next_whole_frame(self) -> int | None:
        for match in _LIKELY_START.finditer(self._buffer, self._scan + 1):
            start = match.start()
            end = start + int.from_bytes(self._buffer[start + 2 : start + _SIZE_END])
            if start + MIN_FRAME_SIZE <= end <= len(self._buffer) and self._spans.is_intact(start, end):
                return start
        return None

    def _report_before(self, position: int, pieces: list[Piece]) -> None:
        if self._joining:
            longest_tail_end = MAX_FRAME_SIZE - self._origin
            self._reported = max(self._reported, min(position, longest_tail_end))
        if position > self._reported:
            kind = PieceKind.CUT_SHORT if self._reported < self._due else PieceKind.GARBAGE
            pieces.append(self._piece(kind, self._reported, position))
        self._reported = position

    def _piece(self, kind: PieceKind, start: int, end: int) -> Piece:
        return Piece(kind, bytes(self._buffer[start:end]), self._origin + start)

    def _discard_used_bytes(self) -> None:
        used = self._reported
        # Discarding restarts the span checker, so it waits until that cost is small beside the bytes freed.
        if used == len(self._buffer) or used > 2 * MAX_FRAME_SIZE:
            del self._buffer[:used]
            self._spans = SpanChecker(self._buffer)
            self._origin += used
            self._scan -= used
            self._reported -= used
            self._due = max(self._due - used, -1)
