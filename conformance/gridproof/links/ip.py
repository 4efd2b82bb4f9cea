"""TCP, UDP, commands on TCP with data on UDP, multicast data, and a device that dials us."""

from __future__ import annotations

import contextlib
import errno
import select
import socket
import sys
from typing import Any, NamedTuple

from gridproof.core.errors import HarnessError
from gridproof.links.base import Chunk, Link, LinkClosed, reason

_READ_SIZE = 1 << 16
_DATAGRAMS_PER_READ = 256
_RECEIVE_BUFFER = 4 << 20
_LINUX_IP_MULTICAST_ALL = 49


class Group(NamedTuple):
    """An IPv4 multicast group."""

    address: str
    interface: str = ""
    """Our address on the network that carries it. Empty means the one that faces the device."""


class _DatagramPort:
    """A bound UDP socket that hears only the device."""

    def __init__(
        self, family: int, local: tuple[str, int], device_host: str | None, group: Group | None = None
    ) -> None:
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        self._device_host = device_host
        try:
            with contextlib.suppress(OSError):
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
            if group:
                self._join(group.address, group.interface or local[0], local[1])
            else:
                self.socket.bind(local)
        except OSError as error:
            self.socket.close()
            if group:
                raise HarnessError(
                    f"cannot join {group.address}:{local[1]} on {group.interface or local[0]}: {reason(error)}; "
                    "interface should be an IPv4 address of this host"
                ) from None
            raise HarnessError(f"cannot listen on UDP {local[0]}:{local[1]}: {reason(error)}") from None
        self.socket.setblocking(False)

    def _join(self, group: str, interface: str, port: int) -> None:
        # Other programs on this host may take the same stream.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "linux":
            # Or a redundant network's copies would come too, once any program had joined the group there.
            self.socket.setsockopt(socket.IPPROTO_IP, _LINUX_IP_MULTICAST_ALL, 0)
        # Binding to the group keeps out others on the same port. Windows does not allow it.
        self.socket.bind((interface if sys.platform == "win32" else group, port))
        membership = socket.inet_aton(group) + socket.inet_aton(interface)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)

    def take(self) -> list[Chunk]:
        chunks = []
        for _ in range(_DATAGRAMS_PER_READ):
            try:
                data, sender = self.socket.recvfrom(_READ_SIZE)
            except (BlockingIOError, ConnectionResetError):  # Windows reports a closed far port here.
                break
            if self._device_host in (None, sender[0]):
                chunks.append(Chunk(data, datagram=True))
        return chunks


def _resolve(host: str, port: int) -> tuple[int, Any]:
    try:
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
    except (OSError, UnicodeError) as error:
        raise LinkClosed(f"cannot resolve {host}: {reason(error)}") from None
    return family, address


class _SocketLink(Link):
    _stream: socket.socket | None = None
    _ports: tuple[_DatagramPort, ...] = ()

    def _sockets(self) -> list[socket.socket]:
        return [*filter(None, [self._stream]), *(port.socket for port in self._ports)]

    def close(self) -> None:
        for each in self._sockets():
            each.close()
        self._stream, self._ports = None, ()

    def read(self, timeout_s: float) -> list[Chunk]:
        if not (sockets := self._sockets()):
            raise LinkClosed("the link is closed")
        ready = select.select(sockets, [], [], timeout_s)[0]
        chunks = [chunk for port in self._ports if port.socket in ready for chunk in port.take()]
        if self._stream is not None and self._stream in ready:
            try:
                data = self._stream.recv(_READ_SIZE)
            except OSError as error:
                raise LinkClosed(f"the connection was lost ({reason(error)})") from None
            if data:
                chunks.append(Chunk(data))
            elif not chunks:
                raise LinkClosed("the device closed the connection")
        return chunks


class _StreamLink(_SocketLink):
    connected = True

    def write(self, data: bytes) -> None:
        if self._stream is None:
            raise LinkClosed("the link is closed")
        try:
            self._stream.sendall(data)
        except OSError as error:
            raise LinkClosed(f"the connection was lost ({reason(error)})") from None

    def end_writing(self) -> None:
        if self._stream is not None:
            with contextlib.suppress(OSError):
                self._stream.shutdown(socket.SHUT_WR)


class TcpLink(_StreamLink):
    def __init__(self, host: str, port: int, data_port: int | None = None, group: Group | None = None) -> None:
        self._address = (host, port)
        self._data_port, self._group = data_port, group
        self.lossy = data_port is not None
        self.description = f"TCP {host}:{port}" + (f", with data on UDP port {data_port}" if data_port else "")
        if group:
            self.description += f" of group {group.address}"

    def open(self, timeout_s: float) -> None:
        try:
            self._stream = stream = socket.create_connection(self._address, timeout_s)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            device_host = stream.getpeername()[0]
        except (OSError, UnicodeError) as error:
            host, port = self._address
            if getattr(error, "errno", None) in (errno.EADDRNOTAVAIL, errno.EADDRINUSE):
                raise HarnessError(f"this host has no local port left to connect from ({reason(error)})") from None
            raise LinkClosed(
                f"cannot connect to {host}:{port} ({reason(error)}); check the address, and that the device "
                "is on and has a connection free"
            ) from None
        if self._data_port:
            local = (stream.getsockname()[0], self._data_port)
            self._ports = (_DatagramPort(stream.family, local, device_host, self._group),)


class DialInLink(_StreamLink):
    """The device dials us. The port stays open between connections, so that no call is refused."""

    dials_in = True

    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._listener: socket.socket | None = None
        self.description = f"TCP from the device to {host}:{port}"

    @property
    def has_caller(self) -> bool:
        return bool(self._listener and select.select([self._listener], [], [], 0)[0])

    def open(self, timeout_s: float) -> None:
        listener = self._listener = self._listener or self._listen()
        listener.settimeout(timeout_s)
        try:
            self._stream = stream = listener.accept()[0]
            stream.settimeout(timeout_s)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except TimeoutError:
            raise LinkClosed(
                f"nothing dialled {self._host}:{self._port}; check the address and port set in the device, "
                "and this host's firewall"
            ) from None
        except OSError as error:
            raise LinkClosed(f"the connection was lost ({reason(error)})") from None

    def release(self) -> None:
        if self._listener:
            self._listener.close()
        self._listener = None

    def _listen(self) -> socket.socket:
        family, address = _resolve(self._host, self._port)
        try:
            return socket.create_server(address, family=family)
        except OSError as error:
            raise HarnessError(f"cannot listen on {self._host}:{self._port}: {reason(error)}") from None


class UdpLink(_SocketLink):
    """Replies come to the port that asked. Data may come there too, or to an agreed `data_port`."""

    sends_datagrams = lossy = True
    silence_hint = "the port, a firewall, or a device that sends to a fixed port (add ?data_port=N)"

    def __init__(self, host: str, port: int, data_port: int | None = None, group: Group | None = None) -> None:
        self._host, self._port, self._data_port = host, port, data_port
        self._address: Any = None
        self._group = group
        self._local_port = 0
        self.description = f"UDP {host}:{port}"
        if group:
            self.description += f", with data on port {data_port} of group {group.address}"
        elif data_port:
            self._local_port = data_port
            self.description += f", from port {data_port}"

    def open(self, timeout_s: float) -> None:
        family, self._address = _resolve(self._host, self._port)
        try:
            # Connecting a UDP socket sends nothing. It finds the one local address that faces the device.
            with socket.socket(family, socket.SOCK_DGRAM) as route:
                route.connect(self._address)
                local_host = route.getsockname()[0]
        except OSError as error:
            raise LinkClosed(f"no route to {self._host} ({reason(error)})") from None
        self._ports = (_DatagramPort(family, (local_host, self._local_port), self._address[0]),)
        # A device knows its client by address, so a reopened link keeps its port.
        self._local_port = self._ports[0].socket.getsockname()[1]
        if self._group and self._data_port:
            self._ports += (_DatagramPort(family, (local_host, self._data_port), self._address[0], self._group),)

    def write(self, data: bytes) -> None:
        if not self._ports:
            raise LinkClosed("the link is closed")
        try:
            self._ports[0].socket.sendto(data, self._address)
        except OSError as error:
            raise LinkClosed(f"cannot send to {self._host} ({reason(error)})") from None


class UdpListener(_SocketLink):
    """Spontaneous transmission: the device sends to our address unasked, and takes no commands."""

    can_send = False
    lossy = True
    silence_hint = "a firewall, or that the device sends to another address or port"

    def __init__(self, host: str, port: int, group: Group | None = None) -> None:
        self._host, self._port, self._group = host, port, group
        self.description = f"spontaneous UDP to {host}:{port}"
        if group:
            self.description += f", joined on {group.interface}"

    def open(self, timeout_s: float) -> None:
        family, address = _resolve(self._host, self._port)
        self._ports = (_DatagramPort(family, address, None, self._group),)

    def write(self, data: bytes) -> None:
        raise HarnessError("a spontaneous link carries no commands")
