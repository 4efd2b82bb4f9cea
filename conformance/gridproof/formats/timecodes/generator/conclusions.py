"""What the report says of a generator beside its verdicts: the time that it sends, its rate, and the noise."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from gridproof.core.text import counted
from gridproof.formats.timecodes.profile import Claims
from gridproof_reference.irigb import frames
from gridproof_reference.irigb.audit import ClockAudit
from gridproof_reference.timecode.audit import FrameAudit, Sent
from gridproof_reference.waveforms.signals import CELL_S, FRAME_S

_SIGN_READINGS = {
    "subtract": "UTC is the coded time minus the offset, as in F.1.4.4",
    "add": "UTC is the coded time plus the offset, as in Table F.1 and IEEE 1344",
}
_GPS_ERA = timedelta(weeks=1024)


def conclusions_of(audit: FrameAudit, claims: Claims) -> dict[str, str]:
    said = {"Frames": str(audit.frames)}
    if audit.skipped:
        said["Skipped"] = f"{audit.skipped * CELL_S[audit.code]:g} s of code, silence or noise that held no whole frame"
    if audit.first_sent and audit.last_sent:
        said["Time sent"] = _span(audit, audit.first_sent, audit.last_sent)
        if arrived := audit.first_sent.frame.arrived:
            said["Offset from this host"] = _offset(audit, audit.first_sent, arrived, claims)
    if audit.rate.measured:
        said["Rate"] = str(audit.rate)
    said["Events seen"] = ", ".join(audit.events) or "none"
    if audit.noisy:
        said["Noise"] = (
            f"in {counted(audit.noisy, 'frame')}; {audit.corrected} corrected, {audit.set_aside} not checked"
        )
    if audit.without_signal:
        said["Noise"] += f", of which {audit.without_signal} at the ends had no whole signal"
    if isinstance(audit, ClockAudit) and audit.frames:
        said |= _readings(audit, claims)
    return said


def _readings(audit: ClockAudit, claims: Claims) -> dict[str, str]:
    used = audit.conventions
    parts = {"year": used.year, "control bits": used.control, "binary seconds": used.binary_seconds}
    said = {"Sent": ", ".join(["time of year", *(name for name, sent in parts.items() if sent)])}
    if used.control:
        said["Parity"] = f"{used.parity}, as claimed" if claims.parity else used.parity
        unknown = "not shown; name the --zone" if audit.has_offset else "not shown, as the offset is 0"
        reading = _SIGN_READINGS[audit.sign] if audit.sign else unknown
        said["Offset sign"] = f"{reading} (as claimed)" if claims.offset_sign else reading
    return said


def _span(audit: FrameAudit, first: Sent, last: Sent) -> str:
    if not isinstance(audit, ClockAudit):
        return f"{first.time:%Y-%m-%d %H:%M} to {last.time:%Y-%m-%d %H:%M} UTC"
    day = "%Y-%m-%d" if audit.conventions.year else "day %j"
    ends = (f"{each.time:{day} %H:%M}:{frames.SECOND.read(each.frame.symbols):02}" for each in (first, last))
    return " to ".join(ends) + ", as coded"


def _offset(audit: FrameAudit, sent: Sent, arrived: datetime, claims: Claims) -> str:
    """A frame is known only once it has ended, and a link may hold it for another."""
    frame_s = FRAME_S[audit.code]
    utc, basis = _in_utc(audit, sent, arrived, claims) if isinstance(audit, ClockAudit) else (sent.time, "")
    ahead = utc + timedelta(seconds=frame_s) - arrived
    host = f"the host's {arrived:%Y-%m-%d %H:%M:%S} UTC{basis}"
    if abs(ahead).total_seconds() <= 2 * frame_s:
        return f"within {2 * frame_s:g} s of {host}"
    size = timedelta(seconds=round(abs(ahead).total_seconds()))
    text = f"{size} {'ahead of' if ahead > timedelta() else 'behind'} {host}"
    eras = round(size / _GPS_ERA)
    if eras and abs(size - eras * _GPS_ERA) < timedelta(days=1):
        return f"{text}; that is {1024 * eras} weeks, as when a GPS receiver's week number rolls over"
    return text


def _in_utc(audit: ClockAudit, sent: Sent, arrived: datetime, claims: Claims) -> tuple[datetime, str]:
    """With what had to be assumed."""
    coded, basis = sent.time, ""
    if not audit.conventions.year:
        into_year = coded - datetime(coded.year, 1, 1)
        nearby = (datetime(arrived.year + step, 1, 1) + into_year for step in (-1, 0, 1))
        coded = min(nearby, key=lambda each: abs(each.replace(tzinfo=UTC) - arrived))
        basis = ", taking the nearest year"
    frame, _ = frames.decode(sent.frame.symbols, audit.conventions, sent.time.year)
    if frame is None or not audit.conventions.control:
        return coded.replace(tzinfo=claims.tzinfo or UTC), f"{basis}, if the code is in {claims.zone or 'UTC'}"
    if frame.offset_minutes and not audit.sign:
        basis += ", if the code's offset is subtracted"
    to_utc = frame.utc_minute(audit.followed.offset_sign) - frame.minute
    return (coded + to_utc).replace(tzinfo=UTC), basis
