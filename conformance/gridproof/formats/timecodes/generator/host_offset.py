"""The time that a live generator sends, against the host's clock."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gridproof.formats.timecodes.profile import Claims
from gridproof_reference.irigb import frames
from gridproof_reference.irigb.audit import ClockAudit
from gridproof_reference.timecode.audit import FrameAudit, Sent
from gridproof_reference.timecode.received import Received
from gridproof_reference.waveforms.signals import FRAME_S

GPS_ERA = timedelta(weeks=1024)
_ERAS = (1, 2, 3, -1, -2)
"""Behind the host, or if negative ahead of it."""
_ANY_ZONE = timedelta(days=1)
_ZONE_STEP_S, _NEAR_S = 900, 60


class HostOffset(NamedTuple):
    frame: Received
    text: str
    rollover_weeks: int = 0
    """The whole GPS eras that it comes to, if it does."""


def host_offset(audit: FrameAudit, claims: Claims) -> HostOffset | None:
    """None unless a time came live. A frame is known only once it has ended, and a link may hold it for another."""
    sent = audit.first_sent
    if not sent or not (arrived := sent.frame.arrived):
        return None
    frame_s = FRAME_S[audit.code]
    started = arrived - timedelta(seconds=frame_s)
    utc, basis = _in_utc(audit, sent, started, claims)
    ahead = utc - started
    host = f"the host's {arrived:%Y-%m-%d %H:%M:%S} UTC{basis}"
    if abs(ahead).total_seconds() <= 2 * frame_s:
        return HostOffset(sent.frame, f"within {2 * frame_s:g} s of {host}")
    size = timedelta(seconds=round(abs(ahead).total_seconds()))
    text = f"{size} {'ahead of' if ahead > timedelta() else 'behind'} {host}"
    for eras in _ERAS:
        if _is_near(audit, sent, started - eras * GPS_ERA, claims):
            weeks = 1024 * abs(eras)
            side = "behind" if eras > 0 else "ahead"
            return HostOffset(
                sent.frame, f"{text}; that fits {weeks} weeks {side}, as when GPS's week number rolls over", weeks
            )
    return HostOffset(sent.frame, text)


def _is_near(audit: FrameAudit, sent: Sent, moment: datetime, claims: Claims) -> bool:
    """Neither code has a century, and IRIG-B may have no year."""
    utc, _ = _in_utc(audit, sent, moment, claims)
    if isinstance(audit, ClockAudit) and not audit.conventions.year:
        # One day in 365 would often fit by chance, so the time of day must fit some zone too.
        beyond_s = ((utc - moment).total_seconds() + _NEAR_S) % _ZONE_STEP_S
        return abs(utc - moment) < _ANY_ZONE and beyond_s < 2 * _NEAR_S
    centuries = round((moment.year - utc.year) / 100)
    return abs(_in_year(utc, utc.year + 100 * centuries) - moment) < _ANY_ZONE


def _in_year(time: datetime, year: int) -> datetime:
    """With the same day of the year, which is what both codes send."""
    return datetime(year, 1, 1, tzinfo=time.tzinfo) + (time - datetime(time.year, 1, 1, tzinfo=time.tzinfo))


def _in_utc(audit: FrameAudit, sent: Sent, near: datetime, claims: Claims) -> tuple[datetime, str]:
    """With what had to be assumed."""
    coded, basis = sent.time, ""
    if not isinstance(audit, ClockAudit):
        return coded, basis
    if not audit.conventions.year:
        nearby = [_in_year(coded, near.year + step) for step in (-1, 0, 1)]
        coded = min(nearby, key=lambda each: abs(each.replace(tzinfo=UTC) - near))
        basis = ", taking the nearest year"
    frame, _ = frames.decode(sent.frame.symbols, audit.conventions, sent.time.year)
    if frame is None or not audit.conventions.control:
        return coded.replace(tzinfo=claims.tzinfo or UTC), f"{basis}, if the code is in {claims.zone or 'UTC'}"
    if frame.offset_minutes and not audit.sign:
        basis += ", if the code's offset is subtracted"
    to_utc = frame.utc_minute(audit.followed.offset_sign) - frame.minute
    return (coded + to_utc).replace(tzinfo=UTC), basis
