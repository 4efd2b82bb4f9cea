"""The fields of an APDU, an FT1.2 frame or a bare ASDU, with their values as sent."""

from __future__ import annotations

import contextlib
from functools import partial

from gridproof_reference.dissection import FieldCutter, FrameField, OutOfBytes
from gridproof_reference.iec60870 import dates
from gridproof_reference.iec60870.asdu import MOST_OBJECTS, SIZES_104, Sizes
from gridproof_reference.iec60870.asdu_types import TYPES, Cause
from gridproof_reference.iec60870.elements import Element
from gridproof_reference.iec60870.frames import Apdu, Unnumbered, decode_apdu, decode_ft12

TYPE, CAUSE, COMMON_ADDRESS, ADDRESS, CONTROL = "type", "cause", "common address", "object address", "control field"
_APCI_SIZE = 6


def dissect_asdu(data: bytes, sizes: Sizes = SIZES_104, first_year: int = dates.FIRST_YEAR) -> list[FrameField]:
    cutter = FieldCutter(data)
    _asdu(cutter, sizes, first_year)
    return cutter.fields


def dissect_apdu(data: bytes) -> list[FrameField]:
    if (apdu := decode_apdu(data)) is None:
        return dissect_malformed(data)
    cutter = FieldCutter(data)
    cutter.take("start", 1, lambda _: "of an APDU")
    cutter.take("length", 1, _number)
    cutter.take(CONTROL, _APCI_SIZE - 2, lambda _: _control(apdu))
    _asdu(cutter, SIZES_104, dates.FIRST_YEAR)
    return cutter.fields


def dissect_malformed(data: bytes) -> list[FrameField]:
    return [FrameField("stray octets", 0, len(data), "no well-formed frame")]


def dissect_ft12(data: bytes, address_size: int) -> list[FrameField]:
    """Its ASDU is left whole."""
    frame = decode_ft12(data, address_size)
    if frame is None:
        return dissect_malformed(data)
    cutter = FieldCutter(data)
    cutter.take("start", 4 if frame.asdu else 1, lambda _: "of an FT1.2 frame")
    if frame.address is not None:
        cutter.take(CONTROL, 1, lambda _: f"function {frame.function}")
        cutter.take("link address", address_size, _number)
        if frame.asdu:
            cutter.take("ASDU", len(frame.asdu), lambda raw: f"type {raw[0]}")
        cutter.take_rest("checksum and end", "right")
    return cutter.fields


def _control(apdu: Apdu) -> str:
    if apdu.function:
        return Unnumbered(apdu.function).name
    if apdu.sent is None:
        return f"S frame, N(R) {apdu.received}"
    return f"I frame, N(S) {apdu.sent}, N(R) {apdu.received}"


def _number(raw: bytes) -> int:
    return int.from_bytes(raw, "little")


def _asdu(cutter: FieldCutter, sizes: Sizes, first_year: int) -> None:
    with contextlib.suppress(OutOfBytes):
        (type_id,) = cutter.take(TYPE, 1, _number)
        (qualifier,) = cutter.take("qualifier", 1, lambda raw: f"SQ {raw[0] >> 7}, count {raw[0] & MOST_OBJECTS}")
        cutter.take(CAUSE, sizes.cause, _cause)
        cutter.take(COMMON_ADDRESS, sizes.common_address, _number)
        for index in range(qualifier & MOST_OBJECTS if type_id in TYPES else 0):
            if not (index and qualifier > MOST_OBJECTS):
                cutter.take(ADDRESS, sizes.address, _number)
            for element in TYPES[type_id].values():
                cutter.take(element.name, element.size, partial(_element, element, first_year))
    cutter.take_rest("the rest", "octets that fit no field")


def _cause(raw: bytes) -> str:
    code = raw[0] & 0x3F
    words = [str(code)]
    if code in set(Cause):
        words.append(Cause(code).name.lower().replace("_", " "))
    words += [name for bit, name in ((0x40, "negative"), (0x80, "test")) if raw[0] & bit]
    return ", ".join(words)


def _element(element: Element, first_year: int, raw: bytes) -> str:
    """Flags that are clear are left out."""
    values = element.decode(raw, first_year=first_year).values or {}
    shown = [each.name for each in element.fields if values[each.name] or (each.width > 1 and not each.is_reserved)]
    return ", ".join(f"{name.replace('_', ' ')} {_plain(values[name])}" for name in shown) or "all clear"


def _plain(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value)
