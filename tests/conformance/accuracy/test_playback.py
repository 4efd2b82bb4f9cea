import json

import comtrade
import numpy as np
import pytest

from support.cli import gridproof

CLAIM = ["--class", "P", "--level", 0, "--nominal", 50, "--rate", 50]
pytestmark = pytest.mark.slow


def test_the_whole_loop(tmp_path):
    plan, log = tmp_path / "plan", tmp_path / "played.bin"
    made = gridproof("generate", "plan", "emulator://pmu", *CLAIM, "--start", "2030-01-02T03:04:05Z", out=plan)
    assert made.stdout.startswith("16 records, ")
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
    assert reached["Class reached"] == "class P, as claimed, at 50 Hz (50 frames/s); latency aside"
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
    for misplayed in (late, rescaled):
        assert misplayed.status == 3 and "check when the record was started" in misplayed.stdout

    judged("first", [first])
    gridproof("generate", "capture", plan / "first.json", log, "--device", "emulator://pmu?fault=gain-2-percent-high")
    faulty = gridproof("check", log, "--manifest", plan, "-k", "accuracy.frequency or class.ramp", out=tmp_path / "bad")
    assert faulty.result("c37118.accuracy.frequency")["margins"][0]["worst"] == pytest.approx(2, abs=0.02)
    assert faulty.status == 1 and "the recording lacks" in faulty.result("c37118.class.ramp")["summary"]
