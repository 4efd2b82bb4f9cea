"""Leap seconds, and time zones from tzdata or from a stated rule."""

from __future__ import annotations

import functools
import io
import re
import struct
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta, tzinfo
from importlib.resources import files
from types import MappingProxyType
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)

Leaps = Mapping[tuple[int, int], int]
"""By year and month: 1 if a second is added at the month's end, and -1 if one is removed."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@functools.cache
def known_leaps() -> Leaps:
    """Those in the installed tzdata."""
    text = files("tzdata").joinpath("zoneinfo/leapseconds").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^Leap\s+(\d+)\s+(\w+)\s+\d+\s+\S+\s+([+-])", text)
    return MappingProxyType({(int(year), _MONTHS.index(month) + 1): int(f"{sign}1") for year, month, sign in rows})


def is_last_day(day: date) -> bool:
    return (day + DAY).day == 1


def ends_month(minute: datetime) -> bool:
    return (minute.hour, minute.minute) == (23, 59) and is_last_day(minute)


def leap_in(minute: datetime, leaps: Leaps) -> int:
    """How many seconds this UTC minute has beyond 60."""
    return leaps.get((minute.year, minute.month), 0) if ends_month(minute) else 0


def in_utc(time: datetime) -> datetime:
    """A time with no zone is taken to be UTC, never the host's."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


@functools.cache
def zone_named(name: str) -> tzinfo:
    """A name of tzdata, an offset such as -06:00, or a POSIX rule such as MST7MDT,M3.2.0,M11.1.0."""
    rule = name
    if offset := re.fullmatch(r"(?:UTC)?([+-])(\d\d?)(?::?(\d\d))?", name):
        rule = f"LOCAL{'-' if offset[1] == '+' else ''}{offset[2]}:{offset[3] or '00'}"
    try:
        try:
            return ZoneInfo(rule)
        except (ZoneInfoNotFoundError, OSError, ValueError):
            # A TZif file (RFC 8536) with no transitions is ruled by its footer alone.
            block = struct.pack(">5s15x6LlBB4s", b"TZif2", 0, 0, 0, 0, 1, 4, 0, 0, 0, b"UTC")
            if not re.fullmatch(r"[\w<>+:,./-]*\d[\w<>+:,./-]*", rule):
                raise ValueError from None
            zone = ZoneInfo.from_file(io.BytesIO(block * 2 + f"\n{rule}\n".encode("ascii")), key=name)
            datetime(2000, 1, 1, tzinfo=zone).utcoffset()
            return zone
    except ValueError:
        raise ValueError(
            f"{name!r} is no zone; give a name such as America/Denver, an offset such as -06:00, "
            "or a rule such as MST7MDT,M3.2.0,M11.1.0"
        ) from None


def is_dst(time: datetime, zone: tzinfo) -> bool:
    """tzdata counts Ireland's winter as a negative DST, where a time code has its summer as DST."""
    local = time.astimezone(zone)
    return (local.dst() or timedelta()) > min(timedelta(), *_savings(zone, local.year))


def has_dst(zone: tzinfo, year: int) -> bool:
    return any(_savings(zone, year))


@functools.cache
def _savings(zone: tzinfo, year: int) -> tuple[timedelta, ...]:
    return tuple(datetime(year, month, 15, tzinfo=zone).dst() or timedelta() for month in (1, 7))


def offset_step(minute: datetime, zone: tzinfo) -> timedelta:
    """How far the zone's clocks are moved as this minute ends."""
    before, after = ((in_utc(minute) + step).astimezone(zone).utcoffset() for step in (timedelta(), MINUTE))
    return (after or timedelta()) - (before or timedelta())
