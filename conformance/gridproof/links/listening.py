"""Links on which the device comes to us."""

from __future__ import annotations

import contextlib
import select
import socket
from typing import Any
from urllib.parse import urlsplit

from gridproof.core.errors import HarnessError
from gridproof.links.base import Chunk, Link, host_and_port, reason
from gridproof.links.urls import link_for

_READ_SIZE = 1 << 16
_DEFAULT_PORTS = {"tcp-listen": 4712, "udp-serve": 4713}


class ListeningLink(Link):
    """Serves the newest client. With none, what is written is lost, as it would be from a real source."""

    def __init__(self, host: str, port: int, kind: socket.SocketKind) -> None:
        self.host, self.port = host, port
        self.connected = kind == socket.SOCK_STREAM
        self.sends_datagrams = self.lossy = not self.connected
        self._kind = kind
        self._listener: socket.socket | None = None
        self._client: socket.socket | None = None
        self._address: Any = None

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"{'TCP' if self.connected else 'UDP'} to us at {self.host}:{self.port}"

    @property
    def client_url(self) -> str:
        scheme = "tcp" if self.connected else "udp"
        return f"{scheme}://{host_and_port(self.host, self.port)}"

    @property
    def has_client(self) -> bool:
        return (self._client or self._address) is not None

    def open(self, timeout_s: float) -> None:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        self._timeout_s = timeout_s
        try:
            if self.connected:
                self._listener = socket.create_server((self.host, self.port), family=family)
            else:
                self._listener = socket.socket(family, self._kind)
                self._listener.bind((self.host, self.port))
        except OSError as error:
            raise HarnessError(f"cannot listen on {self.host}:{self.port}: {reason(error)}") from None
        self.port = self._listener.getsockname()[1]

    def drop_client(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def close(self) -> None:
        self.drop_client()
        if self._listener:
            self._listener.close()

    def write(self, data: bytes) -> None:
        try:
            if self._client:
                self._client.sendall(data)
            elif self._listener and self._address:
                self._listener.sendto(data, self._address)
        except OSError:
            self.drop_client()

    def read(self, timeout_s: float) -> list[Chunk]:
        assert self._listener
        ready = select.select([self._listener, *filter(None, [self._client])], [], [], timeout_s)[0]
        with contextlib.suppress(OSError):
            if self._listener in ready:
                return self._take_client(self._listener)
            if self._client and ready and (data := self._client.recv(_READ_SIZE)):
                return [Chunk(data)]
        if self._client in ready:
            self.drop_client()
        return []

    def _take_client(self, listener: socket.socket) -> list[Chunk]:
        if not self.connected:
            data, address = listener.recvfrom(_READ_SIZE)
            self.clients += address != self._address
            self._address = address
            return [Chunk(data, datagram=True)]
        self.drop_client()
        self._client = listener.accept()[0]
        self._client.settimeout(self._timeout_s)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.clients += 1
        return []


def serving_link_for(url: str) -> Link:
    """An unopened link on which we are the data source. Raises ValueError."""
    parts = urlsplit(url)
    if parts.scheme == "serial":
        return link_for(url)
    if parts.scheme not in _DEFAULT_PORTS or parts.query:
        raise ValueError("should be tcp-listen://ADDRESS:PORT, udp-serve://ADDRESS:PORT or serial://PORT")
    port = _DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
    kind = socket.SOCK_STREAM if parts.scheme == "tcp-listen" else socket.SOCK_DGRAM
    return ListeningLink(parts.hostname or "127.0.0.1", port, kind)
