"""Gathers the results into the record, and writes the reports however the run ends."""

from __future__ import annotations

import re
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import pytest

from gridproof.core.record import Device, Overall, Report, Result, Verdict, overall_verdict
from gridproof.core.text import printable
from gridproof.registry import REGISTRY
from gridproof.report.baseline import Baseline, compare
from gridproof.report.files import write_reports
from gridproof.report.terminal import not_undone_lines
from gridproof.runner.endings import Endings
from gridproof.runner.outputs import FILES_ATTRIBUTE
from gridproof.runner.schedule import bench_of, check_for, duration_estimates
from gridproof.runner.verdicts import REPORT_ATTRIBUTE, result_for
from gridproof.targets.bench import Bench
from gridproof.targets.pending_changes import LEFT_EARLIER, reasons_incomplete


class Collector:
    NAME = "gridproof-collector"

    def __init__(
        self, benches: list[Bench], out_dir: Path, flags: Mapping[str, str], baseline: Baseline | None, endings: Endings
    ) -> None:
        self.out_dir = out_dir
        self.report: Report | None = None
        self.exit_status = Overall.INCOMPLETE.exit_status
        self.baseline_lines: list[str] = []
        self.not_undone: list[str] = []
        self._benches, self._baseline = benches, baseline
        self._flags, self._endings = flags, endings
        now = datetime.now(UTC)
        self._started = min(bench.started or now for bench in benches) if benches else now
        self._started_s = time.monotonic() - (now - self._started).total_seconds()
        self._results: dict[str, Result] = {}
        self._devices: dict[str, Device] = {}
        self._not_selected: dict[str, list[str]] = defaultdict(list)
        self._cut_short: list[str] = []

    def cut_short(self, reason: str) -> None:
        self._cut_short.append(reason)

    def give_up(self, items: list[pytest.Item], reason: str) -> None:
        """These checks will never run, through no fault of the device."""
        for item in items:
            report = pytest.TestReport(item.nodeid, item.location, {}, "failed", reason, "call")
            if bench := bench_of(item):
                result = result_for(
                    item, bench, self._flags, verdict=Verdict.ERROR, summary=reason, leaves_incomplete=True
                )
                setattr(
                    report, REPORT_ATTRIBUTE, {"result": result.model_dump(mode="json"), "device": None, "lost": ""}
                )
            item.ihook.pytest_runtest_logreport(report=report)

    def pytest_deselected(self, items: Sequence[pytest.Item]) -> None:
        for item in items:
            if bench := bench_of(item):
                self._not_selected[bench.name].append(check_for(item).id)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._cut_short.append(f"{report.nodeid} could not be loaded: {report.longreprtext.splitlines()[-1]}")

    def pytest_report_collectionfinish(self, items: Sequence[pytest.Item]) -> list[str]:
        return duration_estimates(items)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        for name, data in getattr(report, FILES_ATTRIBUTE, {}).items():
            (self.out_dir / Path(name).name).write_bytes(data)
        carried = getattr(report, REPORT_ATTRIBUTE, None)
        if carried is None:
            return
        result = Result.model_validate(carried["result"])
        if self._results.setdefault(report.nodeid, result) is not result:
            self._cut_short.append(f"{result.device}: after {result.id}: {result.summary}")
        if carried["device"]:
            self._devices[result.device] = Device.model_validate(carried["device"])
        if carried["lost"]:
            self._cut_short.append(f"{result.device}: {carried['lost']}")

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type is KeyboardInterrupt:
            self._cut_short.append("the run was interrupted")

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self._cut_short.append(f"pytest failed: {excinfo.exconly()}")

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        left = self._endings.leftovers()
        self.not_undone = [each.words for each in left]
        self._cut_short += reasons_incomplete(left)
        results = [
            self._results.get(item.nodeid) or self._never_ran(item, bench)
            for item in session.items
            if (bench := bench_of(item))
        ]
        misused = session.exitstatus == pytest.ExitCode.USAGE_ERROR
        if misused or session.config.getoption("collectonly") or not (results or self._cut_short):
            return
        self._note_dropped_by_name(results, session.config.getoption("keyword"))
        self.report = self._record(results)
        write_reports(self.report, self.out_dir)
        other_tests_failed = session.testsfailed > sum(r.verdict in (Verdict.FAIL, Verdict.ERROR) for r in results)
        self.exit_status = self.report.verdict.exit_status
        if self._baseline:
            lines, self.exit_status = compare(self.report, self._baseline)
            self.baseline_lines = [printable(f"Baseline: {line}") for line in lines]
        session.exitstatus = 1 if other_tests_failed else self.exit_status

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.report:
            terminalreporter.section("gridproof")
            for result in self.report.results:
                if result.verdict is Verdict.WARN:
                    terminalreporter.line(f"warn {result.id}: {result.summary}", yellow=True)
            for reason in self.report.incomplete_because:
                terminalreporter.line(f"incomplete: {reason}", yellow=True)
            terminalreporter.line(f"verdict: {self.report.verdict}; see {self.out_dir / 'report.html'}")
            for line in self.baseline_lines:
                terminalreporter.line(line)

    @pytest.hookimpl(trylast=True)
    def pytest_unconfigure(self, config: pytest.Config) -> None:
        """After pytest's own last line."""
        if terminal := config.pluginmanager.get_plugin("terminalreporter"):
            for line in not_undone_lines(self.not_undone):
                terminal.line(line, red=True, bold=True)

    def _never_ran(self, item: pytest.Item, bench: Bench) -> Result:
        summary = "the run ended before this check did"
        return result_for(
            item, bench, self._flags, verdict=Verdict.NOT_MEASURED, summary=summary, leaves_incomplete=True
        )

    def _note_dropped_by_name(self, results: list[Result], keywords: str) -> None:
        """pytest matches a device's name too, so "not clock" would skip a device called clock-lab unseen."""
        words = set(re.findall(r"[^\s()]+", keywords.lower())) - {"and", "or", "not"}
        for name in self._not_selected.keys() - {result.device for result in results}:
            if "not" in re.findall(r"\w+", keywords) and any(word in name.lower() for word in words):
                self._cut_short.append(f"{name}: -k matches its name and leaves out all its checks; use whole ids")

    def _record(self, results: list[Result]) -> Report:
        devices = [self._devices.get(bench.name) or bench.describe() for bench in self._benches]
        for device in devices:
            device.emulated |= REGISTRY.names_an_emulator(device.identity)
            if found := self._endings.found.get(device.name):
                device.conclusions[LEFT_EARLIER] = found
            device.not_selected = sorted(self._not_selected[device.name])
        wanting = [result.gap for result in results if result.leaves_incomplete]
        for device in devices:
            own = {result.verdict for result in results if result.device == device.name}
            if own and own <= {Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE} and not wanting:
                wanting.append(f"{device.name}: none of the checks selected could be judged")
        reasons = list(dict.fromkeys([*self._cut_short, *wanting]))
        verdict = overall_verdict(results, cut_short=bool(reasons))
        headlines = dict.fromkeys(device.headline for device in devices if device.headline)
        return Report(
            gridproof_version=version("gridproof"),
            started=self._started,
            duration_s=round(time.monotonic() - self._started_s, 3),
            verdict=verdict,
            headline="; ".join(headlines) if verdict is Overall.CONFORMS else "",
            incomplete_because=reasons,
            not_undone=self.not_undone,
            devices=devices,
            results=results,
        )
