"""Applies the rules to all that one WWVB generator sends."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.timecode.cells import (
    FIRST_YEAR,
    CellFinding,
    day_of_year,
    differing,
    full_year,
    minute_of,
    written,
    wrong,
)
from gridproof_reference.timecode.odds import PROOF
from gridproof_reference.timecode.received import Received
from gridproof_reference.timecode.timekeeping import MINUTE, ends_month, zone_named
from gridproof_reference.wwvb import am, dst, pm, rules, six_minute

_SIX_MINUTE_SYMBOLS_FROM = date(2013, 9, 30)
_DAYS_TO_RAISE_LSW = 4
"""The text gives the start of the warning for PM only. Some generators raise AM's 28 days ahead."""
_ENDS_OF_A_LONG_MINUTE = ("MM", "0MM", "1MM")
_DST_EVENTS = {0b10: "the day on which DST starts", 0b01: "the day on which DST ends"}


class _Minute(NamedTuple):
    am: am.AmFrame
    leap: int | None
    """What PM has last announced this month."""


class BroadcastAudit(FrameAudit):
    code, width_rule, ratio_rule = "wwvb", rules.PULSE_WIDTH, rules.AMPLITUDE_RATIO
    rate_rule, continuity_rule = rules.RATE, rules.CONTINUITY

    def __init__(self, zone: tzinfo | None = None, first_year: int = FIRST_YEAR) -> None:
        super().__init__()
        self._zone, self._first_year = zone, first_year
        self._before: _Minute | None = None
        self._agreed: datetime | None = None
        """The last minute, counted on from the last one that its neighbours bore out."""

    def add(self, frame: Received) -> None:
        pairs = self.ledger.examined[rules.CONTINUITY.scope]
        super().add(frame)
        due = self._agreed + MINUTE if self._agreed and frame.follows and 59 <= len(frame.symbols) <= 61 else None
        self._agreed = frame.utc or due
        if frame.noisy and due and frame.utc:
            self.ledger.examined[rules.CONTINUITY.scope] = pairs + 1
            # A jump that is already on record may be this very one.
            if am.time_values(frame.utc) != am.time_values(due) and not self.ledger.worst(rules.CONTINUITY):
                self._record(_jump(frame.symbols, frame.utc, due), frame)

    def _time_sent(self, frame: Received, *, sound: bool) -> datetime | None:
        if self._before and sound and frame.doubt < 1 / PROOF:
            return self._before.am.utc
        if not (utc := frame.utc):
            return None
        return minute_of(full_year(utc.year % 100, self._first_year), day_of_year(utc), utc.hour, utc.minute)

    def _findings(self, frame: Received, follows: bool) -> Iterator[CellFinding]:
        before, self._before = self._before if follows else None, None
        if before and not frame.noisy:  # The century may end.
            self._first_year = max(self._first_year, (before.am.utc + MINUTE).year - 99)
        minute, found = am.decode_am(frame.symbols, self._first_year)
        yield from found
        self._examine(rules.LENGTH)
        if found and found[0].rule is rules.LENGTH:
            return
        self._examine(rules.MARKERS)
        time_frame = None
        if frame.pm and minute and six_minute.in_slot(minute.utc.minute):
            yield from self._six_minute_findings(frame.pm, minute, frame.noisy)
        elif frame.pm and (minute or not pm.sync_of(frame.pm)[1]):
            phase, found = pm.decode_pm(frame.pm, self._first_year)
            yield from found
            self._examine(rules.SYNC)
            if pm.sync_of(frame.pm) == (pm.SYNC_T, []):
                self._examine(rules.PARITY)
            if phase and minute:
                yield from self._disagreements(frame.pm, minute, phase)
            time_frame = phase if isinstance(phase, pm.TimeFrame) else None
        if minute is None:
            return
        if frame.lead_in in _ENDS_OF_A_LONG_MINUTE and not frame.noisy and not ends_month(minute.utc - MINUTE):
            yield wrong(rules.LENGTH, f"the minute before {minute.utc:%Y-%m-%d %H:%M} has a second 60", [0])
        yield from self._calendar_findings(frame.symbols, minute, time_frame)
        now = _Minute(minute, time_frame.leap if time_frame else None)
        if before:
            self._examine(rules.CONTINUITY)
            if minute.utc != before.am.utc + MINUTE:
                yield _jump(frame.symbols, minute.utc, before.am.utc + MINUTE)
            else:
                yield from self._dst_findings(before.am, minute)
                if minute.utc.month != before.am.utc.month:
                    yield from self._month_end_findings(before, now)
                else:
                    yield from _within_month_findings(before, now)
                    now = now if now.leap is not None else now._replace(leap=before.leap)
        self._before = now

    def _six_minute_findings(self, bits: str, minute: am.AmFrame, noisy: bool) -> Iterator[CellFinding]:
        self._examine(rules.SIX_MINUTE)
        number = six_minute.scheduled_symbol(minute.utc, minute.dst_on)
        assert number is not None
        cells = differing(bits, six_minute.part_of(number, minute.utc.minute))
        # With no sync word to go by, noise may have turned the phase over.
        if cells and not (noisy and len(cells) == len(bits)):
            own_frame = not pm.sync_of(bits)[1]
            what = "a one-minute frame is sent in place" if own_frame else f"{len(cells)} bits are not those"
            lenient = own_frame and minute.utc.date() < _SIX_MINUTE_SYMBOLS_FROM
            yield wrong(rules.SIX_MINUTE, f"{what} of symbol {number}", cells, lenient=lenient, in_pm=True)

    def _disagreements(
        self, bits: str, minute: am.AmFrame, phase: pm.TimeFrame | pm.MessageFrame
    ) -> Iterator[CellFinding]:
        self._examine(rules.AGREEMENT)
        if isinstance(phase, pm.MessageFrame):
            self._events.append("message frames")
            if phase.odd_minute != minute.utc.minute % 2:
                yield wrong(rules.AGREEMENT, f"time[0] is wrong for {minute.utc:%H:%M}", pm.TIME_0.cells, in_pm=True)
            return
        if phase.utc != minute.utc:
            detail = f"PM gives {phase.utc:%Y-%m-%d %H:%M} and AM {minute.utc:%Y-%m-%d %H:%M}"
            yield wrong(rules.AGREEMENT, detail, pm.TIME.unlike(bits, pm.time_word(minute.utc)), in_pm=True)
        if phase.dst_on is not None and phase.dst_on != minute.dst_on:
            detail = f"PM gives the DST state {phase.dst_on:02b} and AM {minute.dst_on:02b}"
            yield wrong(rules.AGREEMENT, detail, pm.DST_LS.cells, in_pm=True)
        if phase.leap is not None and bool(phase.leap) != minute.leap_warning:
            early = bool(phase.leap) and minute.utc.day <= _DAYS_TO_RAISE_LSW
            detail = f"only {'PM' if phase.leap else 'AM'} warns of a leap second"
            yield wrong(rules.AGREEMENT, detail, am.LEAP_WARNING.cells, lenient=early)

    def _calendar_findings(self, symbols: str, minute: am.AmFrame, phase: pm.TimeFrame | None) -> Iterator[CellFinding]:
        self._examine(rules.DST_CALENDAR)
        zone, day = self._zone or zone_named(dst.US_ZONE), minute.utc.date()
        due = dst.dst_on_of(day, zone)
        if minute.dst_on != due:
            detail = f"the DST bits are {minute.dst_on:02b} on {day}, where {zone} has {due:02b}"
            yield wrong(rules.DST_CALENDAR, detail, am.DST.unlike(symbols, due), lenient=not self._zone)
        elif phase and phase.dst_on == due and (sent := phase.dst_next) and sent != (row := dst.next_row_of(day, zone)):
            detail = f"dst_next is row {sent} of Table 8 on {day}, where {zone} has row {row}"
            # The text leaves open when the word turns on the day of a change, and when its messages are sent.
            lenient = not self._zone or due in _DST_EVENTS or max(row, sent) >= dst.OTHER_TIME
            yield wrong(rules.DST_CALENDAR, detail, pm.DST_NEXT.cells, lenient=lenient, in_pm=True)

    def _dst_findings(self, before: am.AmFrame, minute: am.AmFrame) -> Iterator[CellFinding]:
        self._examine(rules.DST_SEQUENCE)
        change = f"the DST bits go from {before.dst_on:02b} to {minute.dst_on:02b} at {minute.utc:%H:%M}"
        if minute.utc.day == before.utc.day:
            if minute.dst_on != before.dst_on:
                yield wrong(rules.DST_SEQUENCE, change, am.DST.cells)
        elif minute.dst_on & 1 != before.dst_on >> 1:
            yield wrong(rules.DST_SEQUENCE, change, am.DST.cells[1:])
        elif minute.dst_on in _DST_EVENTS:
            self._events.append(_DST_EVENTS[minute.dst_on])

    def _month_end_findings(self, before: _Minute, now: _Minute) -> Iterator[CellFinding]:
        """Checked only now, since the length of a recording's last minute is in doubt."""
        leap, warned = before.am.seconds - 60, before.am.leap_warning
        if leap or warned or before.leap:
            self._examine(rules.LEAP_SECOND)
            if bool(leap) != warned or before.leap not in (None, leap):
                said = {None: "", 0: " and PM announces none", 1: " and PM adds one", -1: " and PM removes one"}
                detail = f"the minute has {before.am.seconds} seconds, while LSW is {warned:d}{said[before.leap]}"
                yield wrong(rules.LEAP_SECOND, detail, (56, before.am.seconds - 1), earlier=True)
        if leap:
            self._examine(rules.DUT1_STEP)
            self._events.append("an added second" if leap > 0 else "a removed second")
            if now.am.leap_warning or now.leap:
                cells = am.LEAP_WARNING.cells if now.am.leap_warning else pm.DST_LS.cells
                yield wrong(rules.LEAP_WARNING, "the warning outlasts the leap second", cells, in_pm=len(cells) > 1)
            # DUT1 may take a step of its own at the same time.
            if abs(now.am.dut1_ms - before.am.dut1_ms - 1000 * leap) > 100:
                detail = f"DUT1 goes from {before.am.dut1_ms / 1000:+} s to {now.am.dut1_ms / 1000:+} s"
                yield wrong(rules.DUT1_STEP, detail, am.DUT1_SIGN.cells + am.DUT1.cells)


def _within_month_findings(before: _Minute, now: _Minute) -> Iterator[CellFinding]:
    when = f"{now.am.utc:%Y-%m-%d %H:%M}"
    if before.am.leap_warning and not now.am.leap_warning:
        yield wrong(rules.LEAP_WARNING, f"LSW is withdrawn at {when}", am.LEAP_WARNING.cells)
    elif now.am.leap_warning and not before.am.leap_warning and now.am.utc.day > _DAYS_TO_RAISE_LSW:
        yield wrong(rules.LEAP_WARNING, f"LSW is raised only at {when}", am.LEAP_WARNING.cells, lenient=True)
    if now.am.dut1_ms != before.am.dut1_ms and now.am.utc.day == before.am.utc.day:
        yield wrong(rules.DUT1_STEADY, f"DUT1 changes at {when}", am.DUT1_SIGN.cells + am.DUT1.cells)
    if None not in (before.leap, now.leap) and before.leap != now.leap:
        yield wrong(rules.LEAP_WARNING, f"PM's leap_sec changes at {when}", pm.DST_LS.cells, in_pm=True)


def _jump(symbols: str, utc: datetime, due: datetime) -> CellFinding:
    cells = differing(symbols, written(symbols, am.time_values(due)))
    return wrong(rules.CONTINUITY, f"{utc:%Y-%m-%d %H:%M} is sent where {due:%Y-%m-%d %H:%M} is due", cells)
