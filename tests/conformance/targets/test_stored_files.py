"""What users stored with any release opens whole. The files in tests/stored are never rewritten, only added to."""

import json
import tomllib

import pytest

from gridproof.accuracy.checkpoint import Checkpoint, saved_points
from gridproof.accuracy.claims import check_id
from gridproof.accuracy.signal_bench import Setting
from gridproof.fuzzer.finding import load_finding
from gridproof.playback.bench import RecordedSignalBench
from gridproof.playback.manifest import load_manifest
from gridproof.registry import REGISTRY
from gridproof.report.baseline import load_baseline
from gridproof.report.files import read_report
from gridproof.targets.profile import load_target
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal
from support.cli import gridproof
from support.project import ROOT

STORED = ROOT / "tests/stored"


def holds_all_of(loaded, stored):
    if isinstance(stored, dict):
        return all(key in loaded and holds_all_of(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(loaded) == len(stored) and all(map(holds_all_of, loaded, stored))
    return loaded == stored


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("report-1", read_report),
        ("baseline-1", load_baseline),
        ("baseline-2", load_baseline),
        ("finding-1", load_finding),
        ("plan-1", load_manifest),
    ],
)
def test_nothing_is_lost_in_reading(name, load):
    path = STORED / f"{name}.json"
    assert holds_all_of(load(path).model_dump(mode="json", by_alias=True), json.loads(path.read_bytes()))


def test_a_profile_of_version_1():
    stored = tomllib.loads((STORED / "profile-1.toml").read_text("utf-8"))
    stored["restart"]["command"] = ["python", "restart.py"]
    assert holds_all_of(load_target(REGISTRY, str(STORED / "profile-1.toml")).profile.model_dump(by_alias=True), stored)


def test_saved_points_of_version_1():
    header = json.loads((STORED / "1-pmu.points.jsonl").read_text("utf-8").splitlines()[0])
    checkpoint = Checkpoint(None, header["target"], header["bench"], saved_points(STORED, header["target"]))
    seen = checkpoint.observe(Setting(60, 60), Point(80, Signal(60, 60, 0.8)), 1, lambda: pytest.fail("measured anew"))
    assert abs(seen.readings[0].phasors_pu) == pytest.approx(0.8, abs=1e-3)
    assert checkpoint.stored_plan == "first"


def test_a_plan_of_version_1_is_judged_by_the_signals_that_it_has():
    manifest = load_manifest(STORED / "plan-1.json")
    bench = RecordedSignalBench(manifest, [])
    for record in manifest.records:
        (test,) = [each for each in manifest.claims.tests if check_id(each) == record.check]
        due = bench.plan(test, manifest.claims.class_for(test), manifest.setting, bench.stored_plan)
        assert [point.signal for point in due] == [slot.signal for slot in record.slots]


def test_they_still_do_their_work(tmp_path):
    selection = ["-k", "accuracy.magnitude or send-header", "--baseline", STORED / "baseline-1.json"]
    run = gridproof("run", STORED / "profile-1.toml", *selection, out=tmp_path)
    assert (run.status, run.report["verdict"]) == (0, "fails")
    assert "write it again" in run.stdout
    newer = gridproof("run", STORED / "profile-1.toml", *selection[:-1], STORED / "baseline-2.json", out=tmp_path)
    assert (newer.status, "write it again" in newer.stdout) == (0, False)
    assert gridproof("diff", STORED / "report-1.json", tmp_path).status == 0
    assert gridproof("replay", STORED / "finding-1.json").status == 1
    assert gridproof("vectors", "--verify", STORED / "pack-1.zip").status == 0
