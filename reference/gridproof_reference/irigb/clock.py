"""What a clock sends, second after second."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo

from gridproof_reference.irigb.frames import USUAL, Conventions, Frame, encode
from gridproof_reference.timecode.timekeeping import (
    HOUR,
    MINUTE,
    Leaps,
    in_utc,
    is_dst,
    known_leaps,
    leap_in,
    offset_step,
)


@dataclass(frozen=True)
class Clock:
    zone: tzinfo = UTC
    leaps: Leaps = field(default_factory=known_leaps)
    conventions: Conventions = USUAL
    quality: int = 0
    continuous_quality: int = 0

    def frames(self, start: datetime, count: int) -> Iterator[Frame]:
        """From the second in which `start` lies. An added second is one of the `count`."""
        return itertools.islice(self._from(in_utc(start)), count)

    def symbols(self, start: datetime, count: int) -> Iterator[str]:
        return (encode(frame, self.conventions) for frame in self.frames(start, count))

    def _from(self, start: datetime) -> Iterator[Frame]:
        utc, first = start.replace(second=0, microsecond=0), start.second
        while True:
            local, leap, dst = utc.astimezone(self.zone), leap_in(utc, self.leaps), is_dst(utc, self.zone)
            ahead = (local.utcoffset() or timedelta()) // MINUTE
            offset = ahead if self.conventions.offset_sign == "subtract" else -ahead
            turns = is_dst(utc + MINUTE, self.zone) - dst
            if offset_step(utc, self.zone) != turns * HOUR:
                raise ValueError(f"{self.zone} changes at {utc:%F %R} UTC in a way that IRIG-B's DST bits cannot tell")
            flags = (leap != 0, leap < 0, turns != 0, dst)
            for second in range(first, 60 + leap):
                yield Frame(local.replace(tzinfo=None), second, offset, *flags, self.quality, self.continuous_quality)
            utc, first = utc + MINUTE, 0
