"""Each cause is named, with its size, for the fault that was made, and for no other."""

import contextlib
import functools
import json
import math
import re

import numpy as np
import pytest

from gridproof.accuracy import assert_accurate
from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.signal_bench import Observation, Pace, Reading, Setting, SignalBench
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.class_estimators import P_CLASS
from gridproof_reference.phasor.estimators import TrackingEstimator, reports_of
from support.cli import gridproof

NAMES = ("VA", "VB", "VC", "V1", "IA")
SHIFTS = np.exp(2j * np.pi * np.array([0, -1, 1]) / 3)[:, None]


class Pmu(SignalBench):
    """Exact but for the faults given. `gains` are complex, and `response` is the gain by the offset from nominal."""

    wired = True

    def __init__(self, *, late_s=0, delay_s=0, gains=1, order="ABC", sign=1, response=lambda hz: 1, noise=0):
        super().__init__([Setting(60, 30)], 0.0, Pace())
        self.late_s, self.delay_s, self.sign, self.response, self.noise = late_s, delay_s, sign, response, noise
        self.gains, self.order = np.reshape(gains, (-1, 1)), ["ABC".index(each) for each in order]
        self.chance = np.random.default_rng(1)

    def observe(self, setting, point, patience=1):
        signal, start_s = point.signal, point.start_s or 0.5
        tags = np.arange(np.ceil(start_s * 30), (start_s + self.pace.reading_s(point, setting)) * 30) / 30
        seconds = tags + self.late_s - self.delay_s
        hz, hz_s = signal.true_frequency_hz(seconds), signal.true_rocof_hz_s(seconds)
        a = signal.true_phasor(seconds) * self.response(hz - 60)
        for tone in (each for each in signal.tones if abs(each.frequency_hz - 60) < 2):
            a = a + tone.magnitude_pu * np.exp(2j * np.pi * (tone.frequency_hz - 60) * seconds)
        a = a * np.exp(2j * np.pi * 60 * self.late_s)
        abc = (a * SHIFTS)[self.order]
        rows = np.array([*abc, (abc / SHIFTS).mean(axis=0), a * signal.current_gain]) * self.gains
        rows = rows * (1 + self.noise * self.chance.normal(size=(*rows.shape, 2)) @ [1, 1j])
        rows = rows.real + 1j * self.sign * rows.imag
        readings = [
            Reading(name, name[1].replace("1", "positive"), row, hz, hz_s, name == "IA")
            for name, row in zip(NAMES, rows, strict=True)
        ]
        return Observation(tags, readings)


def causes(bench, *tests):
    accuracy = Accuracy(Claims.model_validate({"level": 1, "class": "P", "plan": "short"}), lambda: bench, Evidence)
    for test in tests:
        with contextlib.suppress(Concluded):
            accuracy.require(test)
    return {cause.name: cause for cause in accuracy.causes()}


def size(cause, unit):
    return float(re.search(rf"([\d.]+) ?{unit}", cause.summary)[1])


def droop(hz):
    return np.sinc(hz / 30)


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize(
    "test", [levels.PHASE, levels.FREQUENCY, levels.COMBINATIONS, classes.RAMP, classes.PHASE_STEP]
)
@pytest.mark.parametrize("late_us", [40, -28, 900])
def test_a_clock_error_is_sized_from_any_one_test(late_us, test, noise):
    ((name, cause),) = causes(Pmu(late_s=late_us / 1e6, noise=noise), test).items()
    assert (name, cause.explains) == ("time-offset", [check_id(test)])
    assert size(cause, "µs") == pytest.approx(abs(late_us), abs=1)
    assert ("late" if late_us > 0 else "early") in cause.summary


@pytest.mark.parametrize(
    ("faults", "said"),
    [
        ({"late_s": 0.0123}, "12.3 ms late"),
        ({"late_s": -1.3}, "1.3 s early"),
        ({"late_s": 2}, "2 s late"),
        ({"late_s": -18}, "18 s early"),
        ({"late_s": -3600}, "60 min early"),
        ({"delay_s": 0.0103}, "tagged 10.3 ms after the instant"),
    ],
)
def test_an_error_of_more_than_a_cycle_shows_off_nominal(faults, said):
    (cause,) = causes(Pmu(**faults, noise=0.0003), levels.FREQUENCY).values()
    assert said in cause.summary


def test_time_is_told_from_phase_only_where_the_frequency_was_varied():
    late, turned = {"late_s": 1 / 360 / 60}, {"gains": np.exp(1j * math.radians(1))}
    for faults in (late, turned):
        assert "cannot tell it from a fixed phase" in causes(Pmu(**faults), levels.PHASE)["time-offset"].advice
    assert "cannot tell" not in causes(Pmu(**late), levels.FREQUENCY)["time-offset"].advice
    (cause,) = causes(Pmu(**turned), levels.FREQUENCY).values()
    assert cause.summary.startswith("a fixed phase error: angles lead by 1° on every channel")


@pytest.mark.parametrize(
    ("faults", "test", "name", "said"),
    [
        ({"gains": 0.985}, levels.HARMONICS, "ratio-error", r"1\.[45]\d? % too low on every channel"),
        ({"gains": [1, 1, 1, 1, 1.05]}, classes.MAGNITUDE_STEP, "ratio-error", r"too high on IA$"),
        ({"gains": [1.02, 1, 1, 1, 0.9]}, levels.PHASE, "ratio-error", "too high on VA and .* too low on IA"),
        ({"gains": 3**0.5}, levels.PHASE, "ratio-error", r"73\.\d % too high"),
        ({"gains": [*[0.001] * 4, 1]}, levels.PHASE, "ratio-error", "times .* on VA, VB, VC and V1"),
        ({"gains": 2**0.5}, levels.RESPONSE_TIME, "peak-for-rms", "every channel"),
        ({"gains": [1, 1, 1, 1, np.exp(-0.02j)]}, levels.PHASE, "phase-error", r"lag by 1\.1\d° on IA$"),
        ({"sign": -1}, levels.MAGNITUDE, "angle-sign", "wrong sign"),
        ({"sign": -1}, classes.PHASE_MODULATION, "angle-sign", "wrong sign"),
        ({"order": "ACB"}, levels.PHASE, "swapped-phases", "voltage phases B and C are swapped"),
        ({"order": "BAC"}, levels.PHASE, "swapped-phases", "voltage phases A and B are swapped"),
        (
            {"response": droop},
            levels.FREQUENCY,
            "fixed-filter",
            r"at 5 Hz from nominal, magnitudes are 4\.5\d? % too low",
        ),
        ({"response": droop}, levels.COMBINATIONS, "fixed-filter", r"4\.5\d? % too low"),
    ],
)
def test_one_fault_gets_its_cause_and_no_other(faults, test, name, said):
    found = causes(Pmu(**faults, noise=0.0005), test)
    assert {each: cause.explains for each, cause in found.items()} == {name: [check_id(test)]}
    assert re.search(said, found[name].summary), found[name].summary


@pytest.mark.parametrize(
    ("faults", "names"),
    [
        ({"late_s": 40e-6, "gains": 1.02}, {"time-offset", "ratio-error"}),
        ({"late_s": 21e-6, "gains": 1.008}, {"time-offset", "ratio-error"}),
        ({"late_s": -40e-6, "sign": -1}, {"time-offset", "angle-sign"}),
        ({"late_s": 40e-6, "response": droop}, {"time-offset", "fixed-filter"}),
        ({"delay_s": 0.02, "gains": np.exp(0.02j)}, {"time-offset", "phase-error"}),
        ({"gains": 0.98, "response": droop}, {"ratio-error", "fixed-filter"}),
        ({"gains": 2**0.5, "sign": -1}, {"peak-for-rms", "angle-sign"}),
        ({"gains": 3**0.5, "sign": -1}, {"ratio-error", "angle-sign"}),
        ({"gains": 2, "order": "ACB"}, {"ratio-error", "swapped-phases"}),
    ],
)
def test_two_causes_at_once(faults, names):
    assert causes(Pmu(**faults, noise=0.0003), levels.FREQUENCY).keys() == names


def test_a_cause_explains_only_what_its_removal_would_put_right():
    found = causes(Pmu(late_s=40e-6, response=droop), levels.FREQUENCY, levels.PHASE)
    assert found["time-offset"].explains == [check_id(levels.FREQUENCY), check_id(levels.PHASE)]
    assert found["fixed-filter"].explains == [check_id(levels.FREQUENCY)]
    at_57_hz = Pmu(late_s=40e-6, response=lambda hz: 1 + 0.03 * (hz == -3))
    assert causes(at_57_hz, levels.FREQUENCY, levels.PHASE)["time-offset"].explains == [check_id(levels.PHASE)]


@pytest.mark.parametrize(
    "faults",
    [
        {"late_s": 20e-6},
        {"noise": 0.005},
        {"gains": 0},
        {"gains": [1, 1, 0, 2 / 3, 1]},
        {"gains": [1, np.nan, 1, 1, 1]},
        {"gains": np.nan},
        {"response": lambda hz: np.where(np.arange(len(hz)) == 20, 1e38, 1)},
        {"order": "BCA"},
        {"response": lambda hz: 1 + 0.02 * (hz == -3)},
        {"response": lambda hz: 1 + 0.02 * (hz > 4.9)},
        {"response": lambda hz: np.exp(0.02j * (np.abs(hz) > 2))},
    ],
)
def test_nothing_is_said_where_no_cause_fits(faults):
    assert causes(Pmu(**faults), levels.FREQUENCY, levels.PHASE) == {}


def test_an_algorithm_hears_the_cause_first():
    def a_sample_late(samples, **given):
        return reports_of(P_CLASS, samples=np.roll(samples, 1, axis=0), **given)

    with pytest.raises(AssertionError, match=r"class P\nlikely cause: a timing error: .* 130 µs early"):
        assert_accurate(a_sample_late, performance_class="P", rates=[30], plan="short")
    with pytest.raises(AssertionError, match="likely cause: the filter does not follow the frequency"):
        assert_accurate(functools.partial(reports_of, TrackingEstimator(tracking=False)), level=1, rates=[60])


@pytest.mark.slow
def test_our_own_interference_draws_no_warning_about_freq(tmp_path):
    """The filter of class P lets an interferer into FREQ, on which C37.118-2005 sets no limit."""
    claim = ["--level", 1, "--class", "P", "--nominal", 60, "--rate", 30]
    targets = ["emulator://pmu", "emulator://pmu?fault=freq-half-a-hertz-high"]
    run = gridproof("run", *targets, *claim, "-k", "accuracy.out-of-band or freq-matches-rotation", out=tmp_path)
    results = [each for each in run.report["results"] if each["id"] == "c37118.data.freq-matches-rotation"]
    assert [each["verdict"] for each in results] == ["pass", "warn"]


@pytest.mark.slow
def test_a_plot_of_a_step_is_marked_by_the_time_over_its_line(tmp_path):
    claim = ["--class", "M", "--nominal", 60, "--rate", 30]
    run = gridproof("run", "emulator://pmu?fault=gain-2-percent-high", *claim, "-k", "class.phase-step", out=tmp_path)
    (result,) = run.report["results"]
    assert result["summary"].startswith("TVE never came back under 1 %, and was still ")
    assert {plot["title"].split()[0]: plot["over_limit"] for plot in result["plots"]} == {
        "Response": False,
        "TVE": True,
        "Frequency": False,
        "ROCOF": False,
    }


@pytest.mark.slow
def test_swapped_phases_are_named_though_the_device_loses_the_frequency(tmp_path):
    """The tracking filter locks on to -60 Hz, and the other two have no frequency at all."""
    targets = [
        f"emulator://pmu?fault=phases-swapped&{claim}" for claim in ("level=0", "level=0&class=P", "level=0&class=M")
    ]
    run = gridproof("run", *targets, "--nominal", 60, "--rate", 30, "-k", "accuracy.phase-angle", out=tmp_path)
    assert run.status == 3
    assert [[cause["name"] for cause in each["causes"]] for each in run.report["devices"]] == [["swapped-phases"]] * 3


@pytest.mark.slow
def test_a_recording_is_diagnosed_against_its_plan(tmp_path):
    plan, claim = tmp_path / "plan", ["--level", 0, "--nominal", 60, "--rate", 30]
    gridproof("generate", "plan", "emulator://pmu", *claim, out=plan)
    manifest = json.loads((plan / "manifest.json").read_bytes())
    (plan / "manifest.json").write_text(json.dumps(manifest | {"records": manifest["records"][:1]}))
    expected = {
        "clock-30us-late": "30 µs late",
        "wrong-ratio": "73.2 % too high",
        "phases-swapped": "phases are swapped",
        "angle-sign": "wrong sign",
    }
    logs = [tmp_path / f"{number}.bin" for number in range(len(expected))]
    for log, fault in zip(logs, expected, strict=True):
        assert gridproof("generate", "capture", plan, log, "--device", f"emulator://pmu?fault={fault}").status == 0
    for log, said in zip(logs, expected.values(), strict=True):
        run = gridproof("check", log, "--manifest", plan, "-k", "accuracy.frequency or rotation", out=tmp_path / "out")
        (cause,) = run.report["devices"][-1]["causes"]
        assert said in cause["summary"] and not run.ids("warn")


def test_a_report_that_is_infinite_spoils_only_its_own_check():
    class Overflowing(Pmu):
        def observe(self, setting, point, patience=1):
            seen = super().observe(setting, point, patience)
            if point.value == 65:
                seen.readings[0].phasors_pu[20] = np.inf
            return seen

    found = causes(Overflowing(gains=1.02), levels.FREQUENCY, levels.PHASE)
    assert {name: cause.explains for name, cause in found.items()} == {"ratio-error": [check_id(levels.PHASE)]}
