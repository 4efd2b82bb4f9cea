"""Benches that cannot show the truth. The verdict must then be neither a pass nor a failure."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from gridproof.accuracy import assert_accurate
from gridproof.accuracy.channels import Channel, observation_of
from gridproof.accuracy.checkpoint import Checkpoint
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.estimating import EstimatorBench
from gridproof.accuracy.signal_bench import Refused, Setting, Unavailable
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof_reference.c37118 import DataBlock, DataFrame, encode, scale
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.class_estimators import M_CLASS, P_CLASS
from gridproof_reference.phasor.estimators import reports_of
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal, Step

AT_30, CLASS_P = Setting(60, 30), {"class": "P"}
p_estimate = functools.partial(reports_of, P_CLASS)


def judged(claims, bench, test):
    accuracy = Accuracy(Claims.model_validate(claims), lambda: bench, Evidence)
    try:
        accuracy.require(test)
    except Concluded as ended:
        return ended.verdict, accuracy.conclusions()
    return "pass", accuracy.conclusions()


def test_harmonics_that_would_alias_are_left_out_and_named():
    """At 16 samples a cycle, the 17th is the fundamental itself."""

    def one_cycle_dft(samples, nominal_hz, rate, sample_hz):
        turned = samples[:, 0] * math.sqrt(2) * np.exp(-2j * np.pi * np.arange(len(samples)) / 16)
        phasors = {index: turned[32 * index - 8 : 32 * index + 8].mean() for index in range(1, len(samples) // 32)}
        return [{"index": n, "re": each.real, "im": each.imag, "hz": 60, "rocof": 0} for n, each in phasors.items()]

    verdict, said = judged({"level": 1}, EstimatorBench(one_cycle_dft, [AT_30], 960), levels.HARMONICS)
    assert (verdict, "are not tested" in said["Sampling"]) == ("pass", True)


def test_a_frequency_that_is_not_a_number_meets_no_level():
    with pytest.raises(AssertionError, match="not-measured: a report's hz is missing or not a number"):
        assert_accurate(lambda **given: [each | {"hz": math.nan} for each in p_estimate(**given)], level=0, rates=[30])


def test_a_poor_source_does_not_fail_a_step():
    def biased(**given):
        return [each | {"re": 1.011 * each["re"], "im": 1.011 * each["im"]} for each in p_estimate(**given)]

    exact, poor = EstimatorBench(biased, [AT_30]), EstimatorBench(biased, [AT_30])
    poor.uncertainty_percent = 1.2
    assert [judged(CLASS_P, bench, classes.MAGNITUDE_STEP)[0] for bench in (exact, poor)] == ["fail", "not-measured"]


def test_with_no_ramp_a_float_dfreq_may_be_in_hundredths():
    class ByHand(EstimatorBench):
        def plan(self, *given):
            return [point for point in super().plan(*given) if point.by_hand]

        def observe(self, *given):
            seen = super().observe(*given)
            return seen._replace(readings=[each._replace(float_dfreq=True) for each in seen.readings])

    def verdict(rocof):
        bench = ByHand(lambda **given: [each | {"rocof": rocof} for each in p_estimate(**given)], [AT_30])
        return judged(CLASS_P, bench, classes.FREQUENCY)[0]

    assert [verdict(rocof) for rocof in (0.3, 30, 50)] == ["pass", "not-measured", "fail"]


class WithoutRamps(EstimatorBench):
    """A PMU with a float DFREQ, whose source declines a ramp or ignores it."""

    def __init__(self, change, declines):
        super().__init__(lambda **given: [each | change(each) for each in p_estimate(**given)], [AT_30])
        self.declines, self.ramps = declines, 0

    def observe(self, setting, point, patience=1):
        self.ramps += bool(point.signal.ramp)
        if point.signal.ramp and self.declines:
            raise Refused("the source cannot make this signal")
        seen = super().observe(setting, point._replace(signal=replace(point.signal, ramp=None)), patience)
        return seen._replace(readings=[each._replace(float_dfreq=True) for each in seen.readings])


@pytest.mark.parametrize("declines", [True, False])
@pytest.mark.parametrize(
    ("change", "test", "verdict"),
    [
        (lambda report: {"rocof": 1, "re": 1.05 * report["re"]}, classes.FREQUENCY, "fail"),
        (lambda report: {"rocof": 1}, classes.FREQUENCY, "not-measured"),
        (lambda report: {}, classes.PHASE_STEP, "pass"),
        (lambda report: {"rocof": 100 * report["rocof"] + 1}, classes.PHASE_STEP, "not-measured"),
        (lambda report: {"rocof": 50}, classes.PHASE_STEP, "fail"),
    ],
)
def test_a_source_without_ramps_leaves_open_only_the_scale_of_dfreq(change, test, verdict, declines):
    bench = WithoutRamps(change, declines)
    assert (judged(CLASS_P, bench, test)[0], bench.ramps) == (verdict, 1)


def test_a_rate_with_no_interferer_out_of_band_is_exempt():
    bench = EstimatorBench(functools.partial(reports_of, M_CLASS), [Setting(60, 120)])
    assert judged({"class": "M"}, bench, classes.OUT_OF_BAND)[0] == "not-applicable"


def test_a_step_needs_every_frame():
    config, block = Settings().cfg2, DataBlock(0, ((1.0, 0.0),) * 5, 60.0, 0.0, (0.0,), (0,))
    frames = [DataFrame(idcode=1, fraction=n * config.counts_per_second // 30, blocks=(block,)) for n in range(30)]
    values = scale(DataTable.from_bytes(b"".join(encode(each, config) for each in frames[:15] + frames[16:]), config))

    def observed(signal):
        return observation_of(values, [Channel(name="VA", measures="A", rated=1.0)], AT_30, Point(0, signal), 0, (0, 1))

    assert len(observed(Signal(60, 60)).seconds) == 29
    with pytest.raises(Unavailable, match="a frame is missing"):
        observed(Signal(60, 60, step=Step(0.5, 0.1)))


def test_saved_points_outlive_a_run_that_does_not_resume(tmp_path):
    path, point = tmp_path / "1-pmu.points.jsonl", Point(0, Signal(60, 60))
    Checkpoint(path, "a", {}, None).observe(
        AT_30, point, 1, lambda: EstimatorBench(p_estimate, []).observe(AT_30, point)
    )
    Checkpoint(path, "a", {}, None)
    resumed = Checkpoint(path, "a", {}, tmp_path / "earlier" / path.name)
    assert len(resumed.observe(AT_30, point, 1, lambda: pytest.fail("measured anew")).seconds) == 31


def test_an_algorithms_conclusion_says_that_it_has_no_latency():
    bench = EstimatorBench(p_estimate, [AT_30])
    accuracy = Accuracy(Claims.model_validate(CLASS_P), lambda: bench, Evidence)
    for test in {*classes.SWEEPS, *classes.STEPS} - {classes.OUT_OF_BAND}:
        accuracy.require(test)
    reached = accuracy.conclusions()["Class reached"]
    assert reached == "class P, as claimed, at 60 Hz (30 frames/s); an algorithm has no latency to measure"
