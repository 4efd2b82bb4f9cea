"""Runs the tests that a claim calls for, on any bench: the `accuracy` fixture."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from gridproof.accuracy.bench_check import BenchCheck, Feature, features_of
from gridproof.accuracy.claims import LEVEL_TESTS, Claims, check_id
from gridproof.accuracy.conclusions import ALLOWED_UNCERTAINTY_PERCENT, HUNDREDTHS, Conclusions, uncertainty_statement
from gridproof.accuracy.diagnosis.casebook import Casebook
from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.frequency_fields import measure_rocof
from gridproof.accuracy.latency import run_latency
from gridproof.accuracy.measurements import worst_of
from gridproof.accuracy.runs import Run
from gridproof.accuracy.settling import measure_transients
from gridproof.accuracy.signal_bench import NotArrived, Refused, SignalBench, Unavailable
from gridproof.accuracy.steps import run_steps
from gridproof.accuracy.sweeps import run_sweep
from gridproof.core.evidence import Evidence
from gridproof.core.record import Cause
from gridproof.core.verdicts import Concluded, not_applicable, not_measured, warn
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.plans import LOWEST_DYNAMIC_RATE, AccuracyClass, Test

_METHODS = {classes.MAGNITUDE_STEP: run_steps, classes.PHASE_STEP: run_steps, classes.LATENCY: run_latency}
_BENCH_CHECK = "c37118.accuracy.bench"
_NOTHING_CLAIMED = "no level or class is claimed (see --level and --class)"


class Accuracy:
    def __init__(self, claims: Claims, bench: Callable[[], SignalBench], evidence: Callable[[], Evidence]) -> None:
        """`bench` is called before each test, to make sure of the device. It gives the same one each time."""
        self._claims, self._signal_bench, self._evidence = claims, bench, evidence
        self._meter: ErrorMeter | None = None
        self._bench_check: BenchCheck | None = None
        self._runs: dict[tuple[Test, AccuracyClass], Run] = {}
        self._measured: dict[str, str] = {}
        self._casebook = Casebook()

    def require(self, test: Test) -> None:
        """Run a test at every setting claimed, and conclude the check unless it meets the claim."""
        accuracy_class = self._claimed_for(test)
        meter, evidence = self.meter(), self._evidence()
        also = self._exemptions(meter, test, accuracy_class)
        with meter.bench.session():
            self.require_arrival([test], check_id(test))
            if test in levels.TRANSIENTS:
                self._measure_unlimited(meter, Run(test, accuracy_class), evidence)
                return
            run = self._run(meter, test, accuracy_class)
            self._casebook.add(meter, run, failed=bool(run.failures))
            self._require_tones_still(meter, run)
            if run.failures and accuracy_class == 1 and meter.bench.repeatable:
                lower = self._run(meter, test, 0)
                also += (
                    [f"at worst within level 0's range, {worst_of(lower.measurements)}"] if lower.measurements else []
                )
        run.conclude(evidence, also)
        if test is classes.RAMP and (meter.dfreq_scale or 1) > 1:
            warn(HUNDREDTHS, [evidence.summary])

    def require_a_sound_bench(self) -> None:
        """Try all that the claim's tests rely on, so that the user hears of a gap before any of them has run."""
        if not self._claims.tests:
            not_applicable(_NOTHING_CLAIMED)
        bench = self.meter().bench
        if not bench.wired:
            not_applicable("no source stands between Gridproof and these signals")
        with bench.session():
            self.require_arrival(self._claims.tests, _BENCH_CHECK)
        self._evidence().observed(self._shown())

    def require_a_fine_source(self) -> None:
        if not self._claims.tests:
            not_applicable(_NOTHING_CLAIMED)
        uncertainty = self.meter().bench.uncertainty_percent
        if uncertainty is None or uncertainty > ALLOWED_UNCERTAINTY_PERCENT:
            warn(uncertainty_statement(uncertainty))
        self._evidence().observed(uncertainty_statement(uncertainty))

    def require_arrival(self, tests: Iterable[Test], check: str = "") -> None:
        """Conclude the check unless all that these tests apply is shown to reach the device."""
        if self._bench_check is None:
            return
        limited = self._features([test for test in tests if test not in levels.TRANSIENTS])
        missing = self._bench_check.missing(self._features(tests))
        if not missing:
            return
        if check and (rated := self._bench_check.miswired):
            self._casebook.add_stopped(check, rated)
        # A level does not need the tests that have no limit, so a source may decline them. It may not pretend.
        optional = [feature for feature, why in missing.items() if feature not in limited and isinstance(why, Refused)]
        reasons = [
            self._why_missing(feature, why)
            for feature, why in sorted(missing.items(), key=lambda each: each[0] in optional)
        ]
        raise Concluded("not-measured", reasons[0], reasons[1:], needed=len(optional) < len(missing))

    def meter(self) -> ErrorMeter:
        bench = self._signal_bench()
        if self._meter is None:
            self._meter = ErrorMeter(bench, self._claims, self._progress)
            self._bench_check = BenchCheck(bench, self._progress) if bench.wired else None
        return self._meter

    def conclusions(self) -> dict[str, str]:
        found = Conclusions(self._claims, self._meter, self._runs).in_words() | self._measured
        return found | {"Bench": self._shown()} if self._shown() else found

    def _why_missing(self, feature: Feature, why: Unavailable) -> str:
        assert self._meter
        if feature is not Feature.WIRING:
            return str(why) if isinstance(why, NotArrived) else f"could not show that {feature} arrives: {why}"
        said = str(why) if isinstance(why, NotArrived) else f"could not show that the rated signal arrives: {why}"
        return ". ".join(filter(None, [said, self._meter.bench.wiring_advice]))

    def _require_tones_still(self, meter: ErrorMeter, run: Run) -> None:
        if self._bench_check and run.passed and meter.bench.repeatable and Feature.TONES in self._features([run.test]):
            self._bench_check.forget_tones()
            if why := self._bench_check.missing([Feature.TONES]).get(Feature.TONES):
                run.missing["the end of the test"] = f"tones arrived before the test, but not after it: {why}"

    def causes(self) -> list[Cause]:
        return self._casebook.causes(self._bench_check.probes.values() if self._bench_check else ())

    def _progress(self, text: str) -> None:
        self._evidence().progress(text)

    def _shown(self) -> str:
        shown = self._bench_check.shown if self._bench_check else []
        return f"shown to reach the device: {', '.join(shown)}" if shown else ""

    def _features(self, tests: Iterable[Test]) -> list[Feature]:
        assert self._meter
        return features_of(
            point.signal
            for test in tests
            if test is not classes.LATENCY and (accuracy_class := self._claims.class_for(test)) is not None
            for setting in self._meter.bench.settings
            for point in self._meter.points(test, accuracy_class, setting)
        )

    def _claimed_for(self, test: Test) -> AccuracyClass:
        accuracy_class = self._claims.class_for(test)
        if accuracy_class is None:
            what = "level" if test in LEVEL_TESTS else "class"
            not_applicable(f"no {what} is claimed (see --{what})")
        if (test, accuracy_class) == (classes.OUT_OF_BAND, "P"):
            not_applicable("class P need not reject interference")
        return accuracy_class

    def _exemptions(self, meter: ErrorMeter, test: Test, accuracy_class: AccuracyClass) -> list[str]:
        """Why the test has no signal at some settings. Concludes the check if it has none at all."""
        settings, reasons = meter.settings_with_signals(test, accuracy_class), []
        for setting in (each for each in meter.bench.settings if each not in settings):
            if test.points(accuracy_class, setting.nominal_hz, setting.frames_per_s):
                not_measured("the stored plan is from before this test", needed=False)
            elif setting.frames_per_s < LOWEST_DYNAMIC_RATE:
                reasons.append(f"at {setting}, the test does not apply: it starts at {LOWEST_DYNAMIC_RATE} frames/s")
            else:
                reasons.append(f"at {setting}, no interferer in the test's range lies outside the band")
        if not settings:
            not_applicable(reasons[0])
        if not any(meter.points(test, accuracy_class, setting) for setting in settings):
            not_measured("these signals cannot be set by hand", needed=test not in levels.TRANSIENTS)
        return reasons

    def _measure_unlimited(self, meter: ErrorMeter, run: Run, evidence: Evidence) -> None:
        measure = measure_rocof if run.test is levels.ROCOF else measure_transients
        try:
            measure(meter, run, evidence)
        except Concluded as ended:
            self._casebook.add(meter, run, failed=ended.verdict == "warn" and run.test is not levels.ROCOF)
            raise
        if run.test is levels.RESPONSE_TIME:
            self._measured["Response time"] = evidence.summary

    def _run(self, meter: ErrorMeter, test: Test, accuracy_class: AccuracyClass) -> Run:
        run = Run(test, accuracy_class)
        for setting in meter.bench.settings:
            _METHODS.get(test, run_sweep)(meter, run, setting)
        self._runs[test, accuracy_class] = run
        return run
