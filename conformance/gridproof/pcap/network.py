"""From packets to TCP segments and UDP datagrams: link headers, IPv4, IPv6 and their fragments."""

from __future__ import annotations

import ipaddress
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.pcap.containers import PADDING, Integers, Packets, numbers_at, words_at

TCP, UDP = 6, 17
# By link type: where its EtherType is, if it has one, and where its payload starts.
_LINKS = {0: (None, 4), 1: (12, 14), 12: (None, 0), 14: (None, 0), 101: (None, 0), 108: (None, 4), 113: (14, 16),
          228: (None, 0), 229: (None, 0), 276: (0, 20)}  # fmt: skip
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_MOST_VLAN_TAGS = 4
_IP_ETHERTYPES = (0x0800, 0x86DD)
_IPV6_OPTIONS, _IPV6_FRAGMENT = (0, 43, 60), 44
_DATAGRAMS_IN_PIECES = 512
_FRAGMENT_LIFE_S = 30
_MIX = np.uint64(0x9E3779B97F4A7C15)


class FlowKey(NamedTuple):
    transport: int
    source: str
    destination: str

    @property
    def reverse(self) -> FlowKey:
        return FlowKey(self.transport, self.destination, self.source)

    def __str__(self) -> str:
        return f"{'TCP' if self.transport == TCP else 'UDP'} {self.source} > {self.destination}"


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


class _Pieces(NamedTuple):
    first_seen_s: float
    parts: dict[int, bytes]
    end: list[int]


class Network:
    def __init__(self) -> None:
        self.unread_links: Counter[int] = Counter()
        self._fragments: OrderedDict[bytes, _Pieces] = OrderedDict()

    def flows(self, packets: Packets) -> Iterator[tuple[FlowKey, bytes, Segments]]:
        data, ip, end = packets.data, self._ip_starts(packets), packets.start + packets.size
        keep = (ip >= 0) & (ip + 20 <= end)
        number, time_s, ip, end = packets.number[keep], packets.time_s[keep], ip[keep], end[keep]
        first, protocol4, protocol6 = (numbers_at(data, ip + offset, "u1") for offset in (0, 9, 6))
        odd = np.where(
            first >> 4 == 4, numbers_at(data, ip + 6, ">u2") & 0x3FFF != 0, np.isin(protocol6, (*_IPV6_OPTIONS, 44))
        )
        odd &= (first >> 4 == 6) | np.isin(protocol4, (TCP, UDP))
        if odd.any():
            data, ip, end = self._with_plain_packets(data, ip.copy(), end.copy(), time_s, np.flatnonzero(odd))
        yield from _transport_flows(data, number, time_s, ip, end)

    def _ip_starts(self, packets: Packets) -> Integers:
        starts = np.full(len(packets.start), -1)
        links = packets.link
        for link in [int(links[0])] if (links == links[0]).all() else np.unique(links).tolist():
            own = links == link
            if link not in _LINKS:
                self.unread_links[link] += int(own.sum())
                continue
            type_at, size = _LINKS[link]
            position = packets.start[own] + size
            if type_at is not None:
                ethertype = numbers_at(packets.data, packets.start[own] + type_at, ">u2")
                for _ in range(_MOST_VLAN_TAGS):
                    if not (tagged := np.isin(ethertype, _VLAN_TAGS)).any():
                        break
                    ethertype = np.where(tagged, numbers_at(packets.data, position + 2, ">u2"), ethertype)
                    position = position + 4 * tagged
                position = np.where(np.isin(ethertype, _IP_ETHERTYPES), position, -1)
            starts[own] = position
        return starts

    def _with_plain_packets(
        self, data: bytes, ip: Integers, end: Integers, time_s: NDArray[np.float64], odd: NDArray[np.intp]
    ) -> tuple[bytes, Integers, Integers]:
        """Replace fragments, and IPv6 packets with options, by plain packets put after the data.

        A datagram takes the place of the fragment that completes it, as in Wireshark.
        """
        added, position = [], len(data)
        for index in odd.tolist():
            plain = self._plain(data[ip[index] : end[index]], float(time_s[index]))
            ip[index], end[index] = position, position + len(plain)
            added.append(plain)
            position += len(plain)
        return b"".join([data, *added, bytes(PADDING)]), ip, end

    def _plain(self, packet: bytes, time_s: float) -> bytes:
        if packet[0] >> 4 == 4:
            head_size, word = 4 * (packet[0] & 0xF), int.from_bytes(packet[6:8])
            key, payload = packet[4:6] + packet[9:10] + packet[12:20], packet[head_size : int.from_bytes(packet[2:4])]
            whole = self._join(key, 8 * (word & 0x1FFF), bool(word & 0x2000), payload, time_s)
            # A length of zero means "to the end of the packet".
            return whole and b"\x45\0\0\0\0\0\0\0" + packet[8:20] + whole
        protocol, payload = packet[6], packet[40 : 40 + int.from_bytes(packet[4:6])]
        while protocol in (*_IPV6_OPTIONS, _IPV6_FRAGMENT) and len(payload) >= 8:
            if protocol == _IPV6_FRAGMENT:
                word, key = int.from_bytes(payload[2:4]), payload[4:8] + packet[8:40]
                protocol, payload = payload[0], self._join(key, word & 0xFFF8, bool(word & 1), payload[8:], time_s)
            else:
                protocol, payload = payload[0], payload[8 + 8 * payload[1] :]
        return payload and packet[:4] + bytes([0, 0, protocol]) + packet[7:40] + payload

    def _join(self, key: bytes, offset: int, more: bool, payload: bytes, time_s: float) -> bytes:
        pieces = self._fragments.get(key)
        if pieces is None or time_s - pieces.first_seen_s > _FRAGMENT_LIFE_S:
            pieces = self._fragments[key] = _Pieces(time_s, {}, [])
            if len(self._fragments) > _DATAGRAMS_IN_PIECES:
                self._fragments.popitem(last=False)
        if len(pieces.parts) < 256:
            pieces.parts[offset] = payload
        if not more:
            pieces.end.append(offset + len(payload))
        if not pieces.end:
            return b""
        whole = bytearray()
        for start, part in sorted(pieces.parts.items()):
            if start > len(whole):
                return b""
            whole[start : start + len(part)] = part
        self._fragments.pop(key, None)
        return bytes(whole)


def _transport_flows(
    data: bytes, number: Integers, time_s: NDArray[np.float64], ip: Integers, end: Integers
) -> Iterator[tuple[FlowKey, bytes, Segments]]:
    first = numbers_at(data, ip, "u1")
    six = first >> 4 == 6
    protocol, head = numbers_at(data, ip + np.where(six, 6, 9), "u1"), ip + np.where(six, 40, 4 * (first & 0xF))
    length = numbers_at(data, ip + np.where(six, 4, 2), ">u2")
    # A sender that leaves segmentation to its network card records a length of zero.
    sent_end = np.where(length == 0, end, ip + length + 40 * six)
    tcp, offset_and_flags = protocol == TCP, numbers_at(data, head + 12, ">u2")
    start = head + np.where(tcp, 4 * (offset_and_flags >> 12), 8)
    keep = (
        (six | (first >> 4 == 4))
        & (tcp | (protocol == UDP))
        & (head + np.where(tcp, 14, 8) <= end)
        & (start <= sent_end)
    )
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
    start, size, shown = (ip + 8, 16, "[{}]:{}") if data[ip] >> 4 == 6 else (ip + 12, 4, "{}:{}")
    hosts = (ipaddress.ip_address(data[start + side * size : start + (side + 1) * size]) for side in (0, 1))
    ports = (int.from_bytes(data[head + 2 * side : head + 2 * side + 2]) for side in (0, 1))
    return FlowKey(protocol, *(shown.format(*pair) for pair in zip(hosts, ports, strict=True)))
