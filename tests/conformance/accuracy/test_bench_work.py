"""What a person at a real bench meets. The emulator runs in real time."""

import json
import re
import signal
import subprocess
import sys
import time
import tomllib

import pytest

from support.cli import GRIDPROOF, background, gridproof, served

CLAIM = ["--nominal", 60, "--rate", 60]
pytestmark = pytest.mark.slow


def test_an_interrupted_plan_is_resumed_and_its_length_comes_first(tmp_path):
    profile, out = tmp_path / "pmu.toml", tmp_path / "out"
    arguments = ["run", profile, "--level", 0, *CLAIM, "-k", "accuracy.magnitude", "--out", out]
    with served("pmu", "--rate", 60, "--write-profile", profile):
        with background([*GRIDPROOF, *arguments]) as first:
            assert "5 signals at 60 Hz (60 frames/s), and 8 s of signal time" in first.stdout.readline()
            while first.poll() is None and not any(path.read_text().count("\n") > 2 for path in out.glob("*.jsonl")):
                time.sleep(0.05)
            first.send_signal(signal.SIGINT)
            assert first.wait() == 3
        (saved,) = out.glob("*.points.jsonl")
        kept = saved.read_text().count("\n") - 1
        saved.write_text(saved.read_text() + '{"key": "cut sh')
        run = gridproof(*arguments[:-2], "--resume", out, out=out)
        profile.write_text(profile.read_text().replace("rated = 500.0", "rated = 400.0"))
        profile.write_text(re.sub("(?m)^uncertainty_percent = .*", "uncertainty_percent = 0.2", profile.read_text()))
        rewired = gridproof(*arguments[:-2], "--resume", out, out=tmp_path / "rewired")
    assert run.status == 0 and run.report["devices"][0]["conclusions"]["Resumed"].startswith(f"{kept} signals")
    assert rewired.status == 3 and "[[channels]], [source] changed" in rewired.stdout
    assert "holds no saved points" in gridproof("run", "tcp://127.0.0.1:1", "--resume", out).stderr


def test_an_operator_is_told_what_to_set(tmp_path):
    """The operator here reads the words alone, and starts each signal on whichever second comes next."""
    profile = tmp_path / "pmu.toml"
    with served("pmu", "--rate", 60, "--write-profile", profile):
        test_set = tomllib.loads(profile.read_text())["source"]["command"]
        profile.write_text(re.sub(r"\[source\]\ncommand = .*", "[source]\nmanual = true", profile.read_text()))
        arguments = [
            "run",
            profile,
            "--level",
            0,
            *CLAIM,
            "-k",
            "accuracy.frequency or response-time",
            "--out",
            tmp_path,
        ]
        told = []
        with background([*GRIDPROOF, *arguments], stdin=subprocess.PIPE) as run:
            for line in run.stdout:
                if found := re.search(r"signal: ([\d.]+) Hz at (\d+) % of rated, phase A at 0 degrees", line):
                    told.append(float(found[1]))
                    request = {"action": "apply_signal", "epoch_soc": int(time.time()) + len(told), "nominal_hz": 60}
                    request |= {"frequency_hz": told[-1], "magnitude_pu": int(found[2]) / 100}
                    subprocess.run(test_set, input=json.dumps(request).encode(), check=True, capture_output=True)
                    print(file=run.stdin, flush=True)
            assert run.wait() == 0
        unattended = gridproof(*arguments[:-2], out=tmp_path / "unattended", stdin=subprocess.DEVNULL)
    report = json.loads((tmp_path / "report.json").read_bytes())
    assert told == [60, 60.5, 59.5, 60, 60.5]
    assert [each["verdict"] for each in report["results"]] == ["pass", "not-measured"]
    assert "indicative" in report["devices"][0]["conclusions"]["Plan"]
    assert unattended.status == 3 and "needs an operator" in unattended.stdout


def test_steps_and_ramps_through_a_slow_source_command(tmp_path):
    profile, slow = tmp_path / "pmu.toml", tmp_path / "slow.py"
    with served("pmu", "--class", "P", "--rate", 60, "--write-profile", profile):
        test_set = tomllib.loads(profile.read_text())["source"]["command"]
        slow.write_text(f"import subprocess, time\ntime.sleep(1.2)\nraise SystemExit(subprocess.call({test_set!r}))")
        command = json.dumps([sys.executable, str(slow)])
        profile.write_text(re.sub(r"\[source\]\ncommand = .*", f"[source]\ncommand = {command}", profile.read_text()))
        run = gridproof(
            "run", profile, "--class", "P", "--level", 0, *CLAIM, "-k", "class.ramp or response-time", out=tmp_path
        )
    assert (run.status, run.problems()) == (0, [])
