"""Runs the packaged checks under pytest, shut off from any pytest set-up of the user's."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import pytest

from gridproof.cli.display import Display, nothing_selected
from gridproof.cli.settings import Settings
from gridproof.core import interrupts
from gridproof.core.record import Overall, Result
from gridproof.report.baseline import load_baseline
from gridproof.report.files import ready_folder
from gridproof.report.terminal import print_not_undone
from gridproof.runner.benches import Benches, benches_for
from gridproof.runner.collector import Collector
from gridproof.runner.endings import CHANGES_ATTRIBUTE
from gridproof.runner.recorder import Recorder
from gridproof.runner.schedule import bench_of, check_for, duration_estimates
from gridproof.runner.session import Ready
from gridproof.runner.verdicts import PROGRESS, REPORT_ATTRIBUTE
from gridproof.targets.manifest import OWNED
from gridproof.targets.pending_changes import LEFT_EARLIER


class Reporter:
    """Takes the place of pytest's own terminal output."""

    def __init__(self, display: Display, on_finish: Callable[[], object]) -> None:
        self.recorder: Recorder | None = None
        self.items: list[pytest.Item] = []
        self._display, self._on_finish = display, on_finish
        self._told: set[str] = set()

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        session.config.stash[PROGRESS] = self._display.progress
        if collector := session.config.pluginmanager.get_plugin(Collector.NAME):
            self.recorder = collector.recorder

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.items = session.items
        if session.items and not session.config.getoption("collectonly"):
            self._display.start(len(session.items), duration_estimates(session.items))

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if bench := bench_of(item):
            self._display.progress(f"{check_for(item).id}  {bench.name}")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        changes = getattr(report, CHANGES_ATTRIBUTE, None)
        if changes and changes["found"] and changes["device"] not in self._told:
            self._told.add(changes["device"])
            self._display.say(f"{LEFT_EARLIER} on {changes['device']}: {changes['found']}", "yellow")
        if carried := getattr(report, REPORT_ATTRIBUTE, None):
            self._display.result(Result.model_validate(carried["result"]))

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self._on_finish()
        self._display.stop()


class Workers(NamedTuple):
    local: int = 0
    specs: Sequence[str] = ()
    """As xdist's --tx."""

    def arguments(self, devices: int) -> list[str]:
        local = min(self.local, devices)
        specs = [*self.specs, *([f"{local}*popen"] if local > (not self.specs) else [])]
        options = ["-pxdist.plugin", "--dist=loadgroup", f"--max-worker-restart={devices}"]
        return [*options, *(f"--tx={spec}" for spec in specs)] if specs else []


def run_suite(
    targets: Sequence[str],
    flags: Mapping[str, str],
    settings: Settings,
    workers: Workers | None = None,
    benches: Benches | None = None,
) -> int:
    """Returns the exit status. `benches` are those of the targets, if the caller has made them."""
    ready = Ready(benches or benches_for(list(targets), [], flags))
    arguments = _arguments(targets, flags, settings)
    if workers and not settings.collect_only:
        arguments += workers.arguments(len(targets))
    for name in ("PYTEST_ADDOPTS", "PYTEST_PLUGINS"):
        os.environ.pop(name, None)
    display = Display(settings.verbosity)
    with contextlib.ExitStack() as ending:
        reporter = Reporter(display, lambda: ending.enter_context(interrupts.held(ending=True)))
        try:
            status = pytest.main(arguments, plugins=[reporter, ready])
            if status == pytest.ExitCode.USAGE_ERROR:
                return 2
            if settings.collect_only:
                checks = [(bench.name, check_for(item).id) for item in reporter.items if (bench := bench_of(item))]
                display.list_checks(checks, duration_estimates(reporter.items))
                return 0
            return _summarise(display, reporter.recorder, status)
        finally:
            print_not_undone(display.console, reporter.recorder.not_undone if reporter.recorder else [])


def _arguments(targets: Sequence[str], flags: Mapping[str, str], settings: Settings) -> list[str]:
    """None is a path of this installation, since a worker elsewhere is started with the same ones."""
    expressions = {"-k": settings.selection().expression, "-m": settings.markers}
    switches = {"-x": settings.exit_first, "--collect-only": settings.collect_only}
    switches[f"--gridproof-{OWNED.name}"] = OWNED.name in flags
    if settings.baseline:
        load_baseline(settings.baseline)
    out = None if settings.collect_only else ready_folder(settings.out)
    options = {"out": out, "baseline": settings.baseline, **flags, OWNED.name: None}
    return [
        *("--pyargs", "gridproof.checks", f"-c{os.devnull}", "--noconftest", "--disable-plugin-autoload"),
        *("-pgridproof.plugin", "-pno:cacheprovider", "-pno:terminal", "-pno:faulthandler", "-pno:unraisableexception"),
        *("--capture=no", "--assert=plain", "--import-mode=importlib"),
        *(f"{flag}={expression}" for flag, expression in expressions.items() if expression),
        *(flag for flag, wanted in switches.items() if wanted),
        *(f"--gridproof-device={target}" for target in targets),
        *(f"--gridproof-{name}={value}" for name, value in options.items() if value is not None),
    ]


def _summarise(display: Display, recorder: Recorder | None, status: int) -> int:
    if recorder and recorder.report:
        display.summarise(recorder)
        return recorder.exit_status
    if status == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise nothing_selected()
    return Overall.INCOMPLETE.exit_status
