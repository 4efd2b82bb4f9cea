"""The emulated PMU's clock and flags: what it puts in SOC, the time quality byte and STAT."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gridproof_reference.c37118 import Stat
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.leap import LeapSecond

_LOCKED_ERROR_S = 50e-9
_DRIFT = 1e-7
_UNLOCKED_TIME_STEPS_S = (10, 100, 1000)
_NEVER = (math.inf, math.inf)


@dataclass
class Status:
    """Times are those of the emulator's own clock, which never steps."""

    edition: Edition
    offset_s: int = 0
    leap: LeapSecond | None = None
    unlocked: tuple[float, float] = _NEVER
    triggered: tuple[float, float] = _NEVER
    change_flagged: tuple[float, float] = _NEVER

    def label(self, second: int, fraction_s: float) -> tuple[int, int, int]:
        """SOC, the time quality byte and STAT of a moment."""
        now = second + fraction_s
        soc, quality = self.leap.label(second + self.offset_s) if self.leap else (second + self.offset_s, 0)
        stat, error_s = 0, _LOCKED_ERROR_S
        if self.unlocked[0] <= now < self.unlocked[1]:
            unlocked_s = now - self.unlocked[0]
            error_s += _DRIFT * unlocked_s
            quality |= min(math.ceil(math.log10(error_s)) + 10, 0xB)
            stat = Stat.SYNC_LOST | sum(unlocked_s >= step for step in _UNLOCKED_TIME_STEPS_S) << 4
        if self.edition >= 2011:
            stat |= min(math.ceil(math.log10(error_s)) + 8, 7) << 6
        if self.triggered[0] <= now < self.triggered[1]:
            stat |= Stat.TRIGGER
        if self.change_flagged[0] <= now < self.change_flagged[1]:
            stat |= Stat.CONFIG_CHANGE
        return soc, quality, stat
