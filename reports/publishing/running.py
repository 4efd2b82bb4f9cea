"""Runs the real command and the confirmations, and holds each to the other."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from gridproof.core.record import Report, Result, Verdict
from publishing.model import Peer, PublishError, Run

ROOT = Path(__file__).resolve().parents[2]
_RUN_TIMEOUT_S = 600
_CONFIRMATION_TIMEOUT_S = 60


@contextlib.contextmanager
def _python(*arguments: str) -> Iterator[subprocess.Popen[str]]:
    """In a process group of its own, ended whole, since one peer's server leaves busy children."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    ) as child:
        try:
            yield child
        except subprocess.TimeoutExpired as error:
            raise PublishError(str(error)) from None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


@contextlib.contextmanager
def _served(run: Run, folder: Path) -> Iterator[list[str]]:
    """Starts the run's server, if any, on a free port. Yields the arguments, with a profile moved to that port."""
    if not run.server:
        yield run.arguments
        return
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    target, *options = run.arguments
    if target.endswith(".toml"):
        profile = (ROOT / target).read_text(encoding="utf-8")
        moved = folder / "profile.toml"
        moved.write_text(re.sub(r"127\.0\.0\.1:\d+", f"127.0.0.1:{port}", profile), encoding="utf-8")
        target = str(moved)
    else:
        target = target.replace("PORT", port)
    with _python(run.server, port) as server:
        if not (server.stdout and server.stdout.readline()):
            raise PublishError(f"{run.server} did not start: {server.communicate()[1]}")
        yield [target, *options]


def run_gridproof(run: Run) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder, _served(run, Path(folder)) as arguments:
        with _python("-m", "gridproof", "run", *arguments, "--out", folder) as command:
            said = "".join(command.communicate(timeout=_RUN_TIMEOUT_S))
        if command.returncode not in (0, 1):
            raise PublishError(f"{run.title}: gridproof exited with {command.returncode}:\n{said[-2000:]}")
        return Report.model_validate_json(Path(folder, "report.json").read_bytes()).results


def _symptoms(result: Result) -> list[str]:
    """A library's check lists each cause, and marks those that only warn."""
    causes = [line for line, after in itertools.pairwise(result.details) if after.startswith("the smallest request:")]
    return [line for line in causes if not line.startswith("warning:")] or [result.summary]


def mismatches(run: Run, results: list[Result]) -> Iterator[str]:
    failed = [(each.id, seen) for each in results if each.verdict is Verdict.FAIL for seen in _symptoms(each)]
    explained = [(check, failure.symptom) for failure in run.failures for check in failure.checks]
    for check, seen in failed:
        if not any(check == other and words in seen for other, words in explained):
            yield f"{run.title}: {check} fails with no confirmation: {seen[:200]}"
    for check, words in explained:
        if not any(check == other and words in seen for other, seen in failed):
            yield f"{run.title}: {check} has a confirmation, but no such failure ({words or 'any symptom'})"
    by_id = {each.id: each for each in results}
    for each in results:
        if each.verdict is Verdict.ERROR or (each.verdict is Verdict.WARN and each.id not in run.warnings):
            yield f"{run.title}: {each.id} gave an unlisted {each.verdict}: {each.summary}"
    for check, verdict in (dict.fromkeys(run.warnings, Verdict.WARN) | dict.fromkeys(run.quoted, Verdict.PASS)).items():
        if check not in by_id or by_id[check].verdict is not verdict:
            yield f"{run.title}: {check} is listed as a {verdict}, but gave none"


def _printed_by(code: str) -> str:
    with _python("-I", "-c", code) as child:
        stdout, stderr = child.communicate(timeout=_CONFIRMATION_TIMEOUT_S)
    raised = stderr.splitlines()[-1:] or [f"exit status {child.returncode}"]
    return "\n".join(stdout.splitlines() + (raised if child.returncode else []))


def confirm(peer: Peer) -> Iterator[str]:
    """Says what is wrong with each confirmation that does not show its fault."""
    for failure in (each for run in peer.runs for each in run.failures):
        code, name = f"{peer.preamble}\n{failure.code}", f'{peer.package}: the confirmation of "{failure.title}"'
        if re.search("gridproof|adapter", code):
            yield f"{name} must call the peer alone"
        elif (printed := _printed_by(code)) == failure.due:
            yield f"{name} no longer shows the fault: it printed {printed!r}, as is due"
        elif printed != failure.prints:
            yield f"{name} printed {printed!r}, not {failure.prints!r}"
