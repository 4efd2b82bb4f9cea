"""Reading a configuration file (clause 7)."""

from __future__ import annotations

import re
from dataclasses import replace

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.channels import read_analog, read_counts, read_status
from gridproof_reference.comtrade.lines import Line, Lines
from gridproof_reference.comtrade.record import REVISIONS, Config, DataType, Rate, layout_of
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.stamps import read_stamp, read_time_codes
from gridproof_reference.comtrade.text import check_controls, line_of


def _revision(line: Line, lines: Lines) -> int:
    year = line.text(2)
    if len(line.fields) > 3 and re.fullmatch("[0-9]{4}", line.text(len(line.fields) - 1)):
        year = line.text(len(line.fields) - 1)
    if not year:
        return 1991
    if year in map(str, REVISIONS):
        return int(year)
    if re.fullmatch("[0-9]{4}", year):
        revision = layout_of(year)
    else:
        revision = 1999 if lines.peek(1).count(",") in (4, 12) else 1991
    line.add(rules.CFG_REV_YEAR, f"{quoted(year)} is no revision; the layout of {revision} is used", "rev_year")
    return revision


def _rates(lines: Lines) -> tuple[Rate, ...]:
    head = lines.take("nrates")
    head.expect("the nrates line", 1)
    nrates = head.integer(0, "nrates", rules.CFG_NRATES, 3)
    rates: list[Rate] = []
    # The lines are told by their shape, so that a wrong nrates does not lose the stamps.
    while re.fullmatch(r"[^/:,]*,[^/:]*", lines.peek()) and lines.peek() != ",":
        line = lines.take("a rate")
        line.expect("a rate line", 2)
        samp = line.real(0, "samp", rules.CFG_SAMP, instead="the timestamps are used")
        if samp is not None and (samp < 0 or (samp == 0) != (nrates == 0)):
            detail = f"samp is {samp:g} with nrates {nrates}; the timestamps are used"
            line.add(rules.CFG_SAMP, detail, "samp", lenient=samp == 0 and nrates == 1)
        endsamp = line.integer(1, "endsamp", rules.CFG_ENDSAMP, 10)
        least = rates[-1].endsamp + 1 if rates else 1
        if endsamp is not None and not least <= endsamp <= 9999999999:
            line.add(rules.CFG_ENDSAMP, f"{endsamp} is not from {least} to 9999999999", "endsamp")
        rates.append(Rate(max(samp or 0.0, 0.0) if nrates != 0 else 0.0, max(endsamp or 0, 0)))
    if nrates is not None and (not 0 <= nrates <= 999 or len(rates) != max(nrates, 1)):
        head.add(rules.CFG_NRATES, f"nrates is {nrates}, and {len(rates)} rate lines follow", "nrates")
    return tuple(rates)


def _line_frequency(lines: Lines) -> float | None:
    # An empty frequency has nrates and then a rate line after it; a stray blank line has two single fields.
    while len(lines) > 2 and not lines.peek() and "," not in lines.peek(2):
        lines.skip_blank()
    line = lines.take("the line frequency", may_be_blank=True)
    if len(line.fields) > 2 and line.text(1):
        detail = "a channel line stands where the line frequency should"
        raise lines.report.refuse(rules.CFG_CHANNEL_COUNTS, detail, line.number)
    line.expect("the line frequency line", 1)
    return line.real(0, "lf", rules.CFG_LINE_FREQUENCY) if line.text(0) else None


def _stamps(lines: Lines, config: Config) -> Config:
    while not lines.peek() and ":" in lines.peek(2):
        lines.skip_blank()
    start, decimals = read_stamp(lines.take("the first stamp", may_be_blank=True), "start")
    while not lines.peek() and ":" in lines.peek(1):
        lines.skip_blank()
    line = lines.take("the trigger stamp", may_be_blank=True)
    if line.text(0).upper() in DataType.__members__:
        raise lines.report.refuse(rules.CFG_COMPLETE, "a date and time stamp is absent", line.number)
    trigger, trigger_decimals = read_stamp(line, "trigger")
    nanoseconds = config.revision == 2013 and (decimals or trigger_decimals) > 6
    widths = {decimals, trigger_decimals} - {0}
    if max(widths, default=0) > 6 and widths != {9}:
        detail = f"the stamps have {decimals} and {trigger_decimals} decimals; timestamps are read as"
        line.add(rules.CFG_STAMP_RESOLUTION, f"{detail} {'nanoseconds' if nanoseconds else 'microseconds'}")
    return replace(config, start=start, trigger=trigger, nanoseconds=nanoseconds)


def _file_type(line: Line) -> DataType:
    name = line.text(0).upper()
    if name not in DataType.__members__:
        detail = f"{quoted(line.text(0))} is not ASCII, BINARY, BINARY32 or FLOAT32"
        raise line.report.refuse(rules.CFG_FILE_TYPE, detail, line.number, "ft")
    line.expect("the file type line", 1)
    if name.endswith("32") and line.report.revision < 2013:
        line.add(rules.CFG_FILE_TYPE, f"{name} came with the 2013 revision", "ft")
    return DataType(name)


def _timemult(lines: Lines) -> float:
    if not (line := lines.optional()):
        lines.report.add(rules.CFG_TIMEMULT, "the line is absent; 1 is used", lines.number, "timemult")
        return 1.0
    line.expect("the timemult line", 1)
    value = line.real(0, "timemult", rules.CFG_TIMEMULT, instead="1 is used")
    if value is not None and value <= 0:
        line.add(rules.CFG_TIMEMULT, f"{value:g} is not positive; 1 is used", "timemult")
    return value if value and value > 0 else 1.0


def _without_padding(text: str, report: Report, first_line: int) -> str:
    padding = text[len(text.rstrip("\x1a\0\r\n")) :].lstrip("\r\n")
    body = text.removesuffix(padding)
    if padding not in ("", "\x1a"):
        detail, line = f"{len(padding)} bytes of padding follow the text", first_line - 1 + line_of(body, len(body))
        report.add(rules.TEXT_CONTROL_CHARACTERS, detail, line, "end", lenient=padding == "\x1a\r\n")
    return body


def read_config(text: str, report: Report, first_line: int = 1) -> Config:
    """Read the text, and set the report's revision. Raises UnreadableError."""
    report.examined[rules.Scope.CFG] += 1
    body = _without_padding(text.removeprefix("\ufeff"), report, first_line)
    check_controls(body, rules.TEXT_CONTROL_CHARACTERS, report, first_line)
    lines = Lines(body, first_line, report)
    head = lines.take("the station line")
    report.revision = revision = _revision(head, lines)
    if len(head.fields) not in (2, 3):
        head.add(rules.CFG_FIELD_COUNT, f"the station line has {len(head.fields)} fields, not 2 or 3")
        head.discard(
            "the surplus of the station line", ",".join(f for f in head.fields[2:] if f.strip() != str(revision))
        )
    names = head.name(0, "station_name", rules.CFG_STATION, 64), head.name(1, "rec_dev_id", rules.CFG_STATION, 64)
    analog_count, status_count = read_counts(lines)
    analogs = tuple(read_analog(lines.take("an analog channel"), n + 1) for n in range(analog_count))
    statuses = tuple(read_status(lines.take("a status channel"), n + 1, analog_count) for n in range(status_count))
    config = _stamps(lines, Config(*names, revision, analogs, statuses, _line_frequency(lines), _rates(lines)))
    config = replace(config, ft=_file_type(lines.take("the file type")))
    if revision > 1991:
        config = replace(config, timemult=_timemult(lines))
    if revision == 2013:
        config = read_time_codes(lines, config)
    while extra := lines.optional():
        extra.add(
            rules.CFG_EXTRA_LINES, f"{quoted(','.join(extra.fields))} is past the {revision} layout, and is ignored"
        )
        extra.discard("the line past the layout", ",".join(extra.fields))
    if revision in (1999, 2001) and config.ft is DataType.BINARY:
        for number, channel in enumerate(analogs, head.number + 2):
            if channel.min < -32767 or channel.max > 32767:
                detail = f"{channel.min:g} to {channel.max:g} is beyond the -32767 to 32767 of binary data"
                report.add(rules.ANALOG_RANGE, detail, number, "min, max")
    return config
