"""The blocks of a pcapng file, and IPv4 packets to put in them."""

from __future__ import annotations

import struct
from typing import NamedTuple

FIN, SYN, PSH, ACK = 0x01, 0x02, 0x08, 0x10
MAX_TCP_PAYLOAD = 0xFFFF - 40
MAX_UDP_PAYLOAD = 0xFFFF - 28

_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_BYTE_ORDER = 0x1A2B3C4D
_RAW_IP = 101
_COMMENT = 1
_TCP, _UDP = 6, 17
_DONT_FRAGMENT = 0x4000
# The largest window, since no bare acknowledgements are written and Wireshark would call a small one full.
_WINDOW_SCALE = bytes([1, 3, 3, 14])


class End(NamedTuple):
    address: bytes
    port: int


def section(comment: str) -> bytes:
    return _block(_SECTION, struct.pack("<IHHq", _BYTE_ORDER, 1, 0, -1), comment)


def interface(comment: str) -> bytes:
    return _block(_INTERFACE, struct.pack("<HHI", _RAW_IP, 0, 0), comment)


def packet(interface_number: int, time_us: int, data: bytes, comment: str) -> bytes:
    head = struct.pack("<5I", interface_number, time_us >> 32, time_us & 0xFFFFFFFF, len(data), len(data))
    return _block(_PACKET, head + _padded(data), comment)


def tcp(source: End, destination: End, seq: int, ack: int, flags: int, data: bytes = b"") -> bytes:
    options = _WINDOW_SCALE if flags & SYN else b""
    size_and_flags = (20 + len(options)) << 10 | flags
    head = struct.pack(">HHII4H", source.port, destination.port, seq, ack, size_and_flags, 0xFFFF, 0, 0)
    segment = head + options + data
    checksum = _checksum(source.address + destination.address + struct.pack(">HH", _TCP, len(segment)) + segment)
    return _ip(source, destination, _TCP, segment[:16] + checksum + segment[18:])


def udp(source: End, destination: End, data: bytes) -> bytes:
    return _ip(source, destination, _UDP, struct.pack(">4H", source.port, destination.port, 8 + len(data), 0) + data)


def _ip(source: End, destination: End, protocol: int, data: bytes) -> bytes:
    start = struct.pack(">BBHHHBB", 0x45, 0, 20 + len(data), 0, _DONT_FRAGMENT, 64, protocol)
    addresses = source.address + destination.address
    return start + _checksum(start + addresses) + addresses + data


def _checksum(data: bytes) -> bytes:
    """RFC 1071. The one's complement sum of 16-bit words is the remainder of the whole by 0xFFFF."""
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _block(kind: int, body: bytes, comment: str) -> bytes:
    if text := comment.encode("utf-8", "replace")[:0xFFFF]:
        body += struct.pack("<HH", _COMMENT, len(text)) + _padded(text) + bytes(4)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size
