"""The selections and wording that the report writers share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import NamedTuple

from gridproof.core.record import SET_ASIDE, Device, Report, Result, Verdict, count_verdicts
from gridproof.core.text import counted

PROBLEMS = (Verdict.FAIL, Verdict.ERROR, Verdict.WARN)
REACHED = ("Level reached", "Class reached")
"""The conclusions that stand beside the verdict."""
_PATH = re.compile(r"[^\s'\"=:]*[/\\](?=[^\s/\\])")


class Section(NamedTuple):
    """A device with its results."""

    device: Device
    results: list[Result]
    number: int
    short_name: str

    @property
    def problems(self) -> list[Result]:
        return problems(self.results)

    @property
    def reached(self) -> dict[str, str]:
        conclusions = self.device.conclusions if self.results else {}
        return {name: conclusions[name] for name in REACHED if name in conclusions}

    @property
    def urgency(self) -> int:
        """3 if its data is changed, 2 if it fails or is not fully judged, 1 if it only warns, and otherwise 0."""
        return max(map(_urgency, self.results), default=0)


def _urgency(result: Result) -> int:
    if result.verdict is Verdict.FAIL and result.changes_data:
        return 3
    if result.verdict is Verdict.FAIL or result.leaves_incomplete:
        return 2
    return int(result.verdict in PROBLEMS)


def sections(report: Report) -> list[Section]:
    """Every result stands under a device, even one that the report does not list."""
    results = grouped(report.results, lambda result: result.device)
    listed = {device.name for device in report.devices}
    devices = [*report.devices, *(Device(name=name, target="") for name in results if name not in listed)]
    short = [_short_name(device) for device in devices]
    if len(set(short)) < len(short):
        short = [device.name for device in devices]
    return [Section(each, results.get(each.name, []), at + 1, short[at]) for at, each in enumerate(devices)]


def set_aside(devices: Iterable[Device]) -> list[str]:
    """What was left out of each file or folder, said once however many devices come from it."""
    lines = (
        f"{device.target}: {key}: {value}"
        for device in devices
        for key, value in (device.scope | device.conclusions).items()
        if key.startswith(SET_ASIDE)
    )
    return list(dict.fromkeys(lines))


def _short_name(device: Device) -> str:
    """A stream without its file, and a command without its folders. A baseline still goes by the whole name."""
    if device.name.startswith("exec:"):
        return _PATH.sub("", device.name.removeprefix("exec:"))
    return device.name.removeprefix(f"{device.target}: ").removeprefix(f"{PurePath(device.target).name}: ")


def grouped(results: Iterable[Result], key: Callable[[Result], str]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def topic(result: Result) -> str:
    """The second part of the dotted id."""
    return result.id.split(".")[:2][-1]


def problems(results: list[Result]) -> list[Result]:
    """Failures, then errors, then warnings. Of each, those that change the data come first."""
    found = [result for result in results if result.verdict in PROBLEMS]
    return sorted(found, key=lambda result: (PROBLEMS.index(result.verdict), not result.changes_data))


def kind_of_problem(result: Result) -> str:
    """The heading under which it stands."""
    if result.verdict is Verdict.WARN:
        return "Warnings that bear on the data" if result.changes_data else "Warnings"
    if result.verdict is Verdict.ERROR:
        return "Errors of the bench or of Gridproof"
    if result.changes_data:
        return "Faults that change the data"
    return "Faults of form, which leave the data as it is" if result.form_only else "Failures"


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
