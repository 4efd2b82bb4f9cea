"""The selections and wording that the report writers share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum

from gridproof.core.record import Device, Report, Result, Verdict, count_verdicts
from gridproof.core.text import counted, printable

PROBLEMS = (Verdict.FAIL, Verdict.ERROR, Verdict.WARN)


def map_text(report: Report, change: Callable[[str], str]) -> Report:
    """A copy of `report` with `change` applied to every free string, keys of tables included."""

    def walk(value: object) -> object:
        if isinstance(value, str) and not isinstance(value, Enum):
            return change(value)
        if isinstance(value, list):
            return [walk(item) for item in value]
        if isinstance(value, dict):
            return {walk(key): walk(item) for key, item in value.items()}
        return value

    return Report.model_validate(walk(report.model_dump()))


def displayable(report: Report) -> Report:
    """A copy that is safe to show: all text is printable, and every result has a device to stand under."""
    results = [
        result.model_copy(update={"details": [line for text in result.details for line in text.split("\n")]})
        for result in report.results
    ]
    listed = {device.name for device in report.devices}
    unlisted = dict.fromkeys(result.device for result in results if result.device not in listed)
    devices = [*report.devices, *(Device(name=name, target="") for name in unlisted)]
    return map_text(report.model_copy(update={"results": results, "devices": devices}), printable)


def grouped(results: Iterable[Result], key: Callable[[Result], str]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def topic(result: Result) -> str:
    """The second part of the dotted id."""
    return result.id.split(".")[:2][-1]


def problems(results: list[Result]) -> list[Result]:
    """Failures, then errors, then warnings; but all that change the data come before the rest."""
    found = [result for verdict in PROBLEMS for result in results if result.verdict is verdict]
    return sorted(found, key=lambda result: not result.changes_data)


def not_measured(results: list[Result]) -> list[Result]:
    return [result for result in results if result.verdict is Verdict.NOT_MEASURED]


def not_measured_by_reason(results: list[Result]) -> dict[str, list[Result]]:
    return grouped(not_measured(results), lambda result: result.summary)


def distinct_ids(results: list[Result]) -> list[str]:
    return list(dict.fromkeys(result.id for result in results))


def verdict_words(verdict: Verdict) -> str:
    return verdict.value.replace("-", " ")


def counts_line(results: list[Result]) -> str:
    counts = count_verdicts(results)
    return ", ".join(f"{count} {verdict_words(each)}" for each, count in counts.items()) or "no results"


def gaps_line(report: Report) -> str:
    """What stands beside the verdict. A check counts once, however many devices lack it."""
    gaps = {
        "not measured": len(distinct_ids(not_measured(report.results))),
        "not selected": len({each for device in report.devices for each in device.not_selected}),
    }
    return ", ".join(f"{counted(count, 'check')} {gap}" for gap, count in gaps.items() if count)
