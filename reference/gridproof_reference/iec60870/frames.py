"""The frames that carry ASDUs: the APDU of 104, and FT1.2 of 101."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

START, FIXED_START, END, SINGLE_ACK = 0x68, 0x10, 0x16, 0xE5
MODULUS = 1 << 15
_SHORTEST_APDU, _LONGEST_APDU = 4, 253


class Unnumbered(IntEnum):
    START_ACT = 0x07
    START_CON = 0x0B
    STOP_ACT = 0x13
    STOP_CON = 0x23
    TEST_ACT = 0x43
    TEST_CON = 0x83


class Apdu(NamedTuple):
    """An I frame has both numbers, an S frame only `received`, and a U frame only `function`."""

    sent: int | None = None
    received: int | None = None
    function: int | None = None
    asdu: bytes = b""


def encode_apdu(apdu: Apdu) -> bytes:
    first = apdu.function or (1 if apdu.sent is None else apdu.sent << 1)
    control = first.to_bytes(2, "little") + ((apdu.received or 0) << 1).to_bytes(2, "little")
    return bytes([START, len(control) + len(apdu.asdu)]) + control + apdu.asdu


def decode_apdu(data: bytes) -> Apdu | None:
    """None if the bytes are not exactly one well-formed APDU."""
    if len(data) < 6 or data[0] != START or data[1] != len(data) - 2 or data[1] > _LONGEST_APDU or data[4] & 1:
        return None
    first, second = data[2] | data[3] << 8, data[4] | data[5] << 8
    if not first & 1:
        return Apdu(first >> 1, second >> 1, None, data[6:])
    if len(data) == 6 and first == 1:
        return Apdu(received=second >> 1)
    return Apdu(function=first) if len(data) == 6 and not second and first in set(Unnumbered) else None


def apdu_size(data: bytes | bytearray) -> int | None:
    """Of the frame that starts `data`: 0 if none does, and None if it is too early to say."""
    if data[0] != START:
        return 0
    if len(data) < 2:
        return None
    return data[1] + 2 if data[1] >= _SHORTEST_APDU else 0


class Control:
    """Bits of FT1.2's control octet. From the secondary station, FCB means ACD and FCV means DFC."""

    PRIMARY, FCB, FCV, FUNCTION = 0x40, 0x20, 0x10, 0x0F


class Request(IntEnum):
    """The primary station's functions, less the reset of the user's process, which is never sent."""

    RESET_LINK = 0
    TEST = 2
    DATA = 3
    UNCONFIRMED_DATA = 4
    ACCESS_DEMAND = 8
    LINK_STATUS = 9
    POLL_CLASS_1 = 10
    POLL_CLASS_2 = 11


class Response(IntEnum):
    ACK = 0
    NACK = 1
    DATA = 8
    NO_DATA = 9
    LINK_STATUS = 11
    NOT_IMPLEMENTED = 15


class Ft12(NamedTuple):
    control: int
    address: int | None
    """None in the single character, which acknowledges or says that there is no data."""
    asdu: bytes = b""

    @property
    def function(self) -> int:
        return self.control & Control.FUNCTION


def encode_ft12(frame: Ft12, address_size: int) -> bytes:
    if frame.address is None:
        return bytes([SINGLE_ACK])
    address = frame.address.to_bytes(address_size, "little") if address_size else b""
    body = bytes([frame.control]) + address + frame.asdu
    head = bytes([START, len(body), len(body), START] if frame.asdu else [FIXED_START])
    return head + body + bytes([sum(body) & 0xFF, END])


def decode_ft12(data: bytes, address_size: int) -> Ft12 | None:
    """None if the bytes are not exactly one well-formed frame."""
    if data == bytes([SINGLE_ACK]):
        return Ft12(Response.ACK, None)
    if not data or ft12_size(data, address_size) != len(data):
        return None
    body = data[4 if data[0] == START else 1 : -2]
    if len(body) <= address_size or data[-2:] != bytes([sum(body) & 0xFF, END]):
        return None
    return Ft12(body[0], int.from_bytes(body[1 : 1 + address_size], "little"), body[1 + address_size :])


def ft12_size(data: bytes | bytearray, address_size: int) -> int | None:
    """As `apdu_size`."""
    if data[0] != START:
        return {SINGLE_ACK: 1, FIXED_START: 4 + address_size}.get(data[0], 0)
    if len(data) < 4:
        return None
    return data[1] + 6 if data[1] == data[2] and data[3] == START else 0


class Framer:
    """Cuts a byte stream into frames and runs of other bytes. A decoder tells which is which."""

    def __init__(self, size_of: Callable[[bytearray], int | None]) -> None:
        self._size_of = size_of
        self.held = bytearray()

    def feed(self, chunk: bytes) -> list[bytes]:
        self.held += chunk
        pieces: list[bytes] = []
        stray = bytearray()
        while self.held and (size := self._size_of(self.held)) is not None and size <= len(self.held):
            if size:
                if stray:
                    pieces.append(bytes(stray))
                    stray.clear()
                pieces.append(bytes(self.held[:size]))
            else:
                stray += self.held[:1]
            del self.held[: size or 1]
        return [*pieces, bytes(stray)] if stray else pieces
