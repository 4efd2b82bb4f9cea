"""Eight PMUs at once against one, in real time, and the time for --help: python benchmarks/many_devices.py"""

import contextlib
import subprocess
import sys
import tempfile

from measuring import best_of, run_measured

GRIDPROOF = [sys.executable, "-m", "gridproof"]
DEVICES = 8

with contextlib.ExitStack() as stack:
    print(f"--help: {best_of(5, lambda: subprocess.check_output([*GRIDPROOF, '--help'])):.2f} s")
    folder, urls = stack.enter_context(tempfile.TemporaryDirectory()), []
    for _ in range(DEVICES):
        serving = [*GRIDPROOF, "serve", "pmu", "--port", "0"]
        pmu = stack.enter_context(
            subprocess.Popen(serving, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        )
        stack.callback(pmu.terminate)
        urls.append(pmu.stdout.readline().strip())
    one_s, _ = run_measured([*GRIDPROOF, "run", urls[0], "--out", folder])
    all_s, _ = run_measured([*GRIDPROOF, "run", *urls, "-n", DEVICES, "--out", folder])
    print(f"one device: {one_s:.1f} s; {DEVICES} devices: {all_s:.1f} s, {all_s / one_s:.2f} times as long")
