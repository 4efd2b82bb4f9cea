"""Runs the tests that a claim calls for, on any rig: the `accuracy` fixture."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gridproof.accuracy.claims import CLASS_TESTS, LEVEL_TESTS, Claims
from gridproof.accuracy.errors import Gauge
from gridproof.accuracy.latency import run_latency
from gridproof.accuracy.runs import Run, worst_of
from gridproof.accuracy.signal_bench import Rig, Setting, list_settings
from gridproof.accuracy.steps import measure_transients, run_steps
from gridproof.accuracy.sweeps import run_sweep
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import not_applicable, not_measured, warn
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT, SECOND_HAND, TEST_ACCURACY_RATIO
from gridproof_reference.phasor.plans import Grade, Test

_ALLOWED_UNCERTAINTY_PERCENT = LEVEL_TVE_PERCENT / TEST_ACCURACY_RATIO
_HUNDREDTHS = "a float DFREQ comes in hundredths of Hz/s, which is one reading of the text, and is read so"


class Accuracy:
    def __init__(self, claims: Claims, rig: Callable[[], Rig], evidence: Callable[[], Evidence]) -> None:
        """`rig` is called before each test, so that it can make sure of the device. It gives the same rig each time."""
        self._claims, self._rig, self._evidence = claims, rig, evidence
        self._gauge: Gauge | None = None
        self._runs: dict[tuple[Test, Grade], Run] = {}
        self._measured: dict[str, str] = {}

    def require(self, test: Test) -> None:
        """Run a test at every setting claimed, and conclude the check unless it meets the claim."""
        grade = self._claims.grade_for(test)
        if grade is None:
            not_applicable(
                "no level is claimed (see --level)" if test in LEVEL_TESTS else "no class is claimed (see --class)"
            )
        if (test, grade) == (classes.OUT_OF_BAND, "P"):
            not_applicable("class P need not reject interference")
        gauge, evidence, also = self.gauge(), self._evidence(), []
        if not (settings := self._settings_with_signals(test, grade)):
            not_applicable("at this rate, no interferer in the test's range lies outside the band")
        if exempt := [str(each) for each in gauge.rig.settings if each not in settings]:
            also.append(f"no interferer in the test's range lies outside the band at {'; '.join(exempt)}")
        if not any(gauge.rig.plan(test, grade, setting) for setting in gauge.rig.settings):
            not_measured("these signals cannot be set by hand", needed=test not in levels.TRANSIENTS)
        with gauge.rig.session():
            if test in levels.TRANSIENTS:
                measure_transients(gauge, Run(test, grade), evidence)
                if test is levels.RESPONSE_TIME:
                    self._measured["Response time"] = evidence.summary
                return
            run = self._run(gauge, test, grade)
            if run.failures and grade == 1 and gauge.rig.repeatable and (lower := self._run(gauge, test, 0)).figures:
                also.append(f"within level 0's range, {worst_of(lower.figures)}")
        run.conclude(evidence, also)
        if test is classes.RAMP and (gauge.dfreq_scale or 1) > 1:
            warn(_HUNDREDTHS, [evidence.summary])

    def require_a_fine_source(self) -> None:
        if not self._claims.tests:
            not_applicable("no level or class is claimed (see --level and --class)")
        uncertainty = self.gauge().rig.uncertainty_percent
        if uncertainty is None or uncertainty > _ALLOWED_UNCERTAINTY_PERCENT:
            warn(_uncertainty_statement(uncertainty))
        self._evidence().observed(_uncertainty_statement(uncertainty))

    def gauge(self) -> Gauge:
        rig = self._rig()
        self._gauge = self._gauge or Gauge(rig, self._claims, lambda text: self._evidence().progress(text))
        return self._gauge

    def conclusions(self) -> dict[str, str]:
        level, name = self._claims.level, self._claims.performance_class
        found: dict[str, str] = {}
        if level is not None:
            found |= {"Level reached": self._level_reached(level), **self._worst_case("Worst case", level)}
        if name:
            found |= {"Class reached": self._class_reached(name), **self._worst_case("Least margin", name)}
            given = self._claims.limits
            own = ", ".join(f"{test}.{key} = {value:g}" for test in given for key, value in given[test].items())
            found["Class limits"] = SECOND_HAND + (f"; the profile replaces some: {own}" if own else "")
        if gauge := self._gauge:
            found |= {**self._measured, "Source uncertainty": _uncertainty_statement(gauge.rig.uncertainty_percent)}
            if (gauge.dfreq_scale or 1) > 1:
                found["Float DFREQ"] = _HUNDREDTHS
            found |= gauge.rig.remarks()
        return found

    def _settings_with_signals(self, test: Test, grade: Grade) -> list[Setting]:
        settings = self._gauge.rig.settings if self._gauge else []
        return [each for each in settings if next(test.points(grade, each.nominal_hz, each.frames_per_s), None)]

    def _due(self, tests: Sequence[Test], grade: Grade) -> list[Test]:
        return [test for test in tests if not self._gauge or self._settings_with_signals(test, grade)]

    def _run(self, gauge: Gauge, test: Test, grade: Grade) -> Run:
        run = Run(test, grade)
        measure = run_steps if test in classes.STEPS else run_latency if test is classes.LATENCY else run_sweep
        for setting in gauge.rig.settings:
            if test in CLASS_TESTS and setting.frames_per_s < classes.LOWEST_RATE:
                run.missing[str(setting)] = f"the limits that we know start at {classes.LOWEST_RATE} frames/s"
            else:
                measure(gauge, run, setting)
        self._runs[test, grade] = run
        return run

    def _worst_case(self, heading: str, grade: Grade) -> dict[str, str]:
        figures = [figure for run in self._runs.values() if run.grade == grade for figure in run.figures]
        return {heading: str(worst_of(figures))} if figures else {}

    def _level_reached(self, claimed: int) -> str:
        def outcome(test: Test, level: Grade) -> Run | None:
            higher = self._runs.get((test, 1))
            return higher if higher and higher.passed else self._runs.get((test, level))

        grades: Sequence[Grade] = (1, 0) if claimed else (0,)
        for level in grades:
            runs = [outcome(test, level) for test in self._due(levels.SWEEPS, level)]
            if all(run and run.passed for run in runs):
                claim = "as claimed" if level == claimed else f"but level {claimed} was claimed"
                return f"level {level}, {claim}, at {self._settings()}"
            if not any(run and run.failures for run in runs):
                missed = "" if level == claimed else f"; level {claimed} was not met"
                return f"not established: part of level {level} was not measured{missed}"
        return f"none; level {claimed} was claimed"

    def _class_reached(self, name: Grade) -> str:
        runs = {test: self._runs.get((test, name)) for test in self._due(CLASS_TESTS, name)}
        if any(run and run.failures for run in runs.values()):
            return f"none; class {name} was claimed"
        if runs[classes.LATENCY] is None:
            del runs[classes.LATENCY]
        if not all(run and run.passed for run in runs.values()):
            return f"not established: part of class {name} was not measured"
        return f"class {name}, as claimed, at {self._settings()}{'; latency aside' * (classes.LATENCY not in runs)}"

    def _settings(self) -> str:
        return list_settings(self._gauge.rig.settings if self._gauge else [])


def _uncertainty_statement(uncertainty_percent: float | None) -> str:
    rule = f"the 4:1 rule of 5.3 allows {_ALLOWED_UNCERTAINTY_PERCENT:g} %"
    if uncertainty_percent is None:
        return f"not declared; {rule}, so the result is only indicative"
    met = uncertainty_percent <= _ALLOWED_UNCERTAINTY_PERCENT
    return f"declared as {uncertainty_percent:g} % TVE; {rule}, so it is {'met' if met else 'not met'}"
