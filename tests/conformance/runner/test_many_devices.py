import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest

from support.cli import GRIDPROOF, background, gridproof, served

QUICK = ["-k", "send-cfg or other-idcode or frame.crc or interrogation"]
TARGETS = ["emulator://pmu", "emulator://pmu?fault=any-idcode", "emulator://pmu?link=udp", "emulator://outstation"]


def outcomes(run):
    return [(each["device"], each["id"], each["verdict"]) for each in run.report["results"]]


def test_workers_give_the_report_that_one_process_gives(tmp_path):
    alone = gridproof("run", *TARGETS, *QUICK, out=tmp_path / "alone")
    spread = gridproof("run", *TARGETS, *QUICK, "-v", "-n", 3, out=tmp_path / "spread")
    assert (spread.status, outcomes(spread)) == (1, outcomes(alone))
    assert [each["not_selected"] for each in spread.report["devices"]] == [
        each["not_selected"] for each in alone.report["devices"]
    ]
    assert {path.name for path in spread.out.iterdir()} == {path.name for path in alone.out.iterdir()}
    assert "Checks by device" in (spread.out / "report.html").read_text("utf-8")
    for device in spread.report["devices"]:
        printed = re.findall(rf"(\S+)  {re.escape(device['name'])}$", spread.stdout, re.MULTILINE)
        assert printed == [check for name, check, _ in outcomes(alone) if name == device["name"]]


def test_the_users_own_pytest_spreads_devices_too(tmp_path):
    devices = [f"--device={target}" for target in TARGETS[:2]]
    command = [sys.executable, "-m", "pytest", "--pyargs", "gridproof.checks", *devices, "-n2", *QUICK, "--out=out"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 1
    verdicts = [each["verdict"] for each in json.loads((tmp_path / "out/report.json").read_bytes())["results"]]
    assert (verdicts.count("fail"), set(verdicts)) == (1, {"pass", "fail"})


def profile_with_source(path, url, script, *, name="", argument=""):
    command = json.dumps([sys.executable, str(script), argument])
    channel = '[[channels]]\nname = "VA"\nmeasures = "A"\nrated = 134e3'
    path.write_text(f'name = "{path.stem}"\nurl = "{url}"\n[source]\nname = "{name}"\ncommand = {command}\n{channel}')
    return path


@pytest.mark.slow
def test_devices_on_one_source_take_turns(tmp_path):
    script, log = tmp_path / "source.py", tmp_path / "calls.txt"
    script.write_text(f"import os, sys\nprint(sys.argv[1], os.getppid(), file=open({str(log)!r}, 'a'))\nsys.exit(77)")
    with served("pmu") as one, served("pmu") as two, served("pmu") as three:
        profiles = [
            profile_with_source(tmp_path / f"{each}.toml", pmu.url, script, name=source, argument=each)
            for each, pmu, source in (("a", one, "rack"), ("b", two, "own"), ("c", three, "rack"))
        ]
        gridproof("run", *profiles, "--level", 0, "--rate", 30, "-m", "accuracy", "-n", 3, out=tmp_path)
    calls = [line.split() for line in log.read_text().splitlines()]
    workers = dict(calls)
    assert [name for name, _ in itertools.groupby(name for name, _ in calls if name != "b")] == ["a", "c"]
    assert workers["a"] == workers["c"] != workers["b"]


@pytest.mark.slow
def test_a_worker_that_dies_leaves_errors_and_the_rest_intact(tmp_path):
    script = tmp_path / "source.py"
    # Only once, since the run itself then calls the source to undo what the worker began.
    script.write_text(
        "import os, signal, sys\n"
        "if sys.argv[1] and not os.path.exists('killed'):\n"
        "    os.mkdir('killed')\n"
        "    os.kill(os.getppid(), signal.SIGKILL)\n"
        "sys.exit(77)"
    )
    with served("pmu") as one, served("pmu") as two:
        doomed = profile_with_source(tmp_path / "doomed.toml", one.url, script, name="rack", argument="kill")
        behind = profile_with_source(tmp_path / "behind.toml", two.url, script, name="rack")
        selection = ["-k", "send-cfg2 or accuracy.magnitude or frame.crc", "--level", 0, "--rate", 30]
        run = gridproof("run", doomed, behind, "emulator://pmu", *selection, "-n", 2, out=tmp_path)
    verdicts = [verdict for _, _, verdict in outcomes(run)]
    assert verdicts == ["pass", "error", "error", "pass", "not-measured", "pass", "pass", "pass", "pass"]
    assert run.status == 3 and "died" in run.result("c37118.frame.crc", "doomed")["summary"]


@pytest.mark.slow
def test_ctrl_c_with_workers_leaves_a_report(tmp_path):
    with served("pmu") as one, served("pmu") as two:
        command = [*GRIDPROOF, "run", one.url, two.url, "-n", 2, "--out", tmp_path]
        with background(command, stderr=subprocess.PIPE) as run:
            run.stdout.readline()
            time.sleep(1)
            os.killpg(run.pid, signal.SIGINT)
            said = "".join(run.communicate(timeout=60))
    assert (run.returncode, "Traceback" in said) == (3, False)
    assert "the run was interrupted" in json.loads((tmp_path / "report.json").read_bytes())["incomplete_because"]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ([], 2, "add --tx SPEC//id=lab"),
        (["--tx", "popen//id=other"], 2, "no --tx has id=lab"),
        (["--tx", "popen//python=/no/such/python//id=lab"], 3, "could not be started"),
    ],
)
def test_a_worker_that_is_missing_is_named(options, status, message, tmp_path):
    (tmp_path / "pmu.toml").write_text('url = "emulator://pmu"\nworker = "lab"')
    run = gridproof("run", tmp_path / "pmu.toml", *options, out=tmp_path)
    assert (run.status, message in run.stdout + run.stderr) == (status, True), run.stdout + run.stderr
