"""One frame: BCD time, the control bits of Table F.1, and straight binary seconds."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from gridproof_reference.irigb import rules
from gridproof_reference.timecode.cells import (
    FIRST_YEAR,
    CellFinding,
    Field,
    day_of_year,
    full_year,
    layout_findings,
    minute_of,
    range_findings,
    written,
    wrong,
)
from gridproof_reference.waveforms.framing import LAYOUTS

Parity = Literal["even", "odd"]
OffsetSign = Literal["subtract", "add"]


def _field(name: str, *cells: int, bcd: bool = False) -> Field:
    """IRIG-B sends the lowest weight first."""
    return Field(name, cells[::-1], bcd)


SECOND = _field("second", 1, 2, 3, 4, 6, 7, 8, bcd=True)
MINUTE = _field("minute", 10, 11, 12, 13, 15, 16, 17, bcd=True)
HOUR = _field("hour", 20, 21, 22, 23, 25, 26, bcd=True)
DAY = _field("day of year", 30, 31, 32, 33, 35, 36, 37, 38, 40, 41, bcd=True)
YEAR = _field("year", 50, 51, 52, 53, 55, 56, 57, 58, bcd=True)
LSP, LS, DSP, DST = _field("LSP", 60), _field("LS", 61), _field("DSP", 62), _field("DST", 63)
SIGN = _field("sign", 64)
HALF_HOURS = _field("offset", 70, 65, 66, 67, 68)
QUALITY = _field("quality", 71, 72, 73, 74)
PARITY = _field("parity", 75)
CTQ = _field("CTQ", 76, 77, 78)
SBS = _field("binary seconds", *range(80, 89), *range(90, 98))
CONTROL_FIELDS = (LSP, LS, DSP, DST, SIGN, HALF_HOURS, QUALITY, PARITY, CTQ)
FIELDS = (SECOND, MINUTE, HOUR, DAY, YEAR, *CONTROL_FIELDS, SBS)

_BLANK = LAYOUTS["irigb"].replace(".", "0")
_RANGES = {SECOND: range(61), MINUTE: range(60), HOUR: range(24), DAY: range(1, 367), YEAR: range(100)}
_UNDEFINED_QUALITIES = (12, 13, 14)


@dataclass(frozen=True)
class Conventions:
    """What differs between devices. The text can be read both ways on the first two."""

    parity: Parity = "even"
    """Of the ones in cells 1 to 75. F.1.4.6 describes even parity, and calls it odd."""
    offset_sign: OffsetSign = "subtract"
    """How the offset is applied to the coded time to give UTC. F.1.4.4 subtracts; Table F.1 and IEEE 1344 add."""
    control: bool = True
    year: bool = True
    binary_seconds: bool = True


USUAL = Conventions()


@dataclass(frozen=True)
class Frame:
    minute: datetime
    """As coded, which may be local time. It has no zone."""
    second: int
    """60 in an added second."""
    offset_minutes: int = 0
    """As coded, with its sign."""
    leap_pending: bool = False
    leap_delete: bool = False
    dst_pending: bool = False
    dst: bool = False
    quality: int = 0
    continuous_quality: int = 0
    """Cells 76 to 78, which C37.118.1-2011 assigns."""

    def utc_minute(self, sign: OffsetSign = "subtract") -> datetime:
        return self.minute + timedelta(minutes=self.offset_minutes if sign == "add" else -self.offset_minutes)

    def utc_text(self, sign: OffsetSign = "subtract") -> str:
        """ISO 8601, which unlike a datetime can hold second 60."""
        return f"{self.utc_minute(sign):%Y-%m-%dT%H:%M}:{self.second:02}Z"

    @property
    def text(self) -> str:
        return f"{self.minute:%Y-%m-%dT%H:%M}:{self.second:02}"

    @property
    def second_of_day(self) -> int:
        return 3600 * self.minute.hour + 60 * self.minute.minute + self.second


def time_values(minute: datetime, second: int) -> dict[Field, int]:
    return {SECOND: second, MINUTE: minute.minute, HOUR: minute.hour, DAY: day_of_year(minute), YEAR: minute.year % 100}


def parity_of(symbols: str) -> Parity:
    return "odd" if symbols.count("1", 1, 76) % 2 else "even"


def with_parity(symbols: str, parity: Parity = "even") -> str:
    return symbols if parity_of(symbols) == parity else written(symbols, {PARITY: symbols[75] != "1"})


def encode(frame: Frame, conventions: Conventions = USUAL) -> str:
    if frame.offset_minutes % 30 or abs(frame.offset_minutes) > 930:
        raise ValueError(
            f"IRIG-B's offset is up to 15.5 h in half hours, and cannot be {frame.offset_minutes / 60:g} h"
        )
    values = time_values(frame.minute, frame.second)
    values[YEAR] *= conventions.year
    values[SBS] = frame.second_of_day * conventions.binary_seconds
    if not conventions.control:
        return written(_BLANK, values)
    values |= {LSP: frame.leap_pending, LS: frame.leap_delete, DSP: frame.dst_pending, DST: frame.dst}
    values |= {SIGN: frame.offset_minutes < 0, HALF_HOURS: abs(frame.offset_minutes) // 30}
    values |= {QUALITY: frame.quality, CTQ: frame.continuous_quality}
    return with_parity(written(_BLANK, values), conventions.parity)


def decode(
    symbols: str, conventions: Conventions = USUAL, first_year: int = FIRST_YEAR
) -> tuple[Frame | None, list[CellFinding]]:
    """The frame is None if a field cannot be read. A code that has no year is taken to be of `first_year`."""
    if len(symbols) != len(_BLANK):
        cells = range(max(0, min(len(_BLANK), len(symbols) - 1)), len(symbols))
        return None, [wrong(rules.LENGTH, f"the frame has {len(symbols)} symbols", cells)]
    found = list(layout_findings(symbols, LAYOUTS["irigb"], rules.MARKERS, rules.ZEROS))
    if symbols[98] == "1":
        found.append(wrong(rules.ZEROS, "symbol 98 is 1, but is always 0", [98]))
    out_of_range = list(range_findings(symbols, _RANGES, rules.RANGES))
    values = {field: value for field in FIELDS if (value := field.read(symbols)) is not None}
    if out_of_range or len(values) < len(FIELDS):
        return None, found + out_of_range
    year = full_year(values[YEAR], first_year) if conventions.year else first_year
    minute = minute_of(year, values[DAY], values[HOUR], values[MINUTE])
    if minute is None:
        return None, [*found, wrong(rules.RANGES, f"{year} has no day 366", DAY.cells)]
    if not conventions.control:
        values |= dict.fromkeys(CONTROL_FIELDS, 0)
    elif (parity := parity_of(symbols)) != conventions.parity:
        found.append(wrong(rules.PARITY, f"the parity is {parity}, not {conventions.parity}", PARITY.cells))
    if values[QUALITY] in _UNDEFINED_QUALITIES:
        found.append(wrong(rules.QUALITY, f"the time quality is {values[QUALITY]:04b}", QUALITY.cells))
    frame = Frame(
        minute.replace(tzinfo=None),
        values[SECOND],
        values[HALF_HOURS] * (-30 if values[SIGN] else 30),
        leap_pending=bool(values[LSP]),
        leap_delete=bool(values[LS]),
        dst_pending=bool(values[DSP]),
        dst=bool(values[DST]),
        quality=values[QUALITY],
        continuous_quality=values[CTQ],
    )
    if conventions.binary_seconds and values[SBS] != frame.second_of_day:
        detail = f"the binary seconds are {values[SBS]} at {frame.text}, not {frame.second_of_day}"
        # Which count an added second repeats is only a "should", and at 23:59:60 the count may as well wrap.
        lenient = frame.second == 60 and values[SBS] in (frame.second_of_day - 1, frame.second_of_day % 86_400)
        found.append(wrong(rules.SBS, detail, SBS.unlike(symbols, frame.second_of_day), lenient=lenient))
    return frame, found
