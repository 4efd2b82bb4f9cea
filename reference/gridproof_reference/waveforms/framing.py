"""Finds the frames in a run of symbols by their markers, even where some markers are wrong."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, NamedTuple

Code = Literal["wwvb", "irigb"]

# What each place of a frame holds: a marker, a fixed zero, or data.
LAYOUTS: dict[Code, str] = {
    "wwvb": "M...0....M00..0....M00..0....M....00...M....0....M....0....M",
    "irigb": "M....0...M....0...0M....0..00M....0....M..0000000M" + ".........M" * 5,
}
_FRAME_BOUNDARY = re.compile("MM[01]{8}M")
_MOST_MISFIT_TO_LOCK = 4.0
# A frame of the usual length is the likelier reading, so another must fit twice as well, and this much more.
_SLIP_PENALTY = 1.25


class Cut(NamedTuple):
    start: int
    """How many symbols came before the frame."""
    symbols: str
    follows: bool


@dataclass
class Framer:
    """Feed it symbols in pieces of any size. A frame ends where the next begins, so it may have a wrong length."""

    code: Code
    index: int = 0
    """The first symbol that a later frame can still include."""
    _held: str = ""
    locked: bool = False
    _follows: bool = False

    def feed(self, symbols: str) -> Iterator[Cut]:
        for start in range(0, len(symbols), 1024):
            self._held += symbols[start : start + 1024]
            yield from self._cut(ended=False)

    def finish(self) -> Iterator[Cut]:
        """The frames still held. Symbols fed after this are taken to come after a gap."""
        yield from self._cut(ended=True)
        self._drop(len(self._held))
        self.locked = self._follows = False

    def _cut(self, ended: bool) -> Iterator[Cut]:
        while (self.locked or self._lock(ended)) and (length := self._length(ended)):
            cut = Cut(self.index, self._held[:length], self._follows)
            self._drop(length)
            self._follows = True
            yield cut

    def _drop(self, count: int) -> None:
        self._held = self._held[count:]
        self.index += count

    def _misfit(self, start: int) -> float:
        return _misfit_of(self._held[start : start + 100], LAYOUTS[self.code])

    def _lock(self, ended: bool) -> bool:
        usual = len(LAYOUTS[self.code])
        while len(self._held) >= usual - 1:
            starts = range(min(usual + 1, len(self._held) - usual + 2))
            misfit, start = min((self._misfit(start), start) for start in starts)
            if misfit and len(self._held) < 2 * usual and not ended:
                break
            # With few starts to choose from, the best may be a whole group of ten away from the true one.
            rival = min(map(self._misfit, range(start % 10, usual, 10))) if len(starts) < usual else misfit
            if misfit <= _MOST_MISFIT_TO_LOCK and self._straddles_two_frames(start, misfit):
                self._drop(start + 1)
                continue
            if misfit <= _MOST_MISFIT_TO_LOCK and misfit < rival + 2 and not self._holds_no_whole_frame(misfit):
                self._drop(0 if self._opens_with_faulty_frame(start) else start)
                self.locked = True
                break
            self._drop(len(starts))
        return self.locked

    def _straddles_two_frames(self, start: int, misfit: float) -> bool:
        """After silence, the first true start may lie some groups of ten beyond those that were tried."""
        layout = LAYOUTS[self.code]
        symbols = self._held[start : start + len(layout)]
        shifted = (layout[cut:] + layout for cut in range(10, len(layout), 10))
        return misfit >= 1 and any(_misfit_of(symbols, each) <= misfit - 1 for each in shifted)

    def _holds_no_whole_frame(self, misfit: float) -> bool:
        """Whether the end of one frame and the start of the next fit better than the best whole frame does."""
        layout, held = LAYOUTS[self.code], self._held
        if not misfit or len(held) >= 2 * len(layout):
            return False
        # A leap second makes WWVB's minute a symbol shorter or longer.
        earlier = (layout, layout[:-1], layout + "M") if self.code == "wwvb" else (layout,)
        return any(
            _misfit_of(held[:start], each[-start:]) + self._misfit(start) < misfit
            for each in earlier
            for start in range(len(held) - len(layout) + 2, min(len(each), len(held) + 1))
        )

    def _opens_with_faulty_frame(self, length: int) -> bool:
        """Whether the symbols before the first good frame are a frame too, and not just the end of one."""
        short_by = len(LAYOUTS[self.code]) - length
        return self._misfit(0) <= _MOST_MISFIT_TO_LOCK if short_by == 0 else short_by <= 2 and self._held[0] == "M"

    def _length(self, ended: bool) -> int:
        """Of the frame at the front, or 0 while that cannot be told."""
        usual, held = len(LAYOUTS[self.code]), len(self._held)
        if _FRAME_BOUNDARY.match(self._held, usual - 1):
            return usual
        if held < usual * 5 // 2 and not ended:
            return 0
        if held < usual + 11:
            if self.code == "wwvb" and self._held[59:63] in ("MMM0", "MMM1"):  # A second 60, announced or not.
                return 61
            if self.code == "wwvb" and held >= 59 and _announces_leap_now(self._held):
                if self._held[59:61] == "MM" and self._held[61:62] in ("", "M"):
                    return 61
                if self._held[36:39] == "101" and self._held[60:61] != "M":  # DUT1 is positive.
                    return 59
            if usual - 2 <= held < usual and self._held[-1] == "M":  # A short frame, and not just the start of one.
                return held
            return usual if held >= usual else 0
        lengths = range(usual // 2, min(usual * 3 // 2, held - 10))
        return min(lengths, key=lambda n: self._misfit(n) if n == usual else 2 * self._misfit(n) + _SLIP_PENALTY)


def looks_framed(symbols: str, code: Code) -> bool:
    return _misfit_of(symbols, LAYOUTS[code]) <= _MOST_MISFIT_TO_LOCK


def _misfit_of(symbols: str, layout: str) -> float:
    total = 0.0
    for wanted, got in zip(layout, symbols, strict=False):
        if got == "?":
            total += 0.5 if wanted == "M" else 0.05
        elif (wanted == "M") != (got == "M"):
            total += 1
        elif wanted == "0" and got == "1":
            total += 0.5
    return total


def _announces_leap_now(am: str) -> bool:
    """Whether a WWVB frame is 23:59 on the last day of a month that ends with a leap second."""
    if am[1:19] != "10101001M001000011" or am[56] != "1":
        return False
    try:
        day = int(am[22:24], 2) * 100 + int(am[25:29], 2) * 10 + int(am[30:34], 2)
    except ValueError:
        return False
    return (date(2000 if am[55] == "1" else 2001, 1, 1) + timedelta(days=day)).day == 1
