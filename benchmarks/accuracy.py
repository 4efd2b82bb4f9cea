"""The time that an accuracy plan takes, beside the length of its signals: python benchmarks/accuracy.py [--live]"""

import functools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import best_of

from gridproof.accuracy import assert_accurate
from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.duration import planned, signal_time_s
from gridproof.accuracy.signal_bench import Pace, Setting
from gridproof_reference.phasor.class_estimators import M_CLASS
from gridproof_reference.phasor.classes import LATENCY
from gridproof_reference.phasor.estimators import reports_of

GRIDPROOF = [sys.executable, "-m", "gridproof"]
CLAIM = Claims.model_validate({"class": "M"})


def signal_s(settings, ids):
    return sum(signal_time_s(point, setting, Pace()) for point, setting in planned(CLAIM, settings, ids))


def in_process():
    estimate, ids = (
        functools.partial(reports_of, M_CLASS),
        {check_id(test) for test in CLAIM.tests if test is not LATENCY},
    )
    for rates in ([30], []):
        settings = [Setting(60, rate) for rate in rates] or CLAIM.settings([60])
        took_s = best_of(3, lambda rates=rates: assert_accurate(estimate, performance_class="M", rates=rates))
        needed_s = signal_s(settings, ids)
        print(
            f"{len(settings)} rates: {needed_s:.0f} s of signal in {took_s:.2f} s, {needed_s / took_s:.0f} times faster"
        )


def live():
    """In real time, with the served emulator's source command started anew for each signal."""
    claim = ["--class", "M", "--nominal", "60", "--rate", "30"]
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "pmu.toml")
        serving = [*GRIDPROOF, "serve", "pmu", "--port", "0", *claim, "--write-profile", profile]
        with subprocess.Popen(serving, stdout=subprocess.PIPE) as pmu:
            try:
                pmu.stdout.readline()
                subprocess.run([*GRIDPROOF, "run", profile, *claim, "-m", "accuracy", "--out", folder], check=False)
            finally:
                pmu.terminate()
        report = json.loads(Path(folder, "report.json").read_bytes())
    for result in report["results"]:
        if needed_s := signal_s([Setting(60, 30)], {result["id"]}):
            print(f"{result['id']}: {result['verdict']}, {result['duration_s'] / needed_s:.2f} times {needed_s:.0f} s")
    needed_s = signal_s([Setting(60, 30)], {result["id"] for result in report["results"]})
    took_s = report["duration_s"]
    print(f"{needed_s:.0f} s of signal in {took_s:.0f} s, {took_s / needed_s:.2f} times as long")


if __name__ == "__main__":
    live() if "--live" in sys.argv else in_process()
