"""Reads the words of a command line that name times, zones, leap seconds and messages."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from gridproof.core.errors import UsageError
from gridproof_reference.timecode.timekeeping import MINUTE, Leaps, in_utc, known_leaps, zone_named

YEARS = range(1900, 9000)


def time_of(text: str, option: str) -> datetime:
    try:
        time = datetime.now(UTC) if text == "now" else in_utc(datetime.fromisoformat(text.strip().upper()))
    except (ValueError, OverflowError):
        hint = "; for a leap second, start a second sooner" if ":60" in text else ""
        raise UsageError(f"{option}: {text!r} is no time such as 2016-12-31T23:58:00Z{hint}") from None
    return time


def start_of(text: str, span_s: int) -> datetime:
    start = time_of(text, "--start")
    if start.year not in YEARS or (start + timedelta(seconds=span_s)).year not in YEARS:
        raise UsageError(f"--start: the span should lie in the years {YEARS[0]} to {YEARS[-1]}")
    return start


def zone_of(text: str) -> tzinfo:
    try:
        return zone_named(text)
    except ValueError as error:
        raise UsageError(f"--zone: {error}") from None


def dut1_ms_of(seconds: float) -> int:
    if not math.isfinite(seconds) or abs(seconds * 10 - round(seconds * 10)) > 1e-6:
        raise UsageError(f"--dut1: should be in steps of 0.1 s, not {seconds:g}")
    return round(seconds * 10) * 100


def leaps_of(texts: Iterable[str]) -> Leaps:
    leaps = dict(known_leaps())
    for text in texts:
        if not (found := re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])(?::([+-]?1|0))?", text)):
            raise UsageError(f"--leap: {text!r} should be a month such as 2030-06, or 2030-06:-1 to remove a second")
        leaps[int(found[1]), int(found[2])] = int(found[3] or 1)
    return leaps


def messages_of(texts: Iterable[str], start: datetime, minutes: int) -> dict[datetime, int]:
    messages = {}
    for text in texts:
        when, _, digits = text.partition("=")
        if not re.fullmatch("(0x)?[0-9a-f]+", digits.lower()) or int(digits, 16) >> 42:
            raise UsageError(f"--message: {text!r} should be a time, = and up to 42 bits in hexadecimal")
        time = time_of(when, "--message")
        if not 0 <= (time - start.replace(second=0, microsecond=0)) // MINUTE < minutes:
            raise UsageError(f"--message: {when} is outside the span")
        messages[time] = int(digits, 16)
    return messages
