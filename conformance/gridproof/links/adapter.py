"""The adapter protocol: a child process that answers a JSON object a line. See docs/libraries.md."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import threading
import time
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import IO, Any, Protocol, Self

from gridproof.core.errors import DeviceLost
from gridproof.core.programs import located, output_text, tail

MAX_LINE_BYTES = 16 << 20
START_FACTOR = 5
"""Starting a runtime is slower than answering, so `hello` gets this many time-outs."""
_STDERR_KEPT = 2000
_PIPE_BYTES = 4096
"""What an empty pipe takes without blocking, on every platform."""
_GRACE_S = 1.0


class Outcome(StrEnum):
    OK = "ok"
    REJECT = "reject"
    UNSUPPORTED = "unsupported"
    CRASH = "crash"
    HANG = "hang"
    STRAY_OUTPUT = "stray-output"
    OVER_LONG_LINE = "over-long-line"


_ANSWERS = (Outcome.OK, Outcome.REJECT, Outcome.UNSUPPORTED)


class AdapterUnavailable(DeviceLost):
    """The command cannot be started, or does not answer `hello`."""


@dataclass(frozen=True)
class Hello:
    name: str
    version: str
    ops: frozenset[str]


@dataclass(frozen=True)
class Reply:
    outcome: Outcome
    ok: dict[str, Any] = field(default_factory=dict)
    why: str = ""
    """The adapter's reason, or what went wrong."""
    stderr: str = ""
    """After a breakdown, the end of what the child wrote there."""

    @property
    def broke_down(self) -> bool:
        return self.outcome not in _ANSWERS

    @property
    def why_with_stderr(self) -> str:
        return f"{self.why}; its stderr ends: {self.stderr.splitlines()[-1]}" if self.stderr else self.why


class Adapter(Protocol):
    """An adapter, or a device on a link that stands in for one."""

    timeout_s: float

    @property
    def hello(self) -> Hello: ...

    def call(self, op: str, timeout_s: float | None = None, **fields: Any) -> Reply: ...


class AdapterProcess:
    """Starts the child when it is first needed, and again after each breakdown."""

    def __init__(self, command: list[str], folder: Path, timeout_s: float) -> None:
        self.command = command
        self.folder = folder
        self.timeout_s = timeout_s
        self.greeting: Hello | None = None
        """The latest answer to `hello`, if there has been one."""
        self._child: _Child | None = None

    @property
    def hello(self) -> Hello:
        """Raises AdapterUnavailable."""
        return self.greeting or self._start()[1]

    def call(self, op: str, timeout_s: float | None = None, **fields: Any) -> Reply:
        """Raises AdapterUnavailable if the child has to be started and cannot be."""
        child = self._child or self._start()[0]
        reply = child.request(op, fields, timeout_s or self.timeout_s)
        if reply.broke_down:
            self._child = None
        return reply

    def ensure_started(self) -> None:
        """Raises AdapterUnavailable."""
        if self._child is None:
            self._start()

    def close(self) -> None:
        if self._child:
            self._child.stop(_GRACE_S)
            self._child = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self) -> tuple[_Child, Hello]:
        try:
            self._child = child = _Child(self.command, self.folder)
        except (OSError, ValueError) as error:
            raise AdapterUnavailable(f"cannot start {self.command[0]}: {getattr(error, 'strerror', error)}") from None
        reply = child.request("hello", {}, START_FACTOR * self.timeout_s)
        name, version, ops = (reply.ok.get(key) for key in ("name", "version", "ops"))
        listed = isinstance(ops, list) and all(isinstance(op, str) for op in ops)
        if isinstance(name, str) and isinstance(version, str) and listed:
            self.greeting = Hello(name[:200], version[:200], frozenset(reply.ok["ops"]))
            return child, self.greeting
        self.close()
        if reply.outcome is Outcome.OK:
            raise AdapterUnavailable("the answer to hello needs the strings name and version, and the list ops")
        raise AdapterUnavailable(f"the adapter did not answer hello: {reply.why_with_stderr}")


class _Child:
    """Threads do the blocking reads and writes, as Windows cannot poll a pipe. Each closes the pipe that it reads."""

    def __init__(self, command: list[str], folder: Path) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(located(command, folder), cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe)
        assert self._process.stdin
        self._stdin = self._process.stdin
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()
        """A line is read only when one is wanted, so a flood of output takes no memory."""
        self._stderr = b""
        self._request_id = 0
        self._writer: threading.Thread | None = None
        _spawn(self._read_lines, self._process.stdout)
        self._stderr_reader = _spawn(self._read_stderr, self._process.stderr)

    def request(self, op: str, fields: dict[str, Any], timeout_s: float) -> Reply:
        self._request_id += 1
        request = json.dumps({"id": self._request_id, "op": op, **fields}).encode("ascii") + b"\n"
        if len(request) <= _PIPE_BYTES:
            self._write(request)
        else:
            self._writer = _spawn(self._write, request)
        reply = self._await_reply(timeout_s)
        if not reply.broke_down:
            return reply
        self.stop(0)
        self._stderr_reader.join(_GRACE_S)
        return Reply(reply.outcome, why=reply.why, stderr=output_text(self._stderr))

    def stop(self, grace_s: float) -> None:
        self._wanted.put(False)
        if self._writer and self._writer.is_alive():
            self._process.kill()
            self._writer.join(_GRACE_S)
        if not (self._writer and self._writer.is_alive()):
            with contextlib.suppress(OSError):
                self._stdin.close()
        if self._status(grace_s) is None:
            self._process.kill()
            self._process.wait()

    def _await_reply(self, timeout_s: float) -> Reply:
        deadline = time.monotonic() + timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            self._wanted.put(True)
            try:
                line = self._lines.get(timeout=left_s)
            except queue.Empty:
                break
            if len(line) > MAX_LINE_BYTES:
                return Reply(Outcome.OVER_LONG_LINE, why=f"it wrote a line of more than {MAX_LINE_BYTES} bytes")
            if not line.endswith(b"\n"):
                return _crash(self._status(_GRACE_S))
            if not line.isspace():
                return _parse(line, self._request_id)
        if (status := self._status(0)) is not None:
            return _crash(status)
        return Reply(Outcome.HANG, why=f"no reply in {timeout_s:g} s")

    def _status(self, wait_s: float) -> int | None:
        try:
            return self._process.wait(wait_s)
        except subprocess.TimeoutExpired:
            return None

    def _write(self, request: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):  # The reader reports a child that has gone.
            self._stdin.write(request)
            self._stdin.flush()

    def _read_lines(self, stdout: IO[bytes]) -> None:
        with stdout:
            while self._wanted.get():
                self._lines.put(stdout.readline(MAX_LINE_BYTES + 1))

    def _read_stderr(self, stderr: IO[bytes]) -> None:
        with stderr:
            while chunk := os.read(stderr.fileno(), 1 << 16):
                self._stderr = tail(self._stderr + chunk, _STDERR_KEPT)


def _spawn(work: Any, argument: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=(argument,), daemon=True)
    thread.start()
    return thread


def _crash(status: int | None) -> Reply:
    if status is None:
        return Reply(Outcome.CRASH, why="it closed its stdout")
    return Reply(
        Outcome.CRASH, why=f"it was ended by signal {-status}" if status < 0 else f"it exited with status {status}"
    )


def _parse(line: bytes, request_id: int) -> Reply:
    def stray(problem: str) -> Reply:
        return Reply(Outcome.STRAY_OUTPUT, why=f"it wrote a line that {problem}: {line.strip()[:100]!r}")

    try:
        message = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return stray("is not JSON in UTF-8")
    if not isinstance(message, dict) or message.get("id") != request_id:
        return stray("does not carry the request's id")
    answers = [key for key in _ANSWERS if message.get(key) is not None]
    if len(answers) != 1:
        return stray("does not hold exactly one of ok, reject and unsupported")
    if answers != [Outcome.OK]:
        return Reply(answers[0], why=str(message[answers[0]])[:500])
    return Reply(Outcome.OK, message["ok"]) if isinstance(message["ok"], dict) else stray("has no object in ok")
