"""Runs the checks of files without pytest, whose item for each rule of each file costs more than the rule."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from gridproof.checks import CheckFunction, check_functions
from gridproof.core.evidence import Evidence
from gridproof.core.keywords import Keywords
from gridproof.core.record import Result
from gridproof.core.verdicts import Concluded
from gridproof.runner.benches import Benches
from gridproof.runner.recorder import Recorder
from gridproof.runner.results import conclusion, never_ran, rerun_command, result_of
from gridproof.targets.bench import Bench

_EVIDENCE = "evidence"


class Item(NamedTuple):
    """One check on one device."""

    bench: Bench
    test: CheckFunction


class Selection(NamedTuple):
    keywords: Keywords
    items: list[Item]
    left_out: list[Item]


def select(benches: Benches, keywords: Keywords) -> Selection:
    selection = Selection(keywords, [], [])
    for bench, offered in benches:
        for test in _checks_for(offered):
            if not keywords.expression or keywords.match(test.keywords(bench.name)):
                selection.items.append(Item(bench, test))
            else:
                selection.left_out.append(Item(bench, test))
    return selection


class DirectRun:
    def __init__(self, selection: Selection, recorder: Recorder, flags: Mapping[str, str]) -> None:
        self._selection, self._recorder, self._flags = selection, recorder, flags
        self._results: list[Result] = []

    def run(self, progress: Callable[[str], None], on_result: Callable[[Result], bool]) -> None:
        """`on_result` says whether to go on."""
        try:
            for bench, test in self._selection.items:
                self._results.append(result := self._judge(bench, test, progress))
                if not on_result(result):
                    return
        except KeyboardInterrupt:
            self._recorder.cut_short.append("the run was interrupted")

    def finish(self) -> None:
        recorder, results = self._recorder, self._results
        for bench, test in self._selection.items[len(results) :]:
            results.append(result_of(test.check, bench, never_ran(), rerun_command(test.check, bench, self._flags)))
        for bench in recorder.benches:
            bench.close()
        recorder.cut_short += [f"{bench.name}: {bench.lost}" for bench in recorder.benches if bench.lost]
        for bench, test in self._selection.left_out:
            recorder.not_selected[bench.name].append(test.check.id)
        recorder.note_dropped_by_name(results, self._selection.keywords.excluding)
        recorder.finish(results, [bench.describe() for bench in recorder.benches])

    def _judge(self, bench: Bench, test: CheckFunction, progress: Callable[[str], None]) -> Result:
        started = time.monotonic()
        bench.evidence = evidence = Evidence(progress)
        try:
            test.function(**{name: evidence if name == _EVIDENCE else getattr(bench, name)() for name in test.fixtures})
            ended = conclusion(None, bench, "")
        except Concluded as error:
            ended = error.with_traceback(None)
        except Exception as error:
            ended = conclusion(error, bench, inspect.getfile(test.function))
        bench.after_check()
        rerun = rerun_command(test.check, bench, self._flags)
        return result_of(test.check, bench, ended, rerun, evidence, time.monotonic() - started)


@cache
def _checks_for(offered: tuple[str, ...]) -> list[CheckFunction]:
    able = [each for each in check_functions(offered) if set(each.fixtures) <= {*offered, _EVIDENCE}]
    return sorted(able, key=lambda each: each.check.stage)
