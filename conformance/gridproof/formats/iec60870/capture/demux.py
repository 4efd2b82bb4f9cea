"""Finds 104 in a flow, and gives its frames to the station that sent them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof.formats.iec60870.outstation.traffic import objects_checked, station_scope, station_traffic
from gridproof.pcap.bench import CaptureBench
from gridproof.pcap.network import FlowKey, place_name
from gridproof.pcap.reading import Protocol
from gridproof.pcap.spans import Join, Span
from gridproof.pcap.unread import Sample
from gridproof.targets.manifest import Options
from gridproof_reference.iec60870 import dates, link_rules
from gridproof_reference.iec60870.asdu import decode_asdu
from gridproof_reference.iec60870.asdu_types import MONITORING_TYPES, Cause, TypeId
from gridproof_reference.iec60870.audit import Connection, StationAudit
from gridproof_reference.iec60870.causes import CAUSES_OF_TYPE
from gridproof_reference.iec60870.frames import START, Apdu, Framer, Unnumbered, apdu_size, decode_apdu
from gridproof_reference.ledger import Example

_HEAD = re.compile(rb"\x68(?=[\x04-\xfd])")
_LONGEST_FRAME = 255
_LONGEST_TRAILER = 24
"""Room for what a wrapper puts last, such as the 16 bytes of MACsec's check and Ethernet's own."""
# Segments nearly always start with a frame, so a flow that shows none this early is of another protocol.
_SEARCH_BYTES = 4096
_MAX_SENDERS = 1000
_READ = bytes([TypeId.READ])


class Sender:
    """All that one station sent, on any number of connections."""

    def __init__(self, name: str, key: FlowKey | None, first_year: int) -> None:
        self.name, self.key, self.first_year = name, key, first_year
        self.audit = StationAudit(first_year=first_year, may_control=True)
        self.losses = self.skipped_bytes = 0


class SenderBench(CaptureBench):
    """A station from a capture, offered to the same passive checks as a live outstation."""

    fixtures = ("station_traffic",)

    def __init__(self, path: Path, sender: Sender, *, any_points: bool) -> None:
        """`any_points` is of the whole file, since a controlling station may well send none."""
        super().__init__(f"{path.name}: {sender.name}", str(path))
        self._sender, self._any_points = sender, any_points

    def station_traffic(self) -> Traffic:
        sender = self._sender
        ruled_out = {link_rules.STAYS_UP: Concluded("not-measured", "a capture does not show why a connection ended")}
        if sender.key is None:
            ruled_out[link_rules.SEQUENCE] = Concluded("not-measured", "a raw log may hold both directions")
        return station_traffic(
            sender.audit, self.evidence, ruled_out, any_points=self._any_points, place_name=place_name(sender.key)
        )

    def describe_sender(self) -> Device:
        sender = self._sender
        scope = station_scope(sender.first_year) | {"Link": f"104 on {sender.key}" if sender.key else "a raw log"}
        if sender.losses:
            scope["Missing from the capture"] = f"bytes at {sender.losses} places, which are not held against it"
        conclusions = objects_checked(sender.audit)
        if sender.skipped_bytes:
            conclusions["Bytes not read"] = f"{sender.skipped_bytes}, of frames that the capture does not hold whole"
        return Device(name=self.name, target=self.target, scope=scope, conclusions=conclusions)


def _sound_frames(data: bytes) -> Iterator[tuple[int, int, Apdu]]:
    """The start and end of each frame that chance is unlikely to have made."""
    for start in (match.start() for match in _HEAD.finditer(data)):
        end = start + 2 + data[start + 1]
        if (apdu := decode_apdu(data[start:end])) and (apdu.sent is None or not decode_asdu(apdu.asdu)[1]):
            yield start, end, apdu


def _starts_as_an_asdu(data: bytes) -> bool:
    """A known type, with a cause that it may carry."""
    return len(data) > 2 and data[2] & 0x3F in CAUSES_OF_TYPE.get(data[0], ())


def _is_outstation(start: bytes) -> bool | None:
    for _, _, apdu in _sound_frames(start[:_SEARCH_BYTES]):
        if apdu.function in (Unnumbered.START_ACT, Unnumbered.START_CON):
            return apdu.function == Unnumbered.START_CON
        if asdu := decode_asdu(apdu.asdu)[0]:
            asks = asdu.cause in (Cause.REQUEST, Cause.ACTIVATE, Cause.DEACTIVATE)
            return asdu.type_id in MONITORING_TYPES or not asks
    return None


def _host_and_port(end: str) -> tuple[str, int]:
    host, _, port = end.rpartition(":")
    return host, int(port)


class Iec104(Protocol):
    title = "IEC 104"

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        year, low, high = (
            options.get("first-year", dates.FIRST_YEAR),
            dates.EARLIEST_FIRST_YEAR,
            dates.LATEST_FIRST_YEAR,
        )
        if str(year) not in map(str, range(low, high + 1)):
            raise UsageError(f"--first-year: should be a year from {low} to {high}, not {year!r}")
        self._first_year = int(year)
        self._senders: dict[str, Sender] = {}
        self._flows: dict[FlowKey | None, _Flow] = {}

    @staticmethod
    def glimpses(sample: Sample) -> bool:
        """A frame that ends the packet, or the start of one that filled it before the capture cut it."""
        data = sample.data
        if len(data) < sample.sent:
            return data[:1] == bytes([START]) and apdu_size(data) == sample.sent and _starts_as_an_asdu(data[6:])
        last = data[-_LONGEST_FRAME - _LONGEST_TRAILER :]
        ending = (apdu for _, end, apdu in _sound_frames(last) if len(last) - end <= _LONGEST_TRAILER)
        return any(apdu.function or _starts_as_an_asdu(apdu.asdu) for apdu in ending)

    @staticmethod
    def glimpses_needed(packets: int) -> int:
        """A frame has no checksum, so about one encrypted packet in a million ends in what looks like one."""
        return 2 + packets // 10_000

    @staticmethod
    def recognises(data: bytes, first_size: int) -> bool:
        """A frame that fills the first packet, or two in a row."""
        ends = {start: end for start, end, _ in _sound_frames(data[:_SEARCH_BYTES])}
        return ends.get(0) == first_size or any(end in ends for end in ends.values())

    def open(self, key: FlowKey | None, start: bytes) -> Callable[[Span], None]:
        name = self._name_of(key, start)
        if name not in self._senders and len(self._senders) >= _MAX_SENDERS:
            name = "all further stations"
        if name not in self._senders:
            self._senders[name] = Sender(name, key, self._first_year)
        if earlier := self._flows.get(key):
            earlier.finish()
        self._flows[key] = _Flow(self._senders[name], key)
        return self._flows[key].feed

    def benches(self) -> list[CaptureBench]:
        for flow in self._flows.values():
            flow.finish()
        for key, flow in self._flows.items():
            peer = self._flows.get(key.reverse) if key else None
            if peer and not peer.may_have_read:
                flow.sender.audit.blame_unrequested(flow.requested)
        any_points = any(each.audit.objects.keys() & MONITORING_TYPES for each in self._senders.values())
        return [SenderBench(self.path, each, any_points=any_points) for each in self._senders.values()]

    @staticmethod
    def _name_of(key: FlowKey | None, start: bytes) -> str:
        """The same for each connection of a station, though a controlling station's port changes."""
        if key is None:
            return "IEC 104"
        (host, port), (_, far_port) = _host_and_port(key.source), _host_and_port(key.destination)
        serves = _is_outstation(start)
        if serves is None:
            serves = port < far_port
        return f"outstation {key.source}" if serves else f"controlling station {host}"


class _Flow:
    def __init__(self, sender: Sender, key: FlowKey | None) -> None:
        self.sender, self._key = sender, key
        self._framer = Framer(apdu_size)
        self.requested: list[Example] = []
        """Judged at the end, since the other direction's packets may be held up for a missing one."""
        self._connection = Connection(requested=self.requested)
        self._in_step = False
        self._unplaced = b""
        self._size = self._last_place = 0
        self.may_have_read = False
        """It sent a read, or bytes that could not be told from one."""

    def feed(self, span: Span) -> None:
        audit = self.sender.audit
        if span.join is not Join.CONTINUES:
            self.finish()
            lost = span.join is Join.AFTER_LOSS and self._size > 0
            self.sender.losses += lost
            self.may_have_read |= lost
            self._in_step = span.join is Join.OPENS
            self._connection = Connection(from_start=self._in_step, requested=self.requested)
        data = span.data if self._in_step else self._from_first_frame(span.data)
        start = len(span.data) - len(data) - len(self._framer.held)
        audit.connection = connection = self._connection
        frames = self._framer.feed(data)
        for frame, place in zip(frames, self._places(span, start, frames), strict=True):
            if self._key is None:  # A raw log may hold both directions.
                connection.next_sent = connection.last_received = None
            apdu = audit.add_apdu(frame, place)
            if apdu is None or apdu.asdu.startswith(_READ):
                self.may_have_read = True
            if apdu and apdu.sent is not None:
                audit.check_asdu(apdu.asdu, place)
        self._size += len(span.data)
        self._last_place = int(span.number[-1]) if self._key and len(span.number) else self._size

    def _places(self, span: Span, start: int, frames: list[bytes]) -> list[int]:
        """The packet in which each frame ends, or in a raw log the offset at which it starts."""
        edges = list(accumulate(map(len, frames), initial=start))
        if self._key is None:
            return [self._size + each for each in edges[:-1]]
        packets: list[int] = span.number[span.ends.searchsorted(edges[1:])].tolist()
        return packets

    def finish(self) -> None:
        """Bytes left over are a frame that the capture cut, unless whole frames lie within its stated length."""
        audit, held = self.sender.audit, bytes(self._framer.held)
        self.sender.skipped_bytes += len(self._unplaced)
        self._framer, self._unplaced = Framer(apdu_size), b""
        hidden = list(_sound_frames(held))
        if not hidden or hidden[-1][1] != len(held):
            self.sender.skipped_bytes += len(held)
            return
        audit.connection = self._connection
        audit.add_frame(held[: hidden[0][0]], well_formed=False, place=self._last_place)
        for _, _, apdu in hidden:
            if apdu.sent is not None:
                audit.check_asdu(apdu.asdu, self._last_place)

    def _from_first_frame(self, data: bytes) -> bytes:
        """What follows a loss may be the end of a frame, and is not checked."""
        data = self._unplaced + data
        start = next((start for start, _, _ in _sound_frames(data)), None)
        self._in_step = start is not None
        self._unplaced = b"" if self._in_step else data[-_LONGEST_FRAME:]
        framed = data[start:] if self._in_step else b""
        self.sender.skipped_bytes += len(data) - len(framed) - len(self._unplaced)
        return framed
