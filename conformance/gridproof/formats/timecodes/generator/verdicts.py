"""From received frames to verdicts: the fixtures `wwvb_frames` and `irigb_frames`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gridproof.core.catalogue import Check, Stage, check_with
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.formats.timecodes.drawing import drawn
from gridproof.formats.timecodes.profile import Claims
from gridproof_reference.findings import Rule
from gridproof_reference.irigb import rules as irigb
from gridproof_reference.irigb.audit import ClockAudit, conventions_of, opening
from gridproof_reference.ledger import Tally
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.timecode.cells import CellFinding
from gridproof_reference.timecode.received import Received
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.wwvb import rules as wwvb
from gridproof_reference.wwvb.audit import BroadcastAudit

TITLES: dict[Code, str] = {"wwvb": "WWVB", "irigb": "IRIG-B"}
_OF_CONTROL_BITS = (
    *(irigb.PARITY, irigb.QUALITY, irigb.OFFSET),
    *(irigb.LEAP_PENDING, irigb.LEAP_TIME, irigb.DST_PENDING, irigb.DST_STEP),
)
_BROKEN_BY_LOSS = (wwvb.LENGTH, wwvb.CONTINUITY, irigb.LENGTH, irigb.CONTINUITY)
_OF_PULSES = (wwvb.PULSE_WIDTH, wwvb.AMPLITUDE_RATIO, irigb.PULSE_WIDTH, irigb.AMPLITUDE_RATIO)
_ESSENTIAL = (wwvb.MARKERS, irigb.MARKERS)
_SIGN_READINGS = {
    "subtract": "UTC is the coded time minus the offset, as in F.1.4.4",
    "add": "UTC is the coded time plus the offset, as in Table F.1 and IEEE 1344",
}


def audit_of(code: Code, frames: Iterable[Received], claims: Claims, now: datetime | None = None) -> FrameAudit:
    """`now` is when they came, if they came live."""
    frames = iter(frames)
    first = opening(frames) if code == "irigb" else []
    audit: FrameAudit
    if code == "wwvb":
        audit = BroadcastAudit(claims.tzinfo, claims.first_year)
    else:
        conventions = conventions_of(first, claims.parity, claims.offset_sign)
        audit = ClockAudit(conventions, claims.offset_sign, claims.tzinfo, claims.first_year, now)
    for frame in itertools.chain(first, frames):
        audit.add(frame)
    return audit


def conclusions_of(audit: FrameAudit, claims: Claims) -> dict[str, str]:
    said = {"Frames": str(audit.frames), "Events seen": ", ".join(audit.events) or "none"}
    if audit.noisy:
        said["Noise"] = f"in {audit.noisy} frames; {audit.set_aside} with faults that noise can explain are not checked"
    if isinstance(audit, ClockAudit) and audit.frames:
        used = audit.conventions
        parts = {"year": used.year, "control bits": used.control, "binary seconds": used.binary_seconds}
        said["Sent"] = ", ".join(["time of year", *(name for name, sent in parts.items() if sent)])
        if used.control:
            said["Parity"] = f"{used.parity}, as claimed" if claims.parity else used.parity
            unknown = "not shown; name the --zone" if audit.has_offset else "not shown, as the offset is 0"
            reading = _SIGN_READINGS[audit.sign] if audit.sign else unknown
            said["Offset sign"] = f"{reading} (as claimed)" if claims.offset_sign else reading
    return said


@dataclass(frozen=True)
class FrameVerdicts:
    audit: FrameAudit
    claims: Claims
    evidence: Evidence
    lossy: bool = False

    def require(self, rule: Rule) -> None:
        audit, examined = self.audit, self.audit.ledger.examined[rule.scope]
        if tally := audit.ledger.worst(rule):
            raise self._broken(rule, tally)
        if isinstance(audit, ClockAudit):
            if rule in _OF_CONTROL_BITS and not audit.conventions.control:
                not_applicable("the code has no control bits; --parity claims that it has")
            if rule is irigb.SBS and not audit.conventions.binary_seconds:
                not_applicable("the code has no binary seconds")
            if rule is irigb.PARITY and examined == 1 and not self.claims.parity:
                not_measured("one frame fits one parity or the other; --parity claims one", needed=False)
        if rule in _OF_PULSES and not examined and audit.frames > audit.noisy:
            has_pulses = audit.ledger.examined[audit.width_rule.scope]
            not_applicable("this form has no two amplitudes" if has_pulses else "these are symbols, not a waveform")
        if not examined:
            # What a generator sends, and when it is received, is the user's choice.
            spared = " that noise had spared" if audit.set_aside else ""
            not_measured(f"there were no {rule.scope}{spared}", needed=rule in _ESSENTIAL)
        if rule in _ESSENTIAL:
            frame = audit.samples[rule.scope]
            self.evidence.drawings.append(
                drawn(audit.code, f"the frame at {frame.place}", frame.symbols, frame.pm or "")
            )
        skipped = f"; {audit.set_aside} noisy frames were not checked" if audit.set_aside else ""
        self.evidence.observed(f"held in all {examined} {rule.scope}{skipped}")

    def _broken(self, rule: Rule, tally: Tally) -> Concluded:
        for finding, data, _ in tally.examples:
            assert isinstance(finding, CellFinding)
            symbols, bits = data.decode().split("\n")
            cells = ((), finding.cells) if finding.in_pm else (finding.cells, ())
            self.evidence.drawings.append(drawn(self.audit.code, finding.detail, symbols, bits, *cells))
        first, times = tally.examples[0].finding, "once" if tally.count == 1 else f"{tally.count} times"
        summary = f"{first.detail} ({times} in {self.audit.frames} frames)"
        if self.lossy and rule in _BROKEN_BY_LOSS:
            return Concluded("warn", f"{summary}; a lost datagram could be the cause")
        return Concluded(first.severity, summary)


def rule_checks(code: Code, rules: Iterable[Rule]) -> dict[str, Callable[..., None]]:
    """A check for each rule, by the name that it takes in a check module."""
    return {
        "test_" + rule.id.partition(".")[2].replace(".", "_").replace("-", "_"): check_with(
            f"{code}_frames",
            Check(rule.id, rule.clause, rule.requirement, Stage.PASSIVE),
            partial(FrameVerdicts.require, rule=rule),
        )
        for rule in rules
    }
