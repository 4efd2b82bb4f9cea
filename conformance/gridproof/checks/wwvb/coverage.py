"""NIST's text has no "shall". These are its definitions, section by section."""

from gridproof.core.catalogue import Shall

TITLE = "WWVB (NIST, 2013)"

# fmt: off
SHALLS = [
    Shall("2.1", "A 1 in PM is an inverted carrier", "pm.sync",
          "Which phase is the plain one: a recording has no reference, so the sync word decides"),
    Shall("2.2", "The two amplitudes are about 7 to 1, and the low one lasts 200, 500 or 800 ms",
          "signal.amplitude-ratio signal.pulse-width signal.rate"),
    Shall("2.2", "The phase changes 100 ms after the amplitude drops",
          unseen="Not measured: it falls in the low amplitude, which the text tells receivers not to use"),
    Shall("3", "Messages take a small share of the time", unseen="The text gives 10 % only as an example"),
    Shall("4, Table 1", "The AM frame",
          "am.length am.markers am.zeros am.ranges am.leap-year am.dut1-steady leap.dut1"),
    Shall("4.2", "The sync words, and the 0 in second 59", "pm.sync"),
    Shall("4.3", "The time word counts the minutes of the century, and names the minute in which it is sent",
          "pm.words pm.matches-am time.continuity time.week-rollover",
          "Whether it is the true time: a generator may play any"),
    Shall("4.3", "The Hamming code, and the repeated lowest bit", "pm.parity"),
    Shall("4.4, Tables 4, 5", "The DST bits turn at 00:00 UTC, a day apart, in both codes",
          "pm.words pm.matches-am dst.sequence dst.calendar"),
    Shall("4.4, Table 6", "A leap second is announced all month, and repeats or removes second 59",
          "leap.warning leap.second"),
    Shall("4.5", "The notice bit", unseen="Either value is right"),
    Shall("4.6, Table 8", "dst_next gives the next change of DST", "pm.words dst.calendar"),
    Shall("5", "The message frame", "pm.sync pm.matches-am", "The data, which has no defined meaning"),
    Shall("7", "The six-minute symbols and their schedule", "pm.six-minute-symbol"),
]
# fmt: on
