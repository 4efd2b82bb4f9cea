"""The times that a run of frames establishes. A frame in doubt is left out: a wrong time is far worse than none."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from datetime import datetime, tzinfo
from typing import Any

from gridproof.formats.timecodes.recordings.demodulating import windows
from gridproof_reference import irigb, wwvb
from gridproof_reference.findings import Finding, Severity
from gridproof_reference.timecode.cells import FIRST_YEAR, day_of_year, full_year, minute_of
from gridproof_reference.timecode.received import Received
from gridproof_reference.timecode.timekeeping import DAY, MINUTE

Row = dict[str, Any]
WWVB_COLUMNS = ("utc", "place", "noisy", "seconds", "dut1_ms", "dst_on", "leap_warning", "pm", "leap", "dst_next")
IRIGB_COLUMNS = (
    *("utc", "place", "noisy", "time", "offset_minutes", "leap_pending", "leap_delete"),
    *("dst_pending", "dst", "quality", "continuous_quality"),
)
_REACH = 4
_WITNESSES = 3
"""How many neighbours must bear out a frame of IRIG-B that is noisy or has a fault."""


def wwvb_rows(frames: Iterable[Received], first_year: int = FIRST_YEAR) -> Iterator[Row]:
    """The frames come with their agreed times. A noisy frame's other fields need both neighbours to agree."""
    for around, centre in windows(frames, 1):
        frame = around[centre]
        minute, found = wwvb.decode_am(frame.symbols, first_year)
        in_slot = minute and wwvb.scheduled_symbol(minute.utc, minute.dst_on)
        phase = wwvb.decode_pm(frame.pm, first_year)[0] if frame.pm and not in_slot else None
        pm_utc = phase.utc if isinstance(phase, wwvb.TimeFrame) and not frame.noisy else None
        utc: datetime | None = None
        if agreed := frame.utc:
            utc = minute_of(full_year(agreed.year % 100, first_year), day_of_year(agreed), agreed.hour, agreed.minute)
        elif minute and not frame.noisy and not _fails(found) and (pm_utc or len(_run(around, centre)) == 1):
            utc = minute.utc
        if utc is None or pm_utc not in (None, utc):
            continue
        row: Row = {"utc": f"{utc:%Y-%m-%dT%H:%M}:00Z", "place": frame.place, "noisy": frame.noisy}
        others = [wwvb.decode_am(each.symbols, first_year)[0] for each in around]
        if minute and not frame.noisy:
            row |= {"seconds": minute.seconds} | _pm_columns(frame, phase, in_slot or None)
        for name in ("dut1_ms", "dst_on", "leap_warning"):
            if minute and (
                not frame.noisy or [getattr(each, name, None) for each in others] == [getattr(minute, name)] * 3
            ):
                row[name] = f"{minute.dst_on:02b}" if name == "dst_on" else getattr(minute, name)
        yield row
        if (utc.month, utc.day) == (12, 31):  # The century may end.
            first_year = max(first_year, utc.year - 98)


def _pm_columns(frame: Received, phase: wwvb.TimeFrame | wwvb.MessageFrame | None, symbol: int | None) -> Row:
    if isinstance(phase, wwvb.TimeFrame):
        return {"pm": "time", "leap": phase.leap, "dst_next": phase.dst_next}
    if phase:
        return {"pm": f"message {phase.data:011x}"}
    if not frame.pm:
        return {}
    return {"pm": "six-minute symbol" if symbol else "unreadable"}


def irigb_rows(
    frames: Iterable[Received], conventions: irigb.Conventions, first_year: int = FIRST_YEAR, zone: tzinfo | None = None
) -> Iterator[Row]:
    """The zone stands in for an offset that the code lacks."""
    sign = conventions.offset_sign
    last: irigb.Frame | None = None

    def count_s(frame: irigb.Frame) -> float:
        return (frame.utc_minute(sign) - datetime.min).total_seconds() + frame.second

    def agree(earlier: irigb.Frame, later: irigb.Frame, steps: int) -> bool:
        leap = (-1 if earlier.leap_delete else 1) * earlier.leap_pending or earlier.second == 60
        return count_s(later) - count_s(earlier) == steps - (leap if later.minute != earlier.minute else 0)

    decoded = ((frame, *irigb.decode(frame.symbols, conventions, first_year)) for frame in frames)
    for around, centre in windows(decoded, _REACH):
        frame, own, found = around[centre]
        if own is None:
            continue
        run = _run([each[0] for each in around], centre)
        witnesses = sum(
            agree(own, other, at - centre) if at > centre else agree(other, own, centre - at)
            for at in run
            if at != centre and (other := around[at][1])
        )
        if frame.noisy or _fails(found):
            if witnesses < _WITNESSES:
                continue
        elif not (witnesses or conventions.control or len(run) == 1):  # Parity vouches for a frame by itself.
            continue
        last = _carried(own, last, conventions)
        fields = {name: value for name, value in asdict(last).items() if name in IRIGB_COLUMNS}
        if frame.noisy:  # Parity does not cover it.
            del fields["continuous_quality"]
        trusted = conventions.control and not (frame.noisy and found)
        placed = _in_zone(last, zone) if zone and not conventions.control else last
        if placed is None:
            continue
        row = {"utc": placed.utc_text(sign), "place": frame.place, "noisy": frame.noisy, "time": last.text}
        yield row | (fields if trusted else {})


def _in_zone(frame: irigb.Frame, zone: tzinfo) -> irigb.Frame | None:
    """None in the hour that comes twice as DST ends, or that it skips."""
    first, second = (frame.minute.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
    return replace(frame, offset_minutes=first // MINUTE) if first is not None and first == second else None


def _carried(frame: irigb.Frame, last: irigb.Frame | None, conventions: irigb.Conventions) -> irigb.Frame:
    """Counts on past the end of the century, or of the year if the code has none."""
    if last is None:
        return frame
    period = 100 if conventions.year else 1
    periods = round((last.minute - frame.minute) / DAY / (365.25 * period))
    year = frame.minute.year + periods * period
    minute = minute_of(year, day_of_year(frame.minute), frame.minute.hour, frame.minute.minute)
    near = minute and abs(minute.replace(tzinfo=None) - last.minute) < 2 * DAY
    return replace(frame, minute=minute.replace(tzinfo=None)) if minute and near else frame


def _run(around: Sequence[Received], centre: int) -> range:
    """The frames that have no gap between them and the centre."""
    starts = [at for at, each in enumerate(around) if not each.follows]
    return range(
        max((at for at in starts if at <= centre), default=0),
        min((at for at in starts if at > centre), default=len(around)),
    )


def _fails(found: Iterable[Finding]) -> bool:
    return any(each.severity is Severity.FAIL for each in found)
