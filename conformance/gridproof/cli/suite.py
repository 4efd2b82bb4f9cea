"""Runs the packaged checks under pytest, shut off from any pytest set-up of the user's."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pytest
from rich.console import Console
from rich.text import Text

from gridproof.core import interrupts
from gridproof.core.errors import UsageError
from gridproof.core.record import Overall, Result
from gridproof.core.text import printable
from gridproof.report.baseline import load_baseline
from gridproof.report.files import ready_folder
from gridproof.report.terminal import Terminal, print_not_undone, print_result, print_summary
from gridproof.runner.session import Benches, Ready, benches_for
from gridproof.runner.collector import Collector
from gridproof.runner.endings import CHANGES_ATTRIBUTE
from gridproof.runner.schedule import duration_estimates
from gridproof.runner.verdicts import PROGRESS, REPORT_ATTRIBUTE
from gridproof.targets.pending_changes import LEFT_EARLIER


class Display:
    """Takes the place of pytest's own terminal output."""

    def __init__(self, console: Console) -> None:
        self.collector: Collector | None = None
        self.on_finish: Callable[[], object] = lambda: None
        self._console = console
        self._status = console.status("")
        self._done = self._total = 0
        self._told: set[str] = set()

    def progress(self, text: str) -> None:
        self._status.update(Text(printable(text)))

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        session.config.stash[PROGRESS] = self.progress
        self.collector = session.config.pluginmanager.get_plugin(Collector.NAME)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._total = len(session.items)
        for line in duration_estimates(session.items):
            self._console.print(Text(printable(line)), soft_wrap=True)
        if self._console.is_terminal:
            self._status.start()

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self.progress(item.name)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        changes = getattr(report, CHANGES_ATTRIBUTE, None)
        if changes and changes["found"] and changes["device"] not in self._told:
            self._told.add(changes["device"])
            self._console.print(Text(printable(f"{LEFT_EARLIER} on {changes['device']}: {changes['found']}"), "yellow"))
        if carried := getattr(report, REPORT_ATTRIBUTE, None):
            self._done += 1
            print_result(self._console, Result.model_validate(carried["result"]), self._done, self._total)

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self.on_finish()
        self._status.stop()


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
    files: Sequence[Path],
    flags: Mapping[str, str],
    *,
    out: Path | None,
    keywords: str,
    markers: str = "",
    baseline: Path | None = None,
    workers: Workers | None = None,
    benches: Benches | None = None,
) -> int:
    """Returns the exit status. `benches` are those of the targets, if the caller has made them."""
    ready = Ready(benches or benches_for(list(targets), list(files), flags))
    if baseline:
        load_baseline(baseline)
    out = ready_folder(out)
    for name in ("PYTEST_ADDOPTS", "PYTEST_PLUGINS"):
        os.environ.pop(name, None)
    options = {"out": out, "baseline": baseline, **flags}
    # No argument is a path of this installation, since a worker elsewhere is started with the same ones.
    arguments = [
        *("--pyargs", "gridproof.checks", f"-c{os.devnull}", "--noconftest", "--disable-plugin-autoload"),
        *("-pgridproof.plugin", "-pno:cacheprovider", "-pno:terminal", "-pno:faulthandler", "-pno:unraisableexception"),
        *("--capture=no", "--assert=plain", "--import-mode=importlib"),
        *(f"{flag}={expression}" for flag, expression in (("-k", keywords), ("-m", markers)) if expression),
        *(f"--gridproof-device={target}" for target in targets),
        *(f"--gridproof-file={path}" for path in files),
        *(f"--gridproof-{name}={value}" for name, value in options.items() if value is not None),
        *(workers.arguments(len(targets)) if workers else ()),
    ]
    console = Terminal()
    display = Display(console)
    with contextlib.ExitStack() as ending:
        display.on_finish = lambda: ending.enter_context(interrupts.held(ending=True))
        try:
            return _summarise(console, display, pytest.main(arguments, plugins=[display, ready]))
        finally:
            print_not_undone(console, display.collector.not_undone if display.collector else [])


def _summarise(console: Console, display: Display, status: int) -> int:
    if (collector := display.collector) and collector.report:
        print_summary(console, collector.report, collector.out_dir)
        for line in collector.baseline_lines:
            console.print(Text(line), soft_wrap=True)
        return collector.exit_status
    if status == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise UsageError("no check matches the selection; `gridproof list` gives their ids")
    return 2 if status == pytest.ExitCode.USAGE_ERROR else Overall.INCOMPLETE.exit_status
