"""Each driver, through PyVISA, against an instrument on loopback whose outputs are an emulated PMU's inputs."""

import contextlib
import json
import math
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from gridproof.core.errors import HarnessError
from gridproof.formats.c37118.pmu.profile import Source
from gridproof.targets.actuators import Unsupported
from gridproof.targets.pending_changes import PendingChanges
from gridproof.targets.signal_requests import signal_request
from gridproof_reference.phasor.signals import Modulation, Ramp, Signal, Step, Tone
from support.cli import GRIDPROOF, background, gridproof
from support.instruments import ORIGIN, Generator, PowerStandard, Wire, now, pmu_on

pytest.importorskip("pyvisa_py")

LEVEL_0 = ["--level", 0, "--nominal", 60, "--rate", 60]
MAGNITUDE = "c37118.accuracy.magnitude"
QUICK = {"settle_s": 0.3, "measure_s": 0.2, "uncertainty_percent": 0.01}


def outputs(wires):
    return [{"feeds": name, "rated": wire.rated} for name, wire in wires.items()]


@contextlib.contextmanager
def keysights(feeds=("VA", "VB", "VC", "IA"), delay_s=0.0):
    """Yields the keys of [source], the wires and the generators."""
    wires = {name: Wire(2.0 if name[0] == "V" else 0.5) for name in feeds}
    pairs = [list(wires.values())[first : first + 2] for first in range(0, len(wires), 2)]
    with contextlib.ExitStack() as stack:
        units = [stack.enter_context(Generator(*pair, delay_s=delay_s).serving()) for pair in pairs]
        keys = {"driver": "keysight-33500", "address": [each.address for each in units], "outputs": outputs(wires)}
        yield keys | {"max_volts": 4.0, "host_clock_uncertainty_s": 0.0, "delay_s": delay_s}, wires, units


@contextlib.contextmanager
def fluke(feeds=("VA", "VB", "VC", "IA", "IB", "IC")):
    wires = {name: Wire(66.4 if name[0] == "V" else 1.0) for name in feeds}
    with PowerStandard(wires).serving() as unit:
        keys = {"driver": "fluke-6105a", "address": unit.address, "outputs": outputs(wires)}
        yield keys | {"max_volts": 125.0, "max_amperes": 3.0}, wires, [unit]


@contextlib.contextmanager
def driving(keys, pending=None):
    driver, pending = Source.model_validate(keys).new_driver(), pending or PendingChanges()
    driver.record_changes_in(pending)
    with contextlib.closing(pending):
        yield lambda wanted, epoch=ORIGIN: driver(signal_request(wanted, epoch), lambda: time.sleep(0.001))


def profile(folder, url, keys, channels=("VA", "VB", "VC", "V1"), reference=None):
    text = f'url = "{url}"\n[source]\n'
    for key, value in (QUICK | keys).items():
        text += f"{key} = {json.dumps(value, separators=(', ', ' = '))}\n" if value is not None else ""
    if reference:
        text += f'[reference]\nurl = "{reference}"\nuncertainty_percent = 0.05\n'
    for name in channels:
        measures, rated = name[1].replace("1", "positive"), 134e3 if name[0] == "V" else 500.0
        text += f'[[channels]]\nname = "{name}"\nmeasures = "{measures}"\nrated = {rated}\n'
    (folder / "pmu.toml").write_text(text)
    return folder / "pmu.toml"


def commands(unit):
    return [each for each in unit.heard if each != "SYST:ERR?"]


def said(run):
    return " ".join((run.stdout + run.stderr).split())


def cosine(hz, t, k, rad=0):
    return np.cos(2 * np.pi * hz * t + rad - k * 2 * np.pi / 3)


def ramped(t):
    return np.pi * np.clip(t, 0, 2) * (2 * t - np.clip(t, 0, 2))


WAVES = {
    "sine": (Signal(60, 57.2537, 0.8, 1.0, current_gain=2), lambda t, k: 0.8 * cosine(57.2537, t, k, 1)),
    "tones": (
        Signal(60, 59.5, tones=(Tone(2975, 0.1, 50), Tone(44.4, 0.1))),
        lambda t, k: cosine(59.5, t, k) + 0.1 * cosine(2975, t, 50 * k) + 0.1 * cosine(44.4, t, k),
    ),
    "modulation": (
        Signal(50, 50, modulation=Modulation(1.3, depth=0.1)),
        lambda t, k: (1 + 0.1 * cosine(1.3, t, 0)) * cosine(50, t, k),
    ),
    "ramp": (Signal(60, 59, ramp=Ramp(1, 2)), lambda t, k: cosine(59, t, k, ramped(t))),
    "step": (Signal(60, 60, step=Step(0.25, phase_rad=0.2)), lambda t, k: cosine(60, t, k, 0.2 * (t > 0.25))),
}


@pytest.mark.parametrize("name", WAVES)
def test_two_generators_make_the_documented_formula_against_utc(name):
    wanted, formula = WAVES[name]
    with keysights(delay_s=40e-6) as (keys, wires, units):
        with driving(keys) as apply:
            epoch = int(time.time()) + 8
            start = apply(wanted, epoch)["applied_at"] - epoch
            t = np.arange(start + 0.01, 15, 0.00737)
            t = t[abs(t - 0.25) > 0.001]
            for feeds, wire in wires.items():
                gain = wanted.current_gain if feeds == "IA" else 1
                expected = gain * wire.rated * math.sqrt(2) * formula(t, "ABC".index(feeds[1]))
                assert np.abs(wire.at(t + (epoch - ORIGIN)) - expected).max() < 3e-4 * wire.rated
        for unit in units:
            assert unit.heard[1::2] == ["SYST:ERR?"] * len(commands(unit)) and not unit.on


def test_a_generator_that_loads_slowly_still_starts_on_the_second_that_it_names():
    with keysights(["VA"]) as (keys, wires, (unit,)), driving(keys) as apply:
        # The first pulse aimed at is up to 1.6 s away, so this misses it at any moment of the second.
        unit.rewrite = lambda command: time.sleep(1.7 * ("FREQ" in command)) or command
        t = apply(Signal(60, 60.37))["applied_at"] - ORIGIN + np.linspace(0.01, 1, 99)
        assert wires["VA"].at(t) == pytest.approx(2 * math.sqrt(2) * cosine(60.37, t, 0), abs=1e-3)
        assert sum("FREQ" in each for each in unit.heard) > 1


def test_a_power_standard_makes_the_formula_from_some_instant():
    wanted = Signal(60, 60, 0.9, -math.pi / 2, (Tone(120, 0.05), Tone(300, 0.1, 5)), current_gain=0.5)
    with fluke() as (keys, wires, _), driving(keys) as apply:
        apply(Signal(60, 55, tones=(Tone(165, 0.1, 3), Tone(20, 0.1))))
        apply(wanted)
        t = np.arange(256) / 256 / 60
        later = now() + 1
        seen = {name: wire.at(later + t) / wire.rated for name, wire in wires.items()}
        since = (np.angle(np.fft.rfft(seen["VA"])[1]) + math.pi / 2) / (2 * math.pi * 60)
        for name, wave in seen.items():
            k, own = "ABC".index(name[1]), t + since
            expected = 0.9 * cosine(60, own, k, -math.pi / 2) + 0.05 * cosine(120, own, k)
            expected += 0.1 * cosine(300, own, 5 * k)
            assert wave == pytest.approx(math.sqrt(2) * expected * (0.5 if name[0] == "I" else 1), abs=5e-3)


@pytest.mark.parametrize("bench", [keysights, fluke])
@pytest.mark.parametrize(
    "wanted",
    [
        Signal(60, 60, 1.5),
        Signal(60, 60, 1.3, tones=(Tone(180, 0.13, 3),)),
        Signal(60, 60, 1.3, modulation=Modulation(1, depth=0.1)),
        Signal(60, 60, 1.3, step=Step(magnitude=0.1)),
        Signal(60, 60, current_gain=6),
    ],
)
def test_nothing_is_sent_for_a_signal_that_peaks_over_the_limit(bench, wanted):
    with bench() as (keys, _, units), driving(keys) as apply:
        with pytest.raises(Unsupported, match=r"exceed source\.max_(volts|amperes)"):
            apply(wanted)
        assert [unit.heard for unit in units] == [[]] * len(units)


def test_the_limit_holds_on_the_way_from_one_signal_to_the_next():
    with fluke(["VA"]) as (keys, _, (unit,)), driving(keys) as apply:
        for wanted in [Signal(60, 60, tones=(Tone(180, 0.15, 3), Tone(40, 0.15))), Signal(60, 60, 1.3)] * 2:
            apply(wanted)
        assert 120 < unit.highest["VA"] <= 125


@pytest.mark.parametrize(("bench", "off"), [(keysights, ["OUTP1 OFF", "OUTP2 OFF"]), (fluke, ["OUTP:STAT OFF"])])
def test_the_first_error_switches_off_and_ends_all_commands(bench, off):
    with bench() as (keys, _, units), driving(keys) as apply:
        apply(Signal(60, 60))
        assert all(unit.on for unit in units)
        units[0].rewrite = lambda command: command.replace("FREQ", "FRQ")
        for _ in range(2):
            with pytest.raises(HarnessError, match=r"Undefined header.* to SOUR1?:FREQ 61"):
                apply(Signal(60, 61))
        *_, refused, clear = commands(units[0])[: -len(off)]
        assert ("FREQ 61" in refused, clear, commands(units[0])[-len(off) :]) == (True, "*CLS", off)
        assert not any(unit.on for unit in units)


def test_an_output_that_will_not_go_off_is_named_and_the_others_go_off():
    with keysights() as (keys, _, (first, second)):
        with driving(keys, pending := PendingChanges()) as apply:
            apply(Signal(60, 60))
            first.rewrite = lambda command: command.replace("OUTP1", "OUTP3")
        assert ([each["OUTP"] for each in first.channels], second.on) == (["ON", "OFF"], False)
        (left,) = pending.leftovers()
        assert f"{first.address} may be on" in left.words and "OUTP1 OFF" in left.words


def test_an_instrument_that_is_absent_silent_or_short_of_a_phase_is_named():
    with fluke(["VA"]) as (keys, _, (unit,)):
        more = keys | {"outputs": [{"feeds": "VB", "rated": 66.4}]}
        with pytest.raises(HarnessError, match="feeds VB, but no unit is fitted"), driving(more) as apply:
            apply(Signal(60, 60))
        unit.rewrite = lambda command: command.replace("*OPC?", "*CLS")
        with pytest.raises(HarnessError, match=r"failed on \*OPC"), driving(keys | {"timeout_s": 0.5}) as apply:
            apply(Signal(60, 60))
        assert "OUTP:STAT ON" in unit.heard and not unit.on
    with pytest.raises(HarnessError, match=re.escape(unit.address)), driving(keys) as apply:
        apply(Signal(60, 60))


@pytest.mark.parametrize(
    ("bench", "change", "message"),
    [
        (keysights, {"driver": "keysight"}, "choose from keysight-33500"),
        (keysights, {"driver": None}, "no effect without a driver"),
        (keysights, {"manual": True}, "in place of command"),
        (keysights, {"max_volts": None}, "max_volts is required"),
        (keysights, {"max_volts": 2.5}, "max_volts is a peak value"),
        (keysights, {"max_amperes": 2.5}, "puts out only volts"),
        (keysights, {"host_clock_uncertainty_s": 0.5}, "names the pulse"),
        (keysights, {"outputs": [{"feeds": "VA", "rated": 1.0}]}, "must list 1"),
        (lambda: keysights(["VA", "VB"]), {}, "'VC' needs VC or IC, and source.outputs feeds only VA, VB"),
        (fluke, {"max_amperes": None}, "max_amperes is required"),
        (fluke, {}, "needs a [reference] PMU"),
    ],
)
def test_a_profile_that_cannot_work_is_refused_before_anything_is_sent(bench, change, message, tmp_path):
    with bench() as (keys, wires, units), pmu_on(wires) as url:
        run = gridproof("run", profile(tmp_path, url, keys | change), *LEVEL_0, out=tmp_path)
    assert (run.status, message in said(run), units[0].heard) == (2, True, []), said(run)


def test_a_current_that_no_output_feeds_is_an_error_before_anything_is_sent(tmp_path):
    with keysights() as (keys, wires, units), pmu_on(wires) as url:
        run = gridproof("run", profile(tmp_path, url, keys, ["I1"]), *LEVEL_0, "-k", MAGNITUDE, out=tmp_path)
    assert "'I1' needs IA, IB, IC" in run.result(MAGNITUDE)["summary"]
    assert (run.result(MAGNITUDE)["verdict"], units[0].heard) == ("error", [])


def test_without_pyvisa_it_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['pyvisa'] = None; from gridproof.cli import main; main()"
    with keysights() as (keys, wires, _), pmu_on(wires) as url:
        command = [sys.executable, "-c", program, "run", profile(tmp_path, url, keys), "--out", tmp_path]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "gridproof[instruments]" in done.stderr) == (2, True), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wrong", "fault", "verdict"),
    [
        (None, "", "pass"),
        (None, "clips-above-rated", "fail"),
        (("ROSC:SOUR EXT", "ROSC:SOUR INT"), "", "fail"),
        (("LOAD INF", "LOAD 50"), "", "not-measured"),
    ],
)
def test_a_generators_commands_decide_the_verdict(wrong, fault, verdict, tmp_path):
    with keysights() as (keys, wires, units), pmu_on(wires, fault=fault) as url:
        for unit in units if wrong else []:
            unit.rewrite = lambda command: command.replace(*wrong)
        path = profile(tmp_path, url, keys | {"measure_s": 0.6})
        run = gridproof("run", path, *LEVEL_0, "-k", MAGNITUDE, out=tmp_path)
    assert run.result(MAGNITUDE)["verdict"] == verdict, run.result(MAGNITUDE)["summary"]
    assert not any(unit.on for unit in units)
    assert "untried on hardware" in run.report["devices"][0]["scope"]["Signal source"]


@pytest.mark.slow
def test_a_generator_times_a_step(tmp_path):
    with keysights(["VA"]) as (keys, wires, _), pmu_on(wires) as url:
        run = gridproof("run", profile(tmp_path, url, keys, ["VA"]), *LEVEL_0, "-k", "response-time", out=tmp_path)
    assert (run.ids("pass"), run.problems()) == ({"c37118.accuracy.response-time"}, [])


@pytest.mark.slow
def test_what_the_limit_forbids_is_told_first_and_ends_not_measured(tmp_path):
    with keysights(["VA"]) as (keys, wires, _), pmu_on(wires) as url:
        path = profile(tmp_path, url, keys | {"max_volts": 3.2}, ["VA"])
        run = gridproof("run", path, *LEVEL_0, "-k", MAGNITUDE, out=tmp_path)
    assert f"{MAGNITUDE} (1 of 5 signals), because its peak would exceed source.max_volts (3.2)" in said(run)
    result = run.result(MAGNITUDE)
    assert (run.status, result["verdict"]) == (3, "not-measured")
    assert result["plots"][0]["series"][0]["x"] == [80, 90, 100, 110]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wrong", "fault", "verdict"),
    [(None, "", "pass"), (None, "clips-above-rated", "fail"), (("66.4,-120", "66.4,120"), "", "not-measured")],
)
def test_a_power_standard_and_a_reference_decide_the_verdict(wrong, fault, verdict, tmp_path):
    with fluke() as (keys, wires, (unit,)), pmu_on(wires, fault=fault) as url, pmu_on(wires, rate=30) as reference:
        if wrong:
            unit.rewrite = lambda command: command.replace(*wrong)
        path = profile(tmp_path, url, keys | {"settle_s": 0.5, "measure_s": 0.5}, ["VA", "VB", "I1"], reference)
        run = gridproof("run", path, *LEVEL_0, "-k", MAGNITUDE, out=tmp_path)
    assert (run.result(MAGNITUDE)["verdict"], unit.on) == (verdict, False), run.result(MAGNITUDE)["summary"]


@pytest.mark.slow
def test_a_power_standard_says_first_what_it_cannot_make_and_makes_the_rest(tmp_path):
    band, ramp = "c37118.accuracy.out-of-band", "c37118.class.ramp"
    with fluke() as (keys, wires, _), pmu_on(wires) as url, pmu_on(wires) as reference:
        path = profile(tmp_path, url, keys, reference=reference)
        run = gridproof("run", path, *LEVEL_0, "--class", "P", "-k", f"{band} or {ramp}", out=tmp_path)
    assert re.search(rf"{band} \(2 of \d+ signals\), because its interharmonics run from 16", said(run)), said(run)
    assert f"{ramp} (all), because this driver makes no modulation, ramp or step" in said(run)
    assert (run.status, run.ids("not-measured")) == (3, {band, ramp})
    measured_hz = run.result(band)["plots"][0]["series"][0]["x"]
    assert (measured_hz[0], measured_hz[-1]) == (18, 180)
    assert sum("not measured for" in each for each in run.result(band)["details"]) == 2


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_the_outputs_go_off_when_a_run_is_ended_or_at_the_next(ending, tmp_path):
    with keysights() as (keys, wires, units), pmu_on(wires) as url:
        path = profile(tmp_path, url, keys)
        with background([*GRIDPROOF, "run", path, *LEVEL_0, "-k", MAGNITUDE, "--out", tmp_path]) as child:
            while not all(unit.on for unit in units):
                assert child.poll() is None
                time.sleep(0.01)
            time.sleep(0.2)
            child.send_signal(getattr(signal, ending))
            child.communicate(timeout=60)
        if ending == "SIGKILL":
            assert all(unit.on for unit in units)
            gridproof("run", path, "-k", "send-cfg2", out=tmp_path / "next")
        assert not any(unit.on for unit in units)
