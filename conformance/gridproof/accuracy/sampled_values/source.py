"""The publisher, as the run that started it sees it."""

from __future__ import annotations

import contextlib
import select
import subprocess
import sys
import time
from collections.abc import Callable

from gridproof.accuracy.sampled_values import publisher
from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof.accuracy.sampled_values.publisher import ORDER, SETUP, STATUS, Order, Setup, Status
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Request
from gridproof.targets.signal_requests import requested_signal


class SvSource:
    """An actuator that takes the requests of a source command. Nothing is sent before `start`."""

    def __init__(self, keys: SvKeys, primaries: Primaries, clock_uncertainty_s: float, timeout_s: float) -> None:
        self.keys, self.primaries, self._timeout_s = keys, primaries, timeout_s
        self.allowed_s = keys.max_lateness_s - clock_uncertainty_s
        self.status: Status | None = None
        """The latest."""
        self.nominal_hz = 0
        """Of the present signal."""
        self.stopped = ""
        """Why it no longer publishes."""
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def description(self) -> str:
        keys, (volts, amperes) = self.keys, self.primaries
        return (
            f"Sampled Values ({keys.rate}) on {keys.interface}: svID {keys.sv_id}, APPID {keys.appid:#06x}, simulation "
            f"bit {'set' if keys.simulated else 'clear'}, rated {volts:g} V and {amperes:g} A"
        )

    def start(self, nominal_hz: int, meanwhile: Callable[[], None]) -> bool:
        """Listen, then publish the rated signal until `close`. Says whether it began now. Raises HarnessError."""
        if self.stopped:
            raise HarnessError(self.stopped)
        if self._child:
            return False
        if sys.platform != "linux":
            raise self._stop("publishing needs Linux; here, write files with `gridproof generate plan --form sv`")
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", publisher.__name__]
        self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)
        self._exchange(SETUP.dump_json(Setup(self.keys, self.primaries, nominal_hz, self.allowed_s)), meanwhile)
        self.nominal_hz = nominal_hz
        self.ask(meanwhile)
        return True

    def __call__(self, request: Request, meanwhile: Callable[[], None]) -> Request:
        signal, epoch_soc = requested_signal(request)
        self.nominal_hz = signal.nominal_hz
        return {"applied_at": self.ask(meanwhile, Order(signal, epoch_soc)).applied_at}

    def ask(self, meanwhile: Callable[[], None], order: Order | None = None) -> Status:
        self.status = STATUS.validate_json(self._exchange(ORDER.dump_json(order or Order()), meanwhile))
        return self.status

    def close(self) -> None:
        self._stop("the publisher was stopped")

    def _exchange(self, line: bytes, meanwhile: Callable[[], None]) -> bytes:
        if self.stopped:
            raise HarnessError(self.stopped)
        child, deadline = self._child, time.monotonic() + self._timeout_s
        assert child and child.stdin and child.stdout and child.stderr
        try:
            with contextlib.suppress(BrokenPipeError):
                child.stdin.write(line + b"\n")
            while not select.select([child.stdout], [], [], 0)[0]:
                if time.monotonic() > deadline:
                    raise self._stop(f"the publisher did not answer in {self._timeout_s:g} s; see source.timeout_s")
                meanwhile()
            if reply := child.stdout.readline():
                return reply
            last_words = child.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise self._stop(last_words or f"the publisher ended with status {child.wait()}")
        except BaseException:
            # An answer may still be on its way, and would be taken for that of the next order.
            self._stop("the publisher was interrupted")
            raise

    def _stop(self, why: str) -> HarnessError:
        self.stopped = self.stopped or f"source.sv: {why}"
        if self._child:
            with self._child as child:
                child.kill()
            self._child = None
        return HarnessError(self.stopped)
