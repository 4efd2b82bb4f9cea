"""Every rule that can be judged from the CFG, DAT, HDR and CFF. Clauses are those of the 2013 revision."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from gridproof_reference.findings import Rule, Severity


class Scope(StrEnum):
    """What a rule examines, named so that it reads after a count."""

    RECORD = "records"
    CFG = "configuration files"
    HDR = "header files"
    ANALOG = "analog channels"
    STATUS = "status channels"
    DAT = "data files"
    ASCII = "ASCII data files"
    BINARY = "binary data files"
    CFF = "single files"
    RATE_CHANGE = "changes of rate"


@dataclass(frozen=True, slots=True)
class FileRule(Rule):
    changes_data: bool = False
    """Whether a breach can alter the values or times that a reader gets. A finding may know better."""


RULES: dict[str, FileRule] = {}
_FROM_1999 = (1999, 2001, 2013)


def _rule(
    rule_id: str,
    clause: str,
    scope: Scope,
    requirement: str,
    *,
    data: bool = False,
    warn: bool = False,
    revisions: tuple[int, ...] = (),
) -> FileRule:
    severity = Severity.WARN if warn else Severity.FAIL
    rule = FileRule(rule_id, f"C37.111-2013 {clause}", requirement, scope, severity, revisions, data)
    RULES[rule.id] = rule
    return rule


# fmt: off
FILE_CFG_PRESENT = _rule("comtrade.file.cfg-present", "5.1", Scope.RECORD,
    "A record has a configuration file.", data=True)
FILE_DAT_PRESENT = _rule("comtrade.file.dat-present", "5.1", Scope.RECORD, "A record has a data file.", data=True)
FILE_SAME_NAME = _rule("comtrade.file.same-name", "5.1", Scope.RECORD, "The files of a record share one name.")
FILE_EXTENSION = _rule("comtrade.file.extension", "6.3, 7.3, 8.3, 9.3", Scope.RECORD,
    "A record has one file of each kind, ending in .HDR, .CFG, .DAT (or .D00 on, before 2013) or .INF, or one .CFF.")
TEXT_ENCODING = _rule("comtrade.text.encoding", "4.1.3", Scope.CFG, "Text is ASCII or, from 2013, UTF-8.")
TEXT_BYTE_ORDER_MARK = _rule("comtrade.text.byte-order-mark", "4.1.3", Scope.CFG,
    "Text begins without a byte order mark.", warn=True)
TEXT_CONTROL_CHARACTERS = _rule("comtrade.text.control-characters", "4.1.3", Scope.CFG,
    "The CFG and INF hold typed characters only.")
HDR_TEXT = _rule("comtrade.hdr.text", "6.4", Scope.HDR, "The header file is plain text.")
CFG_LINE_ENDING = _rule("comtrade.cfg.line-ending", "7.4.1", Scope.CFG, "Each line ends with CR LF.")
CFG_COMPLETE = _rule("comtrade.cfg.complete", "7.6", Scope.CFG,
    "Every line of the layout is present, in order.", data=True)
CFG_EXTRA_LINES = _rule("comtrade.cfg.extra-lines", "7.6", Scope.CFG, "There is nothing but the lines of the layout.")
CFG_FIELD_COUNT = _rule("comtrade.cfg.field-count", "7.4.1", Scope.CFG,
    "Each line has the fields of its revision, with no comma inside a field.", data=True)
CFG_TRAILING_SPACE = _rule("comtrade.cfg.trailing-space", "4.4.1", Scope.CFG, "No spaces follow a number.", warn=True)
CFG_NUMBER_NOTATION = _rule("comtrade.cfg.number-notation", "4.5", Scope.CFG,
    "Real numbers have a digit on each side of the point, and a plain exponent.", revisions=_FROM_1999)
CFG_NUMBER_LENGTH = _rule("comtrade.cfg.number-length", "7.4", Scope.CFG,
    "Numbers fit the lengths of their fields.", revisions=_FROM_1999)
CFG_STATION = _rule("comtrade.cfg.station", "7.4.2", Scope.CFG,
    "station_name and rec_dev_id have at most 64 characters.", revisions=_FROM_1999)
CFG_REV_YEAR = _rule("comtrade.cfg.rev-year", "7.4.2", Scope.CFG, "rev_year is the year of a revision, or absent.")
CFG_CHANNEL_COUNTS = _rule("comtrade.cfg.channel-counts", "7.4.3", Scope.CFG,
    "The channel counts are written ##A and ##D, and match the lines that follow.", data=True)
CFG_CHANNEL_TOTAL = _rule("comtrade.cfg.channel-total", "7.4.3", Scope.CFG,
    "TT is the sum of ##A and ##D, from 1 to 999999.")
CFG_LINE_FREQUENCY = _rule("comtrade.cfg.line-frequency", "7.4.6", Scope.CFG,
    "The line frequency is a real number, or empty.")
CFG_NRATES = _rule("comtrade.cfg.nrates", "7.4.7", Scope.CFG,
    "nrates is an integer from 0 to 999, and the rate lines match it.", data=True)
CFG_SAMP = _rule("comtrade.cfg.samp", "7.4.7", Scope.CFG,
    "samp is a positive number, or zero where nrates is zero.", data=True)
CFG_ENDSAMP = _rule("comtrade.cfg.endsamp", "7.4.7", Scope.CFG,
    "endsamp is from 1 to 9999999999 and rises from each rate to the next.", data=True)
CFG_DATE = _rule("comtrade.cfg.date", "7.4.8", Scope.CFG,
    "Dates exist, and are day first (month first in 1991).", data=True)
CFG_TIME = _rule("comtrade.cfg.time", "7.4.8", Scope.CFG, "Times are from 00:00:00 to 23:59:59.999999999.", data=True)
CFG_STAMP_FORMAT = _rule("comtrade.cfg.stamp-format", "7.4.8", Scope.CFG,
    "Each part of a date and time has its stated number of digits.")
CFG_DATE_AMBIGUOUS = _rule("comtrade.cfg.date-ambiguous", "7.4.8", Scope.CFG,
    "The order of day and month can be told from the file.", data=True, warn=True)
CFG_STAMP_RESOLUTION = _rule("comtrade.cfg.stamp-resolution", "7.4.10", Scope.CFG,
    "Both stamps have six decimals or both nine, so that the timestamp unit is plain.",
    data=True, warn=True, revisions=(2013,))
CFG_TRIGGER_IN_RECORD = _rule("comtrade.cfg.trigger-in-record", "7.4.8", Scope.CFG,
    "The trigger falls within the record.", warn=True)
CFG_FILE_TYPE = _rule("comtrade.cfg.file-type", "7.4.9", Scope.CFG,
    "ft is a data file type of the revision.", data=True)
CFG_TIMEMULT = _rule("comtrade.cfg.timemult", "7.4.10", Scope.CFG,
    "timemult is present, and a positive real number.", data=True, revisions=_FROM_1999)
CFG_TIME_CODE = _rule("comtrade.cfg.time-code", "7.4.11", Scope.CFG,
    "time_code and local_code are present, and are offsets such as -4 or +10h30.", revisions=(2013,))
CFG_TIME_QUALITY = _rule("comtrade.cfg.time-quality", "7.4.12", Scope.CFG,
    "tmq_code is present, and one hexadecimal digit.", revisions=(2013,))
CFG_LEAP_SECOND = _rule("comtrade.cfg.leap-second", "7.4.12", Scope.CFG, "leapsec is 0, 1, 2 or 3.", revisions=(2013,))
ANALOG_INDEX = _rule("comtrade.analog.index", "7.4.4", Scope.ANALOG, "Analog channels are numbered from 1 in order.")
ANALOG_NAMES = _rule("comtrade.analog.names", "7.4.4", Scope.ANALOG,
    "ch_id, ph and ccbm of an analog channel fit their lengths.", revisions=_FROM_1999)
ANALOG_UNIT = _rule("comtrade.analog.unit", "7.4.4", Scope.ANALOG,
    "The unit has 1 to 32 characters and no numeric multiplier.", revisions=_FROM_1999)
ANALOG_SCALING = _rule("comtrade.analog.scaling", "7.4.4", Scope.ANALOG, "a and b are real numbers.", data=True)
ANALOG_SKEW = _rule("comtrade.analog.skew", "7.4.4", Scope.ANALOG,
    "skew is a real number; before 2013 it may be empty.", data=True)
ANALOG_RANGE = _rule("comtrade.analog.range", "7.4.4", Scope.ANALOG,
    "min and max are numbers that the revision allows, with max no less than min.")
ANALOG_RATIO = _rule("comtrade.analog.ratio", "7.4.4", Scope.ANALOG,
    "primary and secondary are real numbers.", data=True, revisions=_FROM_1999)
ANALOG_PS = _rule("comtrade.analog.ps", "7.4.4", Scope.ANALOG,
    "PS is P or S, in either case.", data=True, revisions=_FROM_1999)
STATUS_INDEX = _rule("comtrade.status.index", "7.4.5", Scope.STATUS, "Status channels are numbered from 1 in order.")
STATUS_NAMES = _rule("comtrade.status.names", "7.4.5", Scope.STATUS,
    "ch_id, ph and ccbm of a status channel fit their lengths.", revisions=_FROM_1999)
STATUS_NORMAL_STATE = _rule("comtrade.status.normal-state", "7.4.5", Scope.STATUS, "The normal state is 0 or 1.")
DAT_SAMPLE_COUNT = _rule("comtrade.dat.sample-count", "7.4.7", Scope.DAT,
    "The data file has as many samples as the last endsamp.", data=True)
DAT_SAMPLE_NUMBER = _rule("comtrade.dat.sample-number", "8.4, 8.6", Scope.DAT,
    "Samples are numbered from 1 in order.")
DAT_TIMESTAMP = _rule("comtrade.dat.timestamp", "8.4, 8.6", Scope.DAT,
    "Timestamps are unsigned integers. Where there is no rate they are present, and advance.", data=True)
DAT_FIRST_TIMESTAMP = _rule("comtrade.dat.first-timestamp", "7.4.10", Scope.DAT,
    "The first timestamp is zero.", warn=True)
DAT_TIMESTAMP_ORDER = _rule("comtrade.dat.timestamp-order", "7.4.10", Scope.DAT,
    "Timestamps do not go back.", data=True, warn=True)
DAT_TIMESTAMPS_MATCH_RATE = _rule("comtrade.dat.timestamps-match-rate", "7.4.7", Scope.DAT,
    "Timestamps agree with the rates to within a sample period.", data=True, warn=True)
DAT_RATE_CHANGE = _rule("comtrade.dat.rate-change", "7.4.7", Scope.RATE_CHANGE,
    "Timestamps show which of two rates governs the step between them.", data=True, warn=True)
DAT_VALUE_IN_RANGE = _rule("comtrade.dat.value-in-range", "7.4.4", Scope.DAT, "Stored values lie from min to max.")
DAT_MISSING_MARKER = _rule("comtrade.dat.missing-marker", "8.4, 8.6", Scope.DAT,
    "Missing values are marked in the revision's way, and cannot be taken for data.", data=True, warn=True)
ASCII_LINE_ENDING = _rule("comtrade.ascii.line-ending", "8.4", Scope.ASCII, "Each row ends with CR LF.")
ASCII_END_MARKER = _rule("comtrade.ascii.end-marker", "8.4", Scope.ASCII,
    "One 0x1A follows the last row at once, and ends the file.")
ASCII_COLUMNS = _rule("comtrade.ascii.columns", "8.4", Scope.ASCII, "Each row has TT + 2 columns.", data=True)
ASCII_ONLY_ROWS = _rule("comtrade.ascii.only-rows", "8.2", Scope.ASCII,
    "The file holds rows of ASCII text and nothing else.")
ASCII_ANALOG_VALUE = _rule("comtrade.ascii.analog-value", "8.4", Scope.ASCII,
    "Analog values are numbers in the revision's range, and integers before 2013.", data=True)
ASCII_NUMBER_NOTATION = _rule("comtrade.ascii.number-notation", "4.5", Scope.ASCII,
    "Real numbers have a digit on each side of the point.", revisions=(2013,))
ASCII_STATUS_VALUE = _rule("comtrade.ascii.status-value", "8.4", Scope.ASCII, "Status values are 0 or 1.", data=True)
ASCII_FIELD_LENGTH = _rule("comtrade.ascii.field-length", "8.4", Scope.ASCII,
    "Numbers fit the lengths of their fields.")
ASCII_SPACES = _rule("comtrade.ascii.spaces", "4.4.1", Scope.ASCII,
    "Spaces only lead a number, within the length of its field, and no tab pads it.", warn=True)
BINARY_LAYOUT = _rule("comtrade.binary.layout", "8.6", Scope.BINARY,
    "The file is a run of samples, each a number, a timestamp and the channels declared.", data=True)
BINARY_WHOLE_SAMPLES = _rule("comtrade.binary.whole-samples", "8.6", Scope.BINARY,
    "The file holds a whole number of samples.", data=True)
BINARY_PADDING = _rule("comtrade.binary.padding", "8.2", Scope.BINARY, "No padding follows the last sample.")
BINARY_SPARE_BITS = _rule("comtrade.binary.spare-bits", "8.6", Scope.BINARY,
    "Unused bits of the last status word are zero.", revisions=_FROM_1999)
BINARY_FINITE = _rule("comtrade.binary.finite", "8.6", Scope.BINARY,
    "FLOAT32 values are finite.", data=True, warn=True, revisions=(2013,))
CFF_SEPARATOR = _rule("comtrade.cff.separator", "10", Scope.CFF,
    "Separators are written --- file type: CFG --- and end with CR LF.")
CFF_SECTIONS = _rule("comtrade.cff.sections", "10", Scope.CFF,
    "The sections are CFG, INF, HDR and DAT, once each and in that order, from line 1.")
CFF_DATA_TYPE = _rule("comtrade.cff.data-type", "10", Scope.CFF,
    "The DAT separator names the type that the configuration gives.")
CFF_BYTE_COUNT = _rule("comtrade.cff.byte-count", "10", Scope.CFF,
    "The DAT separator of binary data gives its number of bytes.", data=True)
CFF_END_MARKER = _rule("comtrade.cff.end-marker", "10", Scope.CFF,
    "An end of file marker follows binary data.", warn=True)
CFF_REVISION = _rule("comtrade.cff.revision", "10", Scope.CFF,
    "A single file holds a record of the 2013 revision.", warn=True)
# fmt: on
