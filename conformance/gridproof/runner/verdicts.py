"""Gives each pytest item its result, and shows that as pytest's own outcome."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Mapping

import pytest

from gridproof.checks import CHECKS_FOLDER
from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.evidence import Evidence
from gridproof.core.record import Result, Verdict
from gridproof.core.text import command_line
from gridproof.core.verdicts import Concluded
from gridproof.links.base import LinkClosed
from gridproof.runner.results import conclusion, failed_assertion, flag_words, rerun_command, result_of
from gridproof.runner.schedule import bench_of, check_for
from gridproof.targets.bench import Bench

PROGRESS = pytest.StashKey[Callable[[str], None]]()
REPORT_ATTRIBUTE = "gridproof"
"""On a test report: the result and its device, as plain built-in types so that they cross processes."""


def result_for(
    item: pytest.Item,
    bench: Bench,
    flags: Mapping[str, str],
    ended: Concluded,
    evidence: Evidence | None = None,
    seconds: float = 0,
) -> Result:
    found = check_for(item)
    if item.path.is_relative_to(CHECKS_FOLDER) or bench.rerun:
        rerun = rerun_command(found, bench, flags)
    else:
        rerun = command_line(["pytest", item.nodeid.partition("[")[0], "--device", bench.target, *flag_words(flags)])
    return result_of(found, bench, ended, rerun, evidence, seconds)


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
        result = result_for(item, bench, self._flags, ended, bench.evidence, time.monotonic() - self._started)
        _show_in_pytest(report, result, item)
        carried = {"result": result.model_dump(mode="json"), "device": bench.describe().model_dump(mode="json")}
        setattr(report, REPORT_ATTRIBUTE, {**carried, "lost": bench.lost})
        return report


def _conclusion(error: BaseException | None, item: pytest.Item, bench: Bench) -> Concluded:
    if isinstance(error, pytest.skip.Exception | pytest.xfail.Exception):
        return Concluded("not-measured", f"skipped: {error}")
    if isinstance(error, pytest.fail.Exception):
        return failed_assertion(error)
    return conclusion(error, bench, str(item.path))


def _show_in_pytest(report: pytest.TestReport, result: Result, item: pytest.Item) -> None:
    if result.verdict in (Verdict.FAIL, Verdict.ERROR):
        lines = [f"{result.id} ({result.clause})", f"expected: {result.expected}", f"observed: {result.summary}"]
        report.outcome = "failed"
        report.longrepr = report.longrepr or "\n".join([*lines, *result.details])
    elif result.verdict is not Verdict.PASS and (result.verdict is not Verdict.WARN or report.when == "setup"):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] or 0, f"{result.verdict}: {result.summary}")
