"""The amplitude code (Table 1)."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from datetime import datetime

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
from gridproof_reference.timecode.timekeeping import ends_month, in_utc
from gridproof_reference.waveforms.framing import LAYOUTS
from gridproof_reference.wwvb import rules

MINUTE = Field("minute", (1, 2, 3, 5, 6, 7, 8), bcd=True)
HOUR = Field("hour", (12, 13, 15, 16, 17, 18), bcd=True)
DAY = Field("day of year", (22, 23, 25, 26, 27, 28, 30, 31, 32, 33), bcd=True)
DUT1_SIGN = Field("DUT1 sign", (36, 37, 38))
DUT1 = Field("DUT1", (40, 41, 42, 43), bcd=True)
YEAR = Field("year", (45, 46, 47, 48, 50, 51, 52, 53), bcd=True)
LEAP_YEAR = Field("LYI", (55,))
LEAP_WARNING = Field("LSW", (56,))
DST = Field("DST", (57, 58))
FIELDS = (MINUTE, HOUR, DAY, DUT1_SIGN, DUT1, YEAR, LEAP_YEAR, LEAP_WARNING, DST)

BLANK = LAYOUTS["wwvb"].replace(".", "0")
_PLUS, _MINUS = 0b101, 0b010
_RANGES = {MINUTE: range(60), HOUR: range(24), DAY: range(1, 367), DUT1: range(10), YEAR: range(100)}


@dataclass(frozen=True)
class AmFrame:
    utc: datetime
    """The minute in which the frame is sent."""
    dut1_ms: int = 0
    dst_on: int = 0
    """Two bits: 0b00 standard time, 0b10 DST starts today, 0b11 DST, 0b01 DST ends today."""
    leap_warning: bool = False
    seconds: int = 60


def time_values(utc: datetime) -> dict[Field, int]:
    return {MINUTE: utc.minute, HOUR: utc.hour, DAY: day_of_year(utc), YEAR: utc.year % 100}


def encode_am(frame: AmFrame) -> str:
    if frame.dut1_ms % 100 or abs(frame.dut1_ms) > 900:
        raise ValueError(f"DUT1 should be -0.9 to 0.9 s in steps of 0.1 s, not {frame.dut1_ms / 1000:g} s")
    utc = in_utc(frame.utc)
    values = time_values(utc) | {
        DUT1_SIGN: _MINUS if frame.dut1_ms < 0 else _PLUS,
        DUT1: abs(frame.dut1_ms) // 100,
        LEAP_YEAR: calendar.isleap(utc.year),
        LEAP_WARNING: frame.leap_warning,
        DST: frame.dst_on,
    }
    return (written(BLANK, values) + "M")[: frame.seconds]


def decode_am(symbols: str, first_year: int = FIRST_YEAR) -> tuple[AmFrame | None, list[CellFinding]]:
    """The frame is None if a field cannot be read."""
    if not 59 <= len(symbols) <= 61:
        return None, [_wrong_length(symbols)]
    found = list(layout_findings(symbols, LAYOUTS["wwvb"] + "M", rules.MARKERS, rules.ZEROS))
    out_of_range = list(range_findings(symbols, _RANGES, rules.RANGES))
    values = {field: value for field in FIELDS if (value := field.read(symbols)) is not None}
    if values.get(DUT1_SIGN, _PLUS) not in (_PLUS, _MINUS):
        out_of_range.append(wrong(rules.RANGES, f"DUT1's sign is {DUT1_SIGN.bits(symbols)}", DUT1_SIGN.cells))
    if out_of_range or len(values) < len(FIELDS):
        # A symbol too many or too few shifts the fields, so the length is the one fault to name.
        return None, found + out_of_range if len(symbols) == 60 else [_wrong_length(symbols)]
    year = full_year(values[YEAR], first_year)
    utc = minute_of(year, values[DAY], values[HOUR], values[MINUTE])
    if utc is None:
        return None, [*found, wrong(rules.RANGES, f"{year} has no day 366", DAY.cells)]
    if len(symbols) != 60 and not ends_month(utc):
        return None, [_wrong_length(symbols)]
    if (values[DUT1_SIGN], values[DUT1]) == (_MINUS, 0):
        found.append(wrong(rules.RANGES, "DUT1 is minus zero", DUT1_SIGN.cells, lenient=True))
    if values[LEAP_YEAR] != calendar.isleap(year) and values[YEAR]:  # Year 00 is a leap year in some centuries.
        # The text does not say when the bit turns, and nothing hangs on it before 29 February.
        detail = f"the leap year bit is {values[LEAP_YEAR]} in {year}"
        found.append(wrong(rules.LEAP_YEAR, detail, LEAP_YEAR.cells, lenient=values[DAY] < 59))
    dut1_ms = values[DUT1] * (100 if values[DUT1_SIGN] == _PLUS else -100)
    return AmFrame(utc, dut1_ms, values[DST], bool(values[LEAP_WARNING]), len(symbols)), found


def _wrong_length(symbols: str) -> CellFinding:
    return wrong(rules.LENGTH, f"the minute has {len(symbols)} symbols", range(min(60, len(symbols) - 1), len(symbols)))
