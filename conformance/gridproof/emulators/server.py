"""Puts an emulated device on real sockets and pseudo-terminals. Knows no protocol."""

from __future__ import annotations

import contextlib
import selectors
import socket
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol

from gridproof.core.clock import Clock, VirtualClock
from gridproof.core.errors import UsageError
from gridproof.emulators import pseudo_terminal
from gridproof.links.base import reason

LOOPBACK = "127.0.0.1"
_TICK_S = 0.004
_READ_SIZE = 1 << 16
_MAX_BACKLOG = 1 << 20
_MAX_DATAGRAM_PEERS = 64


class Peer:
    """A client, as a device sees it."""

    datagrams = False
    receive: Callable[[bytes], None]
    closed = False

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self.closed = True


class Device(Protocol):
    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        """A client has come. Returns what takes its bytes."""

    def run_until(self, now: float) -> None: ...


class _StreamPeer(Peer):
    def __init__(self, stream: socket.socket | pseudo_terminal.PseudoTerminal) -> None:
        self.stream = stream
        self.backlog = bytearray()

    def send(self, data: bytes) -> None:
        # A client that does not read loses whole messages, as it would from a real device.
        if len(self.backlog) < _MAX_BACKLOG:
            self.backlog += data


class _DatagramPeer(Peer):
    datagrams = True

    def __init__(self, port: socket.socket, address: Any) -> None:
        self._port, self._address = port, address

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._port.sendto(data, self._address)


class Server:
    def __init__(self, clock: Clock, host: str = LOOPBACK, tick_s: float = _TICK_S) -> None:
        self.host = host
        self._tick_s = tick_s
        self.lock = threading.Lock()
        """Held while the device runs. Hold it to touch the device from another thread."""
        self._clock = clock
        self._selector = selectors.DefaultSelector()
        self._streams: list[_StreamPeer] = []
        self._owned = contextlib.ExitStack()
        self._stopping = False
        self._waker, woken = map(self._owned.enter_context, socket.socketpair())
        self._selector.register(woken, selectors.EVENT_READ, lambda: woken.recv(_READ_SIZE))
        if isinstance(clock, VirtualClock):
            clock.wake = self._wake

    def listen_tcp(self, accept: Callable[[Peer], Callable[[bytes], None]], port: int = 0, host: str = "") -> int:
        listener = self._bind(socket.SOCK_STREAM, host or self.host, port)
        listener.listen()

        def on_client() -> None:
            with contextlib.suppress(OSError):
                client = listener.accept()[0]
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._add_stream(_StreamPeer(client), accept)

        self._selector.register(listener, selectors.EVENT_READ, on_client)
        return int(listener.getsockname()[1])

    def listen_udp(self, device: Device, port: int = 0) -> int:
        listener = self._bind(socket.SOCK_DGRAM, self.host, port)
        peers: dict[Any, Peer] = {}

        def on_datagram() -> None:
            try:
                data, address = listener.recvfrom(_READ_SIZE)
            except OSError:
                return
            if address not in peers or peers[address].closed:
                if len(peers) >= _MAX_DATAGRAM_PEERS:
                    peers.pop(next(iter(peers))).close()
                peers[address] = peer = _DatagramPeer(listener, address)
                peer.receive = device.accept(peer)
            peers[address].receive(data)

        self._selector.register(listener, selectors.EVENT_READ, on_datagram)
        return int(listener.getsockname()[1])

    def open_serial(self, device: Device) -> str:
        """Returns the port's name for pyserial. Windows has no pseudo-terminals, so there it is a socket."""
        if not pseudo_terminal.AVAILABLE:
            return f"socket://{self.host}:{self.listen_tcp(device.accept)}"
        terminal = pseudo_terminal.PseudoTerminal()
        self._add_stream(_StreamPeer(terminal), device.accept)
        return terminal.path

    def datagram_peer(self, port: int) -> Peer:
        """A destination on this host that was agreed beforehand."""
        return _DatagramPeer(self._bind(socket.SOCK_DGRAM, self.host, 0), (self.host, port))

    def serve(self, device: Device) -> None:
        """Run until stopped or interrupted, then close every link."""
        tick_s = None if isinstance(self._clock, VirtualClock) else self._tick_s
        try:
            while not self._stopping:
                events = self._selector.select(_TICK_S if any(p.backlog for p in self._streams) else tick_s)
                with self.lock:
                    for key, _ in events:
                        key.data()
                    device.run_until(self._clock.tick())
                self._write_streams()
                self._clock.ticked()
        finally:
            for peer in self._streams:
                peer.stream.close()
            self._selector.close()
            self._owned.close()

    @contextlib.contextmanager
    def serving(self, device: Device) -> Iterator[None]:
        thread = threading.Thread(target=self.serve, args=(device,), name="emulator", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping = True
            self._wake()
            thread.join()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._waker.send(b"\0")

    def _bind(self, kind: int, host: str, port: int) -> socket.socket:
        bound = self._owned.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind))
        if kind == socket.SOCK_STREAM and pseudo_terminal.AVAILABLE:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            bound.bind((host, port))
        except OSError as error:
            raise UsageError(f"cannot listen on {host}:{port}: {reason(error)}; try another --port") from None
        bound.setblocking(False)
        return bound

    def _add_stream(self, peer: _StreamPeer, accept: Callable[[Peer], Callable[[bytes], None]]) -> None:
        self._streams.append(peer)
        self._selector.register(peer.stream, selectors.EVENT_READ, partial(self._read_stream, peer))
        peer.receive = accept(peer)

    def _read_stream(self, peer: _StreamPeer) -> None:
        try:
            data = peer.stream.recv(_READ_SIZE)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            peer.receive(data)
        else:
            peer.close()

    def _write_streams(self) -> None:
        for peer in list(self._streams):
            try:
                if peer.backlog:
                    del peer.backlog[: peer.stream.send(peer.backlog)]
            except BlockingIOError:
                pass
            except OSError:
                peer.close()
            if peer.closed:
                self._streams.remove(peer)
                self._selector.unregister(peer.stream)
                peer.stream.close()


def free_udp_port(host: str = LOOPBACK) -> int:
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((host, 0))
        return int(probe.getsockname()[1])
