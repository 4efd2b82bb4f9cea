"""Gathers the results from pytest, and has them recorded however the run ends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import pytest

from gridproof.core.keywords import Keywords
from gridproof.core.record import Device, Result, Verdict
from gridproof.core.verdicts import Concluded
from gridproof.report.terminal import not_undone_lines
from gridproof.runner.endings import Endings
from gridproof.runner.outputs import FILES_ATTRIBUTE
from gridproof.runner.recorder import Recorder
from gridproof.runner.results import never_ran
from gridproof.runner.schedule import bench_of, check_for, duration_estimates
from gridproof.runner.verdicts import REPORT_ATTRIBUTE, result_for
from gridproof.targets.bench import Bench
from gridproof.targets.pending_changes import LEFT_EARLIER, reasons_incomplete


class Collector:
    NAME = "gridproof-collector"

    def __init__(self, recorder: Recorder, flags: Mapping[str, str], endings: Endings) -> None:
        self.recorder = recorder
        self._flags, self._endings = flags, endings
        self._results: dict[str, Result] = {}
        self._devices: dict[str, Device] = {}

    def cut_short(self, reason: str) -> None:
        self.recorder.cut_short.append(reason)

    def give_up(self, items: list[pytest.Item], reason: str) -> None:
        """These checks will never run, through no fault of the device."""
        for item in items:
            report = pytest.TestReport(item.nodeid, item.location, {}, "failed", reason, "call")
            if bench := bench_of(item):
                result = result_for(item, bench, self._flags, Concluded("error", reason, needed=True))
                setattr(
                    report, REPORT_ATTRIBUTE, {"result": result.model_dump(mode="json"), "device": None, "lost": ""}
                )
            item.ihook.pytest_runtest_logreport(report=report)

    def pytest_deselected(self, items: Sequence[pytest.Item]) -> None:
        for item in items:
            if bench := bench_of(item):
                self.recorder.not_selected[bench.name].append(check_for(item).id)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.cut_short(f"{report.nodeid} could not be loaded: {report.longreprtext.splitlines()[-1]}")

    def pytest_report_collectionfinish(self, items: Sequence[pytest.Item]) -> list[str]:
        return duration_estimates(items)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        for name, data in getattr(report, FILES_ATTRIBUTE, {}).items():
            (self.recorder.out_dir / Path(name).name).write_bytes(data)
        carried = getattr(report, REPORT_ATTRIBUTE, None)
        if carried is None:
            return
        result = Result.model_validate(carried["result"])
        if self._results.setdefault(report.nodeid, result) is not result:
            self.cut_short(f"{result.device}: after {result.id}: {result.summary}")
        if carried["device"]:
            self._devices[result.device] = Device.model_validate(carried["device"])
        if carried["lost"]:
            self.cut_short(f"{result.device}: {carried['lost']}")

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type is KeyboardInterrupt:
            self.cut_short("the run was interrupted")

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.cut_short(f"pytest failed: {excinfo.exconly()}")

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        recorder, left = self.recorder, self._endings.leftovers()
        recorder.not_undone = [each.words for each in left]
        recorder.cut_short += reasons_incomplete(left)
        results = [
            self._results.get(item.nodeid) or result_for(item, bench, self._flags, never_ran())
            for item in session.items
            if (bench := bench_of(item))
        ]
        misused = session.exitstatus == pytest.ExitCode.USAGE_ERROR
        if misused or session.config.getoption("collectonly") or not (results or recorder.cut_short):
            return
        recorder.note_dropped_by_name(results, Keywords(session.config.getoption("keyword")).excluding)
        recorder.finish(results, [self._device_of(bench) for bench in recorder.benches])
        other_tests_failed = session.testsfailed > sum(r.verdict in (Verdict.FAIL, Verdict.ERROR) for r in results)
        session.exitstatus = 1 if other_tests_failed else recorder.exit_status

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if report := self.recorder.report:
            terminalreporter.section("gridproof")
            for result in report.results:
                if result.verdict is Verdict.WARN:
                    terminalreporter.line(f"warn {result.id}: {result.summary}", yellow=True)
            for reason in report.incomplete_because:
                terminalreporter.line(f"incomplete: {reason}", yellow=True)
            terminalreporter.line(f"verdict: {report.verdict}; see {self.recorder.out_dir / 'report.html'}")
            for line in self.recorder.closing_lines:
                terminalreporter.line(line)

    @pytest.hookimpl(trylast=True)
    def pytest_unconfigure(self, config: pytest.Config) -> None:
        """After pytest's own last line."""
        if terminal := config.pluginmanager.get_plugin("terminalreporter"):
            for line in not_undone_lines(self.recorder.not_undone):
                terminal.line(line, red=True, bold=True)

    def _device_of(self, bench: Bench) -> Device:
        device = self._devices.get(bench.name) or bench.describe()
        if found := self._endings.found.get(device.name):
            device.conclusions[LEFT_EARLIER] = found
        return device
