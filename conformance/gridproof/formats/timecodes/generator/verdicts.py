"""From received frames to verdicts: the fixtures `wwvb_frames` and `irigb_frames`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gridproof.core.catalogue import Check, Stage, check_with
from gridproof.core.evidence import Evidence
from gridproof.core.record import Symptom
from gridproof.core.verdicts import Concluded, not_applicable, not_measured, warn
from gridproof.formats.timecodes.drawing import drawn
from gridproof.formats.timecodes.generator.host_offset import host_offset
from gridproof.formats.timecodes.profile import Claims
from gridproof_reference.findings import Rule
from gridproof_reference.irigb import rules as irigb
from gridproof_reference.irigb.audit import ClockAudit
from gridproof_reference.irigb.conventions import conventions_of, opening
from gridproof_reference.ledger import Tally
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.timecode.cells import CellFinding
from gridproof_reference.timecode.rate import RATE_WARNS_PPM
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
_MOST_SET_ASIDE = 0.1
"""The share of the frames that noise may spoil before the rest are no evidence of a pass."""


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
    audit.finish()
    return audit


@dataclass(frozen=True)
class FrameVerdicts:
    audit: FrameAudit
    claims: Claims
    evidence: Evidence
    lossy: bool = False

    def require(self, rule: Rule) -> None:
        audit, examined = self.audit, self.audit.ledger.examined[rule.scope]
        if rule in (wwvb.ROLLOVER, irigb.ROLLOVER):
            self._require_no_rollover()
            return
        if tally := audit.ledger.worst(rule):
            raise self._broken(rule, tally)
        self._require_little_doubt(rule)
        if isinstance(audit, ClockAudit):
            if rule in _OF_CONTROL_BITS and not audit.conventions.control:
                not_applicable("the code has no control bits; --parity claims that it has")
            if rule is irigb.SBS and not audit.conventions.binary_seconds:
                not_applicable("the code has no binary seconds")
            if rule is irigb.PARITY and examined == 1 and not self.claims.parity:
                not_measured("one frame fits one parity or the other; --parity claims one", needed=False)
        if rule is audit.rate_rule and audit.rate.measured:
            self._report_rate()
            return
        if rule is audit.rate_rule and not audit.set_aside:
            not_applicable("these are symbols, not a waveform")
        if rule in _OF_PULSES and not examined and audit.frames > audit.noisy:
            has_pulses = audit.ledger.examined[audit.width_rule.scope]
            not_applicable("this form has no two amplitudes" if has_pulses else "these are symbols, not a waveform")
        if not examined:
            # What a generator sends, and when it is received, is the user's choice.
            spared = " that noise had spared" if audit.set_aside else ""
            not_measured(f"there were no {rule.scope}{spared}", needed=rule in _ESSENTIAL)
        if rule in _ESSENTIAL:
            self._draw(audit.samples[rule.scope])
        skipped = f"; {audit.set_aside} noisy frames were not checked" if audit.set_aside else ""
        self.evidence.observed(f"held in all {examined} {rule.scope}{skipped}")

    def _draw(self, frame: Received) -> None:
        title = f"the frame at {frame.place}"
        self.evidence.drawings.append(drawn(self.audit.code, title, frame.symbols, frame.pm or ""))

    def _require_no_rollover(self) -> None:
        if not self.audit.live:
            not_applicable("a recording does not show when it was sent")
        if not (offset := host_offset(self.audit, self.claims)):
            not_measured("no frame gave a time", needed=False)
        if offset.rollover_weeks:
            self._draw(offset.frame)
            warn(f"the time sent is {offset.text}")
        self.evidence.observed(f"the time sent is {offset.text}")

    def _require_little_doubt(self, rule: Rule) -> None:
        audit = self.audit
        if suspect := audit.suspected.get(rule):
            not_measured(f"{suspect}; the noise is too strong to tell whether that was sent. Record with less noise")
        if rule in _ESSENTIAL and (first := audit.unframed):
            not_measured(f"no frame could be found in the {first.skipped_clear} symbols before {first.place}")
        spoilt = audit.set_aside - audit.without_signal + audit.corrected
        if spoilt > _MOST_SET_ASIDE * (audit.frames - audit.without_signal) and (
            rule in _ESSENTIAL or audit.doubted[rule]
        ):
            not_measured(
                f"noise spoilt {spoilt} of {audit.frames} frames, and could hide a fault. Record with less noise"
            )

    def _report_rate(self) -> None:
        rate = self.audit.rate
        if abs(rate.fast_ppm) > RATE_WARNS_PPM or rate.uncertainty_ppm > RATE_WARNS_PPM:
            not_measured(f"the code runs at {rate}; record for longer", needed=False)
        self.evidence.observed(f"the code runs at {rate}")

    def _broken(self, rule: Rule, tally: Tally) -> Concluded:
        if rule is self.audit.rate_rule:
            return Concluded("warn", tally.examples[0].finding.detail)
        for finding, data, *_ in tally.examples:
            assert isinstance(finding, CellFinding)
            symbols, bits = data.decode().split("\n")
            cells = ((), finding.cells) if finding.in_pm else (finding.cells, ())
            self.evidence.drawings.append(drawn(self.audit.code, finding.detail, symbols, bits, *cells))
        first, times = tally.examples[0].finding, "once" if tally.count == 1 else f"{tally.count} times"
        summary = f"{first.detail} ({times} in {self.audit.frames} frames)"
        if self.lossy and rule in _BROKEN_BY_LOSS:
            return Concluded("warn", f"{summary}; a lost datagram could be the cause")
        symptom = Symptom(name="broken", count=tally.count, examined=self.audit.frames)
        return Concluded(first.severity, summary, symptoms=[symptom])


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
