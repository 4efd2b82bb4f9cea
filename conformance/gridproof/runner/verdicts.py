"""Turns the way in which a check ended into its result."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Generator, Mapping
from typing import Any

import pytest

from gridproof.checks import CHECKS_FOLDER
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.evidence import Evidence
from gridproof.core.record import Result, Verdict
from gridproof.core.text import command_line, printable
from gridproof.core.verdicts import Concluded
from gridproof.links.base import LinkClosed
from gridproof.runner.schedule import bench_of, check_for
from gridproof.targets.bench import Bench
from gridproof.targets.files import FileBench

PROGRESS = pytest.StashKey[Callable[[str], None]]()
REPORT_ATTRIBUTE = "gridproof"
"""On a test report: the result and its device, as plain built-in types so that they cross processes."""


def result_for(item: pytest.Item, bench: Bench, flags: Mapping[str, str], **outcome: Any) -> Result:
    found = check_for(item)
    options = [word for name, value in flags.items() for word in (f"--{name}", value)]
    if item.path.is_relative_to(CHECKS_FOLDER):
        words = [
            "gridproof",
            "check" if isinstance(bench, FileBench) else "run",
            bench.target,
            *options,
            "-k",
            found.id,
        ]
    else:
        words = ["pytest", item.nodeid.partition("[")[0], "--device", bench.target, *options]
    rerun = command_line(bench.rerun or words)
    return Result(
        id=found.id, device=bench.name, clause=found.clause, expected=found.requirement, rerun=rerun, **outcome
    )


class Verdicts:
    def __init__(self, flags: Mapping[str, str]) -> None:
        self._flags = flags
        self._started = 0.0

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self._started = time.monotonic()
        if bench := bench_of(item):
            bench.transcript.comment = check_for(item).id
            bench.evidence = Evidence(item.config.stash.get(PROGRESS, lambda _: None))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        bench, error = bench_of(item), call.excinfo.value if call.excinfo else None
        if bench is None or (call.when != "call" and error is None):
            return (yield)
        ended = _conclusion(error, item, bench)
        # Rendering a traceback costs more than most checks, and a verdict needs none.
        if isinstance(error, Concluded | DeviceLost | HarnessError | LinkClosed):
            call.excinfo = None
        report = yield
        bench.transcript.flush()
        evidence = bench.evidence
        result = result_for(
            item,
            bench,
            self._flags,
            verdict=Verdict(ended.verdict),
            summary=printable(ended.summary),
            details=[printable(line) for line in [*ended.details, *evidence.details]],
            leaves_incomplete=ended.needed,
            blocked_by=ended.blocked_by,
            changes_data=evidence.changes_data,
            margins=evidence.margins,
            plots=evidence.plots,
            drawings=evidence.drawings,
            exchanges=evidence.exchanges(),
            duration_s=round(time.monotonic() - self._started, 3),
        )
        _show_in_pytest(report, result, item)
        carried = {"result": result.model_dump(mode="json"), "device": bench.describe().model_dump(mode="json")}
        setattr(report, REPORT_ATTRIBUTE, {**carried, "lost": bench.lost})
        return report


def _conclusion(error: BaseException | None, item: pytest.Item, bench: Bench) -> Concluded:
    if error is None:
        summary, doubts = bench.evidence.summary or "as required", bench.evidence.doubts
        return Concluded("warn", f"{summary}; but {doubts[0]}") if doubts else Concluded("pass", summary)
    if isinstance(error, Concluded):
        return error
    if isinstance(error, DeviceLost):
        bench.lost = bench.lost or str(error)
        return Concluded("not-measured", bench.lost, needed=True)
    if isinstance(error, LinkClosed):
        return Concluded("not-measured", f"{error} during the check", needed=True)
    if isinstance(error, HarnessError | UsageError):
        return Concluded("error", str(error), needed=True)
    if isinstance(error, pytest.skip.Exception | pytest.xfail.Exception):
        return Concluded("not-measured", f"skipped: {error}")
    frames = traceback.extract_tb(error.__traceback__)
    # An assertion inside Gridproof or a library is our fault; only the check's own speak of the device.
    if isinstance(error, pytest.fail.Exception) or (isinstance(error, AssertionError) and _is_own(frames[-1], item)):
        summary, *details = str(error).splitlines() or ["an assertion failed"]
        return Concluded("fail", summary, details)
    places = [f"{frame.name}, line {frame.lineno}: {frame.line}" for frame in frames[-4:]]
    return Concluded("error", f"the check itself failed: {type(error).__name__}: {error}", places, needed=True)


def _is_own(frame: traceback.FrameSummary, item: pytest.Item) -> bool:
    return frame.filename == str(item.path)


def _show_in_pytest(report: pytest.TestReport, result: Result, item: pytest.Item) -> None:
    if result.verdict in (Verdict.FAIL, Verdict.ERROR):
        lines = [f"{result.id} ({result.clause})", f"expected: {result.expected}", f"observed: {result.summary}"]
        report.outcome = "failed"
        report.longrepr = report.longrepr or "\n".join([*lines, *result.details])
    elif result.verdict is not Verdict.PASS and (result.verdict is not Verdict.WARN or report.when == "setup"):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] or 0, f"{result.verdict}: {result.summary}")
