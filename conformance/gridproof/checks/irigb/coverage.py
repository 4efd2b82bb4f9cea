"""Annex F is informative, and has no "shall". These are its definitions and its advice, clause by clause."""

from gridproof.core.catalogue import Shall

TITLE = "IRIG-B (C37.118-2005 Annex F)"

# fmt: off
SHALLS = [
    Shall("F.1.3", "A frame a second, with BCD time, control bits and binary seconds",
          "frame.length frame.markers frame.zeros time.ranges time.continuity signal.rate",
          "How near the on-time mark is to UTC: a recording has no reference"),
    Shall("F.1.3", "The mark is 1 V to 6 V, and to the space as 10 to 3", "signal.amplitude-ratio",
          "The voltage, which a WAV file does not hold"),
    Shall("F.1.4", "BCD time and binary seconds agree", "time.binary-seconds"),
    Shall("F.1.4.1", "The year rolls over with the day", "time.ranges time.continuity time.week-rollover"),
    Shall("F.1.4.2", "A leap second comes at midnight UTC, after LSP and LS", "leap.pending leap.at-midnight"),
    Shall("F.1.4.3", "DST changes by an hour as a minute starts, after DSP", "dst.pending dst.step"),
    Shall("F.1.4.4", "The offset always leads to UTC", "control.offset"),
    Shall("F.1.4.5", "The time quality code", "control.quality", "Whether the clock is as good as it says"),
    Shall("F.1.4.6", "Parity over the data bits", "control.parity"),
    Shall("F.2", "Modified Manchester has the pulses of the AM code", "signal.pulse-width",
          "Which edge is a 1: a sound card may invert the signal"),
]
# fmt: on
