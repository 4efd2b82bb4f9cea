"""A reference PMU in place of UTC. The emulated source has any phase, a late start and a clock 40 ppm fast."""

import re
import subprocess
import tomllib

import pytest

from support.cli import gridproof, served

FREE = "emulator://pmu?source=free&nominal=60&rate=30"


def conclusions(run, number=0):
    return run.report["devices"][number]["conclusions"]


def test_without_a_reference_such_a_source_is_no_verdict_on_the_device(tmp_path):
    run = gridproof("run", f"{FREE}&level=1", "-k", "accuracy.frequency", out=tmp_path)
    assert run.status == 3 and "[reference]" in run.result("c37118.accuracy.frequency")["summary"]


@pytest.mark.parametrize("rate", [60, 20])
def test_a_sound_pmu_reaches_its_level_whatever_the_references_rate(rate, tmp_path):
    selection = "accuracy.frequency or accuracy.magnitude or accuracy.phase or rocof"
    run = gridproof("run", f"{FREE}&level=1&reference={rate}", "-k", selection, out=tmp_path)
    assert (run.status, run.problems()) == (0, [])
    assert "reference PMU" in conclusions(run)["Truth"] and "share a clock" in conclusions(run)["Truth"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["P", "M"])
def test_a_class_is_met_with_the_same_margins_as_against_utc(name, tmp_path):
    targets = [f"{FREE}&reference=30", "emulator://pmu?nominal=60&rate=30"]
    run = gridproof(
        "run",
        *targets,
        "--class",
        name,
        "--plan",
        "short",
        "-k",
        "class.ramp or modulation or class.phase-step",
        out=tmp_path,
    )
    assert (run.status, run.problems()) == (0, [])
    count = len(run.report["results"]) // 2
    for by_reference, by_source in zip(run.report["results"][:count], run.report["results"][count:], strict=True):
        shares = [
            {each["quantity"]: each["worst"] / each["limit"] for each in r["margins"]}
            for r in (by_reference, by_source)
        ]
        assert shares[0].pop("delay", 0) == pytest.approx(shares[1].pop("delay", 0), abs=0.4)  # Its guard band.
        assert shares[0] == pytest.approx(shares[1], abs=0.1), by_source["id"]


@pytest.mark.parametrize(
    ("fault", "claim", "check"),
    [
        ("clock-30us-late", "level=1", "accuracy.phase-angle"),
        ("angle-sign", "level=1", "accuracy.phase-angle"),
        ("one-cycle-dft", "level=1", "accuracy.out-of-band"),
        ("frequency-6-mhz-high", "class=M", "class.frequency"),
        ("tags-two-cycles-late", "class=P", "class.phase-modulation"),
        ("frequency-lags", "class=M", "class.ramp"),
        ("tags-a-cycle-late", "class=M", "class.magnitude-step"),
    ],
)
def test_a_fault_still_fails(fault, claim, check, tmp_path):
    run = gridproof("run", f"{FREE}&reference=30&plan=short&fault={fault}&{claim}", "-k", check, out=tmp_path)
    assert run.ids("fail") == {f"c37118.{check}"}, run.problems()


@pytest.mark.parametrize(
    ("more", "check", "said"),
    [
        ("reference_estimator=P&level=1", "accuracy.out-of-band", "lets interference through"),
        ("reference_estimator=P&class=P", "class.phase-step", "no fair judge"),
        ("fault=source-dead&level=1", "accuracy.frequency", "the reference shows a frequency"),
        ("fault=source-drops-ramps&class=P", "class.ramp", "the reference shows"),
        ("fault=source-drops-tones&level=1", "accuracy.harmonics", "`tones` does not reach"),
    ],
)
def test_what_the_reference_cannot_show_is_not_measured(more, check, said, tmp_path):
    run = gridproof("run", f"{FREE}&reference=30&{more}", "-k", check, out=tmp_path)
    assert (run.status, said in run.result(f"c37118.{check}")["summary"]) == (3, True), run.problems()


def test_its_uncertainty_is_the_guard_band(tmp_path):
    """A clock 30 us out is 0.942 % at 50 Hz, which is within 0.1 % of the limit."""
    target = "emulator://pmu?source=free&nominal=50&rate=25&reference=50&level=0&fault=clock-30us-late"
    run = gridproof("run", target, "-k", "accuracy.phase", out=tmp_path)
    assert run.status == 3 and "too near the limit" in run.stdout


def test_with_no_source_the_result_is_agreement(tmp_path):
    run = gridproof("run", "emulator://pmu?source=none&reference=20", "-k", "agreement", out=tmp_path)
    assert run.status == 0 and "not conformance" in conclusions(run)["Agreement"]
    assert "Verdict: AGREES WITH THE REFERENCE" in run.stdout


@pytest.mark.slow
@pytest.mark.parametrize(("trouble", "said"), [("lose_sync", "out of sync"), ("silent", "check that it is 5")])
def test_a_reference_in_trouble_never_fails_the_device(trouble, said, tmp_path):
    device, other = tmp_path / "pmu.toml", tmp_path / "other.toml"
    with served("pmu", "--write-profile", device), served("pmu", "--write-profile", other) as reference:
        control = tomllib.loads(other.read_text())["control"]["command"]
        subprocess.run(control, input=b'{"action": "lose_sync"}', check=True, capture_output=True)
        idcode = 5 if trouble == "silent" else 1
        device.write_text(f'{device.read_text()}\n[reference]\nurl = "{reference.url}"\nidcode = {idcode}\n')
        run = gridproof(
            "run",
            device,
            "--level",
            0,
            "--nominal",
            60,
            "--rate",
            30,
            "--timeout",
            1,
            "-k",
            "accuracy.magnitude",
            out=tmp_path,
        )
    summary = run.result("c37118.accuracy.magnitude")["summary"]
    assert (run.status, bool(re.search(f"the reference PMU cannot be used.*{said}", summary))) == (3, True), summary
