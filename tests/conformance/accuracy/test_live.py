import json
import re
import sys
import tomllib

import pytest

from support.cli import gridproof, served

AT_60_HZ = ["--nominal", 60, "--rate", 60]


def test_a_clock_error_gives_the_tve_of_the_closed_form(tmp_path):
    """2 sin(pi * 60 Hz * 30 us) is 1.131 %, and at 50 Hz it is 0.942 %, which passes."""
    targets = [f"emulator://pmu?fault=clock-30us-late&level=1&rate=10&nominal={hz}" for hz in (60, 50)]
    run = gridproof("run", *targets, "-k", "accuracy.phase-angle", out=tmp_path)
    seen = [(result["verdict"], result["margins"][0]["worst"]) for result in run.report["results"]]
    assert seen == [("fail", pytest.approx(1.131, abs=0.002)), ("pass", pytest.approx(0.942, abs=0.002))]


def test_the_level_reached_may_be_below_the_one_claimed(tmp_path):
    run = gridproof(
        "run", "emulator://pmu?fault=fixed-filter&level=1&nominal=60&rate=30", "-m", "accuracy", out=tmp_path
    )
    assert run.ids("fail") == {"c37118.accuracy.frequency", "c37118.accuracy.combinations"}
    assert run.report["devices"][0]["conclusions"]["Level reached"].startswith("level 0, but level 1 was claimed")


def test_part_of_the_sweep_establishes_no_level(tmp_path):
    run = gridproof("run", "emulator://pmu?level=1", *AT_60_HZ, "-k", "accuracy.magnitude", out=tmp_path)
    assert run.report["devices"][0]["conclusions"]["Level reached"].startswith("not established")


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "verdict"), [([], "pass"), (["--fault", "clips-above-rated"], "fail")])
def test_a_command_source_drives_a_served_pmu_in_real_time(fault, verdict, tmp_path):
    profile = tmp_path / "pmu.toml"
    with served("pmu", "--rate", 30, "--write-profile", profile, *fault):
        run = gridproof("run", profile, "--level", 0, *AT_60_HZ, "-k", "accuracy.magnitude or trigger", out=tmp_path)
    result = run.result("c37118.accuracy.magnitude")
    assert result["verdict"] == verdict, result["summary"]
    assert result["plots"][0]["series"][0]["x"] == [80, 90, 100, 110, 120]
    assert run.result("c37118.stat.trigger-held")["verdict"] == "pass"
    assert run.report["devices"][0]["identity"]["Setting"] == "60 Hz, 30 frames/s"


def test_a_claim_that_the_bench_cannot_test_is_incomplete(tmp_path):
    with served("pmu") as pmu:
        run = gridproof("run", pmu.url, "--level", 1, "-k", "send-cfg2 or accuracy or sync.loss", out=tmp_path)
        unclaimed = gridproof("run", pmu.url, "-k", "send-cfg2 or accuracy or sync.loss", out=tmp_path / "unclaimed")
    assert (run.status, run.ids("pass")) == (3, {"c37118.command.send-cfg2"})
    assert "no [source]" in run.result("c37118.accuracy.frequency")["summary"]
    assert (unclaimed.status, unclaimed.ids("not-measured")) == (0, {"c37118.sync.loss-flagged"})
    assert unclaimed.report["devices"][0]["emulated"]


@pytest.mark.parametrize(
    ("program", "channel", "verdict", "message"),
    [
        ("raise SystemExit('amplifier overload')", "VA", "error", "status 1 on apply_signal: amplifier overload"),
        ("raise SystemExit(77)", "VA", "not-measured", "cannot make this signal"),
        ("pass", "VX", "error", "'VX' is not in CFG-2, which has VA, VB"),
    ],
)
def test_a_fault_of_the_bench_is_not_the_devices(program, channel, verdict, message, tmp_path):
    with served("pmu", "--rate", 60) as pmu:
        (tmp_path / "pmu.toml").write_text(
            f'url = "{pmu.url}"\n[source]\ncommand = [\'{sys.executable}\', "-c", "{program}"]\n'
            f'[[channels]]\nname = "{channel}"\nmeasures = "A"\nrated = 134e3\n'
        )
        run = gridproof("run", tmp_path / "pmu.toml", "--level", 0, *AT_60_HZ, "-k", "accuracy.magnitude", out=tmp_path)
    result = run.result("c37118.accuracy.magnitude")
    assert (run.status, result["verdict"]) == (3, verdict)
    assert message in result["summary"]


def test_a_float_dfreq_in_hundredths_is_a_reading_and_no_failure(tmp_path):
    run = gridproof(
        "run", "emulator://pmu?class=P&fault=dfreq-in-hundredths", *AT_60_HZ, "-k", "class.ramp", out=tmp_path
    )
    assert run.result("c37118.class.ramp")["verdict"] == "warn"
    assert "hundredths" in run.report["devices"][0]["conclusions"]["Float DFREQ"]


def test_latency_is_that_of_the_filter_and_needs_a_declared_clock(tmp_path):
    """Class M's filter at 60 frames/s reaches 82 samples of 1/960 s beyond the time tag."""
    with served("pmu", "--write-profile", tmp_path / "pmu.toml", "--rate", 60):
        text = (tmp_path / "pmu.toml").read_text()
        for name, declared in (("none", ""), ("poor", "host_clock_uncertainty_s = 0.1")):
            (tmp_path / f"{name}.toml").write_text(text.replace("host_clock_uncertainty_s = 0.0", declared))
        targets = ["emulator://pmu?link=serial", tmp_path / "none.toml", tmp_path / "poor.toml"]
        run = gridproof("run", *targets, "--class", "M", *AT_60_HZ, "-k", "class.latency", out=tmp_path)
    emulated, undeclared, poor = run.report["results"]
    assert (emulated["verdict"], 82 / 960 < emulated["margins"][0]["worst"] < 7 / 60) == ("pass", True)
    assert [(each["verdict"], each["leaves_incomplete"]) for each in (undeclared, poor)] == [
        ("not-measured", True),
        ("not-measured", True),
    ]


def test_an_error_seen_once_stays_in_the_margins(tmp_path):
    run = gridproof(
        "run", "emulator://pmu?fault=one-burst&level=1", *AT_60_HZ, "-k", "accuracy.frequency", out=tmp_path
    )
    result, said = run.result("c37118.accuracy.frequency"), run.report["devices"][0]["conclusions"]
    assert (result["verdict"], result["margins"][0]["worst"]) == ("warn", pytest.approx(3, abs=0.05))
    assert result["margins"][0]["parts"] == pytest.approx(
        {"magnitude_error_percent": 3, "phase_error_degrees": 0}, abs=0.05
    )
    worst = f"TVE is {result['margins'][0]['worst']:.3g} %"
    assert worst in said["Seen once"] and worst in said["Worst case"]


def test_only_the_full_plan_awards_a_class(tmp_path):
    targets = ["emulator://pmu", "emulator://pmu?plan=short"]
    run = gridproof("run", *targets, "--class", "P", *AT_60_HZ, "-m", "accuracy", out=tmp_path)
    full, short = (device["conclusions"]["Class reached"] for device in run.report["devices"])
    assert (run.status, full) == (0, "class P, as claimed, at 60 Hz (60 frames/s)")
    assert short.startswith("not awarded") and "indicative" in short


@pytest.mark.slow
def test_seconds_of_delay_and_channels_left_out(tmp_path):
    """The source gives no `applied_at`, and every frame is held back for 2 s on its way."""
    profile = tmp_path / "pmu.toml"
    with served("pmu", "--rate", 60, "--fault", "reports-seconds-late", "--write-profile", profile):
        text = profile.read_text()
        quiet = f"import subprocess as s; s.run({tomllib.loads(text)['source']['command']!r}, stdout=s.DEVNULL)"
        text = re.sub(
            r"\[source\]\ncommand = .*",
            lambda _: f"[source]\ncommand = {json.dumps([sys.executable, '-c', quiet])}",
            text,
        )
        profile.write_text(text.partition('[[channels]]\nname = "V1"')[0])
        run = gridproof("run", profile, "--level", 0, *AT_60_HZ, "-k", "accuracy.magnitude", out=tmp_path)
    assert (run.status, run.problems()) == (0, [])
    assert run.report["devices"][0]["conclusions"]["Channels not judged"].startswith("V1, I1")


def test_the_report_names_what_the_bench_could_not_show_or_did_not_use(tmp_path):
    profile = tmp_path / "pmu.toml"
    profile.write_text('url = "emulator://pmu"\n[control]\ncommand = "absent"\n[source]\nmeasure_s = 0.1\n')
    run = gridproof("run", profile, "--level", 0, *AT_60_HZ, "-k", "harmonics or matches-claim", out=tmp_path)
    said = run.report["devices"][0]["conclusions"]
    assert run.ids("pass") == {"c37118.accuracy.harmonics", "c37118.config.matches-claim"}
    assert "up to 3000 Hz" in said["Not witnessed"]
    assert said["Not used from the profile"].startswith("control. ")
