"""The rules of IRIG-B, as C37.118-2005 Annex F gives it."""

from __future__ import annotations

from gridproof_reference.findings import Rule, Severity

RULES: dict[str, Rule] = {}


def _rule(rule_id: str, clause: str, scope: str, text: str, severity: Severity = Severity.FAIL) -> Rule:
    rule = RULES[rule_id] = Rule(rule_id, f"C37.118-2005 {clause}", text, scope, severity)
    return rule


# fmt: off
LENGTH = _rule("irigb.frame.length", "F.1.3", "seconds",
    "A frame has 100 symbols.")
MARKERS = _rule("irigb.frame.markers", "F.1.3, Table F.1", "frames",
    "Cell 0 and every tenth from cell 9 are markers, and all others are bits.")
ZEROS = _rule("irigb.frame.zeros", "F.1.3", "frames",
    "The cells between the digits of the time are 0.")
RANGES = _rule("irigb.time.ranges", "F.1.3, F.1.4.1", "frames",
    "Second, minute, hour, day and year are BCD numbers in their ranges.")
SBS = _rule("irigb.time.binary-seconds", "F.1.3, F.1.4, F.1.4.2", "frames with binary seconds",
    "The straight binary seconds are the second of the day that the BCD time gives.")
CONTINUITY = _rule("irigb.time.continuity", "F.1.3, F.1.4.1", "pairs of frames",
    "Each frame names the second after that of the frame before, but for leap seconds and DST.")
PARITY = _rule("irigb.control.parity", "F.1.4.6", "frames with parity",
    "Cell 75 gives the data bits before it the same parity in every frame: that claimed, or else either.")
QUALITY = _rule("irigb.control.quality", "F.1.4.5, Table F.2", "frames with control bits",
    "The time quality is a code of Table F.2.", Severity.WARN)
OFFSET = _rule("irigb.control.offset", "F.1.4.4, Table F.1", "frames that test the offset",
    "The offset leads from the coded time to UTC, with one sign throughout: that claimed, or else either. "
    "It and the DST bit are those of any zone claimed.")
LEAP_PENDING = _rule("irigb.leap.pending", "F.1.4.2, Table F.1", "leap seconds, announced or sent",
    "LSP is raised 1 to 60 s before a leap second, with LS giving its direction, and is 0 from second 00.")
LEAP_TIME = _rule("irigb.leap.at-midnight", "F.1.4.2", "leap seconds",
    "A second is added or removed only at midnight UTC.")
DST_PENDING = _rule("irigb.dst.pending", "F.1.4.3, Table F.1", "DST changes, announced or sent",
    "DSP is raised 1 to 60 s before a DST change, and falls with it.")
DST_STEP = _rule("irigb.dst.step", "F.1.4.3", "DST changes",
    "The DST bit turns as a minute starts, and the time then goes an hour forward into DST or back out of it.")
ROLLOVER = _rule("irigb.time.week-rollover", "F.1.3, F.1.4.1", "dates that came live",
    "A live generator is not 1024 weeks from the host's clock, or a multiple, as when GPS's week number rolls over. "
    "It may be set to any time, so this warns.", Severity.WARN)
PULSE_WIDTH = _rule("irigb.signal.pulse-width", "F.2", "frames with measurable pulses",
    "A pulse lasts 2 ms in a 0, 5 ms in a 1 and 8 ms in a marker.")
AMPLITUDE_RATIO = _rule("irigb.signal.amplitude-ratio", "F.1.3", "frames with two amplitudes",
    "The amplitudes of mark and space are as 10 to 3.", Severity.WARN)
RATE = _rule("irigb.signal.rate", "F.1.3", "waveforms",
    "A frame lasts a second. The recording's clock is the measure, so this warns, beyond 0.1 %.", Severity.WARN)
# fmt: on
