"""Cuts a byte stream into frames, and finds them again after garbage, in linear time."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

from gridproof_reference.c37118.checksum import SpanChecker
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, MIN_FRAME_SIZE, SYNC_BYTE

# Inside garbage only a defined type and version may start a frame, or one byte in 256 would.
_LIKELY_START = re.compile(rb"\xaa(?:[\x01\x02\x11\x12\x21\x22\x31\x32\x41\x42\x51\x52]|\Z)")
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

    A frame with a bad CRC is reported, then searched, since its FRAMESIZE may be what was damaged.
    """

    def __init__(self, *, mid_stream: bool = False) -> None:
        """With `mid_stream`, bytes before the first frame may be the tail of another, and are dropped."""
        self._buffer = bytearray()
        self._spans = SpanChecker(self._buffer)
        self._origin = 0
        self._scan = 0
        self._reported = 0
        self._due = -1 if mid_stream else 0
        self._suspect: int | None = None
        self._joining = mid_stream

    @property
    def waiting(self) -> int:
        """Bytes held for a frame that is not yet whole."""
        return len(self._buffer) - self._scan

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
                    self._suspect, self._reported = None, start
                self._scan = start
            else:
                break
            pieces += self._cut()
        return pieces

    def finish(self) -> list[Piece]:
        """The stream has ended: give up all that is held."""
        pieces = self.skip_stalled()
        if self.waiting:
            kind = PieceKind.UNFINISHED if self._scan == self._due else PieceKind.GARBAGE
            if not self._joining:
                pieces.append(self._piece(kind, self._scan, len(self._buffer)))
            self._scan = self._reported = self._due = len(self._buffer)
        return pieces

    def _cut(self) -> list[Piece]:
        pieces: list[Piece] = []
        buffer = self._buffer
        while self._scan < len(buffer):
            start = self._scan
            if start != self._due or buffer[start] != SYNC_BYTE:
                start = self._scan = self._next_candidate(start)
            if start + _SIZE_END > len(buffer):
                break
            if buffer[start] != SYNC_BYTE:
                continue
            end = start + (buffer[start + 2] << 8 | buffer[start + 3])
            if end > len(buffer):
                break
            if end - start < MIN_FRAME_SIZE:
                self._scan += 1
            elif self._spans.is_intact(start, end):
                if start != self._reported:
                    self._report_before(start, pieces)
                pieces.append(self._piece(PieceKind.FRAME, start, end))
                self._scan = self._reported = self._due = end
                self._suspect, self._joining = None, False
            else:
                if start == self._due:
                    pieces.append(self._piece(PieceKind.BAD_CRC, start, end))
                    self._suspect, self._reported, self._due = start, end, end
                self._scan += 1
        if self._scan > self._reported:
            self._report_before(self._scan, pieces)
        return pieces

    def _next_candidate(self, start: int) -> int:
        """The next likely frame start, but not beyond the place where a frame is due."""
        limit = self._due if start < self._due else len(self._buffer)
        match = _LIKELY_START.search(self._buffer, start, limit + 1)
        return min(match.start(), limit) if match else limit

    def _next_whole_frame(self) -> int | None:
        for match in _LIKELY_START.finditer(self._buffer, self._scan + 1):
            start = match.start()
            end = start + int.from_bytes(self._buffer[start + 2 : start + _SIZE_END])
            if start + MIN_FRAME_SIZE <= end <= len(self._buffer) and self._spans.is_intact(start, end):
                return start
        return None

    def _report_before(self, position: int, pieces: list[Piece]) -> None:
        if position < self._reported and self._suspect is not None:
            pieces.append(self._piece(PieceKind.CUT_SHORT, self._suspect, position))
        elif position > self._reported and not self._joining:
            pieces.append(self._piece(PieceKind.GARBAGE, self._reported, position))
        self._suspect, self._reported = None, position

    def _piece(self, kind: PieceKind, start: int, end: int) -> Piece:
        return Piece(kind, bytes(self._buffer[start:end]), self._origin + start)

    def _discard_used_bytes(self) -> None:
        used = self._scan if self._suspect is None else self._suspect
        # Discarding restarts the span checker, so it waits until that cost is small beside the bytes freed.
        if used == len(self._buffer) or used > 2 * MAX_FRAME_SIZE:
            del self._buffer[:used]
            self._spans = SpanChecker(self._buffer)
            self._origin += used
            self._scan -= used
            self._reported -= used
            self._due = max(self._due - used, -1)
            if self._suspect is not None:
                self._suspect -= used
