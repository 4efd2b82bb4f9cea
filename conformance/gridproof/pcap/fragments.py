"""Makes plain IP packets of fragments, and of IPv6 packets with options."""

from __future__ import annotations

from collections import OrderedDict
from dataclasses import dataclass, field

IPV6_OPTIONS, IPV6_FRAGMENT = (0, 43, 60), 44
_DATAGRAMS_IN_PIECES = 2048
_MOST_PARTS = 256
_FRAGMENT_LIFE_S = 30


@dataclass
class _Pieces:
    first_seen_s: float
    parts: dict[int, bytes] = field(default_factory=dict)
    packets: int = 0
    has_last: bool = False


class Fragments:
    def __init__(self) -> None:
        self.unused = 0
        """Packets that have not become part of a plain one."""
        self._waiting: OrderedDict[bytes, _Pieces] = OrderedDict()

    def plain(self, packet: bytes, time_s: float) -> bytes:
        """Empty until a fragment completes its datagram. The result has the length 0, for "to the packet's end"."""
        self.unused += 1
        return self._plain_v4(packet, time_s) if packet[0] >> 4 == 4 else self._plain_v6(packet, time_s)

    def _plain_v4(self, packet: bytes, time_s: float) -> bytes:
        head_size, size, word = 4 * (packet[0] & 0xF), int.from_bytes(packet[2:4]), int.from_bytes(packet[6:8])
        if size > len(packet):
            return b""
        key = packet[4:6] + packet[9:10] + packet[12:20]
        whole = self._join(key, 8 * (word & 0x1FFF), bool(word & 0x2000), packet[head_size:size], time_s)
        if not whole:
            return b""
        self.unused -= 1
        return b"\x45\0\0\0\0\0\0\0" + packet[8:20] + whole

    def _plain_v6(self, packet: bytes, time_s: float) -> bytes:
        size = int.from_bytes(packet[4:6])
        protocol, payload = packet[6], packet[40 : 40 + size]
        if len(payload) < size:
            return b""
        while protocol in (*IPV6_OPTIONS, IPV6_FRAGMENT):
            if len(payload) < 8:
                return b""
            if protocol == IPV6_FRAGMENT:
                word, key = int.from_bytes(payload[2:4]), payload[4:8] + packet[8:40]
                protocol, payload = payload[0], self._join(key, word & 0xFFF8, bool(word & 1), payload[8:], time_s)
            else:
                protocol, payload = payload[0], payload[8 + 8 * payload[1] :]
        if not payload:
            return b""
        self.unused -= 1
        return packet[:4] + bytes([0, 0, protocol]) + packet[7:40] + payload

    def _join(self, key: bytes, offset: int, more: bool, payload: bytes, time_s: float) -> bytes:
        pieces = self._waiting.get(key)
        if pieces is None or time_s - pieces.first_seen_s > _FRAGMENT_LIFE_S:
            pieces = self._waiting[key] = _Pieces(time_s)
            if len(self._waiting) > _DATAGRAMS_IN_PIECES:
                self._waiting.popitem(last=False)
        pieces.packets += 1
        if len(pieces.parts) >= _MOST_PARTS:
            return b""
        pieces.parts[offset] = payload
        pieces.has_last |= not more
        if not pieces.has_last:
            return b""
        whole = bytearray()
        for start, part in sorted(pieces.parts.items()):
            if start > len(whole):
                return b""
            whole[start : start + len(part)] = part
        self._waiting.pop(key, None)
        self.unused -= pieces.packets - 1
        return bytes(whole)
