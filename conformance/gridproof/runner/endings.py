"""Undoes what an earlier run left before a device's first check, and what this one changed however it ends."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import pytest

from gridproof.core import interrupts
from gridproof.runner.schedule import bench_of
from gridproof.targets.bench import Bench
from gridproof.targets.pending_changes import Leftover

CHANGES_ATTRIBUTE = "gridproof_changes"
"""On a test report: what its bench found left by an earlier run, and has failed to undo."""
# A worker's connection may close a moment before its process ends and frees its record.
_DYING_WORKER_S = 3


class Endings:
    def __init__(self, benches: list[Bench]) -> None:
        self.found: dict[str, str] = {}
        """By device, what an earlier run had left on it."""
        self._benches = {bench.name: bench for bench in benches}
        self._recovered: dict[Bench, str] = {}
        self._in_workers: dict[str, Any] = {}
        """The worker of each device that one has begun and not closed."""
        self._left: dict[str, list[Leftover]] = {}

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if (bench := bench_of(item)) and bench not in self._recovered:
            self._recovered[bench] = bench.recover()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if (bench := bench_of(item)) and bench.pending.undoers:
            left = [tuple(each) for each in bench.pending.leftovers()] if bench.pending.closed else None
            state = {"device": bench.name, "found": self._recovered.get(bench, ""), "left": left}
            setattr(report, CHANGES_ATTRIBUTE, state)
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if (state := getattr(report, CHANGES_ATTRIBUTE, None)) is None:
            return
        name = state["device"]
        if state["found"]:
            self.found[name] = state["found"]
        if node := getattr(report, "node", None):
            self._in_workers[name] = node
            if state["left"] is not None:
                self._left[name] = [Leftover(*each) for each in state["left"]]
                del self._in_workers[name]

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: object, error: object) -> None:
        """At once, since the other devices may take hours."""
        for name in [name for name, its in self._in_workers.items() if its is node and error]:
            self._undo_for_worker(name)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_sessionfinish(self) -> Generator[None]:
        """No signal may stop the undoing, or the writing of the reports."""
        with interrupts.held(ending=True):
            for bench in reversed(self._benches.values()):
                bench.pending.close()
            return (yield)

    def leftovers(self) -> list[Leftover]:
        """Of all devices, once the workers have ended."""
        for name in list(self._in_workers):
            self._undo_for_worker(name)
        return [
            each.of(name)
            for name, bench in self._benches.items()
            for each in [*self._left.get(name, ()), *bench.pending.leftovers()]
        ]

    def _undo_for_worker(self, name: str) -> None:
        gateway, pending = self._in_workers.pop(name).gateway, self._benches[name].pending
        if gateway.spec.popen:
            pending.recover(_DYING_WORKER_S)
            pending.close()
        elif pending.device:
            words = f"whatever worker {gateway.id} had changed (its record is on its own machine); run there again"
            self._left[name] = [Leftover(words)]
