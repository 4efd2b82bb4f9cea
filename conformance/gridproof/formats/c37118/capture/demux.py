"""Finds C37.118 in a flow, and sorts its frames into streams: by direction, and by IDCODE."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gridproof.core.errors import UsageError
from gridproof.formats.c37118.capture.benches import ClientBench, SourceBench
from gridproof.formats.c37118.capture.streams import Client, Source, TableSink
from gridproof.pcap.containers import Integers
from gridproof.pcap.network import TCP, UDP, FlowKey
from gridproof.pcap.reading import Protocol, read_capture
from gridproof.pcap.spans import Join, Span
from gridproof.targets.files import FileBench
from gridproof.targets.manifest import Options
from gridproof_reference.c37118 import FrameType, Piece, PieceKind, crc, rules
from gridproof_reference.c37118.bulk import BulkFramer, Run
from gridproof_reference.c37118.config_rules import content
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, Edition
from gridproof_reference.c37118.frames import Config

_HEAD = re.compile(rb"\xaa[\x00-\x5f]")
_MAX_STREAMS = 1000
_CONFIG_TYPES = (FrameType.CFG1, FrameType.CFG2, FrameType.CFG3)


def first_frame(data: bytes, first_size: int) -> bytes | None:
    """A frame that fills the first packet, or is followed by another of its IDCODE.

    The CRC need not be right, or a device that always gets it wrong would not be found.
    """
    for match in _HEAD.finditer(data):
        start = match.start()
        end = start + int.from_bytes(data[start + 2 : start + 4])
        if not start + MIN_FRAME_SIZE <= end <= len(data):
            continue
        followed = _HEAD.match(data, end) and data[start + 4 : start + 6] == data[end + 4 : end + 6]
        next_size = int.from_bytes(data[end + 2 : end + 4])
        if followed and (next_size == end - start or crc(data[start:end]) == 0):
            return data[start:end]
        if start == 0 and (end == first_size or crc(data[:end]) == 0):
            return data[:end]
    return None


class C37118(Protocol):
    title = "C37.118"
    last_resort = True

    def __init__(self, path: Path, options: Options, sink: TableSink | None = None) -> None:
        super().__init__(path, options)
        editions: dict[str, Edition] = {"2005": 2005, "2011": 2011}
        if options.get("edition", "2011") not in editions:
            raise UsageError(f"--edition: should be 2005 or 2011 for C37.118, not {options['edition']!r}")
        self.edition = editions[options.get("edition", "2011")]
        self.sink = sink
        self.given = _configs_in(Path(options["config"])) if "config" in options else {}
        self.sources: list[Source] = []
        self.clients: dict[FlowKey | None, Client] = {}
        self.flows: dict[FlowKey | None, _Flow] = {}

    @staticmethod
    def recognises(data: bytes, first_size: int) -> bool:
        return first_frame(data, first_size) is not None

    def open(self, key: FlowKey | None, start: bytes) -> Callable[[Span], None]:
        frame = first_frame(start, int.from_bytes(start[2:4])) or start
        answering = self.flows.get(key.reverse) if key and key.transport == TCP else None
        is_client = not answering.is_client if answering else frame_type_of(frame) == FrameType.COMMAND
        if key and is_client:
            self.clients[key] = Client(key)
        flow = self.flows[key] = _Flow(self, key, int.from_bytes(frame[4:6]), is_client=bool(key and is_client))
        return flow.feed

    def order(self, key: FlowKey) -> int:
        return 0 if key in self.clients else 1

    def finish(self) -> None:
        for flow in self.flows.values():
            flow.finish()

    def benches(self) -> list[FileBench]:
        self.finish()
        found: list[FileBench] = [
            SourceBench(self.path, each, self.flows[each.key].alone, self.clients.get(each.key and each.key.reverse))
            for each in self.sources
        ]
        for key, client in self.clients.items():
            served_by = [each for each in self.sources if _may_answer(each.key, key)]
            found.append(ClientBench(self.path, client, served_by, self.edition))
        return found


def _host_of(key: FlowKey | None) -> str:
    return key.source.rpartition(":")[0] if key else ""


def _may_answer(stream: FlowKey | None, commands: FlowKey | None) -> bool:
    """Data may come on UDP whichever way the commands go, but from the same host."""
    if stream is None or commands is None:
        return stream == commands
    return stream == commands.reverse or (stream.transport == UDP and _host_of(stream) == _host_of(commands.reverse))


class _Flow:
    def __init__(self, protocol: C37118, key: FlowKey | None, idcode: int, *, is_client: bool) -> None:
        self.is_client = is_client
        self.alone = False
        """Whether the flow is known to carry one stream, so that another IDCODE in it is a fault."""
        self._protocol, self._key = protocol, key
        self._sources: dict[int, Source] = {}
        self._last_idcode = idcode
        self._framer: BulkFramer | None = None
        self._offset = 0
        self._span: Span | None = None

    def feed(self, span: Span) -> None:
        if span.join is not Join.CONTINUES or self._framer is None:
            if self.is_client and self._framer and span.join is Join.AFTER_LOSS:
                self._protocol.clients[self._key].lacks_bytes = True
            self.finish()
            for source in self._sources.values():
                if span.join is Join.AFTER_LOSS:
                    source.lose_bytes()
                else:
                    source.audit.expect_new_config()
            self.alone |= span.join is Join.OPENS
            self._framer, self._offset = (
                BulkFramer(mid_stream=span.join is not Join.OPENS and not _starts_whole(span)),
                0,
            )
        elif self._span:
            self._offset += len(self._span.data)
        self._span = span
        frame_ends = self._sort(self._framer.feed(span.data))
        if self._key and self._key.transport == UDP and self._sources:
            self._check_datagrams(span, frame_ends)

    def finish(self) -> None:
        if self._framer:
            # What is left at a loss or at the end of the file may be the start of a frame.
            self._sort(
                piece for piece in self._framer.finish() if piece.kind is not PieceKind.GARBAGE or len(piece.data) > 3
            )
            self._framer = None

    def _sort(self, found: Iterable[Piece | Run]) -> list[Integers]:
        """Returns the offsets at which pieces ended."""
        client = self._protocol.clients.get(self._key.reverse if self._key else None)
        ends, single_ends, touched = [], [], set()
        for each in found:
            commands = client.command_places if client else []
            if isinstance(each, Run) and not self.is_client:
                count, size = each.frames.shape
                ends.append(each.offset + size * np.arange(1, count + 1))
                touched.add(source := self._source(each.frames[0].tobytes()))
                source.add_run(each.frames, self._places(ends[-1], size), commands)
                continue
            for piece in _pieces_of(each):
                single_ends.append(piece.offset + len(piece.data))
                place = int(self._places(single_ends[-1], len(piece.data)))
                intact = piece.kind is PieceKind.FRAME
                # A raw log may hold both directions.
                if self.is_client or (self._key is None and intact and frame_type_of(piece.data) == FrameType.COMMAND):
                    client = self._protocol.clients.setdefault(self._key, Client(self._key))
                    client.add(piece, place)
                else:
                    touched.add(source := self._source(piece.data if intact else None))
                    source.add(piece, place, commands)
        for source in touched:
            source.audit.flush()
        return [*ends, np.array(single_ends, np.int64)]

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
        idcode, protocol = int.from_bytes(frame[4:6]) if frame else self._last_idcode, self._protocol
        if frame and idcode not in self._sources and self._sources:
            client = protocol.clients.get(self._key.reverse) if self._key else None
            announced = frame_type_of(frame) in _CONFIG_TYPES or (client and idcode in client.idcodes)
            if (self.alone and not announced) or len(protocol.sources) >= _MAX_STREAMS:
                idcode = self._last_idcode
        self._last_idcode = idcode
        if idcode not in self._sources:
            key = self._key
            # Unless the commands are in the capture too, a gap may be a stop that was asked for.
            lossy = key is None or key.transport == UDP or key.reverse not in protocol.clients
            source = self._sources[idcode] = Source(key, idcode, protocol.edition, lossy=lossy, sink=protocol.sink)
            source.times_of = self._times
            if config := _given_for(protocol.given.get(idcode, {}), _host_of(key)):
                source.audit.use_config(config)
            protocol.sources.append(source)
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


def _starts_whole(span: Span) -> bool:
    """Whether frames chain from the first byte. If so, one with a wrong CHK is not the tail of one that was missed."""
    data, size = span.data, int.from_bytes(span.data[2:4])
    chained = _HEAD.match(data) and _HEAD.match(data, size) and data[4:6] == data[size + 4 : size + 6]
    return size >= MIN_FRAME_SIZE and bool(chained)


def _pieces_of(found: Piece | Run) -> list[Piece]:
    if isinstance(found, Piece):
        return [found]
    size = found.frames.shape[1]
    return [
        Piece(PieceKind.FRAME, row.tobytes(), found.offset + index * size) for index, row in enumerate(found.frames)
    ]


def read_sources(path: Path, options: Options, sink: TableSink) -> tuple[list[Source], list[str]]:
    """Give every data frame of known configuration to `sink`. Also returns what kept the reading from being whole."""
    protocol = C37118(path, options, sink)
    try:
        problems = read_capture(path, [protocol])
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    protocol.finish()
    return protocol.sources, problems


def _configs_in(path: Path) -> dict[int, dict[str, Config]]:
    """The first configuration of each stream in a file, by IDCODE and host."""
    found: dict[int, dict[str, Config]] = {}
    for each in read_sources(path, {}, lambda *_: None)[0]:
        if each.first_config:
            found.setdefault(each.idcode, {}).setdefault(_host_of(each.key), each.first_config[0])
    if not found:
        raise UsageError(f"--config: {path} holds no CFG-2 or CFG-3 frame")
    return found


def _given_for(by_host: dict[str, Config], host: str) -> Config | None:
    """Many devices are left at one IDCODE, so another host's will do only if there is no choice."""
    alike = len({content(each) for each in by_host.values()}) == 1
    return by_host.get(host) or (next(iter(by_host.values())) if alike else None)


def is_wanted(stream: Source, options: Options) -> bool:
    return options.get("idcode", str(stream.idcode)) == str(stream.idcode)
