"""A planted fault for each check of a record. Each is an edit to the bytes of the sound record."""

from __future__ import annotations

import struct
from collections.abc import Callable

from gridproof.emulators.faults import Fault
from gridproof.formats.comtrade.emulator.record import Files, zipped

Edit = Callable[[Files], Files]


def change(kind: str, edit: Callable[[bytes], bytes]) -> Edit:
    return lambda files: {name: edit(data) if name.endswith(kind) else data for name, data in files.items()}


def swap(kind: str, old: str, new: str, count: int = 1) -> Edit:
    """`|` stands for CR LF."""
    before, after = (text.replace("|", "\r\n").encode("latin-1") for text in (old, new))
    return change(kind, lambda data: data.replace(before, after, count))


def append(kind: str, more: bytes) -> Edit:
    return change(kind, lambda data: data + more)


def _overwrite(offset: int, new: bytes) -> Edit:
    return change("dat", lambda data: data[:offset] + new + data[offset + len(new) :])


def _without(kind: str) -> Edit:
    return lambda files: {name: data for name, data in files.items() if not name.endswith(kind)}


def fault(check: str, name: str, what: str, edit: Edit, verdict: str = "fail") -> Fault[Files]:
    form = {"binary": "float32", "cff": "cff", "phasor": "phasor"}.get(check.partition(".")[0], "ascii")
    return Fault(f"record-{name}", f"comtrade.{check}", what, edit, verdict, {"form": form})


# fmt: off
RECORD_FAULTS = [
    fault("file.cfg-present", "no-cfg", "The CFG is absent.", _without("cfg")),
    fault("file.dat-present", "no-dat", "The DAT is absent.", _without("dat")),
    fault("file.same-name", "other-name", "The DAT has another name.",
          lambda files: {name.replace("fault.dat", "other.dat"): data for name, data in files.items()}),
    fault("file.extension", "txt-header", "The header ends in .txt.",
          lambda files: {name.replace(".hdr", ".txt"): data for name, data in files.items()}),
    fault("text.encoding", "latin-1", "The CFG is in Latin-1.", swap("cfg", "North", "N\xf6rth")),
    fault("text.byte-order-mark", "bom", "The CFG starts with a byte order mark.",
          swap("cfg", "North", "\xef\xbb\xbfNorth"), "warn"),
    fault("text.control-characters", "escape", "A name holds ESC.", swap("cfg", "Va", "V\x1ba")),
    fault("hdr.text", "binary-header", "The header holds binary data.", append("hdr", bytes(range(8)))),
    fault("cfg.line-ending", "cfg-lf", "CFG lines end with LF alone.", swap("cfg", "|", "\n", -1)),
    fault("cfg.complete", "cfg-cut", "The CFG stops before its stamps.",
          change("cfg", lambda data: data.partition(b"23/04")[0])),
    fault("cfg.extra-lines", "cfg-remark", "A remark follows the last CFG line.", append("cfg", b"Checked\r\n")),
    fault("cfg.field-count", "comma-in-name", "A name holds a comma.", swap("cfg", "1,Trip", "1,Trip, main")),
    fault("cfg.trailing-space", "padded-number", "A space follows a number.", swap("cfg", "0.01,", "0.01 ,"), "warn"),
    fault("cfg.number-notation", "bare-point", "A factor is written .01.", swap("cfg", "0.01", ".01")),
    fault("cfg.number-length", "long-factor", "A factor has 44 characters.", swap("cfg", "0.01", "0.01" + "0" * 40)),
    fault("cfg.station", "long-station", "The station's name has 65 characters.", swap("cfg", "North", "N" * 65)),
    fault("cfg.rev-year", "year-2014", "rev_year is 2014.", swap("cfg", "2013", "2014")),
    fault("cfg.channel-counts", "bare-counts", "The counts lack A and D.", swap("cfg", "2A,1D", "2,1")),
    fault("cfg.channel-total", "wrong-total", "TT is one too many.", swap("cfg", "3,2A", "4,2A")),
    fault("cfg.line-frequency", "lf-with-unit", "The line frequency has a unit.", swap("cfg", "|50|", "|50Hz|")),
    fault("cfg.nrates", "nrates-word", "nrates is a word.", swap("cfg", "|1|", "|one|")),
    fault("cfg.samp", "negative-rate", "The rate is negative.", swap("cfg", "1000,80", "-1000,80")),
    fault("cfg.endsamp", "endsamp-falls", "The second rate ends before the first.",
          swap("cfg", "|1|1000,80", "|2|1000,90|1000,80")),
    fault("cfg.date", "month-first", "The month comes before the day.", swap("cfg", "23/04", "04/23", -1)),
    fault("cfg.time", "hour-25", "The hour is 25.", swap("cfg", "10:15", "25:15")),
    fault("cfg.stamp-format", "short-fraction", "Seconds have two decimals.", swap("cfg", ".040000", ".04")),
    fault("cfg.date-ambiguous", "short-year", "A date could be read in either order.",
          swap("cfg", "23/04/2021", "03/04/21", -1), "warn"),
    fault("cfg.stamp-resolution", "mixed-stamps", "Only one stamp has nanoseconds.",
          swap("cfg", ".040000", ".040000000"), "warn"),
    fault("cfg.trigger-in-record", "late-trigger", "The trigger follows the last sample.",
          swap("cfg", "30.040000", "31.040000"), "warn"),
    fault("cfg.file-type", "ft-text", "ft is TEXT.", swap("cfg", "ASCII", "TEXT")),
    fault("cfg.timemult", "timemult-zero", "timemult is 0.", swap("cfg", "|1.0|", "|0|")),
    fault("cfg.time-code", "zone-name", "time_code is the name of a zone.", swap("cfg", "+1h00", "CET")),
    fault("cfg.time-quality", "tmq-bits", "tmq_code is written as four bits.", swap("cfg", "|0,0|", "|0000,0|")),
    fault("cfg.leap-second", "leapsec-4", "leapsec is 4.", swap("cfg", "|0,0|", "|0,4|")),
    fault("analog.index", "analog-skips", "Analog channel 2 is numbered 3.", swap("cfg", "2,Ia", "3,Ia")),
    fault("analog.names", "long-phase", "A phase has five characters.", swap("cfg", "Va,A", "Va,Alpha")),
    fault("analog.unit", "no-unit", "A unit is empty.", swap("cfg", "kV", "")),
    fault("analog.scaling", "no-factor", "A factor is empty.", swap("cfg", "0.01", "")),
    fault("analog.skew", "skew-word", "A skew is a word.", swap("cfg", "0.01,0,0", "0.01,0,none")),
    fault("analog.range", "range-reversed", "min is above max.", swap("cfg", "-20000,20000", "20000,-20000")),
    fault("analog.ratio", "no-primary", "A primary factor is empty.", swap("cfg", "600,5", ",5")),
    fault("analog.ps", "ps-x", "PS is X.", swap("cfg", ",P|", ",X|")),
    fault("status.index", "status-runs-on", "Status numbers go on from the analogs.", swap("cfg", "1,Trip", "3,Trip")),
    fault("status.names", "unnamed-status", "A status channel has no name.", swap("cfg", "Trip", "")),
    fault("status.normal-state", "normal-2", "A normal state is 2.", swap("cfg", "Line,0|", "Line,2|")),
    fault("dat.sample-count", "rows-lost", "The DAT has fewer rows than endsamp.", swap("cfg", "1000,80", "1000,90")),
    fault("dat.sample-number", "number-repeats", "A sample number repeats.", swap("dat", "|3,2000,", "|2,2000,")),
    fault("dat.timestamp", "negative-stamp", "A timestamp is negative.", swap("dat", "|3,2000,", "|3,-2000,")),
    fault("dat.first-timestamp", "late-start", "The first timestamp is 5.", swap("dat", "1,0,", "1,5,"), "warn"),
    fault("dat.timestamp-order", "stamp-back", "A timestamp goes back.", swap("dat", "|3,2000,", "|3,900,"), "warn"),
    fault("dat.timestamps-match-rate", "wrong-rate", "The rate is half that of the timestamps.",
          swap("cfg", "1000,80", "500,80"), "warn"),
    fault("dat.rate-change", "pause-between-rates", "The step between two rates is at neither.",
          swap("cfg", "|1|1000,80", "|2|2000,40|500,80"), "warn"),
    fault("dat.value-in-range", "over-max", "Values exceed max.", swap("cfg", "-20000,20000", "-20000,2000")),
    fault("dat.missing-marker", "new-marker", "A record of 1999 marks a missing value as in 2013.",
          lambda files: swap("cfg", "2013", "1999")(swap("dat", "1,0,0,", "1,0,,")(files)), "warn"),
    fault("ascii.line-ending", "dat-lf", "Rows end with LF alone.", swap("dat", "|", "\n", -1)),
    fault("ascii.end-marker", "no-end-marker", "No 0x1A ends the DAT.", swap("dat", "\x1a", "")),
    fault("ascii.columns", "extra-column", "A row has a column too many.", swap("dat", "|3,", ",0|3,")),
    fault("ascii.only-rows", "blank-row", "An empty line is among the rows.", swap("dat", "|3,", "||3,")),
    fault("ascii.analog-value", "value-word", "An analog value is a word.", swap("dat", "1,0,0,", "1,0,bad,")),
    fault("ascii.number-notation", "value-point", "A value is written .5.", swap("dat", "1,0,0,", "1,0,.5,")),
    fault("ascii.status-value", "status-2", "A status value is 2.", swap("dat", ",0|", ",2|")),
    fault("ascii.field-length", "long-value", "A value has 14 characters.",
          swap("dat", "1,0,0,", "1,0,0.123456789012,")),
    fault("ascii.spaces", "padded-value", "A space follows a value.", swap("dat", "1,0,0,", "1,0,0 ,"), "warn"),
    fault("binary.layout", "wide-rows", "The rows hold a status word that the CFG does not declare.",
          lambda files: swap("cfg", "3,2A,1D", "2,2A,0D")(swap("cfg", "1,Trip,A,Line,0|", "")(files))),
    fault("binary.whole-samples", "cut-sample", "The last sample is cut.", change("dat", lambda data: data[:-3])),
    fault("binary.padding", "padding", "A run of 0x1A follows the samples.", append("dat", b"\x1a" * 40)),
    fault("binary.spare-bits", "spare-bit", "An unused status bit is set.", _overwrite(17, b"\x80")),
    fault("binary.finite", "infinite", "A value is infinite.", _overwrite(8, struct.pack("<f", float("inf"))), "warn"),
    fault("cff.separator", "no-colon", "A separator lacks its colon.", swap("cff", "type: HDR", "type HDR")),
    fault("cff.sections", "no-hdr-section", "The HDR separator is absent.", swap("cff", "--- file type: HDR ---|", "")),
    fault("cff.data-type", "other-type", "The separator names another type.", swap("cff", "DAT FLOAT32", "DAT ASCII")),
    fault("cff.byte-count", "count-short", "The byte count is a sample short.", swap("cff", ": 1440", ": 1422")),
    fault("cff.end-marker", "cff-unended", "No marker ends the file.", change("cff", lambda data: data[:-1]), "warn"),
    fault("cff.revision", "cff-1999", "A single file claims 1999.", swap("cff", "R1,2013", "R1,1999"), "warn"),
    fault("inf.has-section", "inf-no-section", "The INF has only a comment.", change("inf", lambda _: b";None\r\n")),
    fault("inf.inside-section", "inf-orphan", "An entry is above the first heading.", swap("inf", "[", "gain=1|[")),
    fault("inf.leading-space", "inf-indent", "An entry is indented.", swap("inf", "gain", " gain")),
    fault("inf.no-end-marker", "inf-marker", "0x1A ends the INF.", append("inf", b"\x1a")),
    fault("inf.size", "inf-large", "The INF is over 64K.", append("inf", b"table=" + b"0" * 65536 + b"\r\n")),
    fault("inf.line-ends", "inf-lf", "INF lines end with LF alone.", swap("inf", "|", "\n", -1)),
    fault("inf.heading", "inf-after-heading", "Text follows a heading.", swap("inf", "Settings]", "Settings] new")),
    fault("inf.section-name", "inf-numbered", "A section's name is a number.", swap("inf", "Gridproof Settings", "12")),
    fault("inf.blank-line", "inf-crowded", "No empty line is above a heading.", swap("inf", "||", "|")),
    fault("inf.entry-name", "inf-two-words", "An entry's name has a space.", swap("inf", "gain", "the gain")),
    fault("inf.number-space", "inf-spaced", "A space comes before a number.", swap("inf", "=900", "= 900")),
    fault("inf.public-entries", "inf-no-phase", "A defined entry is absent.", swap("inf", "Phase_ID=A|", "")),
    fault("inf.public-values", "inf-word", "A current is a word.", swap("inf", "=900", "=high")),
    fault("inf.event-count", "inf-events", "EventNoteCount is too high.", swap("inf", "NoteCount=1", "NoteCount=2")),
    fault("inf.event-notes", "inf-note-2", "The first note is numbered 2.", swap("inf", "Text_#1", "Text_#2")),
    fault("inf.event-in-record", "inf-late-note", "A note is on a sample past the last.",
          swap("inf", "Text_#1=41", "Text_#1=81"), "warn"),
    fault("inf.one-description", "inf-twice", "File_Description comes twice.",
          append("inf", b"\r\n[Public File_Description]\r\n")),
    fault("inf.channel-sections", "inf-channel-2", "A section describes a channel that the CFG lacks.",
          swap("inf", "Channel_#1", "Channel_#2")),
    fault("inf.matches-cfg", "inf-60-hz", "The INF gives another line frequency.", swap("inf", "ency=50", "ency=60")),
    fault("phasor.revision", "phasors-1991", "A phasor record is of 1991.", swap("cfg", ",2013", "")),
    fault("phasor.pairs", "unpaired", "A magnitude is followed by an imaginary part.", swap("cfg", ",Aa,", ",Ai,")),
    fault("phasor.names", "no-station", "A name lacks its station.", swap("cfg", "North:VA", "VA", -1)),
    fault("phasor.unique-names", "name-twice", "Two quantities share a name.", swap("cfg", "df/dt", "VA")),
    fault("phasor.phase", "phase-q", "A phasor's phase is Q.", swap("cfg", "VA,A", "VA,Q", -1)),
    fault("phasor.key-words", "own-vref", "Vref names its own phasor.", swap("cfg", "Vnom=100", "Vref=1")),
    fault("phasor.frequency-scale", "coarse-frequency", "Frequency is in steps of 0.01 Hz.",
          swap("cfg", "Hz,0.001", "Hz,0.01"), "warn"),
    fault("phasor.time-quality", "tq-renamed", "A time quality bit is misnamed.", swap("cfg", "TQ_LSDIR", "LEAP")),
    fault("phasor.stat", "stat-renamed", "A STAT bit is misnamed.", swap("cfg", "North_SYNC", "North_LOCK")),
    fault("phasor.line-frequency", "phasors-25-hz", "The line frequency is 25.", swap("cfg", "|50|", "|25|"), "warn"),
    fault("phasor.utc", "local-time", "The stamps are in local time.", swap("cfg", "|0,x|", "|-5,-5|"), "warn"),
    Fault("record-damaged-zip", "files.all-read", "The record is zipped, and a byte of the archive is changed.",
          lambda files: files | {"record.zip": zipped(files).replace(b"made up", b"Made up")}, "not-measured",
          {"form": "ascii"}),
]
# fmt: on
