"""report.html: one file with no scripts and no outside resources."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime

from gridproof.core.record import Device, Exchange, Margin, Report, Result, Verdict, count_verdicts
from gridproof.report import digest
from gridproof.report.drawings import rows_of
from gridproof.report.plots import plot_svg

_HEX_DIGITS_A_GROUP = 4


def render_html(report: Report) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    report = digest.displayable(report)
    anchors = {id(result): f"check-{number}" for number, result in enumerate(report.results, 1)}
    environment = Environment(
        loader=PackageLoader("gridproof.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(digest=digest, plot_svg=plot_svg, rows_of=rows_of)
    environment.filters.update(
        anchor=lambda result: anchors[id(result)],
        counts=count_verdicts,
        figure=_figure,
        headroom=_headroom,
        hex_groups=_hex_groups,
        matrices=_matrices,
        shown_bytes=_shown_bytes,
        utc=_utc,
    )
    return environment.get_template("report.html").render(report=report)


def _matrices(report: Report) -> Iterator[tuple[list[Device], dict[str, dict[str, list[Result]]]]]:
    """One for each family of devices that share checks, since others have nothing to compare."""
    families: list[tuple[set[str], list[Device]]] = []
    for device in report.devices:
        ids = {result.id for result in report.results_of(device)} | set(device.not_selected)
        if family := next((each for each in families if each[0] & ids), None):
            family[0].update(ids)
            family[1].append(device)
        else:
            families.append((ids, [device]))
    for _, devices in families:
        if len(devices) > 1:
            yield devices, _matrix([result for device in devices for result in report.results_of(device)])


def _matrix(results: list[Result]) -> dict[str, dict[str, list[Result]]]:
    """By topic, then by check. A check that applies to none of the devices is left out."""
    applying = {result.id for result in results if result.verdict is not Verdict.NOT_APPLICABLE}
    topics = digest.grouped((result for result in results if result.id in applying), digest.topic)
    return {topic: digest.grouped(members, lambda result: result.id) for topic, members in topics.items()}


def _figure(value: float, unlike: float | None = None) -> str:
    """Four digits, or as many as it takes not to read the same as `unlike`, from which it differs."""
    digits = 4
    while unlike is not None and value != unlike and f"{value:.{digits}g}" == f"{unlike:.{digits}g}":
        digits += 1
    return f"{value:.{digits}g}"


def _headroom(margin: Margin) -> float | None:
    return None if margin.worst is None else margin.limit - margin.worst


def _hex_groups(digits: str) -> str:
    starts = range(0, len(digits), _HEX_DIGITS_A_GROUP)
    return " ".join(digits[start : start + _HEX_DIGITS_A_GROUP] for start in starts)


def _shown_bytes(exchange: Exchange) -> int:
    return len(exchange.hex) // 2


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
