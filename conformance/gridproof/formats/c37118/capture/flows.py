"""Sorts the frames of one flow into streams, by IDCODE."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gridproof.formats.c37118.capture.recognition import starts_whole
from gridproof.formats.c37118.capture.streams import Client, Source
from gridproof.pcap.containers import Integers
from gridproof.pcap.network import UDP, FlowKey
from gridproof.pcap.spans import Join, Span
from gridproof_reference.c37118 import FrameType, Piece, PieceKind, crc, rules
from gridproof_reference.c37118.bulk import BulkFramer, Run
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, SYNC_2024

MAX_STREAMS = 1000
"""In one flow."""
_CONFIG_TYPES = (FrameType.CFG1, FrameType.CFG2, FrameType.CFG3)


@dataclass
class Senders:
    """What the flows of a file share."""

    new_source: Callable[[FlowKey | None, int], Source]
    clients: dict[FlowKey | None, Client] = field(default_factory=dict)
    frames_of_2024: int = 0
    frames_past_limit: int = 0


class Flow:
    def __init__(self, senders: Senders, key: FlowKey | None, idcode: int, *, is_client: bool) -> None:
        self.is_client = is_client
        self.alone = False
        """Whether the flow is known to carry one stream, so that another IDCODE in it is a fault."""
        self._senders, self._key = senders, key
        self._sources: dict[int, Source] = {}
        self._last_idcode = idcode
        self._framer: BulkFramer | None = None
        self._fed = self._offset = 0
        """The bytes given to the framer, and those of them that came before the span."""
        self._span: Span | None = None
        self._unframed_bytes = 0
        self._is_of_2024 = False
        """Its last intact frame was."""

    def feed(self, span: Span) -> None:
        if span.join is not Join.CONTINUES or self._framer is None:
            client = self._senders.clients.get(self._key)
            if self.is_client and client and self._framer and span.join is Join.AFTER_LOSS:
                client.lacks_bytes = True
            self.finish(at_a_loss=span.join is Join.AFTER_LOSS)
            for source in self._sources.values():
                if span.join is Join.AFTER_LOSS:
                    source.lose_bytes()
                else:
                    source.audit.expect_new_config()
            self.alone |= span.join is Join.OPENS
            self._framer = BulkFramer(mid_stream=span.join is not Join.OPENS and not starts_whole(span))
            self._fed = 0
        self._span, self._offset = span, self._fed
        self._fed += len(span.data)
        self._unframed_bytes += len(span.data)
        frame_ends = self._sort(self._framer.feed(span.data))
        if self._key and self._key.transport == UDP and self._sources:
            self._check_datagrams(span, frame_ends)
        if not self._unframed_bytes:
            self._span = None  # No frame is left to place in it, and a file may have thousands of flows.

    def finish(self, *, at_a_loss: bool = False) -> None:
        if self._framer:
            # What is left at a loss or at the end of the file may be the start of a frame.
            left = self._framer.finish()
            if not at_a_loss:  # A capture may cut every frame, and then one would end in its CHK by chance.
                left = map(_unless_whole, left)
            self._sort(piece for piece in left if piece.kind is not PieceKind.GARBAGE or len(piece.data) > 3)
            self._framer = None
        has_source = self._sources or (self._key and not self.is_client and not self._is_of_2024)
        if self._unframed_bytes and has_source:
            self._source(None).unframed_bytes += self._unframed_bytes
        self._unframed_bytes = 0

    def _sort(self, found: Iterable[Piece | Run]) -> list[Integers]:
        """Returns the offsets at which pieces ended."""
        clients = self._senders.clients
        client = clients.get(self._key.reverse if self._key else None)
        ends, single_ends, touched = [], [], set()
        for each in found:
            commands = client.command_places if client else []
            if isinstance(each, Run) and not self.is_client:
                (count, size), first = each.frames.shape, each.frames[0].tobytes()
                ends.append(each.offset + size * np.arange(1, count + 1))
                self._unframed_bytes -= each.frames.size
                if not self._sets_aside(first, count):
                    touched.add(source := self._source(first))
                    source.add_run(each.frames, self._places(ends[-1], size), commands)
                continue
            for piece in _pieces_of(each):
                single_ends.append(piece.offset + len(piece.data))
                if piece.kind is not PieceKind.UNFINISHED:
                    self._unframed_bytes -= len(piece.data)
                intact = piece.kind is PieceKind.FRAME
                if self._sets_aside(piece.data, 1) if intact else self._sets_aside_damage(piece):
                    continue
                place = int(self._places(single_ends[-1], len(piece.data)))
                # A raw log may hold both directions.
                if self.is_client or (self._key is None and intact and frame_type_of(piece.data) == FrameType.COMMAND):
                    client = clients.get(self._key) or clients.setdefault(self._key, Client(self._key))
                    client.add(piece, place)
                else:
                    touched.add(source := self._source(piece.data if intact else None))
                    source.add(piece, place, commands)
        for source in touched:
            source.audit.flush()
        return [*ends, np.array(single_ends, np.int64)]

    def _sets_aside(self, frame: bytes, count: int) -> bool:
        """Counts intact frames that are not to be judged."""
        self._is_of_2024 = frame[1] in SYNC_2024
        if self._is_of_2024:
            self._senders.frames_of_2024 += count
            return True
        if len(self._sources) >= MAX_STREAMS and int.from_bytes(frame[4:6]) not in self._sources:
            self._senders.frames_past_limit += count
            return True
        return False

    def _sets_aside_damage(self, piece: Piece) -> bool:
        """Damage among frames of 2024 is no more to be judged than they are."""
        if not self._sources and piece.kind is PieceKind.BAD_CRC and piece.data[1] in SYNC_2024:
            return self._sets_aside(piece.data, 1)
        return self._is_of_2024

    def _places(self, ends: Integers | int, size: int) -> Integers:
        """The packet in which each frame ends, as Wireshark has it; in a raw log, the offset at which it starts."""
        assert self._span
        if self._key is None:
            return np.asarray(ends - size)
        packets = self._span.ends.searchsorted(ends - self._offset)
        return self._span.number.take(packets, mode="clip")

    def _times(self, places: Integers) -> NDArray[np.float64]:
        assert self._span
        return self._span.time_s.take(self._span.number.searchsorted(places), mode="clip")

    def _source(self, frame: bytes | None) -> Source:
        """Damaged bytes go to the stream that sent last."""
        idcode = int.from_bytes(frame[4:6]) if frame else self._last_idcode
        if frame and idcode not in self._sources and self._sources:
            client = self._senders.clients.get(self._key.reverse) if self._key else None
            announced = frame_type_of(frame) in _CONFIG_TYPES or (client and idcode in client.idcodes)
            if self.alone and not announced:
                idcode = self._last_idcode
        self._last_idcode = idcode
        if idcode not in self._sources:
            source = self._sources[idcode] = self._senders.new_source(self._key, idcode)
            source.times_of = self._times
        return self._sources[idcode]

    def _check_datagrams(self, span: Span, frame_ends: list[Integers]) -> None:
        # The last may have been cut by the capture, or be waiting behind a damaged frame.
        ends = np.concatenate(frame_ends) - self._offset
        checked = span.ends[span.ends <= ends.max(initial=0)]
        ledger = self._sources[self._last_idcode].audit.ledger
        for source in self._sources.values():
            source.audit.ledger.examined[rules.Scope.DATAGRAM] += len(checked)
        if not np.array_equal(checked, ends):
            for index in np.flatnonzero(~np.isin(checked, ends) & (checked > ends.min(initial=0))).tolist():
                datagram = span.data[int(span.ends[index - 1]) if index else 0 : int(span.ends[index])]
                finding = rules.WHOLE_DATAGRAMS.broken("a datagram ends inside a frame")
                ledger.record([finding], datagram, int(span.number[index]))


def _unless_whole(piece: Piece) -> Piece:
    """A last frame that ends in its CHK was not cut by the capture: its FRAMESIZE is wrong, or was damaged."""
    data = piece.data
    if piece.kind is not PieceKind.UNFINISHED or len(data) < MIN_FRAME_SIZE:
        return piece
    resized = data[:2] + len(data).to_bytes(2) + data[4:]
    is_whole = 0 in (crc(data), crc(resized))
    return piece._replace(kind=PieceKind.CUT_SHORT) if is_whole else piece


def _pieces_of(found: Piece | Run) -> list[Piece]:
    if isinstance(found, Piece):
        return [found]
    size = found.frames.shape[1]
    return [
        Piece(PieceKind.FRAME, row.tobytes(), found.offset + index * size) for index, row in enumerate(found.frames)
    ]
