"""Tells what kind of file this is from its first bytes. Imports nothing heavy, since every file is shown to it."""

from __future__ import annotations

import re
import zlib
from pathlib import Path

GZIP = b"\x1f\x8b"
PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
"""Its byte order, and the length of its clock's tick."""

_OTHER_CAPTURES = {
    b"GMBU": "Microsoft Network Monitor",
    b"RTSS": "Microsoft Network Monitor",
    b"snoop\0\0\0": "Sun snoop",
    b"XCP\0": "NetXray or Sniffer",
    b"TRSNIFF data": "Sniffer",
    b"ObserverPktBuffer": "Viavi Observer",
    b"\x7fver": "OmniPeek",
    b"\x05VNF": "Visual Networks",
    b"\x34\xcd\xb2\xa1": "modified pcap",
    b"\xa1\xb2\xcd\x34": "modified pcap",
    b"+---------+---------------+----------+": "K12 text",
}
_COMPRESSIONS = {
    b"\x28\xb5\x2f\xfd": "zstd -d",
    b"\x04\x22\x4d\x18": "lz4 -d",
    b"\xfd7zXZ\0": "xz -d",
    b"BZh": "bzip2 -d",
    b"7z\xbc\xaf": "7z x",
}
_CAPTURE_SUFFIXES = {".pcap", ".pcapng", ".cap"}
# The end of an Ethernet header, and the start of an IP header that carries TCP or UDP.
_PACKET_HEAD = re.compile(
    rb"\x08\x00\x45.[\x00-\x05].{3}[\x00\x40]\x00.[\x06\x11]|\x86\xdd\x60.{5}[\x06\x11]", re.DOTALL
)
_PACKETS_TO_SHOW_A_CAPTURE = 2
_CONVERT = "Convert it with Wireshark's `editcap -F pcapng IN OUT.pcapng`"


def is_capture(head: bytes) -> bool:
    return head[:4] == PCAPNG or head[:4] in PCAP


def unzipped(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(31).decompress(head, len(head) * 8) if head.startswith(GZIP) else head
    except zlib.error:
        return head


def other_capture(path: Path, head: bytes) -> str:
    """If the file is plainly a capture, but of a form that is not read: what it is, and what to do."""
    for magic, name in _OTHER_CAPTURES.items():
        if head.startswith(magic):
            return f"is a capture in the {name} format, which Gridproof does not read. {_CONVERT}"
    if _CAPTURE_SUFFIXES.intersection(suffix.lower() for suffix in path.suffixes):
        for magic, command in _COMPRESSIONS.items():
            if head.startswith(magic):
                return f"is compressed, and not with gzip. Unpack it with `{command}`"
    return ""


def holds_packets(head: bytes, *, from_text: bool) -> str:
    """The same for what looks like a raw log. Its packet headers would be held against the device."""
    if len(_PACKET_HEAD.findall(head)) < _PACKETS_TO_SHOW_A_CAPTURE:
        return ""
    if from_text:
        return "is a hexadecimal dump of whole packets. Convert it with Wireshark's `text2pcap IN OUT.pcapng`"
    return f"holds whole packets, in a capture format that Gridproof does not read. {_CONVERT}"
