"""The phase code's one-minute frames: of time (section 4) and of messages (section 5)."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime

from gridproof_reference.timecode.cells import FIRST_YEAR, CellFinding, Field, written, wrong
from gridproof_reference.timecode.timekeeping import MINUTE, in_utc
from gridproof_reference.wwvb import dst, rules

SYNC = Field("sync", tuple(range(13)))
PARITY = Field("time_par", tuple(range(13, 18)))
TIME = Field("time", (18, *range(20, 29), *range(30, 39), *range(40, 47)))
TIME_0 = Field("time[0]", (19,))
RESERVED = Field("R", (29, 39))
DST_LS = Field("dst_ls", (47, 48, 50, 51, 52))
NOTICE = Field("notice", (49,))
DST_NEXT = Field("dst_next", tuple(range(53, 59)))
DATA = Field("data", tuple(cell for cell in range(13, 59) if cell % 10 != 9))
TIME_FIELDS = (SYNC, PARITY, TIME, TIME_0, RESERVED, DST_LS, NOTICE, DST_NEXT)
MESSAGE_FIELDS = (SYNC, DATA, TIME_0, RESERVED, NOTICE)

SYNC_T, SYNC_M = 0b0011101101000, 0b1101000111010
BLANK = "0" * 60
# Table 4, by dst_on and the leap second.
# fmt: off
DST_LS_WORDS = {
    (0b00, 0): 0b01000, (0b00, -1): 0b00100, (0b00, 1): 0b11001,
    (0b10, 0): 0b10110, (0b10, -1): 0b10000, (0b10, 1): 0b11010,
    (0b11, 0): 0b00011, (0b11, -1): 0b01101, (0b11, 1): 0b11111,
    (0b01, 0): 0b10101, (0b01, -1): 0b01110, (0b01, 1): 0b11100,
}
# fmt: on
_DST_LS_MEANINGS = {word: meaning for meaning, word in DST_LS_WORDS.items()}
_PARITY_MASKS = [
    sum(1 << bit for bit in bits)
    for bits in (
        (23, 21, 20, 17, 16, 15, 14, 13, 9, 8, 6, 5, 4, 2, 0),
        (24, 22, 21, 18, 17, 16, 15, 14, 10, 9, 7, 6, 5, 3, 1),
        (25, 23, 22, 19, 18, 17, 16, 15, 11, 10, 8, 7, 6, 4, 2),
        (24, 21, 19, 18, 15, 14, 13, 12, 11, 7, 6, 4, 3, 2, 0),
        (25, 22, 20, 19, 16, 15, 14, 13, 12, 8, 7, 5, 4, 3, 1),
    )
]


@dataclass(frozen=True)
class TimeFrame:
    utc: datetime
    dst_on: int | None = 0
    """As in `AmFrame`. This and the next two are None where the word sent is not in its table."""
    leap: int | None = 0
    """The second to be added (1) or removed (-1) at the end of this month."""
    dst_next: int | None = 10
    """The row of Table 8."""
    notice: bool = False
    reserved: int = 0
    seconds: int = 60


@dataclass(frozen=True)
class MessageFrame:
    data: int
    odd_minute: bool = False
    notice: bool = False
    reserved: int = 0
    seconds: int = 60


def parity_of(time: int) -> int:
    return sum(((time & mask).bit_count() & 1) << place for place, mask in enumerate(_PARITY_MASKS))


# The one cell whose error gives each syndrome.
_CELL_OF_SYNDROME = {parity_of(1 << bit): cell for bit, cell in enumerate(reversed(TIME.cells))} | {
    1 << bit: cell for bit, cell in enumerate(reversed(PARITY.cells))
}


def _century_start(year: int) -> datetime:
    return datetime(year // 100 * 100, 1, 1, tzinfo=UTC)


def time_word(utc: datetime) -> int:
    return (utc - _century_start(utc.year)) // MINUTE


def time_values(time: int) -> dict[Field, int]:
    return {TIME: time, PARITY: parity_of(time), TIME_0: time & 1}


def encode_pm(frame: TimeFrame | MessageFrame) -> str:
    values = {NOTICE: int(frame.notice), RESERVED: frame.reserved}
    if isinstance(frame, MessageFrame):
        values |= {SYNC: SYNC_M, DATA: frame.data, TIME_0: frame.odd_minute}
    elif (frame.dst_on, frame.leap) not in DST_LS_WORDS or frame.dst_next not in dst.WORD_OF_ROW:
        raise ValueError("dst_on should be 0 to 3, leap -1 to 1, and dst_next 1 to 56")
    else:
        assert frame.dst_on is not None and frame.leap is not None and frame.dst_next is not None
        values |= {SYNC: SYNC_T, DST_LS: DST_LS_WORDS[frame.dst_on, frame.leap]}
        values |= {DST_NEXT: dst.WORD_OF_ROW[frame.dst_next], **time_values(time_word(in_utc(frame.utc)))}
    return (written(BLANK, values) + "0")[: frame.seconds]


def sync_of(bits: str) -> tuple[int, list[int]]:
    """The nearer sync word, and the cells that differ from it."""
    return min(((word, SYNC.unlike(bits, word)) for word in (SYNC_T, SYNC_M)), key=lambda each: len(each[1]))


def decode_pm(
    bits: str, first_year: int = FIRST_YEAR, *, correct: bool = False
) -> tuple[TimeFrame | MessageFrame | None, list[CellFinding]]:
    """The Hamming code can correct one error or detect two, but not both: with `correct`, two give a wrong time."""
    if not 59 <= len(bits) <= 61 or bits.strip("01"):
        others = [cell for cell, bit in enumerate(bits) if bit not in "01"]
        return None, [wrong(rules.SYNC, f"{len(bits) - len(others)} bits are no PM frame", others, in_pm=True)]
    sync, unlike = sync_of(bits)
    if unlike:
        return None, [wrong(rules.SYNC, f"the sync word is {SYNC.bits(bits)}", unlike, in_pm=True)]
    found = []
    if ones := [cell for cell in range(59, len(bits)) if bits[cell] == "1"]:
        found.append(wrong(rules.SYNC, f"second {ones[0]} is 1, but is always 0", ones, in_pm=True))
    notice, reserved = bits[49] == "1", int(RESERVED.bits(bits), 2)
    if sync == SYNC_M:
        return MessageFrame(int(DATA.bits(bits), 2), bits[19] == "1", notice, reserved, len(bits)), found
    utc = _time_of(bits, first_year, correct, found)
    dst_on, leap, row = _words_of(bits, found)
    return TimeFrame(utc, dst_on, leap, row, notice, reserved, len(bits)) if utc else None, found


def _time_of(bits: str, first_year: int, correct: bool, found: list[CellFinding]) -> datetime | None:
    time = int(TIME.bits(bits), 2)
    if syndrome := parity_of(time) ^ int(PARITY.bits(bits), 2):
        cell = _CELL_OF_SYNDROME[syndrome]
        detail = f"time_par is {PARITY.bits(bits)}, not {parity_of(time):05b}; one error would be in second {cell}"
        found.append(wrong(rules.PARITY, detail, [cell], in_pm=True))
        if not correct:
            return None
        if cell in TIME.cells:
            time ^= 1 << TIME.cells[::-1].index(cell)
    if TIME_0.unlike(bits, time & 1):
        found.append(wrong(rules.PARITY, "second 19 does not repeat time[0]", TIME_0.cells, in_pm=True))
    for start in (_century_start(first_year), _century_start(first_year + 100)):
        utc = start + time * MINUTE
        if first_year <= utc.year < start.year + 100:
            return utc
    found.append(wrong(rules.WORDS, f"minute {time} is beyond the century", TIME.cells, in_pm=True))
    return None


def _words_of(bits: str, found: list[CellFinding]) -> tuple[int | None, int | None, int | None]:
    dst_on, leap = _DST_LS_MEANINGS.get(int(DST_LS.bits(bits), 2), (None, None))
    if dst_on is None:
        found.append(wrong(rules.WORDS, f"dst_ls {DST_LS.bits(bits)} is not in Table 4", DST_LS.cells, in_pm=True))
    word = int(DST_NEXT.bits(bits), 2)
    row = dst.row_of(word, dst_on or 0)
    if row is None:
        detail = f"dst_next {word:06b} is not in Table 8"
        found.append(wrong(rules.WORDS, detail, DST_NEXT.cells, lenient=word in dst.DOUBTFUL_WORDS, in_pm=True))
    return dst_on, leap, None if dst_on is None else row
