"""How SOC and the leap second bits run through a leap second (6.2.2, 6.2.3)."""

from __future__ import annotations

from dataclasses import dataclass

from gridproof_reference.c37118.fields import TimeQuality

DAY_S = 86_400
EARLIEST_PENDING_S = 60


@dataclass(frozen=True)
class LeapSecond:
    midnight_soc: int
    """SOC of 00:00:00 UTC on the day after the leap second."""
    deleted: bool = False

    def label(self, uncorrected_soc: int) -> tuple[int, int]:
        """SOC and leap bits of the second that a clock ignorant of the leap would call `uncorrected_soc`."""
        direction = TimeQuality.LEAP_DELETE if self.deleted else 0
        correction = 1 if self.deleted else -1
        if uncorrected_soc + correction < self.midnight_soc:
            pending = uncorrected_soc >= self.midnight_soc - EARLIEST_PENDING_S
            return uncorrected_soc, direction | TimeQuality.LEAP_PENDING if pending else 0
        soc = uncorrected_soc + correction
        # The tables of 6.2.3 clear the bit one second before their comments do. This follows the tables.
        if soc < self.midnight_soc + DAY_S - 1:
            return soc, direction | TimeQuality.LEAP_OCCURRED
        return soc, direction if soc < self.midnight_soc + DAY_S else 0
