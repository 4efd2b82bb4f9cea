"""The rules of the words that all frames share. Arguments are integers, or arrays of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.fields import LOW_24_BITS, Edition, FrameType, TimeQuality, frame_name
from gridproof_reference.findings import Breach, item


def head_breaches(sync: Any, idcode: Any, fracsec: Any, edition: Edition) -> Iterator[Breach]:
    frame_type, version, quality = sync >> 4 & 7, sync & 0xF, fracsec >> 24
    code = quality & TimeQuality.CODE
    last_type = FrameType.CFG3 if edition >= 2011 else FrameType.COMMAND

    def versioned(index: int) -> str:
        due = 2 if item(frame_type, index) == FrameType.CFG3 else 1
        return f"version {item(version, index)} in a {frame_name(item(frame_type, index))} frame, not {due}"

    yield Breach(
        rules.SYNC_RESERVED, sync & 0x80 != 0, lambda i: f"SYNC is {item(sync, i):04X}, with the reserved bit 7 set", 1
    )
    yield Breach(
        rules.FRAME_TYPE,
        frame_type > last_type,
        lambda i: f"frame type {item(frame_type, i)} is not defined in {edition}",
        1,
    )
    older_type = frame_type < FrameType.CFG3
    # Senders of 2011 often put that edition's number on every frame, and receivers accept it.
    tolerated = older_type & (version == 2) & (edition >= 2011)
    wrong = older_type & (version != 1) | (frame_type == FrameType.CFG3) & (version != 2)
    yield Breach(rules.VERSION, wrong ^ tolerated, versioned, 1)
    yield Breach(rules.VERSION, tolerated, versioned, 1, lenient=True)
    yield Breach(
        rules.IDCODE_RANGE, is_reserved_idcode(idcode), lambda i: f"IDCODE {item(idcode, i)} is outside 1 to 65534", 4
    )
    yield Breach(
        rules.QUALITY_RESERVED,
        quality & TimeQuality.RESERVED != 0,
        lambda i: f"the time quality byte is {item(quality, i):02X}, with the reserved bit 7 set",
        10,
    )
    yield Breach(
        rules.QUALITY_CODE,
        (code > 0xB) & (code < 0xF),
        lambda i: f"time quality code {item(code, i):X} is not 0 to B, or F",
        10,
    )


def fraction_breach(fracsec: Any, counts_per_second: int) -> Breach:
    fraction = fracsec & LOW_24_BITS
    return Breach(
        rules.FRACTION,
        (fraction >= counts_per_second) & (counts_per_second > 0),
        lambda i: f"fraction {item(fraction, i)} is not below TIME_BASE {counts_per_second}",
        11,
    )


def is_reserved_idcode(idcode: Any) -> Any:
    return (idcode == 0) | (idcode == 0xFFFF)
