"""The examples printed in C37.118-2005. Each JSON file names its source and lists its errata."""

from __future__ import annotations

import json
from importlib.resources import files
from typing import Any, Literal, NamedTuple


class FrameExample(NamedTuple):
    data: bytes
    fields: dict[str, Any]
    scaled: dict[str, Any]
    """Engineering values, rounded as printed. Only the data frame has any."""


class PhasorExample(NamedTuple):
    offset_hz: int
    """Of the signal, from nominal."""
    phase_deg: int
    seconds: float
    angle_deg: int


class LeapRow(NamedTuple):
    soc: int
    utc: str
    direction: int | None
    """None where the bit may have either value."""
    occurred: int
    pending: int


def _load(name: str) -> Any:
    return json.loads(files(__name__).joinpath(f"{name}.json").read_text(encoding="utf-8"))


def annex_d(kind: Literal["data", "config", "command"]) -> FrameExample:
    example = _load(f"{kind}_frame")
    return FrameExample(bytes.fromhex(" ".join(example["hex"])), example["fields"], example.get("scaled", {}))


def table_b1() -> dict[bytes, int]:
    """Messages and their CRCs."""
    return {row["text"].encode("ascii"): int(row["crc"], 16) for row in _load("crc")["rows"]}


def table_2() -> list[PhasorExample]:
    table = _load("synchrophasors")
    return [
        PhasorExample(**column, seconds=row["second"] + row["fraction_s"], angle_deg=angle)
        for row in table["rows"]
        for column, angle in zip(table["columns"], row["angles_deg"], strict=True)
    ]


def leap_table(kind: Literal["added", "deleted"]) -> list[LeapRow]:
    return [LeapRow(**row) for row in _load(f"leap_{kind}")["rows"]]
