"""Tells C37.118 from other bytes."""

from __future__ import annotations

import re

from gridproof.pcap.spans import Span
from gridproof.pcap.unread import Sample
from gridproof_reference.c37118 import crc
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, SYNC_2024

_HEAD = re.compile(rb"\xaa[\x00-\x5f%b]" % SYNC_2024)
_DEFINED_HEAD = re.compile(rb"\xaa[\x01\x02\x11\x12\x21\x22\x31\x32\x41\x42\x52%b]" % SYNC_2024)
_MOST_CRCS = 256
"""Bytes can be such that every other place starts a frame of 64 kB."""


def first_frame(data: bytes, first_size: int) -> bytes | None:
    """A frame that fills the first packet, or is followed by another of its IDCODE.

    The CRC need not be right, or a device that always gets it wrong would not be found.
    """
    crcs = 0
    for match in _HEAD.finditer(data):
        start = match.start()
        end = start + int.from_bytes(data[start + 2 : start + 4])
        if not start + MIN_FRAME_SIZE <= end <= len(data):
            continue
        if start == 0 and (end == first_size or crc(data[:end]) == 0):
            return data[:end]
        if _HEAD.match(data, end) and data[start + 4 : start + 6] == data[end + 4 : end + 6]:
            crcs += 1
            same_size = data[start + 2 : start + 4] == data[end + 2 : end + 4]
            if same_size or (crcs <= _MOST_CRCS and crc(data[start:end]) == 0):
                return data[start:end]
    return None


def holds_frame(sample: Sample) -> bool:
    """An intact frame anywhere in the packet, or the start of one that filled it before the capture cut it."""
    data = sample.data
    if len(data) < sample.sent and _DEFINED_HEAD.match(data) and int.from_bytes(data[2:4]) == sample.sent:
        return True
    for match, _ in zip(_DEFINED_HEAD.finditer(data), range(_MOST_CRCS), strict=False):
        start = match.start()
        end = start + int.from_bytes(data[start + 2 : start + 4])
        if start + MIN_FRAME_SIZE <= end <= len(data) and crc(data[start:end]) == 0:
            return True
    return False


def starts_whole(span: Span) -> bool:
    """Whether a frame starts at the first byte. If so, one with a wrong CHK is not the tail of one that was missed."""
    data, size = span.data, int.from_bytes(span.data[2:4])
    if size < MIN_FRAME_SIZE or not _HEAD.match(data):
        return False
    chained = _HEAD.match(data, size) and data[4:6] == data[size + 4 : size + 6]
    return bool(chained) or size == span.ends[0]
