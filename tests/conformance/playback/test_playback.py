import json
from dataclasses import replace

import comtrade
import numpy as np
import pytest

from gridproof.formats.c37118.emulator.pmu import settings
from gridproof.formats.c37118.emulator.pmu.launch import Options
from gridproof.playback import emulated_recording as playing
from gridproof.playback.manifest import load_manifest
from gridproof_reference.phasor.estimators import TrackingEstimator
from support.cli import gridproof

CLAIM = ["--class", "P", "--level", 0, "--nominal", 50, "--rate", 50, "--plan", "short"]
pytestmark = pytest.mark.slow


def test_the_whole_loop(tmp_path):
    plan, log = tmp_path / "plan", tmp_path / "played.bin"
    made = gridproof("generate", "plan", "emulator://pmu", *CLAIM, "--start", "2030-01-02T03:04:05Z", out=plan)
    assert made.stdout.startswith("18 records, ")
    manifest = json.loads((plan / "manifest.json").read_bytes())
    first = manifest["records"][0]
    peer = comtrade.load(str(plan / first["cfg"]))
    assert (peer.analog_channel_ids, str(peer.start_timestamp)) == (
        ["VA", "VB", "VC", "IA", "IB", "IC"],
        "2030-01-02 03:04:05",
    )
    assert np.sqrt(np.mean(np.square(peer.analog[1][:6400]))) == pytest.approx(66.4, rel=1e-4)
    assert gridproof("check", plan / first["cfg"], plan / first["irigb"], out=tmp_path / "own").status == 0

    assert gridproof("generate", "capture", plan, log).status == 0
    run = gridproof("check", log, "--manifest", plan, out=tmp_path / "log")
    reached = run.report["devices"][-1]["conclusions"]
    assert (run.status, run.ids("warn")) == (0, {"c37118.accuracy.source-uncertainty"})
    assert reached["Class reached"].startswith("not awarded: the short plan of class P is met at 50 Hz")
    assert reached["Level reached"].startswith("level 0, as claimed")

    gridproof("convert", log, tmp_path / "played.cfg")
    record = gridproof("check", tmp_path / "played.cfg", "--manifest", plan, "-k", "class.ramp", out=tmp_path / "cfg")
    assert record.result("c37118.class.ramp")["summary"] == run.result("c37118.class.ramp")["summary"]

    def judged(name, records=manifest["records"], **changes):
        (plan / f"{name}.json").write_text(json.dumps(manifest | {"records": records} | changes))
        return gridproof(
            "check", log, "--manifest", plan / f"{name}.json", "-k", "accuracy.frequency", out=tmp_path / name
        )

    late = judged("late", [first | {"mark_soc": first["mark_soc"] + 1}])
    rescaled = judged("rescaled", channels=[{"name": "VA", "measures": "A", "rated": 66.4}])
    for misplayed, advice in ((late, "check when the record was started"), (rescaled, "check the ratios")):
        assert misplayed.status == 3 and advice in misplayed.stdout

    judged("first", [first])
    gridproof("generate", "capture", plan / "first.json", log, "--device", "emulator://pmu?fault=gain-2-percent-high")
    faulty = gridproof("check", log, "--manifest", plan, "-k", "accuracy.frequency or class.ramp", out=tmp_path / "bad")
    assert faulty.result("c37118.accuracy.frequency")["margins"][0]["worst"] == pytest.approx(2, abs=0.02)
    assert faulty.status == 1 and "the recording lacks" in faulty.result("c37118.class.ramp")["summary"]


@pytest.fixture
def frequency_plan(tmp_path):
    """A plan cut down to one record, and a function that gives the verdicts on recordings of it."""
    plan = tmp_path / "plan"
    gridproof("generate", "plan", "emulator://pmu", "--level", 0, "--nominal", 60, "--rate", 60, out=plan)
    manifest = json.loads((plan / "manifest.json").read_bytes())
    (plan / "manifest.json").write_text(json.dumps(manifest | {"records": manifest["records"][:1]}))

    def judged(*logs):
        run = gridproof("check", *logs, "--manifest", plan, "-k", "accuracy.frequency", out=tmp_path / "out")
        return {each["device"].partition(":")[0]: (each["verdict"], each["summary"]) for each in run.report["results"]}

    return plan, judged


def test_parts_are_joined_and_a_retake_is_judged_apart(frequency_plan, tmp_path):
    plan, judged = frequency_plan
    good, bad, first, second = (tmp_path / f"{name}.bin" for name in ("good", "bad", "first", "second"))
    gridproof("generate", "capture", plan, good)
    gridproof("generate", "capture", plan, bad, "--device", "emulator://pmu?fault=gain-2-percent-high")
    whole = judged(good, bad)
    assert (whole["good.bin"][0], whole["bad.bin"][0]) == ("pass", "fail")

    data = good.read_bytes()
    config_size = int.from_bytes(data[2:4])
    in_the_dip = config_size + 450 * int.from_bytes(data[config_size + 2 : config_size + 4])
    first.write_bytes(data[:in_the_dip])
    second.write_bytes(data[:config_size] + data[in_the_dip:])
    assert judged(second, first) == {"first.bin": whole["good.bin"]}


@pytest.mark.parametrize(
    ("window_cycles", "late_s", "verdict", "said"),
    [(6, 0.2, "not-measured", "s from its time"), (48, 0, "pass", ""), (78, 0, "not-measured", "raise settle_s")],
)
def test_a_late_start_or_a_long_window_is_no_failure(
    window_cycles, late_s, verdict, said, frequency_plan, tmp_path, monkeypatch
):
    plan, judged = frequency_plan
    estimator, recorded = TrackingEstimator(window_cycles=lambda *_: window_cycles), playing._Recorded
    monkeypatch.setitem(settings.ESTIMATORS, "tracking", (estimator, settings.ESTIMATORS["tracking"][1]))
    monkeypatch.setattr(playing, "_Recorded", lambda path, soc, rated: recorded(path, soc + late_s, rated))
    playing.play(load_manifest(plan), plan, Options(), replace(settings.Settings(), rate=60), tmp_path / "log.bin")
    ((found, summary),) = judged(tmp_path / "log.bin").values()
    assert (found, said in summary) == (verdict, True), summary


def test_rotated_phases_are_the_benchs_and_peak_for_rms_the_devices(frequency_plan, tmp_path):
    plan, judged = frequency_plan
    gridproof("generate", "capture", plan, tmp_path / "log.bin")
    manifest = json.loads((plan / "manifest.json").read_bytes())
    volts = next(each["rated"] for each in manifest["channels"] if each["name"] == "VA")

    def with_channels(phases, rated):
        channels = [
            {"name": f"V{name}", "measures": phase, "rated": rated} for name, phase in zip("ABC", phases, strict=True)
        ]
        (plan / "manifest.json").write_text(json.dumps(manifest | {"channels": channels}))
        return judged(tmp_path / "log.bin")["log.bin"]

    rotated, peak = with_channels("BCA", volts), with_channels("ABC", volts / 2**0.5)
    assert (rotated[0], peak[0]) == ("not-measured", "fail")
    assert "rotated phases" in rotated[1] and "reported 141.4" in peak[1]
