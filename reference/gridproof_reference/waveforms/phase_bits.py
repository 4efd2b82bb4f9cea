"""Settles which phase of WWVB's carrier is a 1, which only the sync words can tell."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gridproof_reference.wwvb.pm import SYNC_M, SYNC_T

_SYNC_WORDS = (f"{SYNC_T:013b}", f"{SYNC_M:013b}")
_SIX_MINUTE_SLOT = re.compile(".(001|100).0(0..|10.)")  # AM minutes 10 to 15 and 40 to 45 have no sync word.


def sense_of(am: str, phases: Sequence[float]) -> int:
    """How many more bits match a sync word than not, if a negative phase is a 1. Negative if it is a 0."""
    if _SIX_MINUTE_SLOT.match(am):
        return 0
    matches = (
        sum(1 if (phase < 0) == (bit == "1") else -1 for phase, bit in zip(phases, word, strict=False))
        for word in _SYNC_WORDS
    )
    return max(matches, key=abs)


def bits_of(phases: Sequence[float], sense: int) -> str | None:
    """None if the sense is unknown, or the carrier has no phase modulation."""
    bits = "".join("1" if phase * sense < 0 else "0" for phase in phases)
    return bits if "0" in bits and "1" in bits else None
