"""Every rule that can be judged from a stream of bytes alone. Each is also a check of the same id.

A reserved code is a failure, because the field's definition lists the values that it may take. A reserved
bit is a warning, unless the text gives it a value.
"""

from __future__ import annotations

from enum import StrEnum

from gridproof_reference.findings import Rule, Severity


class Scope(StrEnum):
    """What a rule examines, named so that it reads after a count."""

    FRAMED = "frames and pieces of frames"
    FRAME = "frames"
    TIMED_FRAME = "frames of known TIME_BASE"
    DATAGRAM = "datagrams"
    HEADER = "header frames"
    COMMAND = "command frames"
    ANY_CONFIG = "configuration frames"
    CONFIG = "readable configuration frames"
    CONFIG12 = "CFG-1 and CFG-2 frames"
    CONFIG3 = "CFG-3 frames"
    FRAGMENT = "CFG-3 fragments"
    REPEATED_CONFIG = "repeats of a configuration frame"
    CFG1_AND_CFG2 = "pairs of CFG-1 and CFG-2"
    CFG3_AND_CFG2 = "pairs of CFG-3 and CFG-2"
    CONFIGURED_DATA = "data frames of known configuration"
    DATA = "data frames"
    PMU_DATA = "data frames from a single measuring PMU"
    POLAR_DATA = "data frames with polar phasors"
    FLOAT_DATA = "data frames with floating-point values"
    INTEGER_DATA = "data frames with integer phasors or frequency"
    ROTATION = "PMU blocks that end a second of steady phasors"
    STAMP = "time stamps"
    FRAME_ZERO = "time stamps of frame 0"
    STEP = "steps between time stamps"
    FORWARD_STEP = "forward steps between time stamps"
    TRIGGERED = "data frames that flag a trigger"
    UNLOCKED = "data frames that show a loss of sync"
    UNLOCKED_PMU = "data frames from a single measuring PMU with an unlocked clock"
    LEAP_PENDING = "time stamps with a leap second pending"
    TRIGGER = "complete trigger indications"
    AFTER_LEAP = "time stamps after a leap second"


RULES: dict[str, Rule] = {}
FAIL, WARN = Severity.FAIL, Severity.WARN


def _rule(id: str, clause: str, scope: Scope, severity: Severity, text: str, only: int = 0) -> Rule:
    standard = "C37.118.2-2011" if only == 2011 else "C37.118-2005"
    rule = Rule(id, f"{standard} {clause}", text, scope, severity, (only,) if only else ())
    RULES[rule.id] = rule
    return rule


# fmt: off
SYNC = _rule("c37118.frame.sync", "6.2.1", Scope.FRAMED, FAIL,
    "Every frame starts with the byte AA, and nothing lies between frames.")
FRAMESIZE = _rule("c37118.frame.size", "6.2.1, Table 4", Scope.FRAMED, FAIL,
    "FRAMESIZE is the number of bytes sent, CHK included.")
CRC = _rule("c37118.frame.crc", "6.2.1", Scope.FRAMED, FAIL,
    "CHK is the CRC-CCITT of the bytes before it, seeded with FFFF and with no final mask.")
WHOLE_DATAGRAMS = _rule("c37118.frame.whole-in-datagram", "I.2", Scope.DATAGRAM, WARN,
    "A UDP datagram holds whole frames.")
SYNC_RESERVED = _rule("c37118.frame.sync-reserved-bit", "6.2.1, Table 4", Scope.FRAME, WARN,
    "Bit 7 of SYNC is reserved and left clear.")
FRAME_TYPE = _rule("c37118.frame.type", "6.2, Table 4", Scope.FRAME, FAIL,
    "The frame type is one that the edition defines.")
DIRECTION = _rule("c37118.frame.direction", "6.2", Scope.FRAME, FAIL,
    "Commands travel to the data source, and all other frames from it.")
VERSION = _rule("c37118.frame.version", "6.2.1, Table 4", Scope.FRAME, FAIL,
    "The version is 1, except in CFG-3, where it is 2.")
IDCODE_RANGE = _rule("c37118.frame.idcode-range", "6.2.1, Table 4", Scope.FRAME, FAIL,
    "IDCODE lies between 1 and 65534.")
IDCODE_OF_STREAM = _rule("c37118.frame.idcode-of-stream", "6.2.1, 6.6", Scope.FRAME, FAIL,
    "Every frame of a stream carries the stream's IDCODE.")
FRACTION = _rule("c37118.frame.fraction-below-time-base", "4.3, 6.2.2", Scope.TIMED_FRAME, FAIL,
    "The fraction-of-second count is less than TIME_BASE.")
QUALITY_RESERVED = _rule("c37118.frame.time-quality-reserved-bit", "6.2.2, Table 5", Scope.FRAME, WARN,
    "Bit 7 of the time quality byte is reserved and left clear.")
QUALITY_CODE = _rule("c37118.frame.time-quality-code", "6.2.2, Table 6", Scope.FRAME, FAIL,
    "The time quality code is 0 to B, or F.")

HEADER_ASCII = _rule("c37118.header.ascii", "6.5, Table 11", Scope.HEADER, FAIL,
    "A header frame holds ASCII text.")
HEADER_NOT_EMPTY = _rule("c37118.header.not-empty", "6.5, Table 11", Scope.HEADER, FAIL,
    "A header frame holds at least one character.")

COMMAND_SIZE = _rule("c37118.command.size", "6.6, Table 12", Scope.COMMAND, FAIL,
    "A command frame holds CMD, and any extended data is whole 16-bit words.")
COMMAND_CODE = _rule("c37118.command.code", "6.6, Table 13", Scope.COMMAND, FAIL,
    "CMD is not a reserved code.")

CONFIG_SIZE = _rule("c37118.config.size", "6.4, Table 9", Scope.ANY_CONFIG, FAIL,
    "NUM_PMU and the channel counts account for exactly the bytes of a configuration frame.")
TIME_BASE = _rule("c37118.config.time-base", "4.3, Table 10", Scope.CONFIG, FAIL,
    "TIME_BASE is not zero.")
TIME_BASE_FLAGS = _rule("c37118.config.time-base-flags", "6.4, Table 10", Scope.CONFIG, WARN,
    "The top byte of TIME_BASE is reserved and left clear.")
NUM_PMU = _rule("c37118.config.num-pmu", "6.4, Table 10", Scope.CONFIG, WARN,
    "A configuration describes at least one PMU.")
SOURCE_IDCODE_RANGE = _rule("c37118.config.source-idcode-range", "6.4, Table 10", Scope.CONFIG, FAIL,
    "Each PMU block's IDCODE lies between 1 and 65534.")
SOURCE_IDCODES = _rule("c37118.config.source-idcodes", "6.1, Table 10", Scope.CONFIG, WARN,
    "A lone PMU block has the frame's IDCODE; several blocks have different IDCODEs.")
NAMES_ASCII = _rule("c37118.config.names-ascii", "6.4, Table 10", Scope.CONFIG12, FAIL,
    "Station and channel names in CFG-1 and CFG-2 are ASCII.")
FORMAT_UNUSED = _rule("c37118.config.format-unused-bits", "6.4, Table 10", Scope.CONFIG, WARN,
    "Bits 15-4 of FORMAT are unused and left clear.")
PHUNIT_KIND = _rule("c37118.config.phunit-type", "6.4, Table 10", Scope.CONFIG12, FAIL,
    "The top byte of PHUNIT is 0 for a voltage or 1 for a current.")
PHUNIT_FACTOR = _rule("c37118.config.phunit-factor", "6.4, Table 10", Scope.CONFIG12, WARN,
    "Integer phasors in CFG-2 have a conversion factor other than zero.")
ANUNIT_KIND = _rule("c37118.config.anunit-type", "6.4, Table 10", Scope.CONFIG12, FAIL,
    "The top byte of ANUNIT is 0, 1, 2, or a user's code from 65 to 255.")
FNOM_RESERVED = _rule("c37118.config.fnom-reserved-bits", "6.4, Table 10", Scope.CONFIG, WARN,
    "Bits 15-1 of FNOM are reserved and left clear.")
DATA_RATE = _rule("c37118.config.data-rate", "5.1, Table 10", Scope.CONFIG, FAIL,
    "DATA_RATE is frames a second, or negative seconds a frame, up to 32767.")
CFGCNT_TRACKS = _rule("c37118.config.cfgcnt-tracks-content", "6.4, Table 10", Scope.REPEATED_CONFIG, FAIL,
    "A configuration changes only together with CFGCNT.")
CFG2_WITHIN_CFG1 = _rule("c37118.config.cfg2-within-cfg1", "6.4", Scope.CFG1_AND_CFG2, FAIL,
    "CFG-2 has CFG-1's TIME_BASE, and no more channels than CFG-1 says that the device can measure.")
CFGCNT_SHARED = _rule("c37118.config.cfgcnt-shared", "Table 9", Scope.CFG1_AND_CFG2, FAIL,
    "CFG-1, CFG-2 and CFG-3 of one revision carry the same CFGCNT.", only=2011)

CFG3_MATCHES_CFG2 = _rule("c37118.cfg3.matches-cfg2", "CFG-3", Scope.CFG3_AND_CFG2, FAIL,
    "CFG-3 describes the same stream as CFG-2.", only=2011)
CFG3_FRAGMENTS = _rule("c37118.cfg3.fragments", "CFG-3, CONT_IDX", Scope.FRAGMENT, FAIL,
    "Fragments count up from 1, the last is 65535, and each ends in its own CHK.", only=2011)
CFG3_NAMES = _rule("c37118.cfg3.names-utf8", "CFG-3, names", Scope.CONFIG3, FAIL,
    "Names in CFG-3 are UTF-8.", only=2011)
CFG3_PHASOR_TYPE = _rule("c37118.cfg3.phasor-type", "CFG-3, PHSCALE", Scope.CONFIG3, FAIL,
    "PHSCALE names a defined component, and leaves its reserved bits clear.", only=2011)
CFG3_SCALES = _rule("c37118.cfg3.scales-usable", "CFG-3, PHSCALE and ANSCALE", Scope.CONFIG3, WARN,
    "Scale factors and offsets are finite, and a phasor's scale is not zero.", only=2011)
CFG3_LOCATION = _rule("c37118.cfg3.location", "CFG-3, PMU_LAT and PMU_LON", Scope.CONFIG3, FAIL,
    "Latitude is within 90 degrees and longitude within 180, or infinite when not given.", only=2011)
CFG3_CLASS = _rule("c37118.cfg3.service-class", "CFG-3, SVC_CLASS", Scope.CONFIG3, FAIL,
    "SVC_CLASS is M or P.", only=2011)

DATA_SIZE = _rule("c37118.data.matches-config", "6.3, Table 7", Scope.CONFIGURED_DATA, FAIL,
    "A data frame holds exactly the values that the configuration lists.")
ANGLE_RANGE = _rule("c37118.data.angle-range", "6.3, Table 8", Scope.POLAR_DATA, FAIL,
    "A polar angle is within pi radians, or 31416 counts, of zero.")
INTEGER_RANGE = _rule("c37118.data.integer-range", "6.3, Table 8", Scope.INTEGER_DATA, FAIL,
    "Integer phasor parts, FREQ and DFREQ are within 32767 of zero, unless STAT marks the data as bad.")
FLOAT_VALUES = _rule("c37118.data.floats-are-measurements", "6.3, Table 8", Scope.FLOAT_DATA, WARN,
    "Floating-point phasors, FREQ and DFREQ are finite and magnitudes not negative, unless STAT marks "
    "the data as bad.")
FLOAT_FREQ = _rule("c37118.data.float-freq-is-actual", "6.3, Table 8", Scope.FLOAT_DATA, WARN,
    "A floating-point FREQ is the frequency itself, within 32.767 Hz of nominal, and not a deviation.")
FREQ_MATCHES_ROTATION = _rule("c37118.data.freq-matches-rotation", "4.2, Table 8", Scope.ROTATION, WARN,
    "FREQ is within 0.1 Hz of the frequency at which steady phasors turn.")

STAT_RESERVED = _rule("c37118.stat.reserved-bits", "6.3, Table 8", Scope.DATA, FAIL,
    "Bits 9-6 of STAT are zero.", only=2005)
TRIGGER_REASON = _rule("c37118.stat.trigger-reason", "6.3, Table 8", Scope.TRIGGERED, FAIL,
    "A trigger does not give the reserved reason 6.")
TRIGGER_HELD = _rule("c37118.stat.trigger-held", "6.3.1", Scope.TRIGGER, FAIL,
    "STAT bit 11 stays set for at least a second.")
STAT_HEALTHY = _rule("c37118.stat.no-error-flags", "6.3.1", Scope.PMU_DATA, WARN,
    "A PMU in normal service leaves STAT bits 15 and 14 clear.")
STAT_SORTING = _rule("c37118.stat.sorted-by-time", "6.3.1", Scope.PMU_DATA, WARN,
    "A PMU leaves STAT bit 12 to concentrators.")
SYNC_FOLLOWS_QUALITY = _rule("c37118.stat.sync-follows-time-quality", "6.3.1", Scope.UNLOCKED_PMU, FAIL,
    "A PMU sets STAT bit 13 whenever its time quality code is not zero.")
SYNC_FOLLOWS_UNLOCKED = _rule("c37118.stat.sync-follows-unlocked-time", "4.4, 6.3.1", Scope.UNLOCKED, FAIL,
    "STAT bit 13 is set whenever bits 5-4 say that the clock has been unlocked for over 100 s.")
SYNC_FOLLOWS_ERROR = _rule("c37118.stat.sync-follows-time-error", "Table 7", Scope.UNLOCKED, WARN,
    "STAT bit 13 is set whenever bits 8-6 put the time error beyond 100 us.", only=2011)

ON_GRID = _rule("c37118.time.on-grid", "5.1, 5.1.2", Scope.STAMP, FAIL,
    "Reports are evenly spaced: frame k of N is stamped k/N after the second.")
FRAME_ZERO = _rule("c37118.time.frame-zero-on-second", "4.3, 5.1.2", Scope.FRAME_ZERO, FAIL,
    "Frame 0 of each second has the fraction-of-second count 0.")
NO_GAPS = _rule("c37118.time.no-gaps", "5.1", Scope.STEP, FAIL,
    "No reporting time is left out.")
NO_REPEATS = _rule("c37118.time.no-repeats", "4.3, 5.1", Scope.STEP, FAIL,
    "Each time stamp is later than the one before, except across an added leap second.")
RATE_AS_DECLARED = _rule("c37118.time.rate-as-declared", "5.1", Scope.FORWARD_STEP, FAIL,
    "Time stamps advance at the rate that DATA_RATE declares.")
LEAP_PENDING_WINDOW = _rule("c37118.leap.pending-only-in-last-minute", "6.2.2, 6.2.3", Scope.LEAP_PENDING, FAIL,
    "The leap second pending bit is set only from 23:59:00 UTC until the first second of the next day.")
LEAP_FLAGS_HELD = _rule("c37118.leap.flags-held", "6.2.2, 6.2.3", Scope.AFTER_LEAP, FAIL,
    "The leap second occurred and direction bits keep their values for the 24 hours that follow.")
# fmt: on
