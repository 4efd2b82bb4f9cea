"""Finds which parts of the code a generator sends, and its parity, from its first frames."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

from gridproof_reference.irigb import frames
from gridproof_reference.irigb.frames import Conventions, OffsetSign, Parity
from gridproof_reference.timecode.odds import PROOF
from gridproof_reference.timecode.received import Received

_OBSERVED, _MOST_OBSERVED = 64, 3600
_BARE = Conventions(control=False, year=False, binary_seconds=False)


def opening(received: Iterator[Received]) -> list[Received]:
    """Takes frames enough to show a generator's conventions."""
    taken, sure = [], 0
    for frame in itertools.islice(received, _MOST_OBSERVED):
        taken.append(frame)
        sure += _is_sure(frame)
        if sure == _OBSERVED:
            break
    return taken


def conventions_of(first: Sequence[Received], parity: Parity | None, sign: OffsetSign | None) -> Conventions:
    """Those that the first frames show, where none is claimed. A part that stays 0 is one that the code leaves out."""
    sized = [each for each in first if len(each.symbols) == 100]
    sure = [each.symbols for each in sized if _is_sure(each)]
    whole = [each for each in sized if _is_sure(each) or not frames.decode(each.symbols, _BARE)[1]]
    if len(sure) >= _OBSERVED // 4:
        whole = [each for each in whole if _is_sure(each)]

    def shows(start: int, end: int, share: float) -> bool:
        """Whether any one cell is 1 that often. Noise spreads its ones over all of them."""
        ones = max(sum(_is_one(each, cell) for each in whole) for cell in range(start, end))
        return ones > share * len(whole)

    flagged = sum("1" in each[60:75] for each in sure)
    # Parity is 1 in about half of all frames, and is all that a locked clock in UTC shows of its control bits.
    control = bool(parity or sign) or shows(75, 76, 0.2) or shows(60, 75, 0.5) or flagged > 2
    year = shows(50, 59, 0.5) or any("1" in each[50:59] for each in sure)
    binary_seconds = shows(80, 98, 0.4) or any("1" in each[80:98] for each in sure)
    return Conventions(parity or _parity_of(whole), sign or "subtract", control, year, binary_seconds)


def _is_sure(frame: Received) -> bool:
    return frame.doubt < 1 / PROOF


def _is_one(frame: Received, cell: int) -> bool:
    weak = frame.doubts and frame.doubts.chances[cell] > 0.05
    return frame.symbols[cell] == "1" and not weak


def _parity_of(whole: Sequence[Received]) -> Parity:
    """The surer a frame, the more its vote counts."""
    votes = {"even": 0.0, "odd": 0.0}
    for frame in whole:
        votes[frames.parity_of(frame.symbols)] += 1 - math.log(max(frame.doubt, 1 / PROOF))
    return "odd" if votes["odd"] > votes["even"] else "even"
