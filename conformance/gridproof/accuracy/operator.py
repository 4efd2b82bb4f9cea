"""A person at the bench, who is told in the terminal what to set."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable

from gridproof.accuracy.errors import describe
from gridproof.accuracy.signal_bench import Setting
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Request, Unsupported
from gridproof.targets.signal_requests import requested_signal


class Operator:
    def __init__(self, device: str) -> None:
        self._device = device
        self._standing = ""

    def __call__(self, request: Request, meanwhile: Callable[[], None]) -> Request:
        instruction = self._instruction(request)
        if instruction == self._standing:
            return {}
        print(f"\n{instruction}\nPress Enter when it is so, or type s and Enter to skip it.", flush=True)
        self._standing = ""
        if _answer(meanwhile).strip().lower().startswith("s"):
            raise Unsupported("the operator skipped it")
        self._standing = instruction
        return {}

    def _instruction(self, request: Request) -> str:
        if request["action"] == "set_rate":
            return f"Set {self._device} to {Setting(request['nominal_hz'], request['rate'])}."
        signal, _ = requested_signal(request)
        when = "every other" if signal.frequency_hz % 1 else "each"
        return (
            f"Feed {self._device} a balanced signal: {describe(signal)}.\n"
            f"The angle is that of a cosine, on {when} UTC second."
        )


def _answer(meanwhile: Callable[[], None]) -> str:
    """Read in a thread, since the device's link must be read all the while."""
    lines: list[str] = []

    def read() -> None:
        try:
            lines.append(sys.stdin.readline())
        except (OSError, ValueError):
            lines.append("")

    threading.Thread(target=read, daemon=True).start()
    while not lines:
        meanwhile()
    if not lines[0]:
        raise HarnessError("a manual source needs an operator on standard input; under pytest, give -s")
    return lines[0]
