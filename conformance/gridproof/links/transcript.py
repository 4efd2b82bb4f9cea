"""What passes on a device's links, as a pcapng. The payloads are real; the packets round them are made up."""

from __future__ import annotations

import contextlib
import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gridproof.links import pcapng
from gridproof.links.base import Chunk, Link, reason
from gridproof.links.pcapng import ACK, FIN, PSH, SYN, End

MAX_BYTES = 100_000_000
_US, _DEVICE = bytes([192, 0, 2, 1]), bytes([192, 0, 2, 2])
_CLIENT_PORTS = range(49152, 65536)
_ABOUT = (
    "Gridproof transcript, format 1. Payloads are as they were read and written; IP, TCP and UDP headers are made up. "
    "192.0.2.1 is Gridproof and 192.0.2.2 the device. Each interface's comment names the real link."
)


class Ports(NamedTuple):
    """Those on which Wireshark expects a protocol's server."""

    tcp: int
    udp: int = 0


class Transcript:
    """Records nothing until it is started. Trouble with the file stops the transcript, never the run."""

    def __init__(self, max_bytes: int = MAX_BYTES) -> None:
        self.comment = ""
        """Put on each packet."""
        self.recording = False
        self._max_bytes = max_bytes
        self._taps: list[_Tap] = []
        self._client_ports = itertools.cycle(_CLIENT_PORTS)
        self._path: Path | None = None
        self._file: BinaryIO | None = None
        self._interfaces: list[Link] = []
        self._size = 0
        self._stopped_because = ""

    def tap(self, link: Link, ports: Ports, *, we_serve: bool = False) -> Link:
        """Record all that passes on `link` from now on, and return it."""
        self._taps.append(_Tap(self, link, ports, we_serve))
        return link

    def start(self, path: Path) -> None:
        """The file is made with its first packet."""
        self.close()
        self._path, self._interfaces, self._size, self._stopped_because = path, [], 0, ""
        self.recording = True
        for tap in self._taps:
            tap.connection = None

    @contextlib.contextmanager
    def excerpt(self, comment: str) -> Iterator[bytearray]:
        """Record for the length of the block. After it, what was yielded holds the file, or nothing if none passed."""
        recorded, self.comment = bytearray(), comment
        with tempfile.TemporaryDirectory() as folder:
            self.start(path := Path(folder, "excerpt.pcapng"))
            try:
                yield recorded
            finally:
                self.close()
                self._path = None
            if path.exists():
                recorded += path.read_bytes()

    def scope(self) -> dict[str, str]:
        """Its entry in a device's scope."""
        if self._path is None or not (self._size or self._stopped_because):
            return {}
        return {"Transcript": self._path.name + (f" ({self._stopped_because})" if self._stopped_because else "")}

    def flush(self) -> None:
        try:
            if self._file:
                self._file.flush()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        file, self._file, self.recording = self._file, None, False
        if file:
            with contextlib.suppress(OSError):
                file.close()

    def new_client_port(self) -> int:
        return next(self._client_ports)

    def add(self, link: Link, packet: bytes) -> None:
        if not (self.recording and self._path):
            return
        blocks, comment = b"" if self._size else pcapng.section(_ABOUT), self.comment
        if link not in self._interfaces:
            self._interfaces.append(link)
            blocks += pcapng.interface(link.description)
        if self._size + len(packet) >= self._max_bytes:
            self._stopped_because = f"stopped at its limit of {self._max_bytes / 1e6:g} MB"
            comment += f"; the transcript {self._stopped_because}"
        blocks += pcapng.packet(self._interfaces.index(link), time.time_ns() // 1000, packet, comment)
        try:
            self._file = self._file or self._path.open("wb")
            self._file.write(blocks)  # In one call, so that Ctrl-C leaves no half of a block.
        except OSError as error:
            self._fail(error)
        self._size += len(blocks)
        if self._stopped_because:
            self.close()

    def _fail(self, error: OSError) -> None:
        self._stopped_because = f"could not be written: {reason(error)}"
        self.close()


class _Connection:
    """One made-up TCP connection. Both pairs are indexed by whether we are the sender."""

    def __init__(self, ends: tuple[End, End]) -> None:
        self._ends = ends
        self._sent = [0, 0]

    def segment(self, ours: bool, flags: int, data: bytes = b"") -> bytes:
        seq, ack = self._sent[ours], self._sent[not ours]
        self._sent[ours] += len(data) + bool(flags & (SYN | FIN))
        return pcapng.tcp(self._ends[ours], self._ends[not ours], seq, ack, flags, data)


class _Tap:
    """Stands in for the link's own methods, so that the link keeps its type and no kind of link need know of it."""

    def __init__(self, transcript: Transcript, link: Link, ports: Ports, we_serve: bool) -> None:
        self.connection: _Connection | None = None
        self._transcript, self._link, self._ports, self._we_serve = transcript, link, ports, we_serve
        self._datagram_ends = self._ends(ports.udp or ports.tcp)
        self._clients = link.clients
        self._read, self._write, self._close = link.read, link.write, link.close
        vars(link).update(read=self.read, write=self.write, close=self.close)

    def read(self, timeout_s: float) -> list[Chunk]:
        chunks = self._read(timeout_s)
        if self._transcript.recording:
            for chunk in chunks:
                self._record(chunk, ours=False)
        return chunks

    def write(self, data: bytes) -> None:
        heard = self._link.has_client
        self._write(data)
        if heard and self._transcript.recording:
            self._record(Chunk(data, self._link.sends_datagrams), ours=True)

    def close(self) -> None:
        self._close()
        if self.connection:
            self._transcript.add(self._link, self.connection.segment(True, FIN | ACK))
        self.connection = None

    def _record(self, chunk: Chunk, *, ours: bool) -> None:
        if chunk.datagram:
            ends = self._datagram_ends
            self._transcript.add(
                self._link, pcapng.udp(ends[ours], ends[not ours], chunk.data[: pcapng.MAX_UDP_PAYLOAD])
            )
            return
        connection = self._connected()
        for start in range(0, len(chunk.data), pcapng.MAX_TCP_PAYLOAD):
            part = chunk.data[start : start + pcapng.MAX_TCP_PAYLOAD]
            self._transcript.add(self._link, connection.segment(ours, PSH | ACK, part))

    def _connected(self) -> _Connection:
        if self.connection is None or self._clients != self._link.clients:
            self.connection, self._clients = _Connection(self._ends(self._ports.tcp)), self._link.clients
            for from_server, flags in ((False, SYN), (True, SYN | ACK), (False, ACK)):
                self._transcript.add(self._link, self.connection.segment(from_server == self._we_serve, flags))
        return self.connection

    def _ends(self, server_port: int) -> tuple[End, End]:
        client_port = self._transcript.new_client_port()
        theirs, ours = (client_port, server_port) if self._we_serve else (server_port, client_port)
        return End(_DEVICE, theirs), End(_US, ours)
