"""What the report says of a generator beside its verdicts: the time that it sends, its rate, and the noise."""

from __future__ import annotations

from gridproof.core.text import counted
from gridproof.formats.timecodes.generator.host_offset import host_offset
from gridproof.formats.timecodes.profile import Claims
from gridproof_reference.irigb import frames
from gridproof_reference.irigb.audit import ClockAudit
from gridproof_reference.timecode.audit import FrameAudit, Sent
from gridproof_reference.waveforms.signals import CELL_S

_SIGN_READINGS = {
    "subtract": "UTC is the coded time minus the offset, as in F.1.4.4",
    "add": "UTC is the coded time plus the offset, as in Table F.1 and IEEE 1344",
}


def conclusions_of(audit: FrameAudit, claims: Claims) -> dict[str, str]:
    said = {"Frames": str(audit.frames)}
    if audit.skipped:
        said["Skipped"] = f"{audit.skipped * CELL_S[audit.code]:g} s of code, silence or noise that held no whole frame"
    if audit.first_sent and audit.last_sent:
        said["Time sent"] = _span(audit, audit.first_sent, audit.last_sent)
    if offset := host_offset(audit, claims):
        said["Offset from this host"] = offset.text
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
