"""A fault of the bench leaves the run incomplete and says where to look. A fault of the device still fails."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.signal_bench import Observation, Pace, Reading, Refused, Setting, SignalBench
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof_reference.phasor import classes, levels
from support.cli import gridproof

AT_30 = ["--nominal", 60, "--rate", 30]
TURNS = itertools.count(1)
SHIFTS = {"A": 1, "B": np.exp(-2j * np.pi / 3), "C": np.exp(2j * np.pi / 3)}


class ExactPmu(SignalBench):
    """`source` changes the signal that was asked for, and `device` the phasors of VA, VB, VC and IA."""

    wired = True

    def __init__(self, source=lambda signal: signal, device=lambda phasors: phasors, clock_s=0):
        super().__init__([Setting(60, 30)], 0.0, Pace())
        self.source, self.device, self.clock_s, self.applied = source, device, clock_s, []

    def observe(self, setting, point, patience=1):
        self.applied.append(point)
        signal, start_s = self.source(point.signal), point.start_s or 0.5
        tags = np.arange(np.ceil(start_s * 30), (start_s + self.pace.reading_s(point, setting)) * 30) / 30
        seconds = tags - self.clock_s
        tones = sum(
            each.magnitude_pu * np.exp(2j * np.pi * (each.frequency_hz - 60) * seconds)
            for each in signal.tones
            if abs(each.frequency_hz - 60) < 15
        )
        a = signal.true_phasor(seconds) + tones
        phasors = self.device(np.array([a, a * SHIFTS["B"], a * SHIFTS["C"], a * signal.current_gain]))
        hz, hz_s = signal.true_frequency_hz(seconds), signal.true_rocof_hz_s(seconds)
        names = ("VA", "VB", "VC", "IA")
        return Observation(
            tags,
            [Reading(name, name[1], row, hz, hz_s, name == "IA") for name, row in zip(names, phasors, strict=True)],
        )


def outcome(bench, test, **claims):
    accuracy = Accuracy(Claims.model_validate({"level": 1, "class": "P", **claims}), lambda: bench, Evidence)
    try:
        accuracy.require(test) if test else accuracy.require_a_sound_bench()
    except Concluded as ended:
        return ended.verdict, ended.needed, ended.summary
    return "pass", False, accuracy.conclusions()["Bench"]


def changing(**fields):
    return lambda signal: replace(
        signal, **{key: value(signal) if callable(value) else value for key, value in fields.items()}
    )


def test_a_sound_bench_is_shown_in_under_half_a_minute_of_signal():
    bench = ExactPmu()
    verdict, _, shown = outcome(bench, None)
    assert verdict == "pass" and all(key in shown for key in ("tones", "current_gain", "ramp", "step.phase_rad"))
    assert sum(0.5 + bench.pace.reading_s(point, Setting(60, 30)) for point in bench.applied) < 30


@pytest.mark.parametrize(
    ("source", "test", "key"),
    [
        (changing(tones=()), levels.OUT_OF_BAND, "`tones`"),
        (changing(tones=()), classes.HARMONICS, "`tones`"),
        (
            changing(tones=lambda s: tuple(replace(t, magnitude_pu=t.magnitude_pu / 2) for t in s.tones)),
            levels.HARMONICS,
            "`tones`",
        ),
        (changing(phase_rad=0), classes.HARMONICS, "`phase_rad`"),
        (changing(frequency_hz=60), levels.FREQUENCY, "`frequency_hz`"),
        (changing(magnitude_pu=1), levels.MAGNITUDE, "`magnitude_pu`"),
        (changing(current_gain=1), classes.MAGNITUDE, "`current_gain`"),
        (changing(modulation=None), classes.AMPLITUDE_MODULATION, "`modulation.depth`"),
        (changing(modulation=None), classes.PHASE_MODULATION, "`modulation.phase_rad`"),
        (changing(ramp=None), classes.RAMP, "`ramp`"),
        (changing(step=None), classes.PHASE_STEP, "`step.phase_rad`"),
        (changing(step=None), levels.RESPONSE_TIME, "`step.magnitude`"),
        (changing(step=lambda s: s.step and replace(s.step, at_s=-9)), classes.MAGNITUDE_STEP, "before its time"),
        (changing(magnitude_pu=0), levels.PHASE, "if the source is on"),
        (changing(phase_rad=lambda _: next(TURNS)), levels.FREQUENCY, "hold its phase"),
    ],
)
def test_what_the_source_does_not_deliver_is_named(source, test, key):
    verdict, needed, said = outcome(ExactPmu(source), test)
    assert (verdict, needed, key in said) == ("not-measured", True, True), said


def test_a_test_that_does_not_rely_on_the_missing_key_still_runs():
    assert outcome(ExactPmu(changing(tones=())), levels.FREQUENCY)[0] == "pass"


def test_a_source_may_decline_only_what_the_claim_does_not_need():
    def steady_only(signal):
        if not signal.is_steady:
            raise Refused("the source cannot make this signal")
        return signal

    assert outcome(ExactPmu(steady_only), None, **{"class": None})[:2] == ("not-measured", False)
    assert outcome(ExactPmu(steady_only), None)[:2] == ("not-measured", True)


def test_a_source_of_any_phase_is_not_cleared_by_one_coincidence():
    for phases in ([1, 1.01], [1, 2, 3, 3.01], [1, 2, 3, 4, 4.01]):
        turns = itertools.chain(phases, itertools.count(5))
        source = changing(phase_rad=lambda _, turns=turns: next(turns))
        verdict, _, said = outcome(ExactPmu(source), levels.FREQUENCY)
        assert (verdict, "hold its phase" in said) == ("not-measured", True), phases


class SlowPmu(ExactPmu):
    """It averages its phasors over the 1.5 s around each report."""

    def observe(self, setting, point, patience=1):
        seconds = self.pace.reading_s(point, setting) + 44 / 30
        seen = super().observe(setting, point._replace(seconds=seconds), patience)
        means = [np.convolve(each.phasors_pu, np.ones(45) / 45, "same") for each in seen.readings]
        readings = [each._replace(phasors_pu=mean) for each, mean in zip(seen.readings, means, strict=True)]
        return seen._replace(readings=readings).part(slice(22, -22))


def test_a_narrow_filter_is_not_taken_for_a_source_that_drops_a_key():
    assert outcome(SlowPmu(), levels.OUT_OF_BAND)[0] == "pass"
    assert outcome(SlowPmu(), classes.AMPLITUDE_MODULATION, plan="short")[0] == "fail"
    assert outcome(SlowPmu(changing(tones=())), levels.OUT_OF_BAND)[0] == "not-measured"


def test_current_gain_is_not_called_shown_without_a_current():
    class VoltagesOnly(ExactPmu):
        def observe(self, *given):
            seen = super().observe(*given)
            return seen._replace(readings=seen.readings[:3])

    verdict, _, shown = outcome(VoltagesOnly(changing(current_gain=1)), classes.MAGNITUDE)
    assert (verdict, "current_gain" in shown) == ("pass", False)


def column(*factors):
    return lambda phasors: phasors * np.array(factors)[:, None]


@pytest.mark.parametrize(
    ("device", "verdict", "said"),
    [
        (column(1, 1, 1, 5), "not-measured", "`rated`"),
        (column(*[3**-0.5] * 4), "not-measured", "`rated`"),
        (column(1, 1, 0, 1), "not-measured", "VC reads 0"),
        (column(1, 1, 1, -1), "not-measured", "IA is"),
        (lambda phasors: phasors[[0, 2, 1, 3]], "not-measured", "phase order"),
        (column(-1, -1, -1, -1), "not-measured", "reversed polarity"),
        (column(1, 1, 1, 1.05), "fail", "reported 105 % of rated"),
        (column(*[2**0.5] * 4), "fail", "reported 141.42 % of rated"),
        (column(1, 1, 1, 1j), "fail", "TVE is 141 %, over the limit of 1 %, on IA"),
        (np.conj, "fail", "TVE is 200 %"),
        (column(1, np.nan, 1, 1), "fail", "reported no number"),
    ],
)
def test_wires_and_ratios_are_told_from_the_devices_faults(device, verdict, said):
    found, _, summary = outcome(ExactPmu(device=device), levels.PHASE)
    assert (found, said in summary) == (verdict, True), summary


SECONDS = [*range(1, 61), 315_964_800, 1024 * 7 * 86_400, 86_400, *range(900, 14 * 3600 + 1, 900)]


@pytest.mark.parametrize(
    ("test", "claims"),
    [(levels.FREQUENCY, {"level": 0}), (levels.FREQUENCY, {}), (classes.FREQUENCY, {"plan": "short"})],
)
def test_any_likely_error_of_the_clock_fails_the_frequency_sweep(test, claims):
    """A few seconds, GPS time, TAI, GPS's epoch or week number, a day, or any time zone."""
    assert [each for each in SECONDS if outcome(ExactPmu(clock_s=each), test, **claims)[0] != "fail"] == []


def test_the_bench_is_checked_before_the_first_test(tmp_path):
    run = gridproof("run", "emulator://pmu?fault=source-drops-tones&level=0", *AT_30, "-m", "accuracy", out=tmp_path)
    verdicts = {
        each["id"].rpartition(".")[2]: each["verdict"] for each in run.report["results"] if ".accuracy." in each["id"]
    }
    assert list(verdicts)[:3] == ["source-uncertainty", "bench", "frequency"]
    assert {name for name, verdict in verdicts.items() if verdict != "pass"} == {
        "bench",
        "harmonics",
        "out-of-band",
        "combinations",
    }
    assert run.status == 3 and run.report["devices"][0]["conclusions"]["Level reached"].startswith("not established")


@pytest.mark.parametrize("test", [levels.HARMONICS, levels.OUT_OF_BAND])
def test_a_source_that_stops_making_tones_earns_no_pass(test):
    made = itertools.count()
    bench = ExactPmu(source=lambda signal: replace(signal, tones=()) if signal.tones and next(made) > 2 else signal)
    verdict, needed, summary = outcome(bench, test)
    assert (verdict, needed, "not after it" in summary) == ("not-measured", True, True)
