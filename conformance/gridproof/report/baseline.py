"""Known failures. They change the exit status of a run, and never its report."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from gridproof.core.record import Overall, Report, Result, Verdict
from gridproof.core.text import counted
from gridproof.report.worsening import Extent, changes, changes_from_summary, extent_of
from gridproof.targets.stored import load_json

_OF_VERSION_1 = (
    "it has entries of version 1, which show only some of the ways in which a failure can get worse; "
    "write it again with `gridproof baseline`"
)


class Known(BaseModel):
    device: str
    id: str
    summary: str = ""
    note: str = ""
    """For the user's own words, such as a ticket. It is kept when the file is written again."""
    extent: Extent | None = None
    """Version 1 has none."""

    def changes_in(self, result: Result) -> list[str]:
        if self.extent and (self.extent.margins or self.extent.symptoms):
            return list(changes(self.extent, result))
        return list(changes_from_summary(self.summary, result))


class Baseline(BaseModel):
    baseline_version: Literal[1, 2] = 2
    devices: list[str] = []
    """All those of the run, with failures or not."""
    known_failures: list[Known]


class Comparison(NamedTuple):
    lines: list[str]
    exit_status: int


def load_baseline(path: Path) -> Baseline:
    return load_json(path, Baseline, "baseline", "baseline_version", newest=2)


def baseline_of(report: Report, earlier: Baseline | None = None) -> Baseline:
    """An earlier entry stands if this run could say nothing of it."""
    before = {(each.device, each.id): each for each in _named_as_in(earlier, report)} if earlier else {}
    unjudged = _unjudged(report)
    known = [each for key, each in before.items() if key in unjudged]
    for each in report.results:
        if each.verdict is Verdict.FAIL:
            note = before[each.device, each.id].note if (each.device, each.id) in before else ""
            known.append(Known(device=each.device, id=each.id, summary=each.summary, note=note, extent=extent_of(each)))
    return Baseline(devices=[device.name for device in report.devices], known_failures=known)


def compare(report: Report, baseline: Baseline) -> Comparison:
    lines, exit_status = _compare(report, baseline)
    if any(each.extent is None for each in baseline.known_failures):
        lines.append(_OF_VERSION_1)
    return Comparison(lines, exit_status)


def _compare(report: Report, baseline: Baseline) -> Comparison:
    results = {(result.device, result.id): result for result in report.results}
    unjudged = _unjudged(report)
    known = {(each.device, each.id): each for each in _named_as_in(baseline, report)}
    failed = [key for key, result in results.items() if result.verdict is Verdict.FAIL]
    lines = [f"new failure: {key[1]} on {key[0]}: {results[key].summary}" for key in failed if key not in known]
    for key, entry in known.items():
        result = results.get(key)
        if key in failed and (found := entry.changes_in(results[key])):
            lines.append(f"changed failure: {key[1]} on {key[0]}: {'; '.join(found)}")
        if key in unjudged or key in failed:
            continue
        fixed = result and result.verdict in (Verdict.PASS, Verdict.WARN)
        why = f" ({result.verdict}: {result.summary})" if result else " (the run has no such check and device)"
        lines.append(f"fixed: {key[1]} on {key[0]}" if fixed else f"stale entry: {key[1]} on {key[0]}{why}")
    if lines:
        return Comparison([*lines, "If these are meant, write the baseline again with `gridproof baseline`."], 1)
    # A known failure may keep other checks from being judged. Any other gap is one that the baseline does not excuse.
    excused = {each.gap for each in report.results if any((each.device, check) in known for check in each.blocked_by)}
    if report.verdict is Overall.INCOMPLETE or set(report.incomplete_because) - excused:
        return Comparison(["no change, but the run is incomplete"], Overall.INCOMPLETE.exit_status)
    return Comparison([f"no change; {counted(len(failed), 'known failure')}"], 0)


def _unjudged(report: Report) -> set[tuple[str, str]]:
    left_out = {(device.name, each) for device in report.devices for each in device.not_selected}
    return left_out | {(each.device, each.id) for each in report.results if each.leaves_incomplete}


def _named_as_in(baseline: Baseline, report: Report) -> list[Known]:
    """A lone device is the same one under any name, since its port or path may differ from build to build."""
    known = baseline.known_failures
    if len(report.devices) == len({*baseline.devices, *(each.device for each in known)}) == 1:
        return [each.model_copy(update={"device": report.devices[0].name}) for each in known]
    return known
