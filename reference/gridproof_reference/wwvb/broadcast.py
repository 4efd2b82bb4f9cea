"""What the station sends, minute after minute."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo

from gridproof_reference.timecode.cells import written
from gridproof_reference.timecode.timekeeping import DAY, MINUTE, Leaps, in_utc, known_leaps, leap_in, zone_named
from gridproof_reference.wwvb import am, dst, pm, six_minute

_MINUTES_A_DAY = 1440
_CLOCK_CELLS = 19
_TABLE_10_RESERVED = 0b01


@dataclass(frozen=True)
class Broadcast:
    zone: tzinfo = field(default_factory=lambda: zone_named(dst.US_ZONE))
    leaps: Leaps = field(default_factory=known_leaps)
    dut1_ms: int | None = None
    """At the start; each leap second moves it by 1 s, as far as 0.9 s. If None it is 0, but for the months on
    either side of a leap second, since its sign is all that tells an AM receiver which way the leap goes."""
    notice: bool = True
    messages: Mapping[datetime, int] = field(default_factory=dict)
    """The 42 bits to send in place of the time frame of a minute."""

    def minutes(self, start: datetime, count: int) -> Iterator[tuple[str, str]]:
        """The AM symbols and PM bits of each minute, from that in which `start` lies."""
        start = in_utc(start)
        midnight, first = start.replace(hour=0, minute=0, second=0, microsecond=0), start.hour * 60 + start.minute
        for utc in self.messages:
            if six_minute.in_slot(in_utc(utc).minute):
                raise ValueError(f"a message cannot be sent at {utc:%H:%M}, during a six-minute symbol")
        dut1_ms = self.dut1_ms
        while count > 0:
            end = min(_MINUTES_A_DAY, first + count)
            yield from self._day(
                midnight, range(first, end), self._usual_dut1_ms(midnight) if dut1_ms is None else dut1_ms
            )
            if dut1_ms is not None:
                dut1_ms = max(-900, min(900, dut1_ms + 1000 * leap_in(midnight + DAY - MINUTE, self.leaps)))
            midnight, first, count = midnight + DAY, 0, count - (end - first)

    def _leap_of_month(self, day: datetime) -> int:
        return self.leaps.get((day.year, day.month), 0)

    def _usual_dut1_ms(self, day: datetime) -> int:
        return -400 * self._leap_of_month(day) or 600 * self._leap_of_month(day.replace(day=1) - DAY)

    def _day(self, midnight: datetime, minutes: range, dut1_ms: int) -> Iterator[tuple[str, str]]:
        """Only the clock changes within a day, so the rest of each frame is encoded once."""
        dst_on, leap = dst.dst_on_of(midnight.date(), self.zone), self._leap_of_month(midnight)
        row = dst.next_row_of(midnight.date(), self.zone)
        am_rest = am.encode_am(am.AmFrame(midnight, dut1_ms, dst_on, bool(leap)))[_CLOCK_CELLS:]
        first_pm = pm.encode_pm(pm.TimeFrame(midnight, dst_on, leap, row, self.notice, _TABLE_10_RESERVED))
        first_time = pm.time_word(midnight)
        pm_rest = int(written(first_pm, pm.time_values(0)), 2)
        messages = {(in_utc(utc) - midnight) // MINUTE: data for utc, data in self.messages.items()}
        message = pm.MessageFrame(0, notice=self.notice, reserved=_TABLE_10_RESERVED)
        last_seconds = 60 + leap_in(midnight + DAY - MINUTE, self.leaps)
        for minute in minutes:
            symbols, time = _am_clock(minute) + am_rest, first_time + minute
            if six_minute.in_slot(minute):
                bits = six_minute.part_of(six_minute.symbol_of_slot(minute // 30, dst_on), minute)
            elif minute in messages:
                bits = pm.encode_pm(replace(message, data=messages[minute], odd_minute=bool(time & 1)))
            else:  # The Hamming code is linear, so the two parts of the time word can be encoded apart.
                bits = f"{pm_rest ^ _pm_time(time & ~0x3FF) ^ _pm_time(time & 0x3FF):060b}"
            if minute == _MINUTES_A_DAY - 1:
                symbols, bits = (symbols + "M")[:last_seconds], (bits + "0")[:last_seconds]
            yield symbols, bits


@functools.cache
def _am_clock(minute: int) -> str:
    return written(am.BLANK, {am.HOUR: minute // 60, am.MINUTE: minute % 60})[:_CLOCK_CELLS]


@functools.lru_cache(maxsize=2048)
def _pm_time(time: int) -> int:
    return int(written(pm.BLANK, pm.time_values(time)), 2)
