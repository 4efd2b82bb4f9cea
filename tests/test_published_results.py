"""reports/publish.py: the one place where the peers are run, and its refusals."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gridproof.core.record import Result
from support.project import ROOT

REPORTS = ROOT / "reports"


def publish(out, **settings):
    command = [sys.executable, REPORTS / "publish.py", "--out", out]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **settings)


def pages(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.md")}


@pytest.mark.slow
def test_the_summaries_are_what_the_command_writes_now(tmp_path):
    done = publish(tmp_path)
    assert done.returncode == 0, done.stderr
    assert pages(tmp_path) == pages(REPORTS), "run: python reports/publish.py"


def test_a_version_that_is_not_pinned_is_refused(tmp_path):
    (tmp_path / "wwvb-0.1.dist-info").mkdir()
    (tmp_path / "wwvb-0.1.dist-info/METADATA").write_text("Name: wwvb\nVersion: 0.1\n")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = publish(tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert (done.returncode, pages(tmp_path)) == (1, {})
    assert done.stderr.startswith("error: wwvb: 0.1 is installed, and constraints.txt pins ")


@pytest.fixture
def guards(monkeypatch):
    monkeypatch.syspath_prepend(REPORTS)
    from publishing import model, running

    def peer(code="print(0)"):
        words = {"title": "T", "clause": "1", "rule": "R", "code": code, "due": "1", "prints": "0"}
        run = model.Run(title="Run", arguments=[], failures=[model.Failure(checks=["a"], symptom="x is", **words)])
        return model.Peer(version=1, package="p", runs=[run])

    return SimpleNamespace(
        confirm=lambda code: list(running.confirm(peer(code))),
        mismatches=lambda results: list(running.mismatches(peer().runs[0], results)),
    )


def result(check, verdict, *symptoms):
    details = [line for symptom in symptoms for line in (symptom, "the smallest request: {}")]
    return Result(id=check, device="", clause="", verdict=verdict, summary="x is 0", expected="", details=details)


@pytest.mark.parametrize(
    ("results", "problem"),
    [
        ([result("a", "fail"), result("b", "fail")], "b fails with no confirmation"),
        ([result("a", "fail", "x is 0", "y is 0")], "a fails with no confirmation: y is 0"),
        ([result("a", "pass")], "a has a confirmation, but no such failure"),
        ([result("a", "fail"), result("b", "warn")], "b gave an unlisted warn"),
        ([result("a", "fail"), result("b", "error")], "b gave an unlisted error"),
    ],
)
def test_failures_and_confirmations_must_pair(guards, results, problem):
    (found,) = guards.mismatches(results)
    assert problem in found


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        ("print(1)", "no longer shows the fault"),
        ("print(0); mistyped", "NameError"),
        ("import gridproof; print(0)", "must call the peer alone"),
    ],
)
def test_a_confirmation_must_show_its_fault(guards, code, problem):
    (found,) = guards.confirm(code)
    assert problem in found
