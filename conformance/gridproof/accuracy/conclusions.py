"""What the tests of a claim add up to, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from gridproof.accuracy.claims import CLASS_TESTS, Claims
from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.measurements import worst_of
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import list_settings
from gridproof.core.text import counted
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.limits import EDITION, LEVEL_TVE_PERCENT, TEST_ACCURACY_RATIO
from gridproof_reference.phasor.plans import AccuracyClass, Test

ALLOWED_UNCERTAINTY_PERCENT = LEVEL_TVE_PERCENT / TEST_ACCURACY_RATIO
HUNDREDTHS = "a float DFREQ comes in hundredths of Hz/s, which is one reading of the text, and is read so"
_FIRST_PLAN = (
    "that of Gridproof 0.1, in which these signals were stored. It cannot show a clock that is an even number of "
    "seconds out, and for a class it is milder than C37.118.1"
)
_BY_SOURCE = "known from the source, which is trusted to hold its phase against UTC"
_BY_REFERENCE = (
    "known from a reference PMU on the same signal, whose uncertainty is the guard band. If the two share a clock, "
    "an error of that clock is hidden"
)
_UNWITNESSED = (
    "that the source delivers harmonics and interference at full size, up to {highest_hz:g} Hz. A good PMU hides "
    "them, so the passes with those signals rest on the source's own bandwidth"
)
_SHORT_PLAN = "the short one, for development. It is milder than C37.118.1, so the result is indicative"


def uncertainty_statement(uncertainty_percent: float | None) -> str:
    rule = f"the 4:1 rule of 5.3 allows {ALLOWED_UNCERTAINTY_PERCENT:g} %"
    if uncertainty_percent is None:
        return f"not declared; {rule}, so the result is only indicative"
    met = uncertainty_percent <= ALLOWED_UNCERTAINTY_PERCENT
    return f"declared as {uncertainty_percent:g} % TVE; {rule}, so it is {'met' if met else 'not met'}"


class Conclusions:
    def __init__(self, claims: Claims, meter: ErrorMeter | None, runs: Mapping[tuple[Test, AccuracyClass], Run]):
        self._claims, self._meter, self._runs = claims, meter, runs

    def in_words(self) -> dict[str, str]:
        level, name, meter = self._claims.level, self._claims.performance_class, self._meter
        found: dict[str, str] = {}
        if level is not None:
            found |= {"Level reached": self._level_reached(level), **self._worst_case("Worst case", level)}
        if name:
            found |= {"Class reached": self._class_reached(name), **self._worst_case("Least margin", name)}
            given = self._claims.limits
            own = ", ".join(f"{test}.{key} = {value:g}" for test in given for key, value in given[test].items())
            found["Class limits"] = f"{EDITION}. The profile replaces some: {own}" if own else EDITION
        if retried := [f"{run.test.name}: {run.retries}" for run in self._runs.values() if run.retried]:
            found["Seen once"] = "; ".join(retried)
        if meter is None:
            return found
        if unjudged := meter.bench.unjudged_channels():
            found["Channels not judged"] = f"{', '.join(unjudged)}; see [[channels]]"
        if meter.bench.wired:
            found["Truth"] = _BY_REFERENCE if meter.bench.has_reference else _BY_SOURCE
        if meter.bench.band_limited and (highest_hz := self._highest_tone_hz()):
            found["Not witnessed"] = _UNWITNESSED.format(highest_hz=highest_hz)
        found["Source uncertainty"] = uncertainty_statement(meter.bench.uncertainty_percent)
        if (meter.dfreq_scale or 1) > 1:
            found["Float DFREQ"] = HUNDREDTHS
        if meter.plan == "first":
            found["Plan"] = _FIRST_PLAN
        elif meter.plan == "short" and name:
            found["Plan"] = _SHORT_PLAN
        return found | meter.bench.remarks()

    def _highest_tone_hz(self) -> float:
        """In the tests that were met."""
        signals = [sample.point.signal for run in self._runs.values() if run.passed for sample in run.samples]
        return max((tone.frequency_hz for signal in signals for tone in signal.tones), default=0)

    def _due(self, tests: Sequence[Test], accuracy_class: AccuracyClass) -> list[Test]:
        return [test for test in tests if not self._meter or self._meter.settings_with_signals(test, accuracy_class)]

    def _worst_case(self, heading: str, accuracy_class: AccuracyClass) -> dict[str, str]:
        own = [run for run in self._runs.values() if run.accuracy_class == accuracy_class]
        measurements = [each for run in own for each in (*run.measurements, *run.retried)]
        if not measurements:
            return {}
        worst = worst_of(measurements)
        return {heading: f"{worst}; the bench leaves this undecided" if worst.outcome == "undecided" else str(worst)}

    def _level_reached(self, claimed: int) -> str:
        def outcome(test: Test, level: AccuracyClass) -> Run | None:
            higher = self._runs.get((test, 1))
            return higher if higher and higher.passed else self._runs.get((test, level))

        highest_first: Sequence[AccuracyClass] = (1, 0) if claimed else (0,)
        for level in highest_first:
            runs = [outcome(test, level) for test in self._due(levels.SWEEPS, level)]
            if all(run and run.passed for run in runs):
                claim = "as claimed" if level == claimed else f"but level {claimed} was claimed"
                return f"level {level}, {claim}, {self._extent()}"
            if not any(run and run.failures for run in runs):
                missed = "" if level == claimed else f"; level {claimed} was not met"
                return f"not established: part of level {level} was not measured{missed}"
        return f"none; level {claimed} was claimed"

    def _class_reached(self, name: AccuracyClass) -> str:
        without_latency = self._meter.bench.without_latency if self._meter else ""
        due = [test for test in self._due(CLASS_TESTS, name) if not (without_latency and test is classes.LATENCY)]
        runs = {test: self._runs.get((test, name)) for test in due}
        if any(run and run.failures for run in runs.values()):
            return f"none; class {name} was claimed"
        open_tests = [test for test, run in runs.items() if not (run and run.passed)]
        if open_tests == [classes.LATENCY]:
            return f"not established: the latency of class {name} was not measured, though its other tests are met"
        if open_tests or not self._meter:
            return f"not established: part of class {name} was not measured"
        if self._meter.plan == "short":
            return f"not awarded: the short plan of class {name} is met {self._extent()}, which is only indicative"
        return "; ".join(filter(None, [f"class {name}, as claimed, {self._extent()}", without_latency]))

    def _extent(self) -> str:
        assert self._meter
        bench = self._meter.bench
        words = [f"at {list_settings(bench.settings)}"]
        if self._meter.plan == "first":
            words.append("by the plan of Gridproof 0.1")
        if bench.indicative:
            words.append("on a few signals only, which is indicative")
        if unjudged := bench.unjudged_channels():
            words.append(f"with {counted(len(unjudged), 'channel')} not judged")
        if retried := sum(len(run.retried) for run in self._runs.values()):
            words.append(f"with {counted(retried, 'value')} met only at a second attempt")
        return ", ".join(words)
