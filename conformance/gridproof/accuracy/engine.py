"""Runs the tests that a claim calls for, on any bench: the `accuracy` fixture."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gridproof.accuracy.claims import CLASS_TESTS, LEVEL_TESTS, Claims
from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.latency import run_latency
from gridproof.accuracy.runs import Run, worst_of
from gridproof.accuracy.signal_bench import Setting, SignalBench, list_settings
from gridproof.accuracy.steps import measure_transients, run_steps
from gridproof.accuracy.sweeps import run_sweep
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import not_applicable, not_measured, warn
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT, SECOND_HAND, TEST_ACCURACY_RATIO
from gridproof_reference.phasor.plans import AccuracyClass, Test

_ALLOWED_UNCERTAINTY_PERCENT = LEVEL_TVE_PERCENT / TEST_ACCURACY_RATIO
_METHODS = {classes.MAGNITUDE_STEP: run_steps, classes.PHASE_STEP: run_steps, classes.LATENCY: run_latency}
_HUNDREDTHS = "a float DFREQ comes in hundredths of Hz/s, which is one reading of the text, and is read so"


class Accuracy:
    def __init__(self, claims: Claims, bench: Callable[[], SignalBench], evidence: Callable[[], Evidence]) -> None:
        """`bench` is called before each test, to make sure of the device. It gives the same one each time."""
        self._claims, self._signal_bench, self._evidence = claims, bench, evidence
        self._meter: ErrorMeter | None = None
        self._runs: dict[tuple[Test, AccuracyClass], Run] = {}
        self._measured: dict[str, str] = {}

    def require(self, test: Test) -> None:
        """Run a test at every setting claimed, and conclude the check unless it meets the claim."""
        accuracy_class = self._claims.class_for(test)
        if accuracy_class is None:
            not_applicable(
                "no level is claimed (see --level)" if test in LEVEL_TESTS else "no class is claimed (see --class)"
            )
        if (test, accuracy_class) == (classes.OUT_OF_BAND, "P"):
            not_applicable("class P need not reject interference")
        meter, evidence, also = self.meter(), self._evidence(), []
        if not (settings := self._settings_with_signals(test, accuracy_class)):
            not_applicable("at this rate, no interferer in the test's range lies outside the band")
        if exempt := [str(each) for each in meter.bench.settings if each not in settings]:
            also.append(f"no interferer in the test's range lies outside the band at {'; '.join(exempt)}")
        if not any(meter.bench.plan(test, accuracy_class, setting) for setting in meter.bench.settings):
            not_measured("these signals cannot be set by hand", needed=test not in levels.TRANSIENTS)
        with meter.bench.session():
            if test in levels.TRANSIENTS:
                measure_transients(meter, Run(test, accuracy_class), evidence)
                if test is levels.RESPONSE_TIME:
                    self._measured["Response time"] = evidence.summary
                return
            run = self._run(meter, test, accuracy_class)
            if (
                run.failures
                and accuracy_class == 1
                and meter.bench.repeatable
                and (lower := self._run(meter, test, 0)).measurements
            ):
                also.append(f"within level 0's range, {worst_of(lower.measurements)}")
        run.conclude(evidence, also)
        if test is classes.RAMP and (meter.dfreq_scale or 1) > 1:
            warn(_HUNDREDTHS, [evidence.summary])

    def require_a_fine_source(self) -> None:
        if not self._claims.tests:
            not_applicable("no level or class is claimed (see --level and --class)")
        uncertainty = self.meter().bench.uncertainty_percent
        if uncertainty is None or uncertainty > _ALLOWED_UNCERTAINTY_PERCENT:
            warn(_uncertainty_statement(uncertainty))
        self._evidence().observed(_uncertainty_statement(uncertainty))

    def meter(self) -> ErrorMeter:
        bench = self._signal_bench()
        self._meter = self._meter or ErrorMeter(bench, self._claims, lambda text: self._evidence().progress(text))
        return self._meter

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
        if meter := self._meter:
            found |= {**self._measured, "Source uncertainty": _uncertainty_statement(meter.bench.uncertainty_percent)}
            if (meter.dfreq_scale or 1) > 1:
                found["Float DFREQ"] = _HUNDREDTHS
            found |= meter.bench.remarks()
        return found

    def _settings_with_signals(self, test: Test, accuracy_class: AccuracyClass) -> list[Setting]:
        settings = self._meter.bench.settings if self._meter else []
        return [
            each for each in settings if next(test.points(accuracy_class, each.nominal_hz, each.frames_per_s), None)
        ]

    def _due(self, tests: Sequence[Test], accuracy_class: AccuracyClass) -> list[Test]:
        return [test for test in tests if not self._meter or self._settings_with_signals(test, accuracy_class)]

    def _run(self, meter: ErrorMeter, test: Test, accuracy_class: AccuracyClass) -> Run:
        run = Run(test, accuracy_class)
        measure = _METHODS.get(test, run_sweep)
        for setting in meter.bench.settings:
            if test in CLASS_TESTS and setting.frames_per_s < classes.LOWEST_RATE:
                run.missing[str(setting)] = f"the limits that we know start at {classes.LOWEST_RATE} frames/s"
            else:
                measure(meter, run, setting)
        self._runs[test, accuracy_class] = run
        return run

    def _worst_case(self, heading: str, accuracy_class: AccuracyClass) -> dict[str, str]:
        measurements = [
            measurement
            for run in self._runs.values()
            if run.accuracy_class == accuracy_class
            for measurement in run.measurements
        ]
        return {heading: str(worst_of(measurements))} if measurements else {}

    def _level_reached(self, claimed: int) -> str:
        def outcome(test: Test, level: AccuracyClass) -> Run | None:
            higher = self._runs.get((test, 1))
            return higher if higher and higher.passed else self._runs.get((test, level))

        levels_due: Sequence[AccuracyClass] = (1, 0) if claimed else (0,)
        for level in levels_due:
            runs = [outcome(test, level) for test in self._due(levels.SWEEPS, level)]
            if all(run and run.passed for run in runs):
                claim = "as claimed" if level == claimed else f"but level {claimed} was claimed"
                return f"level {level}, {claim}, at {self._settings()}"
            if not any(run and run.failures for run in runs):
                missed = "" if level == claimed else f"; level {claimed} was not met"
                return f"not established: part of level {level} was not measured{missed}"
        return f"none; level {claimed} was claimed"

    def _class_reached(self, name: AccuracyClass) -> str:
        runs = {test: self._runs.get((test, name)) for test in self._due(CLASS_TESTS, name)}
        if any(run and run.failures for run in runs.values()):
            return f"none; class {name} was claimed"
        if runs[classes.LATENCY] is None:
            del runs[classes.LATENCY]
        if not all(run and run.passed for run in runs.values()):
            return f"not established: part of class {name} was not measured"
        return f"class {name}, as claimed, at {self._settings()}{'; latency aside' * (classes.LATENCY not in runs)}"

    def _settings(self) -> str:
        return list_settings(self._meter.bench.settings if self._meter else [])


def _uncertainty_statement(uncertainty_percent: float | None) -> str:
    rule = f"the 4:1 rule of 5.3 allows {_ALLOWED_UNCERTAINTY_PERCENT:g} %"
    if uncertainty_percent is None:
        return f"not declared; {rule}, so the result is only indicative"
    met = uncertainty_percent <= _ALLOWED_UNCERTAINTY_PERCENT
    return f"declared as {uncertainty_percent:g} % TVE; {rule}, so it is {'met' if met else 'not met'}"
