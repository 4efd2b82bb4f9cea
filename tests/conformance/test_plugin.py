"""Gridproof under the user's own pytest."""

import os
import subprocess
import sys

from support.cli import Run, gridproof

OWN_CHECKS = '''
from gridproof import check
from gridproof_reference.c37118 import Command


@check("acme.five-phasors", clause="ACME 1")
def test_five_phasors(pmu, evidence):
    """The stream has five phasors."""
    assert pmu.collect(0.5).pmus[0].phasors.shape[1] == 5
    evidence.observed("five")


@check("acme.other-idcode", clause="ACME 2")
def test_other_idcode(pmu):
    pmu.send(Command.SEND_HEADER, idcode=pmu.other_idcode)
    assert pmu.replies_before(Command.SEND_CFG2) == []


@check("acme.broken", clause="ACME 3")
def test_broken(pmu):
    pmu.no_such_method()
'''


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    return Run(done.returncode, done.stdout, done.stderr, folder / "out")


def verdicts(run):
    return {result["id"]: result["verdict"] for result in run.report["results"]}


def test_pytest_does_what_run_does(tmp_path):
    target = "emulator://pmu?fault=any-idcode"
    by_pytest = run_pytest(
        tmp_path, "--pyargs", "gridproof.checks", "--device", target, "--idcode", "9", "--out", "out"
    )
    by_command = gridproof("run", target, "--idcode", 9, out=tmp_path / "other")
    assert by_pytest.status == by_command.status == 1
    assert verdicts(by_pytest) == verdicts(by_command)
    assert by_pytest.ids("fail") == {"c37118.command.other-idcode-ignored"}
    assert "1 failed" in by_pytest.stdout


def test_keywords_and_markers_select_and_the_rest_is_listed(tmp_path):
    run = run_pytest(
        tmp_path,
        "--pyargs",
        "gridproof.checks",
        "--device",
        "emulator://pmu",
        "--out",
        "out",
        "-m",
        "passive",
        "-k",
        "crc",
    )
    assert (run.status, verdicts(run)) == (0, {"c37118.frame.crc": "pass"})
    assert "c37118.command.bad-crc-ignored" in run.report["devices"][0]["not_selected"]


def test_the_rerun_command_reproduces_a_failure(tmp_path):
    first = gridproof("run", "emulator://pmu?fault=version-0", "--idcode", 9, "-m", "passive", out=tmp_path / "first")
    rerun = first.result("c37118.frame.version")["rerun"]
    done = subprocess.run(
        f"{sys.executable} -m {rerun} --out again", shell=True, cwd=tmp_path, capture_output=True, check=False
    )
    assert verdicts(Run(done.returncode, "", "", tmp_path / "again")) == {"c37118.frame.version": "fail"}


def test_a_users_own_checks_get_the_fixtures_and_a_place_in_the_report(tmp_path):
    (tmp_path / "test_acme.py").write_text(OWN_CHECKS)
    run = run_pytest(tmp_path, "--device", "emulator://pmu?fault=any-idcode", "--out", "out")
    assert verdicts(run) == {"acme.five-phasors": "pass", "acme.other-idcode": "fail", "acme.broken": "error"}
    assert run.result("acme.five-phasors")["expected"] == "The stream has five phasors."


def test_with_no_device_checks_are_skipped_and_nothing_is_written(tmp_path):
    (tmp_path / "test_acme.py").write_text(OWN_CHECKS + "\n\ndef test_plain():\n    pass\n")
    run = run_pytest(tmp_path)
    assert run.status == 0
    assert "1 passed, 3 skipped" in run.stdout
    assert {path.name for path in tmp_path.iterdir()} <= {"test_acme.py", "__pycache__", ".hypothesis"}


def test_a_project_keeps_its_own_device_option_and_fixture_names(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "import pytest\n"
        "def pytest_addoption(parser):\n    parser.addoption('--device')\n"
        "@pytest.fixture\ndef pmu(request):\n    return request.config.getoption('device')\n"
    )
    (tmp_path / "test_theirs.py").write_text("def test_it(pmu):\n    assert pmu == 'cuda'\n")
    run = run_pytest(tmp_path, "--device", "cuda")
    assert (run.status, "1 passed" in run.stdout) == (0, True)


def test_the_command_ignores_the_users_pytest_set_up(tmp_path):
    (tmp_path / "conftest.py").write_text("raise SystemExit('conftest was read')\n")
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --no-such-flag\n")
    environment = {**os.environ, "PYTEST_ADDOPTS": "--no-such-flag", "PYTEST_PLUGINS": "no_such_plugin"}
    run = gridproof("run", "emulator://pmu", "-k", "send-cfg2", out=tmp_path / "out", cwd=tmp_path, env=environment)
    assert (run.status, verdicts(run)) == (0, {"c37118.command.send-cfg2": "pass"})
