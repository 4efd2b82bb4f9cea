"""A sound but unusual device does not fail, and what could not be seen does not pass."""

import subprocess
import sys
from pathlib import Path

import pytest

from support.cli import Run

CASES = [
    ("pushes-cfg2-at-times", "", "command.reserved-codes-ignored", "pass"),
    ("pushes-cfg2-always", "", "command.other-frame-types-ignored", "not-measured"),
    ("loses-replies", "link=udp", "command.send-header", "pass"),
    ("reorders", "link=udp", "leap.soc-sequence", "pass"),
    ("restarts", "link=udp&nominal=50&edition=2005", "time.required-rates", "pass"),
    ("pauses", "", "leap.pending-bit", "pass"),
    ("changes-late", "", "config.change-flagged", "pass"),
    ("settles-slowly", "level=0&nominal=60&rate=30", "accuracy.magnitude", "warn"),
    ("glitches", "level=0&nominal=60&rate=30", "accuracy.magnitude", "fail"),
    ("anyone-may-stop-data", "link=udp", "command.other-idcode-ignored", "fail"),
    ("no-data", "", "command.other-idcode-ignored", "not-measured"),
    ("always-streams", "", "command.reserved-codes-ignored", "not-measured"),
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("odd")
    targets = [f"emulator://pmu?fault={quirk}&timeout=0.5&{more}".rstrip("&") for quirk, more, _, _ in CASES]
    selection = " or ".join(f"({quirk} and {check})" for quirk, _, check, _ in CASES)
    command = [sys.executable, Path(__file__).with_name("odd_pmus.py"), "run", *targets, "-k", selection, "--out", out]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False)
    assert not done.stderr
    return Run(done.returncode, done.stdout, done.stderr, out)


@pytest.mark.slow
@pytest.mark.parametrize(("quirk", "check", "verdict"), [(quirk, check, verdict) for quirk, _, check, verdict in CASES])
def test_the_verdict(run, quirk, check, verdict):
    (result,) = [each for each in run.report["results"] if quirk in each["device"] and each["id"] == f"c37118.{check}"]
    assert result["verdict"] == verdict, result["summary"]
