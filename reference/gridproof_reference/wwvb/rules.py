"""The rules of NIST's Enhanced WWVB Broadcast Format, of 2013."""

from __future__ import annotations

from gridproof_reference.findings import Rule, Severity

RULES: dict[str, Rule] = {}


def _rule(rule_id: str, clause: str, scope: str, text: str, severity: Severity = Severity.FAIL) -> Rule:
    rule = RULES[rule_id] = Rule(rule_id, f"WWVB 2013 {clause}", text, scope, severity)
    return rule


# fmt: off
LENGTH = _rule("wwvb.am.length", "4, 4.4", "minutes",
    "A minute has 60 symbols. Only the last of a month may have 59 or 61.")
MARKERS = _rule("wwvb.am.markers", "Table 1", "AM frames",
    "Seconds 0, 9, 19, 29, 39, 49, 59 and any second 60 are markers, and all others are bits.")
ZEROS = _rule("wwvb.am.zeros", "Table 1", "AM frames",
    "The seconds that carry no field are 0.")
RANGES = _rule("wwvb.am.ranges", "Table 1", "AM frames",
    "Minute, hour, day, year and DUT1 are BCD numbers in their ranges, and DUT1's sign is 101 or 010.")
LEAP_YEAR = _rule("wwvb.am.leap-year", "Tables 1, 10", "readable AM frames",
    "Second 55 tells whether the year is a leap year.")
DUT1_STEADY = _rule("wwvb.am.dut1-steady", "Table 1", "pairs of successive minutes",
    "DUT1 changes only at 00:00 UTC. The text does not say so, but a change at another time suggests a wrong bit.",
    Severity.WARN)
SYNC = _rule("wwvb.pm.sync", "4.2, Table 3", "PM frames",
    "A PM frame starts with the sync word of a time or a message frame, and ends with 0.")
PARITY = _rule("wwvb.pm.parity", "4.3", "PM time frames",
    "The five parity bits are those of the time word, and second 19 repeats its lowest bit.")
WORDS = _rule("wwvb.pm.words", "4.3, Tables 4, 8", "PM time frames",
    "The time word lies within a century, dst_ls is a word of Table 4, and dst_next one of Table 8.")
AGREEMENT = _rule("wwvb.pm.matches-am", "4.3, 4.4, 5", "PM frames beside a readable AM frame",
    "The two codes give the same minute, DST state and leap second warning.")
SIX_MINUTE = _rule("wwvb.pm.six-minute-symbol", "7, Table 11", "minutes of six-minute symbols",
    "From minutes 10 and 40, PM sends the six-minute symbol for the time of day and the DST state.")
CONTINUITY = _rule("wwvb.time.continuity", "4.3, 6", "pairs of minutes",
    "Each frame names the minute after that of the frame before.")
DST_SEQUENCE = _rule("wwvb.dst.sequence", "4.4, Table 5", "pairs of successive minutes",
    "The DST bits change only at 00:00 UTC, and the second follows the first by a day.")
DST_CALENDAR = _rule("wwvb.dst.calendar", "4.4, 4.6", "readable AM frames",
    "The DST bits and dst_next follow the zone's rule. Unless a zone is named, it is that of the US, and this warns.")
LEAP_WARNING = _rule("wwvb.leap.warning", "4.4, Table 6", "pairs of successive minutes",
    "The leap second warning holds for its whole month, and ends with the leap second.")
LEAP_SECOND = _rule("wwvb.leap.second", "4.4", "leap seconds, announced or sent",
    "A month's last minute gains or loses a second if, and as, that was announced.")
DUT1_STEP = _rule("wwvb.leap.dut1", "Table 1", "leap seconds",
    "DUT1 rises by a second when one is added, and falls by a second when one is removed.", Severity.WARN)
ROLLOVER = _rule("wwvb.time.week-rollover", "4.3", "dates that came live",
    "A live generator is not 1024 weeks from the host's clock, or a multiple, as when GPS's week number rolls over. "
    "It may be set to any time, so this warns.", Severity.WARN)
PULSE_WIDTH = _rule("wwvb.signal.pulse-width", "2.2, 4.1", "frames with measurable pulses",
    "Power is low for 200 ms in a 0, 500 ms in a 1 and 800 ms in a marker.")
AMPLITUDE_RATIO = _rule("wwvb.signal.amplitude-ratio", "2.2", "frames with two amplitudes",
    "The high amplitude is about 7 times the low.", Severity.WARN)
RATE = _rule("wwvb.signal.rate", "2.2, 4", "waveforms",
    "A symbol lasts a second. The recording's clock is the measure, so this warns, beyond 0.1 %.", Severity.WARN)
# fmt: on
