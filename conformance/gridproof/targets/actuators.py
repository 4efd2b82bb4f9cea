"""Carries a JSON request to whatever applies it: a program of the user's, or an emulator."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from gridproof.core.errors import HarnessError
from gridproof.core.programs import located, output_text, tail

UNSUPPORTED_STATUS = 77
_OUTPUT_KEPT = 4096
_POLL_S = 0.005
# In a group of its own, a command gets none of the terminal's signals, and can be killed with all that it started.
_APART: dict[str, Any]
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART = {"start_new_session": True}

Request = dict[str, Any]
Actuator = Callable[[Request, Callable[[], None]], Request]
"""Takes a request and something to call over and over while it waits, and returns the reply."""


class Unsupported(Exception):
    """The bench cannot do what was asked."""


class CommandActuator:
    """Runs the program once a request, with the request on its standard input."""

    def __init__(self, key: str, command: Sequence[str], folder: Path, timeout_s: float) -> None:
        self._key, self._command, self._folder, self._timeout_s = key, located(command, folder), folder, timeout_s

    def __call__(self, request: Request, meanwhile: Callable[[], None]) -> Request:
        # Files, not pipes: nothing can block, whatever the program reads, prints or leaves running.
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            given.write(json.dumps(request).encode() + b"\n")
            given.seek(0)
            status = self._run(given, out, err, meanwhile)
            if status == UNSUPPORTED_STATUS:
                raise Unsupported(_last_line(err) or f"{self._key} does not support it")
            if status:
                raise HarnessError(f"{self._key} exited with status {status} on {request['action']}: {_last_line(err)}")
            try:
                reply = json.loads(_last_line(out))
            except ValueError:
                return {}
            return reply if isinstance(reply, dict) else {}

    def _run(self, given: IO[bytes], out: IO[bytes], err: IO[bytes], meanwhile: Callable[[], None]) -> int:
        try:
            child = subprocess.Popen(self._command, cwd=self._folder, stdin=given, stdout=out, stderr=err, **_APART)
        except OSError as error:
            raise HarnessError(f"{self._key}: cannot run {self._command[0]}: {error.strerror}") from None
        deadline = time.monotonic() + self._timeout_s
        try:
            while child.poll() is None:
                if time.monotonic() > deadline:
                    raise HarnessError(f"{self._key} did not finish in {self._timeout_s:g} s; see its timeout_s")
                meanwhile()
        finally:
            if child.poll() is None:
                _kill_with_children(child)
        return child.returncode


def idle() -> None:
    """For an actuator to call while it waits, when no link is to be read."""
    time.sleep(_POLL_S)


def _kill_with_children(child: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True, check=False)
        else:
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, 2) - _OUTPUT_KEPT - 1, 0))
    lines = output_text(tail(file.read(), _OUTPUT_KEPT)).splitlines()
    return lines[-1] if lines else ""
