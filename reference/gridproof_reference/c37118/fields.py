"""The codes and bit fields of C37.118 frames."""

from __future__ import annotations

from enum import IntEnum
from typing import Final, Literal, NamedTuple

Edition = Literal[2005, 2011]

SYNC_BYTE: Final = 0xAA
SYNC_2024 = bytes(range(0x83, 0x100, 0x10))
"""The second bytes of frames of C37.118.2-2024, which is another wire format: the top bit set, and version 3."""
HEAD_SIZE: Final = 14
CHK_SIZE: Final = 2
MIN_FRAME_SIZE: Final = HEAD_SIZE + CHK_SIZE
MAX_FRAME_SIZE: Final = 0xFFFF
NAME_SIZE: Final = 16
LOW_24_BITS: Final = 0xFFFFFF
LAST_FRAGMENT: Final = 0xFFFF
ABSENT_INTEGER: Final = -0x8000
ANGLE_COUNTS_PER_RAD: Final = 10_000
MAX_ANGLE_COUNTS: Final = 31_416

# Table 1, by edition and nominal frequency.
REQUIRED_RATES: Final[dict[Edition, dict[int, tuple[int, ...]]]] = {
    2005: {50: (10, 25), 60: (10, 12, 15, 20, 30)},
    2011: {50: (10, 25, 50), 60: (10, 12, 15, 20, 30, 60)},
}


class FrameType(IntEnum):
    DATA = 0
    HEADER = 1
    CFG1 = 2
    CFG2 = 3
    COMMAND = 4
    CFG3 = 5


class Command(IntEnum):
    DATA_OFF = 1
    DATA_ON = 2
    SEND_HEADER = 3
    SEND_CFG1 = 4
    SEND_CFG2 = 5
    SEND_CFG3 = 6
    EXTENDED = 8


REPLY_TO: Final = {
    Command.SEND_HEADER: FrameType.HEADER,
    Command.SEND_CFG1: FrameType.CFG1,
    Command.SEND_CFG2: FrameType.CFG2,
    Command.SEND_CFG3: FrameType.CFG3,
}


class Format:
    """Bits of FORMAT."""

    POLAR: Final = 0x1
    FLOAT_PHASORS: Final = 0x2
    FLOAT_ANALOGS: Final = 0x4
    FLOAT_FREQ: Final = 0x8
    DEFINED: Final = 0xF


class TimeQuality:
    """Masks of the top byte of FRACSEC (Table 5)."""

    RESERVED: Final = 0x80
    LEAP_DELETE: Final = 0x40
    LEAP_OCCURRED: Final = 0x20
    LEAP_PENDING: Final = 0x10
    CODE: Final = 0x0F


class Stat:
    """Masks of STAT (Table 8). DATA_MODIFIED and TIME_ERROR are reserved in 2005."""

    DATA_INVALID: Final = 0x8000
    PMU_ERROR: Final = 0x4000
    DATA_ERROR: Final = 0xC000
    SYNC_LOST: Final = 0x2000
    SORTED_BY_ARRIVAL: Final = 0x1000
    TRIGGER: Final = 0x0800
    CONFIG_CHANGE: Final = 0x0400
    DATA_MODIFIED: Final = 0x0200
    TIME_ERROR: Final = 0x01C0
    UNLOCKED_TIME: Final = 0x0030
    TRIGGER_REASON: Final = 0x000F


class StatFields(NamedTuple):
    """STAT read by one edition. A field that the edition lacks is None."""

    usable: bool
    data_error: int
    sync_lost: bool
    sorted_by_arrival: bool
    trigger: bool
    config_change: bool
    data_modified: bool | None
    time_error_code: int | None
    unlocked_time_code: int
    trigger_reason: int


def read_stat(stat: int, edition: Edition) -> StatFields:
    later = edition >= 2011
    return StatFields(
        usable=not stat & Stat.DATA_ERROR,
        data_error=stat >> 14,
        sync_lost=bool(stat & Stat.SYNC_LOST),
        sorted_by_arrival=bool(stat & Stat.SORTED_BY_ARRIVAL),
        trigger=bool(stat & Stat.TRIGGER),
        config_change=bool(stat & Stat.CONFIG_CHANGE),
        data_modified=bool(stat & Stat.DATA_MODIFIED) if later else None,
        time_error_code=(stat & Stat.TIME_ERROR) >> 6 if later else None,
        unlocked_time_code=(stat & Stat.UNLOCKED_TIME) >> 4,
        trigger_reason=stat & Stat.TRIGGER_REASON,
    )


def clock_error_bound_s(time_quality: int) -> float | None:
    """Table 6: 0 when locked, infinite for a failed clock, None for an undefined code."""
    code = time_quality & TimeQuality.CODE
    if code == 0:
        return 0.0
    if code == 0xF:
        return float("inf")
    return 10.0 ** (code - 10) if code <= 0xB else None


def is_reserved_command(code: int, edition: Edition) -> bool:
    if edition == 2005:
        return code == Command.SEND_CFG3 or code not in set(Command)
    for_users = 0x0100 <= code <= 0x0FFF
    return not for_users and code not in set(Command)


def frame_name(frame_type: int) -> str:
    names = ("data", "header", "CFG-1", "CFG-2", "command", "CFG-3")
    return names[frame_type] if frame_type < len(names) else f"type {frame_type}"
