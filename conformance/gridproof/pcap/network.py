"""From packets to the TCP segments and UDP datagrams of each flow."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.pcap.containers import Integers, Packets, numbers_at, words_at
from gridproof.pcap.fragments import Fragments
from gridproof.pcap.layers import TCP, UDP, Layer, name_of
from gridproof.pcap.unread import Unread
from gridproof.pcap.unwrapping import Copies, OnUnread, Unwrapping

__all__ = ["TCP", "UDP", "FlowKey", "Network", "Segments", "place_name"]

_TRANSPORTS = {TCP: "TCP", UDP: "UDP"}
_MIX = np.uint64(0x9E3779B97F4A7C15)


class FlowKey(NamedTuple):
    transport: int
    source: str
    destination: str

    @property
    def reverse(self) -> FlowKey:
        return FlowKey(self.transport, self.destination, self.source)

    @property
    def service(self) -> str:
        """By the lower port, which is nearly always the server's."""
        port = min(int(end.rpartition(":")[2]) for end in (self.source, self.destination))
        return f"{_TRANSPORTS[self.transport]} port {port}"

    def __str__(self) -> str:
        return f"{_TRANSPORTS[self.transport]} {self.source} > {self.destination}"


def place_name(key: FlowKey | None) -> Callable[[int], str]:
    """A raw log has no flows, and no packets."""
    return "packet {}".format if key else "offset {}".format


class Segments(NamedTuple):
    """Of one direction of one conversation, in the order captured."""

    number: Integers
    time_s: NDArray[np.float64]
    start: Integers
    size: Integers
    """Bytes of payload captured."""
    sent: Integers
    """Bytes of payload sent, which is more if the capture cut the packet."""
    sequence: Integers
    flags: Integers


class Network:
    def __init__(self, unread: Unread, on_unread: OnUnread) -> None:
        self._unread, self._on_unread = unread, on_unread
        self._fragments, self._copies = Fragments(), Copies()

    def flows(self, packets: Packets) -> Iterator[tuple[FlowKey, bytes, Segments]]:
        inner = Unwrapping(packets, self._fragments, self._copies, self._unread)
        inner.run(self._on_unread)
        keep = inner.ip >= 0
        number, time_s = packets.number[keep], packets.time_s[keep]
        return _transport_flows(inner.data, number, time_s, inner.ip[keep], inner.end[keep], self._unread)

    def finish(self) -> None:
        self._unread.counts["IP fragments that make no whole datagram"] += self._fragments.unused


def _transport_flows(
    data: bytes, number: Integers, time_s: NDArray[np.float64], ip: Integers, end: Integers, unread: Unread
) -> Iterator[tuple[FlowKey, bytes, Segments]]:
    first = numbers_at(data, ip, "u1")
    six = first >> 4 == 6
    protocol, head = numbers_at(data, ip + np.where(six, 6, 9), "u1"), ip + np.where(six, 40, 4 * (first & 0xF))
    length = numbers_at(data, ip + np.where(six, 4, 2), ">u2")
    # A sender that leaves segmentation to its network card records a length of zero.
    sent_end = np.where(length == 0, end, ip + length + 40 * six)
    tcp, offset_and_flags = protocol == TCP, numbers_at(data, head + 12, ">u2")
    start = head + np.where(tcp, 4 * (offset_and_flags >> 12), 8)
    cut = head + np.where(tcp, 14, 8) > end
    keep = ~cut & (start <= sent_end) & (start >= head + np.where(tcp, 20, 8))
    unread.counts[name_of(Layer.CUT)] += int(np.count_nonzero(cut))
    unread.counts[name_of(Layer.MALFORMED)] += int(np.count_nonzero(~cut & ~keep))
    sizes = np.maximum(np.minimum(end, sent_end) - start, 0)
    segments = Segments(
        number, time_s, start, sizes, sent_end - start, numbers_at(data, head + 4, ">u4"), offset_and_flags & 0x3F
    )

    identity = words_at(data, head, "u4").astype(np.uint64) << np.uint64(8) | protocol.astype(np.uint64)
    identity = identity * _MIX ^ words_at(data, ip + np.where(six, 8, 12), "u8")
    if six.any():
        for offset in (16, 24, 32):
            identity = (identity ^ identity >> np.uint64(29)) * _MIX ^ words_at(data, ip + offset, "u8") * six
    order = np.flatnonzero(keep)
    order = order[np.argsort(identity[order], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(identity[order])) + 1) if len(order) else []
    for group in sorted(groups, key=lambda each: int(each[0])):
        key = _key_of(data, int(ip[group[0]]), int(head[group[0]]), int(protocol[group[0]]))
        yield key, data, Segments(*(column[group] for column in segments))  # type: ignore[arg-type]


def _key_of(data: bytes, ip: int, head: int, protocol: int) -> FlowKey:
    hosts = data[ip + 8 : ip + 40] if data[ip] >> 4 == 6 else data[ip + 12 : ip + 20]
    return _key_named(protocol, hosts, data[head : head + 4])


@lru_cache(maxsize=1 << 15)
def _key_named(protocol: int, hosts: bytes, ports: bytes) -> FlowKey:
    size = len(hosts) // 2
    shown = "[{}]:{}" if size == 16 else "{}:{}"
    source = shown.format(ipaddress.ip_address(hosts[:size]), int.from_bytes(ports[:2]))
    return FlowKey(protocol, source, shown.format(ipaddress.ip_address(hosts[size:]), int.from_bytes(ports[2:])))
