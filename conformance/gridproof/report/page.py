"""report.html: one file with no scripts and no outside resources."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Iterator
from datetime import UTC, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket, FileSystemBytecodeCache
from markupsafe import Markup

from gridproof.core import numbers
from gridproof.core.record import DecodedField, Report, Result, Verdict, count_verdicts
from gridproof.core.text import counted, printable
from gridproof.core.version import VERSION
from gridproof.report import digest
from gridproof.report.digest import Section
from gridproof.report.drawings import rows_of
from gridproof.report.plots import is_over_limit, plot_svg

MOST_DEVICES_IN_FULL = 24
MOST_DEVICES_DETAILED = 50
_MOST_DEVICES_COMPARED = 12
_MOST_DEVICES_IN_A_HEADING = 3
_HEX_DIGITS_A_GROUP = 4


def render_html(report: Report) -> Iterator[str]:
    sections = digest.sections(report)
    large = len(sections) > MOST_DEVICES_IN_FULL
    if large:
        sections.sort(key=lambda section: -section.urgency)
    detailed = [each for each in sections[:MOST_DEVICES_DETAILED] if each.urgency] if large else sections
    shown = (result for section in detailed for result in section.results)
    anchors = {id(result): f"check-{number}" for number, result in enumerate(shown, 1)}
    environment = Environment(
        loader=PackageLoader("gridproof.report"),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        finalize=_harmless,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        counted=counted, digest=digest, is_over_limit=is_over_limit, numbers=numbers, plot_svg=plot_svg, rows_of=rows_of
    )
    environment.filters.update(
        anchor=lambda result: anchors[id(result)],
        counts=count_verdicts,
        css_string=_css_string,
        hex_groups=_hex_groups,
        hex_of=_hex_of,
        utc=_utc,
    )
    return environment.get_template("report.html").generate(
        report=report,
        sections=sections,
        detailed=detailed,
        large=large,
        matrices=[] if large else list(_matrices(sections)),
        identifier=identifier_of(report),
        subject=_subject(sections),
    )


class _CompiledTemplates(FileSystemBytecodeCache):
    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _CompiledTemplates | None:
    """Kept in a private temporary folder, since compiling them takes longer than checking a small file."""
    try:
        return _CompiledTemplates(pattern=f"gridproof-{VERSION}-%s.cache")
    except (OSError, RuntimeError):
        return None


def identifier_of(report: Report) -> str:
    """The lab's number, or one that follows from the record, so that the same run always has the same one."""
    if given := dict.fromkeys(filter(None, (device.record.get("report_number") for device in report.devices))):
        return ", ".join(given)
    facts = ascii((report.started.timestamp(), [device.name for device in report.devices]))
    return f"GP-{report.started.astimezone(UTC):%Y%m%d}-{hashlib.sha256(facts.encode()).hexdigest()[:8]}"


def _subject(sections: list[Section]) -> str:
    names = []
    for device, *_, short_name in sections[:_MOST_DEVICES_IN_A_HEADING]:
        serial = device.record.get("serial_number")
        name = short_name if device.name.startswith("exec:") else device.name
        names.append(f"{name}, serial number {serial}" if serial else name)
    if others := len(sections) - len(names):
        names.append(f"{others} more")
    return "; ".join(names)


def _harmless(value: object) -> object:
    return printable(value) if type(value) is str else value


def _css_string(text: str) -> Markup:
    """A style sheet knows no entities, and must not meet a closing tag."""
    escaped = (each if each.isalnum() or each in " .,-" else f"\\{ord(each):06x} " for each in printable(text))
    return Markup(f'"{"".join(escaped)}"')


def _matrices(sections: list[Section]) -> Iterator[tuple[list[Section], dict[str, dict[str, list[Result]]]]]:
    """One for each family of devices that share checks, since others have nothing to compare."""
    families: list[tuple[set[str], list[Section]]] = []
    for section in sections:
        ids = {result.id for result in section.results} | set(section.device.not_selected)
        if family := next((each for each in families if each[0] & ids), None):
            family[0].update(ids)
            family[1].append(section)
        else:
            families.append((ids, [section]))
    for _, members in families:
        if 1 < len(members) <= _MOST_DEVICES_COMPARED:
            yield members, _matrix([result for section in members for result in section.results])


def _matrix(results: list[Result]) -> dict[str, dict[str, list[Result]]]:
    """By topic, then by check. A check that applies to none of the devices is left out."""
    applying = {result.id for result in results if result.verdict is not Verdict.NOT_APPLICABLE}
    topics = digest.grouped((result for result in results if result.id in applying), digest.topic)
    return {topic: digest.grouped(members, lambda result: result.id) for topic, members in topics.items()}


def _hex_groups(digits: str) -> str:
    starts = range(0, len(digits), _HEX_DIGITS_A_GROUP)
    return " ".join(digits[start : start + _HEX_DIGITS_A_GROUP] for start in starts)


def _hex_of(field: DecodedField) -> str:
    shown = _hex_groups(field.hex)
    return f"{shown} …" if 0 < len(field.hex) < 2 * field.size else shown


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
