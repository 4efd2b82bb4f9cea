"""Makes the record of a run from its results, writes the reports, and decides the exit status."""

from __future__ import annotations

import hashlib
import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from gridproof.core.record import Device, Overall, Report, Result, Verdict, overall_verdict
from gridproof.core.text import printable
from gridproof.core.version import VERSION
from gridproof.registry import REGISTRY
from gridproof.report import digest
from gridproof.report.baseline import Baseline, compare
from gridproof.report.files import write_reports
from gridproof.targets.bench import Bench
from gridproof.targets.files import FileBench

_UNJUDGED = (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE)


class Recorder:
    def __init__(
        self, benches: list[Bench], out_dir: Path, baseline: Baseline | None, *, excuse_form: bool = False
    ) -> None:
        """With `excuse_form`, faults of form alone leave the exit status as it would be without them."""
        self.benches, self.out_dir = benches, out_dir
        self.cut_short: list[str] = []
        self.not_undone: list[str] = []
        self.not_selected: dict[str, list[str]] = defaultdict(list)
        self.report: Report | None = None
        self.exit_status = Overall.INCOMPLETE.exit_status
        self.closing_lines: list[str] = []
        """Why the exit status is not that of the verdict."""
        self._baseline, self._excuse_form = baseline, excuse_form
        now = datetime.now(UTC)
        self._started = min((bench.started or now for bench in benches), default=now)
        self._started_s = time.monotonic() - (now - self._started).total_seconds()

    def note_dropped_by_name(self, results: list[Result], excluding: Iterable[str]) -> None:
        """`-k` matches a device's name too, so "not clock" would skip a device called clock-lab unseen."""
        for name in sorted(self.not_selected.keys() - {result.device for result in results}):
            if any(word in name.lower() for word in excluding):
                self.cut_short.append(f"{name}: -k matches its name and leaves out all its checks; use whole ids")

    def finish(self, results: list[Result], devices: list[Device]) -> None:
        """`devices` are in the order of the benches."""
        self.report = judged = self._record(results, devices)
        write_reports(self.report, self.out_dir)
        if self._excuse_form:
            judged = _without_faults_of_form(judged)
            if judged.verdict is not self.report.verdict:
                self.closing_lines.append("As --fail-on data asks, faults of form do not set the exit status.")
        self.exit_status = judged.verdict.exit_status
        if self._baseline:
            lines, self.exit_status = compare(judged, self._baseline)
            self.closing_lines += [printable(f"Baseline: {line}") for line in lines]

    def _record(self, results: list[Result], devices: list[Device]) -> Report:
        digest_of = cache(_sha256)  # The streams of a capture share one file.
        for bench, device in zip(self.benches, devices, strict=True):
            device.emulated |= REGISTRY.names_an_emulator(device.identity)
            device.not_selected = sorted(self.not_selected.get(device.name, ()))
            device.record = bench.record
            device.conclusions |= bench.remarks
            device.sha256 = {path.name: digest_of(path) for path in _files_of(bench)}
        wanting = [result.gap for result in results if result.leaves_incomplete]
        for name, own in digest.grouped(results, lambda result: result.device).items():
            if not wanting and all(result.verdict in _UNJUDGED for result in own):
                wanting.append(f"{name}: none of the checks selected could be judged")
        reasons = list(dict.fromkeys([*self.cut_short, *wanting]))
        verdict = overall_verdict(results, cut_short=bool(reasons))
        return Report(
            gridproof_version=VERSION,
            started=self._started,
            duration_s=round(time.monotonic() - self._started_s, 3),
            verdict=verdict,
            headline=_headline(verdict, devices, results),
            incomplete_because=reasons,
            not_undone=self.not_undone,
            devices=devices,
            results=results,
        )


def _files_of(bench: Bench) -> list[Path]:
    named = bench.files or [Path(bench.target)]
    return [path for path in named if path.is_file()] if isinstance(bench, FileBench) else []


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"unknown: {error.strerror}"


def _headline(verdict: Overall, devices: list[Device], results: list[Result]) -> str:
    if verdict is Overall.CONFORMS:
        shown = dict.fromkeys(device.headline for device in devices)
        if "" in shown and len(shown) > 1:
            return "; ".join(["conforms", *(f"{each.name} only {each.headline}" for each in devices if each.headline)])
        return "; ".join(shown)
    failures = [result for result in results if result.verdict is Verdict.FAIL]
    if changed := {result.device for result in failures if result.changes_data}:
        share = f" in {len(changed)} of {len(devices)}" if len(devices) > 1 else ""
        return f"fails, with faults that change the data{share}"
    if failures and all(result.form_only for result in failures):
        doubted = any(result.changes_data for result in results)
        return "fails in form only, with warnings that bear on the data" if doubted else "fails in form only"
    return ""


def _without_faults_of_form(report: Report) -> Report:
    """They count as left out, so that a baseline does not take them for fixed."""
    excused = [result for result in report.results if result.verdict is Verdict.FAIL and result.form_only]
    by_device = digest.grouped(excused, lambda result: result.device)
    devices = [
        each.model_copy(update={"not_selected": each.not_selected + digest.distinct_ids(by_device.get(each.name, []))})
        for each in report.devices
    ]
    results = [result for result in report.results if not (result.verdict is Verdict.FAIL and result.form_only)]
    verdict = overall_verdict(results, cut_short=bool(report.incomplete_because))
    return report.model_copy(update={"devices": devices, "results": results, "verdict": verdict})
