"""The channel lines of a configuration file (7.4.3 to 7.4.5)."""

from __future__ import annotations

import math
import re

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.lines import INTEGER, Line, Lines, parse_real
from gridproof_reference.comtrade.record import FLOAT32_MAX, AnalogChannel, StatusChannel
from gridproof_reference.comtrade.report import quoted
from gridproof_reference.comtrade.rules import FileRule

_FACTOR = r"(?:[0-9.]{2,}(?:\^[+-]?[0-9]+)?|[0-9][eE][+-]?[0-9]+)"
_MULTIPLIED = re.compile(rf"[x*]? *{_FACTOR} *[x*]? *[A-Za-z].*|[A-Za-z]+ *[*/] *{_FACTOR}")
_NUMBERED = re.compile(r"(?!1(?:/[^0-9].*)?$)[x*\u00d7(]? *[0-9].*|.*[x*/\u00d7( ] *[0-9][0-9.]* *[^0-9]*")
"""As 5A, which may be a multiplier or a rating. 1, 1/s and m3 are units."""


def read_counts(lines: Lines) -> tuple[int, int]:
    line = lines.take("the channel counts")
    line.expect("the channel count line", 3, 2)
    counts = []
    for index, letter in ((1, "A"), (2, "D")):
        text = line.text(index)
        match = re.fullmatch(rf"([0-9]{{0,40}}) *{letter}?", text, re.IGNORECASE)
        detail = f"{quoted(text)} is not a count of up to six digits followed by {letter}"
        if not match:
            raise line.report.refuse(rules.CFG_CHANNEL_COUNTS, detail, line.number, f"##{letter}")
        if not re.fullmatch(rf"[0-9]{{1,6}}{letter}", text):
            arguable = bool(re.fullmatch(rf"[0-9]{{1,6}}{letter.lower()}", text))
            line.add(rules.CFG_CHANNEL_COUNTS, detail, f"##{letter}", lenient=arguable, data=not arguable)
        counts.append(int(match[1] or 0))
    total = line.integer(0, "TT", rules.CFG_CHANNEL_TOTAL, 6 if line.report.revision == 2013 else 7)
    if total is not None and (total != sum(counts) or not 1 <= total <= 999999):
        line.add(rules.CFG_CHANNEL_TOTAL, f"TT is {total}, for {counts[0]} analog and {counts[1]} status", "TT")
    if sum(counts) > len(lines):
        detail = f"{sum(counts)} channels are declared, and only {len(lines)} lines follow"
        raise line.report.refuse(rules.CFG_CHANNEL_COUNTS, detail, line.number)
    return counts[0], counts[1]


def _index(line: Line, field: str, rule: FileRule, *allowed: int) -> None:
    index = line.integer(0, field, rule, 6)
    if index is not None and index not in allowed:
        detail = f"channel {allowed[0]} is numbered {index}; its position is used"
        line.add(rule, detail, field, lenient=line.report.revision == 1991)


def _ch_id(line: Line, rule: FileRule) -> str:
    return line.name(1, "ch_id", rule, *((128, 1) if line.report.revision == 2013 else (64, 0)))


def _range(line: Line) -> tuple[float, float]:
    revision, limits = line.report.revision, []
    for index, field, unknown in ((8, "min", -math.inf), (9, "max", math.inf)):
        value = line.real(index, field, rules.ANALOG_RANGE, 13 if revision == 2013 else 6)
        if value is not None:
            if revision < 2013 and not INTEGER.fullmatch(line.text(index)):
                line.add(rules.ANALOG_RANGE, f"{quoted(line.text(index))} is not an integer", field)
            elif revision > 1991 and abs(value) > (FLOAT32_MAX if revision == 2013 else 99999):
                line.add(rules.ANALOG_RANGE, f"{value:g} is beyond the revision's range", field)
        limits.append(unknown if value is None else value)
    if limits[0] > limits[1]:
        line.add(rules.ANALOG_RANGE, f"max {limits[1]:g} is below min {limits[0]:g}", "max")
    return limits[0], limits[1]


def _join_names(line: Line, after: int, what: str) -> None:
    """Make ch_id, ph and ccbm of all that stands between the index and the last `after` fields."""
    surplus = len(line.fields) - after - 4
    # ph is short, and most often a letter. It parts the commas of ch_id from those of ccbm.
    short = [place for place in range(2, surplus + 3) if len(line.text(place)) <= 2]
    letters = [place for place in short if line.text(place).isalpha()]
    ph = surplus + 2
    if short and not (ph in short and not line.text(ph + 1)):
        ph = (letters or short)[-1]
    if ph < surplus + 2:
        line.join(ph + 1, surplus + 2 - ph, what)
    if ph > 2:
        line.join(1, ph - 2, what)


def _join_analog_names(line: Line) -> None:
    """A unit followed by just the right numbers shows that the surplus commas are in names, and not decimal ones."""
    has_ratio = line.text(len(line.fields) - 1).upper() in ("P", "S")
    after = 9 if has_ratio else 6
    if len(line.fields) > after + 4 and (has_ratio or line.report.revision == 1991):
        unit, a, b = (field.strip() for field in line.fields[-after:][:3])
        if any(map(str.isalpha, unit)) and parse_real(unit) is None and None not in (parse_real(a), parse_real(b)):
            _join_names(line, after, "an analog channel line")


def _join_status_names(line: Line) -> None:
    count, what = len(line.fields), "a status channel line"
    if count <= 3 or line.text(count - 1) not in ("0", "1"):
        return
    if count >= 10 and all(parse_real(line.text(index)) is not None for index in (5, 6)):
        return  # An analog line, after a wrong count.
    if line.report.revision == 1991 and all(len(line.text(index)) > 2 for index in range(2, count - 1)):
        line.join(1, count - 3, what)
    elif count > 5:
        _join_names(line, 1, what)


def read_analog(line: Line, position: int) -> AnalogChannel:
    revision = line.report.revision
    _join_analog_names(line)
    line.expect("an analog channel line", 10 if revision == 1991 else 13, 10, 13 if line.text(12).isalpha() else 10)
    line.report.examined[rules.Scope.ANALOG] += 1
    _index(line, "An", rules.ANALOG_INDEX, position)
    names = (
        _ch_id(line, rules.ANALOG_NAMES),
        line.name(2, "ph", rules.ANALOG_NAMES, 2),
        line.name(3, "ccbm", rules.ANALOG_NAMES, 64),
    )
    unit = line.name(4, "uu", rules.ANALOG_UNIT, 32, 1)
    if _MULTIPLIED.fullmatch(unit):
        line.add(rules.ANALOG_UNIT, f"{quoted(unit)} has a numeric multiplier", "uu", data=True)
    elif _NUMBERED.fullmatch(unit):
        detail = f"{quoted(unit)} holds a number, which may be a multiplier or a rating; it is not applied"
        line.add(rules.ANALOG_UNIT, detail, "uu", lenient=True, data=True)
    a, b = (
        line.real(index, field, rules.ANALOG_SCALING, instead="the channel's values are unknown")
        for index, field in ((5, "a"), (6, "b"))
    )
    skew = line.real(7, "skew", rules.ANALOG_SKEW, instead="0 is used") if line.text(7) or revision == 2013 else 0
    primary, secondary, ps = 1.0, 1.0, ""
    if len(line.fields) >= 13:
        primary = line.real(10, "primary", rules.ANALOG_RATIO) or 0.0
        secondary = line.real(11, "secondary", rules.ANALOG_RATIO) or 0.0
        if (ps := line.text(12).upper()) not in ("P", "S"):
            line.add(rules.ANALOG_PS, f"{quoted(line.text(12))} is neither P nor S; the side is unknown", "PS")
            ps = ""
    scaling = (math.nan if a is None else a, math.nan if b is None else b)
    return AnalogChannel(*names, unit, *scaling, skew or 0.0, *_range(line), primary, secondary, ps)


def _status_phase(line: Line) -> str:
    ph = line.text(2)
    if re.fullmatch("RESV[3-8]", line.text(1)) and re.fullmatch("T1[0-5]", ph):
        line.add(rules.STATUS_NAMES, f"{quoted(ph)} has 3 characters, as in H.3.2, not 0 to 2", "ph", lenient=True)
        return ph
    return line.name(2, "ph", rules.STATUS_NAMES, 2)


def read_status(line: Line, position: int, analogs: int) -> StatusChannel:
    old = line.report.revision == 1991
    _join_status_names(line)
    line.expect("a status channel line", 3 if old else 5, 3, 4, 5)
    line.report.examined[rules.Scope.STATUS] += 1
    _index(line, "Dn", rules.STATUS_INDEX, position, position + analogs * old)
    ph = ccbm = ""
    if len(line.fields) >= 5:
        ph, ccbm = _status_phase(line), line.name(3, "ccbm", rules.STATUS_NAMES, 64)
    elif len(line.fields) == 4:
        line.discard("the third of four fields of a status line", line.text(2))
    state = line.text(min(len(line.fields), 5) - 1)
    if state not in ("0", "1"):
        line.add(rules.STATUS_NORMAL_STATE, f"{quoted(state)} is neither 0 nor 1; 0 is used", "y")
    return StatusChannel(_ch_id(line, rules.STATUS_NAMES), ph, ccbm, int(state == "1"))
