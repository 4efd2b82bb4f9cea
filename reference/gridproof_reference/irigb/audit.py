"""Applies the rules to all that one IRIG-B generator sends."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

from gridproof_reference.irigb import frames, rules
from gridproof_reference.irigb.frames import Conventions, Frame, OffsetSign
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.timecode.cells import FIRST_YEAR, CellFinding, differing, written, wrong
from gridproof_reference.timecode.received import Received
from gridproof_reference.timecode.timekeeping import (
    DAY,
    HOUR,
    MINUTE,
    has_dst,
    in_utc,
    is_dst,
    is_last_day,
    offset_step,
)

_MOST_DOUBT_TO_LEARN = 0.01
_SIGNS: tuple[OffsetSign, ...] = ("subtract", "add")
_OFFSET_CELLS = frames.SIGN.cells + frames.HALF_HOURS.cells
_NEAR = timedelta(minutes=10)
_EVERY_CALENDAR = range(2007, 2035)


class ClockAudit(FrameAudit):
    code, width_rule, ratio_rule = "irigb", rules.PULSE_WIDTH, rules.AMPLITUDE_RATIO
    rate_rule, continuity_rule = rules.RATE, rules.CONTINUITY
    vague_rules = (rules.PARITY,)

    def __init__(
        self,
        conventions: Conventions,
        sign: OffsetSign | None = None,
        zone: tzinfo | None = None,
        first_year: int = FIRST_YEAR,
        now: datetime | None = None,
    ) -> None:
        """`now` is when live frames began to come. It can show the sign, but is never held against it."""
        super().__init__()
        self.conventions = conventions
        self.sign = sign
        """That claimed, or else the one shown so far."""
        self.has_offset = False
        self._zone, self._now = zone, now
        self._first_year = first_year if conventions.year else FIRST_YEAR  # A leap year, so that every day exists.
        self._before: Frame | None = None
        self._shown: OffsetSign | None = None

    def add(self, frame: Received) -> None:
        self._shown, set_aside = None, self.set_aside
        super().add(frame)
        if self.set_aside == set_aside and self._before:
            if frame.doubt < _MOST_DOUBT_TO_LEARN:
                self.sign = self.sign or self._shown
            self.has_offset |= bool(self._before.offset_minutes)

    def _time_sent(self, frame: Received, *, sound: bool) -> datetime | None:
        now = self._before
        borne_out = frame.doubt < _MOST_DOUBT_TO_LEARN or rules.CONTINUITY.scope in self._scopes
        return now.minute + timedelta(seconds=min(now.second, 59)) if now and sound and borne_out else None

    def _findings(self, frame: Received, follows: bool) -> Iterator[CellFinding]:
        before, conventions = self._before if follows else None, self.conventions
        if before and before.second >= 58 and not frame.noisy:  # The century may end.
            self._first_year = max(self._first_year, (before.minute + MINUTE).year - 99)
        now, found = frames.decode(frame.symbols, conventions, self._first_year)
        self._before = now
        yield from found
        self._examine(rules.LENGTH)
        if len(frame.symbols) == 100:
            self._examine(rules.MARKERS)
        if now is None:
            return
        if conventions.binary_seconds:
            self._examine(rules.SBS)
        if conventions.control:
            self._examine(rules.PARITY, rules.QUALITY)
            yield from self._outside_findings(now)
        if before:
            yield from self._step_findings(frame.symbols, before, now)
        elif now.second == 60:  # With no frame before it, its own time must allow a leap second.
            if conventions.control:
                yield from self._leap_time_findings(now)
            elif not self._may_leap(now):
                yield wrong(rules.RANGES, f"{now.text} is no time for a leap second", frames.SECOND.cells)

    def _outside_findings(self, now: Frame) -> Iterator[CellFinding]:
        """What a named zone, or the time of arrival, tells of the offset."""
        if zone := self._zone:
            meant = self._meant(now)
            coded = [
                sign for sign in _SIGNS if any(now.minute - now.utc_minute(sign) == each.utcoffset() for each in meant)
            ]
            yield from self._sign_findings(coded, f"the offset is {_hours(now)} at {now.text}, unlike that of {zone}")
            if coded and has_dst(zone, meant[0].year) and all(is_dst(each, zone) != now.dst for each in meant):
                detail = f"the DST bit is {now.dst:d} at {now.text}, unlike the DST of {zone}"
                yield wrong(rules.OFFSET, detail, frames.DST.cells, lenient=True)
        elif self._now:
            near = [sign for sign in _SIGNS if abs(in_utc(now.utc_minute(sign)) - self._now) < _NEAR]
            self._shown = near[0] if len(near) == 1 else None

    def _sign_findings(self, fitting: list[OffsetSign], misfit: str) -> Iterator[CellFinding]:
        self._examine(rules.OFFSET)
        if not fitting:
            yield wrong(rules.OFFSET, misfit, _OFFSET_CELLS)
        elif self.sign and self.sign not in fitting:
            detail = f"to give UTC one must {fitting[0]} the offset here, and not {self.sign} it"
            yield wrong(rules.OFFSET, detail, frames.SIGN.cells)
        elif len(fitting) == 1:
            self._shown = fitting[0]

    def _step_findings(self, symbols: str, before: Frame, now: Frame) -> Iterator[CellFinding]:
        self._examine(rules.CONTINUITY)
        control = self.conventions.control
        removed = (before.second, now.second) == (58, 0) and self._may_leap(before)
        added = (before.second, now.second) == (59, 60) and self._may_leap(before)
        rolls = removed or (before.second >= 59 and not added)
        minute, second = (before.minute + MINUTE, 0) if rolls else (before.minute, before.second + 1)
        if not self.conventions.year and rolls and before.minute.month == 12 and now.minute.month == 1:
            if minute.day == 31:  # With no year sent, January may follow day 365 or 366.
                minute += DAY
            minute = minute.replace(year=now.minute.year)
        shift = now.minute - minute
        marked = before.dst != now.dst or before.dst_pending or before.offset_minutes != now.offset_minutes
        stepped = rolls and abs(shift) == HOUR and (marked if control else self._may_step(before, shift))
        if now.second != second or (shift and not stepped):
            cells = differing(symbols[:59], written(symbols, frames.time_values(minute, second)))
            yield wrong(rules.CONTINUITY, f"{now.text} follows {before.text}", cells)
            return
        if shift and not (control or self._zone):
            detail = f"{now.text} follows {before.text}; if that is a change of DST, name the --zone"
            yield wrong(rules.CONTINUITY, detail, frames.HOUR.cells, lenient=True)
        if added or removed:
            yield from self._leap_findings(before, now, removed)
        if control:
            yield from self._pending_findings(before, now, rolls, leaps=added or removed)
            yield from self._dst_findings(before, now, rolls, shift)

    def _may_leap(self, before: Frame) -> bool:
        if self._zone and not self.conventions.control:
            return any(f"{in_utc(each):%H:%M}" == "23:59" for each in self._meant(before)) and _may_end_month(before)
        return before.leap_pending or _may_end_month(before)

    def _may_step(self, before: Frame, shift: timedelta) -> bool:
        """Without control bits, nothing but the zone tells a change of DST from a fault."""
        if not (zone := self._zone):
            return before.minute.minute == 59
        return any(offset_step(each, zone) == shift for each in self._meant(before))

    def _meant(self, frame: Frame) -> list[datetime]:
        return _instants(frame.minute, self._zone or UTC, self.conventions.year)

    def _leap_findings(self, before: Frame, now: Frame, removed: bool) -> Iterator[CellFinding]:
        self._events.append("a removed second" if removed else "an added second")
        if not self.conventions.control:
            return
        self._examine(rules.LEAP_PENDING)
        yield from self._leap_time_findings(before)
        if not before.leap_pending:
            yield wrong(rules.LEAP_PENDING, "LSP is 0 just before a leap second", frames.LSP.cells, earlier=True)
        elif before.leap_delete != removed:
            detail = f"LS is {before.leap_delete:d} before a second is {'removed' if removed else 'added'}"
            yield wrong(rules.LEAP_PENDING, detail, frames.LS.cells, earlier=True)
        elif not removed and not now.leap_pending:
            yield wrong(rules.LEAP_PENDING, "LSP falls in second 60, not 00", frames.LSP.cells, lenient=True)

    def _leap_time_findings(self, frame: Frame) -> Iterator[CellFinding]:
        """`frame` is of the minute that gains or loses a second."""
        self._examine(rules.LEAP_TIME)
        if fitting := [sign for sign in _SIGNS if f"{frame.utc_minute(sign):%H:%M}" == "23:59"]:
            yield from self._sign_findings(fitting, "")
        else:
            detail = f"the leap second is at the end of {frame.minute:%H:%M}, with an offset of {_hours(frame)}"
            yield wrong(rules.LEAP_TIME, detail, frames.SECOND.cells)

    def _pending_findings(self, before: Frame, now: Frame, rolls: bool, *, leaps: bool) -> Iterator[CellFinding]:
        """A warning that nothing follows. One that lasts only into second 00 breaks no more than a "should"."""
        in_vain = rolls or not now.leap_pending or not _may_end_day(before)
        if before.leap_pending and not leaps and before.second != 60 and in_vain:
            self._examine(rules.LEAP_PENDING)
            detail = f"LSP is 1 at {before.text}, but the minute has no leap second"
            yield wrong(rules.LEAP_PENDING, detail, frames.LSP.cells, lenient=before.second == 0, earlier=True)
        if before.dst_pending and before.dst == now.dst and (rolls or not now.dst_pending):
            self._examine(rules.DST_PENDING)
            detail = f"DSP is 1 at {before.text}, but the minute ends in no DST change"
            yield wrong(rules.DST_PENDING, detail, frames.DSP.cells, lenient=before.second == 0, earlier=True)

    def _dst_findings(self, before: Frame, now: Frame, rolls: bool, shift: timedelta) -> Iterator[CellFinding]:
        turned = now.dst - before.dst
        if turned or shift:
            self._examine(rules.DST_STEP, rules.DST_PENDING)
            if turned:
                self._events.append("DST starts" if turned > 0 else "DST ends")
            # A clock that codes UTC may still pass on the DST bit of its zone.
            in_utc_throughout = not (shift or before.offset_minutes or now.offset_minutes)
            if not rolls or shift != turned * HOUR:
                detail = f"the DST bit goes from {before.dst:d} to {now.dst:d} as {now.text} follows {before.text}"
                yield wrong(rules.DST_STEP, detail, frames.DST.cells, lenient=rolls and in_utc_throughout)
            if turned and not before.dst_pending:
                yield wrong(rules.DST_PENDING, "DSP is 0 just before a DST change", frames.DSP.cells, earlier=True)
        if shift or before.offset_minutes != now.offset_minutes:
            due = MINUTE * rolls
            fitting = [sign for sign in _SIGNS if now.utc_minute(sign) - before.utc_minute(sign) == due]
            change = f"the offset goes from {_hours(before)} to {_hours(now)} as {now.text} follows {before.text}"
            yield from self._sign_findings(fitting, change)

    @property
    def followed(self) -> Conventions:
        return replace(self.conventions, offset_sign=self.sign or "subtract")


def _may_end_day(frame: Frame) -> bool:
    """The UTC day, in some zone."""
    return frame.minute.minute % 15 == 14


def _may_end_month(frame: Frame) -> bool:
    """In some zone. The year may be unknown, which moves the months by a day."""
    return _may_end_day(frame) and any(is_last_day(frame.minute + days * DAY) for days in (-1, 0, 1))


@functools.lru_cache(maxsize=4)
def _instants(minute: datetime, zone: tzinfo, has_year: bool) -> list[datetime]:
    """All that a coded minute can mean in a zone: an hour comes twice as DST ends, and the year may be unknown."""
    into_year = minute - datetime(minute.year, 1, 1)
    walls = [datetime(year, 1, 1) + into_year for year in ([minute.year] if has_year else _EVERY_CALENDAR)]
    local = (wall.replace(tzinfo=zone, fold=fold) for wall in walls for fold in (0, 1))
    # A time in the hour that DST skips does not come back from UTC as it went.
    return [each for each in local if in_utc(each).astimezone(zone).utcoffset() == each.utcoffset()]


def _hours(frame: Frame) -> str:
    return f"{frame.offset_minutes / 60:+g} h"
