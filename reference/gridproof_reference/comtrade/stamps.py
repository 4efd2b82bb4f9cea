"""The two date and time stamps (7.4.8), and the time codes and quality (7.4.11, 7.4.12)."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import date

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.lines import Line, Lines
from gridproof_reference.comtrade.record import Config, Stamp
from gridproof_reference.comtrade.report import quoted

_DATE = re.compile(r"([0-9]{1,4}) *[/.-] *([0-9]{1,2}) *[/.-] *([0-9]{1,4})")
_TIME = re.compile(r"([0-9]{1,2}): *([0-9]{1,2}): *([0-9]{1,2})(?:[.,]([0-9]*))?")
_OFFSET = re.compile(r"[+-]?([01]?[0-9]|2[0-3])(h[0-5][0-9])?")
CENTURY_PIVOT = 70


def _exists(year: int, month: int, day: int) -> bool:
    try:
        return date(year, month, day).year >= 1900
    except ValueError:
        return False


def _date(line: Line, field: str) -> tuple[int, int, int] | None:
    text, old = line.text(0), line.report.revision == 1991
    if not text.strip("0/"):
        return None
    if not (match := _DATE.fullmatch(text)):
        line.add(rules.CFG_DATE, f"{quoted(text)} is not a date; the date is unknown", field)
        return None
    layout = "mm/dd/yy" if old else "dd/mm/yyyy"
    if not re.fullmatch(r"\d\d?/\d\d?/\d\d" if old else r"\d\d/\d\d/\d{4}", text):
        # 7.4.8 gives day and month a least length of 1, yet asks for padding with zeros.
        arguable = bool(re.fullmatch(r"\d\d?/\d\d?/\d{4}", text))
        line.add(rules.CFG_STAMP_FORMAT, f"{quoted(text)} is not {layout}", f"{field} date", lenient=arguable)
    day, month, year = map(int, match.groups())
    short_year = len(match[3]) <= 2
    if year_first := len(match[1]) == 4:
        day, year = year, day
    else:
        day, month = (month, day) if old else (day, month)
        year += (1900 if year >= CENTURY_PIVOT else 2000) * short_year
    if _exists(year, month, day):
        if not year_first and short_year != old and day <= 12 and day != month:
            detail = f"{quoted(text)} has the year of another revision, so may have its order; read as {layout}"
            line.add(rules.CFG_DATE_AMBIGUOUS, detail, field)
        return year, month, day
    swapped = _exists(year, day, month)
    outcome = "it is read with day and month swapped" if swapped else "the date is unknown"
    line.add(rules.CFG_DATE, f"{quoted(text)} is no date as {layout}; {outcome}", field)
    return (year, day, month) if swapped else None


def read_stamp(line: Line, field: str) -> tuple[Stamp | None, int]:
    """The stamp if it is known, and the decimals of its seconds."""
    if len(line.fields) > 1 or line.text(0):
        line.expect(f"the {field} stamp", 2, 1, 3)
    day, text = _date(line, field), ",".join(line.fields[1:]).strip().rstrip(",")
    if not text:
        if day:
            line.add(rules.CFG_TIME, "the date has no time; the stamp is unknown", field, lenient=True)
        return None, 0
    match = _TIME.fullmatch(text)
    if not match or int(match[1]) > 23 or int(match[2]) > 59 or int(match[3]) > 60:
        line.add(rules.CFG_TIME, f"{quoted(text)} is not a time of day; the stamp is unknown", field)
        line.discard(f"the {field} stamp", ",".join(line.fields))
        return None, 0
    hour, minute, second, fraction = int(match[1]), int(match[2]), int(match[3]), match[4] or ""
    if second == 60:
        line.add(rules.CFG_TIME, f"{quoted(text)} has second 60", field)
    revision = line.report.revision
    if not re.fullmatch(r"\d\d:\d\d:\d\d\.\d" + ("{6,9}" if revision == 2013 else "{6}"), text):
        detail = f"{quoted(text)} is not hh:mm:ss.ssssss"
        line.add(rules.CFG_STAMP_FORMAT, detail, f"{field} time", lenient=revision == 1991)
    if not day and "".join(line.fields).strip("0/:. "):
        line.discard(f"the {field} stamp with no usable date", ",".join(line.fields))
    return (Stamp(*day, hour, minute, second, int(fraction[:9].ljust(9, "0"))) if day else None), len(fraction)


def _offset(line: Line, index: int, field: str) -> str | None:
    text = line.text(index)
    if index and text in ("x", "X"):
        return "x"
    if not _OFFSET.fullmatch(text):
        line.add(rules.CFG_TIME_CODE, f"{quoted(text)} is not an offset from UTC; it is unknown", field)
        line.discard(f"the unreadable {field}", text)
        return None
    if text != "0" and text[0] not in "+-":
        line.add(rules.CFG_TIME_CODE, f"{quoted(text)} has no sign", field, lenient=not text.strip("0h"))
    return text


def offset_minutes(offset: str | None) -> int | None:
    """A time code as minutes ahead of UTC, if it is an offset."""
    if offset is None or not _OFFSET.fullmatch(offset):
        return None
    hours, _, minutes = offset.lstrip("+-").partition("h")
    return (int(hours) * 60 + int(minutes or 0)) * (-1 if offset[0] == "-" else 1)


def assumed_local_code(time_code: str | None) -> str:
    """7.4.11: a recorder that is not set to UTC has both codes the same."""
    return time_code if time_code and offset_minutes(time_code) else "x"


def read_time_codes(lines: Lines, config: Config) -> Config:
    if line := lines.optional():
        line.expect("the time code line", 2, len(line.fields))
        config = replace(config, time_code=_offset(line, 0, "time_code"), local_code=_offset(line, 1, "local_code"))
        minutes = offset_minutes(config.time_code)
        if minutes and config.local_code and minutes != offset_minutes(config.local_code):
            detail = f"it is {config.local_code}, and should be time_code's {config.time_code} where that is not UTC"
            line.add(rules.CFG_TIME_CODE, detail, "local_code", lenient=True)
    else:
        lines.report.add(rules.CFG_TIME_CODE, "the line is absent", lines.number, "time_code")
    if not (line := lines.optional()):
        lines.report.add(rules.CFG_TIME_QUALITY, "the line is absent", lines.number, "tmq_code")
        return config
    line.expect("the time quality line", 2, len(line.fields))
    quality, leap = line.text(0), line.text(1)
    if not re.fullmatch("[0-9A-Fa-f]", quality):
        line.add(rules.CFG_TIME_QUALITY, f"{quoted(quality)} is not one hexadecimal digit", "tmq_code")
    elif quality.upper() in "CDE":
        line.add(rules.CFG_TIME_QUALITY, f"{quality} is not in the table of codes", "tmq_code", lenient=True)
    if not (leap_known := leap in ("0", "1", "2", "3")):
        line.add(rules.CFG_LEAP_SECOND, f"{quoted(leap)} is not 0, 1, 2 or 3", "leapsec")
    tmq_code = int(quality, 16) if re.fullmatch("0*[0-9A-Fa-f]", quality) else None
    return replace(config, tmq_code=tmq_code, leapsec=int(leap) if leap_known else None)
