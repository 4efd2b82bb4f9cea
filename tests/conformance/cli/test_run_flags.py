"""The flags that pytest's users type, on a device and on a file."""

import csv

import pytest

from gridproof_vectors.c37118.examples import annex_d
from support.cli import gridproof


@pytest.fixture(params=["run", "check"])
def faulty(request, tmp_path):
    """The start of a command in which one check fails, and others follow it."""
    if request.param == "run":
        return ["run", "emulator://pmu?fault=no-crc-test", "-k", "bad-crc-ignored or c37118.frame."]
    data = annex_d("data").data
    (tmp_path / "log.bin").write_bytes(annex_d("config").data + data[:-1] + b"\0")
    return ["check", tmp_path / "log.bin"]


def test_only_verbose_prints_each_check(faulty, tmp_path):
    quiet, normal, verbose = (gridproof(*faulty, *flags, out=tmp_path) for flags in (["-q"], [], ["-v"]))
    passed = min(verbose.ids("pass"))
    assert [passed in run.stdout for run in (quiet, normal, verbose)] == [False, False, True]
    assert [line.split()[0] for line in quiet.stdout.splitlines() if line] == ["FAIL", "Verdict:", "Report:"]


def test_exit_first_leaves_the_rest_not_measured(faulty, tmp_path):
    run = gridproof(*faulty, "-x", out=tmp_path)
    verdicts = [each["verdict"] for each in run.report["results"]]
    assert run.status == 1
    assert set(verdicts[verdicts.index("fail") + 1 :]) == {"not-measured"}


def test_last_failed_runs_what_failed(faulty, tmp_path):
    failed = gridproof(*faulty, cwd=tmp_path, out=tmp_path / "reports" / "run-1").ids("fail")
    again = gridproof(*faulty, "--lf", out=tmp_path / "reports" / "run-1")
    assert (again.status, {each["id"] for each in again.report["results"]}) == (1, failed)
    assert gridproof(*faulty, "--lf", "--co", cwd=tmp_path).stdout.splitlines()[-1] == "1 check on 1 device"
    assert "holds no report" in gridproof(*faulty, "--lf", out=tmp_path / "new").stderr


def test_collect_only_gives_the_plans_length_and_leaves_a_report_alone(tmp_path):
    (tmp_path / "report.json").write_text("kept")
    run = gridproof("run", "emulator://pmu?nominal=60&rate=30", "--class", "M", "--collect-only", out=tmp_path)
    assert (run.status, [path.name for path in tmp_path.iterdir()]) == (0, ["report.json"])
    assert "c37118.class.ramp" in run.stdout
    assert "of signal time" in run.stdout


def test_the_record_and_every_accuracy_point_are_written(tmp_path):
    keys = 'name = "=pmu"\nurl = "emulator://pmu?fault=clock-30us-late"\n'
    (profile := tmp_path / "pmu.toml").write_text(f"{keys}[record]\nserial_number = 41\nreceived = 2025-01-02\n")
    run = gridproof("run", profile, "--level", 0, "--nominal", 60, "--rate", 30, "-k", "phase-angle", out=tmp_path)
    assert run.report["devices"][0]["record"] == {"serial_number": "41", "received": "2025-01-02"}
    with (tmp_path / "accuracy.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {float(row["x"]) for row in rows} >= set(range(-180, 180, 30))
    # 30 us is 0.648 degrees at 60 Hz, which is a TVE of 1.131 %.
    assert [float(row["value"]) for row in rows] == pytest.approx([1.131] * len(rows), abs=0.005)
    assert {(row["device"], row["outcome"]) for row in rows} == {("'=pmu", "fail")}
