"""Runs the real command in a child process."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

GRIDPROOF = [sys.executable, "-m", "gridproof"]


@dataclass
class Run:
    status: int
    stdout: str
    stderr: str
    out: Path | None = None

    @property
    def report(self):
        return json.loads((self.out / "report.json").read_text(encoding="utf-8"))

    def result(self, check_id, device=None):
        (found,) = [r for r in self.report["results"] if r["id"] == check_id and device in (None, r["device"])]
        return found

    def ids(self, *verdicts):
        return {result["id"] for result in self.report["results"] if result["verdict"] in verdicts}

    def problems(self):
        wrong = ("fail", "error", "warn", "not-measured")
        return [f"{r['device']} {r['id']}: {r['summary']}" for r in self.report["results"] if r["verdict"] in wrong]


def gridproof(*arguments, out=None, program=GRIDPROOF, **settings):
    command = [*program, *map(str, arguments), *(["--out", str(out)] if out else [])]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, check=False, **settings)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return Run(done.returncode, done.stdout, done.stderr, out)


@contextlib.contextmanager
def background(command, **settings):
    """A child in its own process group, which is killed whole at the end."""
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, encoding="utf-8", start_new_session=True, **settings
    ) as child:
        try:
            yield child
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


@contextlib.contextmanager
def served(device, *arguments):
    """`gridproof serve` on a free port. Yields the child, with its `url`."""
    with background([*GRIDPROOF, "serve", device, "--port", 0, *arguments], stderr=subprocess.DEVNULL) as child:
        child.url = child.stdout.readline().strip()
        assert child.url, "the emulator did not start"
        yield child
