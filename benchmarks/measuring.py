"""Timing and peak memory, for the benchmarks. Linux only."""

import subprocess
import sys
import time

# A child's peak memory starts from that of the process that forks it, so a small go-between does the forking.
_GO_BETWEEN = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
print(status, time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def best_of(times, work, clock=time.perf_counter):
    """The shortest of several runs, in seconds."""
    durations = []
    for _ in range(times):
        started = clock()
        work()
        durations.append(clock() - started)
    return min(durations)


def run_measured(command, statuses=(0,)):
    """Seconds and peak megabytes of a command."""
    output = subprocess.check_output([sys.executable, "-c", _GO_BETWEEN, *map(str, command)], text=True)
    status, seconds, megabytes = map(float, output.split())
    if status not in statuses:
        raise SystemExit(f"{command} exited with {status:.0f}")
    return seconds, megabytes
