"""An information file against all of clause 9, and against the configuration that it repeats."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import astuple, replace

from gridproof_reference.comtrade import inf_rules as rules
from gridproof_reference.comtrade.inf import Information, Line, parse_inf
from gridproof_reference.comtrade.record import REVISIONS, Config, Stamp, layout_of
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.rules import FileRule
from gridproof_reference.findings import Finding, Severity

_Value = str | float | Stamp | None
_STAMP = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}|\d\d), ?(\d\d?):(\d\d?):(\d\d?)(?:\.(\d{1,9}))?")
_RELATIVE_TOLERANCE = 1e-6  # One file may print a number with fewer digits than the other.
_ANY_CASE = ("file_type", "data_primary_secondary")


def audit_inf(text: str, size_bytes: int, config: Config | None, report: Report) -> None:
    information = parse_inf(text)
    report.examined.update(rules.examined(information))
    findings = list(rules.inf_findings(information, size_bytes))
    if config:
        findings += [*_channel_sections(information, config), *_copies(information, config)]
        findings += _events(information, config)
    for finding in findings:
        assert isinstance(finding.rule, FileRule)
        report.add(finding.rule, finding.detail, finding.offset or None, lenient=finding.severity is Severity.WARN)


def restate(information: Information, config: Config) -> bool:
    """Bring what the INF repeats into line with the CFG, deleting nothing (9.8.2). Tells whether anything changed."""
    changed = False
    for section in information.sections:
        declared = _declared(config, *rules.public_kind(section))
        for place, line in enumerate(section.lines):
            wanted = _wanted(declared, line.name.lower())
            if line.is_entry and wanted is not None and not _agrees(line, wanted):
                text = wanted if isinstance(wanted, str) else _shown(wanted, config)
                section.lines[place], changed = Line(line.number, f"{line.name}={text}\r\n"), True
    return changed


def _channel_sections(information: Information, config: Config) -> Iterator[Finding]:
    kinds = [rules.public_kind(section) for section in information.sections]
    for kind, count in ((rules.ANALOG, len(config.analogs)), (rules.STATUS, len(config.statuses))):
        numbers = sorted(number for each, number in kinds if each == kind)
        if numbers and numbers != list(range(1, count + 1)):
            # The sample of 9.15 describes only the first channel of each kind.
            only_lacks = len(set(numbers)) == len(numbers) and 1 <= numbers[0] <= numbers[-1] <= count
            detail = f"the CFG has {count} {kind.partition('_')[0]} channels, and the sections are {numbers[:12]}"
            yield rules.CHANNEL_SECTIONS.broken(detail, lenient=only_lacks)


def _events(information: Information, config: Config) -> Iterator[Finding]:
    # 9.11.3 does not say that the channel is an analog one.
    channels = len(config.analogs) + len(config.statuses)
    events = [section for section in information.sections if rules.public_kind(section)[0] == rules.EVENT]
    for line in (line for section in events for line in section.entries):
        name, text = line.name.lower(), line.value.partition(",")[0].strip()
        if name == "channel_number":
            count, what = channels, "channels"
        elif name in ("max_sample_number", "min_sample_number") or rules.NOTE.fullmatch(name):
            count, what = config.endsamp, "samples"
        else:
            continue
        # Zero is let be, since 9.9 makes it the same as an empty value.
        if text.isdecimal() and float(text) > count:
            yield rules.at(
                line, rules.EVENT_IN_RECORD, f"{line.name} is {quoted(text)}, and the CFG has {count} {what}"
            )


def _copies(information: Information, config: Config) -> Iterator[Finding]:
    for section in information.sections:
        declared = _declared(config, *rules.public_kind(section))
        present = {line.name.lower() for line in section.entries}
        if missing := [name for name in declared if "#" in name and name not in present and config.has_rates]:
            yield rules.at(section.heading, rules.PUBLIC_ENTRIES, f"[{section.name}] lacks {', '.join(missing[:6])}")
        for line in section.entries:
            name, text = line.name.lower(), line.value.strip()
            if (
                name == "revision_year"
                and text.isdecimal()
                and text not in map(str, REVISIONS)
                and layout_of(text) == config.revision
            ):
                continue  # The configuration keeps the layout that such a year stands for, and not the year.
            # With a count of 0, the text does not say what the entries of the one rate line hold.
            unruled = "#" in name and not config.has_rates
            wanted = None if unruled and not text else _wanted(declared, name)
            if wanted is not None and not _agrees(line, wanted):
                detail = f"{line.name} is {quoted(text)}, and the CFG has {_shown(wanted, config)}"
                yield rules.at(line, rules.MATCHES_CFG, detail, lenient=unruled or _lacks_century(text, wanted))
            elif name in declared and declared[name] is None and _has_value(text):
                yield rules.at(line, rules.MATCHES_CFG, f"{line.name} is {quoted(text)}, and the CFG gives none")


def _has_value(text: str) -> bool:
    """Whether a stamp or a frequency is given, and not left empty or filled with zeros."""
    if stamp := _stamp(text):
        return bool(stamp.day)
    return bool(re.fullmatch(rules.REAL, text)) and float(text) != 0


def _lacks_century(text: str, wanted: _Value) -> bool:
    """The sample of 9.15 writes its years with two digits."""
    return isinstance(wanted, Stamp) and _stamp(text) == replace(wanted, year=wanted.year % 100)


def _stamp(text: str) -> Stamp | None:
    if not (found := _STAMP.fullmatch(text)):
        return None
    day, month, year, hour, minute, second = map(int, found.groups()[:6])
    return Stamp(year, month, day, hour, minute, second, int((found[7] or "").ljust(9, "0")))


def _wanted(declared: dict[str, _Value], name: str) -> _Value:
    """A rate that the record does not have is null."""
    return declared.get(name, "" if "sample_rate_count" in declared and "sample_rate_#" in name else None)


def _declared(config: Config, kind: str, number: int) -> dict[str, _Value]:
    """What the CFG gives for each entry of a section, by the entry's name in lower case."""
    analogs, statuses = len(config.analogs), len(config.statuses)
    rates: dict[str, _Value] = {}
    values: tuple[_Value, ...]
    if kind == rules.ANALOG and 1 <= number <= analogs:
        values = astuple(config.analogs[number - 1])
    elif kind == rules.STATUS and 1 <= number <= statuses:
        values = astuple(config.statuses[number - 1])
    elif kind == rules.DESCRIPTION:
        nrates = len(config.rates) if config.has_rates else 0
        values = (config.station_name, config.rec_dev_id, config.revision, analogs + statuses, analogs, statuses)
        values += (config.lf_hz, nrates, config.start, config.trigger, config.ft.value, config.timemult)
        for place, rate in enumerate(config.rates[: nrates or 1], 1):
            rates |= {f"sample_rate_#{place}": rate.samp_hz, f"end_sample_rate_#{place}": rate.endsamp}
    else:
        return {}
    return dict(zip(map(str.lower, rules.DEFINED[kind]), values, strict=True)) | rates


def _agrees(line: Line, wanted: str | float | Stamp) -> bool:
    text = line.value.strip()
    if "sample_rate_#" in line.name.lower() and wanted == "":
        return not text.strip("0.")
    if isinstance(wanted, str):
        return (text.upper() if line.name.lower() in _ANY_CASE else text) == wanted.strip()
    if isinstance(wanted, Stamp):
        return wanted == _stamp(text)
    if not re.fullmatch(rules.REAL, text := text or "0"):  # 9.9: an empty number is zero.
        return False
    tolerance = 0 if isinstance(wanted, int) else _RELATIVE_TOLERANCE
    return not math.isfinite(wanted) or math.isclose(float(text), wanted, rel_tol=tolerance)


def _shown(value: str | float | Stamp, config: Config) -> str:
    if isinstance(value, Stamp):
        text = "{2:02}/{1:02}/{0},{3:02}:{4:02}:{5:02}.{6:09}".format(*astuple(value))
        return text if config.nanoseconds else text.removesuffix("000")
    return quoted(value) if isinstance(value, str) else f"{value:.12g}"
