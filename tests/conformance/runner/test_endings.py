"""Real runs that end badly, on a served PMU whose source and control keep a log."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
import time
import tomllib

import pytest

from support.cli import GRIDPROOF, Run, background, gridproof, served

SWEEP = ["--level", "1", "--nominal", "60", "--rate", "30", "-k", "accuracy.frequency"]
SYNC = ["-k", "loss-flagged"]
QUICK = ["-k", "command.send-cfg2"]
# A file named for an action makes it hang, dawdle or fail.
COMMAND = """
import json, os, pathlib, subprocess, sys, time
request = json.loads(sys.stdin.readline())
action = request["action"]
def log(**more):
    with open("log", "a") as file:
        print(json.dumps({**request, "parent": os.getppid(), **more}), file=file)
log(done=False)
if pathlib.Path("fail-" + action).exists():
    sys.exit("the relay is stuck")
if pathlib.Path("slow-" + action).exists():
    time.sleep(3)
status = subprocess.run(sys.argv[1:], input=json.dumps(request), text=True).returncode
if pathlib.Path("hang-" + action).exists():
    subprocess.run([sys.executable, "-c", "import time; time.sleep(4); open('survivor', 'w')"])
log(done=True)
sys.exit(status)
"""


class Lab:
    def __init__(self, folder, pmu):
        self.folder, self.pmu = folder, pmu
        self.profile, self.out, self.state = folder / "pmu.toml", folder / "out", folder / "state"

    def requests(self):
        log = self.folder / "log"
        return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []

    def done(self):
        return [each["action"] for each in self.requests() if each["done"]]

    def wait_for(self, wanted):
        deadline = time.monotonic() + 60
        while not (found := [each for each in self.requests() if wanted(each)]):
            assert time.monotonic() < deadline, self.requests()
            time.sleep(0.02)
        return found[0]

    def wait_for_lost_sync(self):
        return self.wait_for(lambda each: each["action"] == "lose_sync" and each["done"])

    def wait_for_a_test_signal(self):
        self.wait_for(lambda each: not at_rest(each) and "frequency_hz" in each and each["done"])

    def start(self, *arguments, command="run"):
        return background([*GRIDPROOF, command, self.profile, *arguments, "--out", self.out])

    def ended(self, child):
        stdout = child.communicate(timeout=60)[0]
        return Run(child.returncode, stdout, "", self.out)

    def records(self):
        return list(self.state.glob("*.json"))

    def source_is_at_rest(self):
        last = [each for each in self.requests() if "frequency_hz" in each][-1]
        return last["done"] and at_rest(last)


def at_rest(request):
    return (request.get("frequency_hz"), request.get("magnitude_pu"), request.get("tones")) == (60, 1, [])


@pytest.fixture
def lab(tmp_path, monkeypatch):
    with served("pmu", "--write-profile", tmp_path / "pmu.toml") as pmu:
        lab = Lab(tmp_path, pmu)
        monkeypatch.setenv("GRIDPROOF_STATE_DIR", str(lab.state))
        (tmp_path / "command.py").write_text(COMMAND)
        while "[source]" not in (text := lab.profile.read_text() if lab.profile.exists() else ""):
            time.sleep(0.02)
        own = tomllib.loads(text)["control"]["command"]
        lab.profile.write_text(text.replace(json.dumps(own), json.dumps([sys.executable, "command.py", *own])))
        yield lab


@pytest.mark.slow
def test_a_command_that_times_out_is_killed_with_its_children_and_undone(lab):
    (lab.folder / "hang-lose_sync").touch()
    lab.profile.write_text(lab.profile.read_text().replace("[control]", "[control]\ntimeout_s = 3"))
    run = gridproof("run", lab.profile, *SYNC, out=lab.out)
    assert (run.status, lab.done(), run.report["not_undone"], lab.records()) == (3, ["restore_sync"], [], [])
    time.sleep(2.5)
    assert not (lab.folder / "survivor").exists()


def test_a_closed_terminal_rests_the_source_and_writes_the_report(lab):
    ours, theirs = pty.openpty()
    take_terminal = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-c", take_terminal, *GRIDPROOF, "run", lab.profile, *SWEEP, "--out", lab.out]
    with subprocess.Popen(command, stdin=theirs) as child:
        os.close(theirs)
        os.set_blocking(ours, False)

        def drained(request):
            with contextlib.suppress(BlockingIOError):
                os.read(ours, 1 << 16)
            return "frequency_hz" in request and not at_rest(request)

        try:
            lab.wait_for(drained)
        finally:
            os.close(ours)
        run = lab.ended(child)
    assert (run.status, lab.source_is_at_rest(), lab.records()) == (3, True, [])
    assert "the run was interrupted" in run.report["incomplete_because"]


def test_more_ctrl_c_stops_neither_the_undoing_nor_the_report(lab):
    (lab.folder / "slow-restore_sync").touch()
    with lab.start(*SYNC) as child:
        lab.wait_for_lost_sync()
        while not (lab.out / "report.html").exists() and child.poll() is None:
            os.killpg(child.pid, signal.SIGINT)
            time.sleep(0.3)
        run = lab.ended(child)
    assert (lab.done()[-1], run.report["verdict"], lab.records()) == ("restore_sync", "incomplete", [])


def test_the_undoing_needs_no_device_and_its_failure_is_said_last(lab):
    with lab.start(*SYNC) as child:
        lab.wait_for_lost_sync()
        (lab.folder / "fail-restore_sync").touch()
        time.sleep(2)  # A device that goes while a command runs is given time to restart.
        lab.pmu.kill()
        run = lab.ended(child)
    (left,) = run.report["not_undone"]
    assert "its time source is taken away" in left
    assert "the relay is stuck" in left
    assert (run.status, run.stdout.splitlines()[-1]) == (3, f"NOT UNDONE: {left}")
    assert 'id="not-undone"' in (lab.out / "report.html").read_text()
    assert len(lab.records()) == 1


def test_a_killed_run_leaves_no_report_and_the_next_undoes_its_changes(lab):
    assert gridproof("run", lab.profile, *QUICK, out=lab.out).status == 0
    with lab.start(*SYNC) as child:
        lab.wait_for_lost_sync()
        child.kill()
    assert not {"report.json", "report.html", "junit.xml"} & {path.name for path in lab.out.iterdir()}
    without_control = gridproof("run", lab.pmu.url, *QUICK, out=lab.folder / "second")
    assert (without_control.status, without_control.ids("pass", "fail")) == (3, set())
    assert str(*lab.records()) in without_control.stdout.splitlines()[-1]
    run = gridproof("run", lab.profile, *QUICK, out=lab.folder / "third")
    assert (run.status, lab.done(), list(lab.state.iterdir())) == (0, ["lose_sync", "restore_sync"], [])
    assert "time source is taken away" in run.report["devices"][0]["conclusions"]["Left by an earlier run"]


@pytest.mark.parametrize("victim", ["worker", pytest.param("controller", marks=pytest.mark.slow)])
def test_changes_made_by_a_worker_are_undone(lab, victim):
    with lab.start(*SYNC, "--tx", "popen") as child:
        worker = lab.wait_for_lost_sync()["parent"]
        assert worker != child.pid
        if victim == "worker":
            os.kill(worker, signal.SIGKILL)
        else:
            child.terminate()
        run = lab.ended(child)
    assert (run.status, lab.done()[-1], run.report["not_undone"], lab.records()) == (3, "restore_sync", [], [])


def test_plain_pytest_ends_safely_on_sigterm(lab):
    (lab.folder / "fail-restore_sync").touch()
    command = [sys.executable, "-m", "pytest", "--pyargs", "gridproof.checks.c37118.test_status", *SYNC]
    with background([*command, "--device", lab.profile, "--out", lab.out], cwd=lab.folder) as child:
        lab.wait_for_lost_sync()
        child.terminate()
        run = lab.ended(child)
    assert run.stdout.splitlines()[-1] == f"NOT UNDONE: {run.report['not_undone'][0]}"


def test_a_search_for_the_worst_tve_rests_the_source_on_sighup(lab):
    with lab.start(*SWEEP[:-2], command="fuzz") as child:
        lab.wait_for_a_test_signal()
        child.send_signal(signal.SIGHUP)
        run = lab.ended(child)
    assert (run.status, run.report["verdict"], lab.source_is_at_rest(), lab.records()) == (3, "incomplete", True, [])


@pytest.mark.parametrize(
    "command",
    [
        [*GRIDPROOF, "check", "missing.bin"],
        [*GRIDPROOF, "run", "--no-such-flag"],
        [*GRIDPROOF, "fuzz", "missing.toml"],
        [sys.executable, "-m", "pytest", "--device", "emulator://pmu", "--no-such-flag"],
    ],
    ids=["check", "run", "fuzz", "pytest"],
)
def test_no_earlier_report_stands_for_a_run_that_did_not_start(command, tmp_path):
    names = ["junit.xml", "report.html", "report.json"]
    for name in names:
        (tmp_path / name).write_text("conforms")
    assert subprocess.run([*command, f"--out={tmp_path}"], cwd=tmp_path, capture_output=True, check=False).returncode
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{name}.earlier" for name in names]
