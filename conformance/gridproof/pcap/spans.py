"""Puts one direction's segments in order, as spans of bytes that know which packets they came in."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.pcap.containers import Integers, words_at
from gridproof.pcap.network import Segments

_SYN, _RST = 0x02, 0x04
_HELD_BYTES, _HELD_SEGMENTS = 4 << 20, 4096
_WRAP = 1 << 32
# Further than any window reaches: a new connection on the same ports, whose SYN the capture missed.
_ANOTHER_CONNECTION = 1 << 26
_REMEMBERED_BYTES = 8192
_LATEST_RESENDING_S = 10
"""So long after a connection was first seen, what it sent before that is not sent again."""


class Join(Enum):
    """How a span follows the one before."""

    CONTINUES = auto()
    OPENS = auto()
    """It is the first of a new connection."""
    AFTER_LOSS = auto()
    """The capture lacks what came just before it."""


class Span(NamedTuple):
    data: bytes
    ends: Integers
    """Where in `data` each packet's part ends."""
    number: Integers
    time_s: NDArray[np.float64]
    join: Join = Join.CONTINUES


def _span(data: bytes, segments: Segments, part: slice, join: Join) -> Span:
    starts, sizes = segments.start[part], segments.size[part]
    if sizes[0] and (sizes == sizes[0]).all():
        joined = words_at(data, starts, f"V{sizes[0]}").tobytes()
    else:
        joined = b"".join(
            [data[start:end] for start, end in zip(starts.tolist(), (starts + sizes).tolist(), strict=True)]
        )
    return Span(joined, np.cumsum(sizes), segments.number[part], segments.time_s[part], join)


def merged(spans: list[Span]) -> Iterator[Span]:
    """Joins each span to the one that it continues, as long as their packets are in order."""
    starts = [
        index
        for index, span in enumerate(spans)
        if index == 0 or span.join is not Join.CONTINUES or span.number[0] <= spans[index - 1].number[-1]
    ]
    for start, stop in itertools.pairwise([*starts, len(spans)]):
        parts = spans[start:stop]
        if len(parts) == 1:
            yield parts[0]
            continue
        offsets = itertools.accumulate((len(each.data) for each in parts), initial=0)
        yield Span(
            b"".join(each.data for each in parts),
            np.concatenate([each.ends + offset for each, offset in zip(parts, offsets, strict=False)]),
            np.concatenate([each.number for each in parts]),
            np.concatenate([each.time_s for each in parts]),
            parts[0].join,
        )


def _parts(breaks: NDArray[np.bool_]) -> Iterator[slice]:
    """`breaks` has an entry for each segment but the first, and is true where a new part starts."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return map(slice, edges, edges[1:])


def _differs(data: bytes, known: bytes, offset: int) -> bool:
    """Where they overlap, if `data` starts at this offset in `known`. A keep-alive may hold one byte of anything."""
    again = data[max(-offset, 0) : max(len(known) - offset, 0)]
    return len(again) > 1 and not known.startswith(again, max(offset, 0))


class Datagrams:
    repeats = 0

    def __init__(self) -> None:
        self._join = Join.AFTER_LOSS

    def add(self, data: bytes, segments: Segments) -> Iterator[Span]:
        cut = segments.size < segments.sent
        for part in _parts(cut[:-1]):
            yield _span(data, segments, part, self._join)
            self._join = Join.AFTER_LOSS if cut[part.stop - 1] else Join.CONTINUES

    def finish(self) -> Iterator[Span]:
        yield from ()


class TcpStream:
    """Drops what was sent twice, waits a while for what is out of order, and marks what never comes."""

    def __init__(self) -> None:
        self._next: int | None = None
        """The sequence number due, counted on past its 32 bits."""
        self.repeats = 0
        """Segments that held nothing new."""
        self._latest = b""
        """The bytes just before the one due."""
        self._first, self._first_at, self._first_s = b"", 0, math.nan
        """The earliest bytes of the connection, with their sequence number and time."""
        self._join = Join.AFTER_LOSS
        self._held: list[tuple[int, int, int, Span]] = []
        self._held_bytes = 0

    def add(self, data: bytes, segments: Segments) -> Iterator[Span]:
        syn = segments.flags & _SYN != 0
        telling = syn | ((segments.sent > 0) & (segments.flags & _RST == 0))
        if not telling.any():
            return
        segments, syn = Segments(*(column[telling] for column in segments)), syn[telling]
        sequence = segments.sequence + syn
        in_order = ((sequence[:-1] + segments.size[:-1] - sequence[1:]) % _WRAP == 0) & ~syn[1:] & ~syn[:-1]
        for part in _parts(~in_order):
            start, last = int(sequence[part.start]), part.stop - 1
            # No SYN is sent again once data has flowed, and small devices start every connection at one number.
            if syn[part.start] and not (self._join is Join.OPENS and start == self._next):
                yield from self.finish()
                self._next, self._join, self._latest = start, Join.OPENS, b""
                self._first, self._first_at, self._first_s = b"", start, float(segments.time_s[part.start])
            if segments.sent[part.start]:
                uncaptured = int(segments.sent[last] - segments.size[last])
                yield from self._place(start, _span(data, segments, part, Join.CONTINUES), uncaptured)

    def finish(self) -> Iterator[Span]:
        while self._held:
            yield from self._give_up_waiting()

    def _place(self, sequence: int, span: Span, uncaptured: int) -> Iterator[Span]:
        ahead = 0 if self._next is None else (sequence - self._next + _WRAP // 2) % _WRAP - _WRAP // 2
        if self._next is None or abs(ahead) > _ANOTHER_CONNECTION or self._contradicts(span, -ahead):
            yield from self.finish()
            self._next, self._join, self._latest, ahead = sequence, Join.AFTER_LOSS, b"", 0
            self._first, self._first_at, self._first_s = b"", sequence, float(span.time_s[0])
        heapq.heappush(self._held, (self._next + ahead, int(span.number[0]), uncaptured, span))
        self._held_bytes += len(span.data)
        yield from self._release()
        while self._held_bytes > _HELD_BYTES or len(self._held) > _HELD_SEGMENTS:
            yield from self._give_up_waiting()

    def _contradicts(self, span: Span, behind: int) -> bool:
        """Whether bytes that start so far behind differ from those already seen there, as no retransmission does."""
        if behind <= 0:
            return False
        assert self._next is not None
        data, into_first = span.data, self._next - behind - self._first_at
        if into_first < 0 and len(data) > 1 and span.time_s[0] > self._first_s + _LATEST_RESENDING_S:
            return True
        return _differs(data, self._latest, len(self._latest) - behind) or _differs(data, self._first, into_first)

    def _give_up_waiting(self) -> Iterator[Span]:
        self._next, self._join, self._latest = self._held[0][0], Join.AFTER_LOSS, b""
        yield from self._release()

    def _release(self) -> Iterator[Span]:
        assert self._next is not None
        while self._held and self._held[0][0] <= self._next:
            start, _, uncaptured, span = heapq.heappop(self._held)
            self._held_bytes -= len(span.data)
            repeated, end = self._next - start, start + len(span.data)
            old = int(np.searchsorted(span.ends, repeated, "right")) if repeated else 0
            self.repeats += old
            if end > self._next:
                new = slice(old, None)
                if self._first_at + len(self._first) == self._next:
                    self._first += span.data[repeated : repeated + _REMEMBERED_BYTES - len(self._first)]
                self._latest = (self._latest + span.data[repeated:][-_REMEMBERED_BYTES:])[-_REMEMBERED_BYTES:]
                yield Span(
                    span.data[repeated:], span.ends[new] - repeated, span.number[new], span.time_s[new], self._join
                )
                self._next, self._join = end, Join.CONTINUES
            if end + uncaptured > self._next:
                self._next, self._join, self._latest = end + uncaptured, Join.AFTER_LOSS, b""
