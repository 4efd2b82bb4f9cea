"""Time as a device lives it: the host's, or an emulator's that passes only when someone waits for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

_FINEST_LOOK_S = 0.001
_LONGEST_TICK_S = 30


class Clock:
    """UTC by the host, read once and then carried forward, so that it never steps."""

    real_time = True
    command_gap_s = 0.05
    """Commands are spaced unless a check merges them, so that one fault does not fail every check."""

    def __init__(self) -> None:
        # A stall between the two readings would set the clock back by its length.
        self._offset_s = max(time.time() - time.monotonic() for _ in range(3))

    def now(self) -> float:
        return time.monotonic() + self._offset_s

    def allow(self, seconds: float) -> None:
        """The caller has read all there was, and waits for up to `seconds` more of the device's time."""

    def wait(self, seconds: float, listen: Callable[[float], object]) -> None:
        """Let up to `seconds` pass, and `listen` for what the device sends in them."""
        listen(min(seconds, _FINEST_LOOK_S))

    def ticked(self) -> None:
        """The emulator has sent all that was due at the last tick."""

    def tick(self) -> float:
        """The time up to which an emulator should now run."""
        return self.now()


class VirtualClock(Clock):
    """Moves in short steps, each asked for by a reader with nothing left to read.

    So no buffer overflows, however busy the host, and a minute of signal costs only its computation.
    """

    LONGEST_STEP_S = 1.0
    real_time = False
    command_gap_s = 0.003

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        self._now = float(int(time.time()))
        self._wanted_s = 0.0
        self._lock = threading.Lock()
        self._caught_up = threading.Event()

    def now(self) -> float:
        return self._now

    def allow(self, seconds: float) -> None:
        with self._lock:
            self._wanted_s = min(seconds, self.LONGEST_STEP_S)
            self._caught_up.clear()
        self.wake()

    def wait(self, seconds: float, listen: Callable[[float], object]) -> None:
        self.allow(seconds)
        self._caught_up.wait(_LONGEST_TICK_S)
        listen(0)

    def ticked(self) -> None:
        with self._lock:
            if not self._wanted_s:
                self._caught_up.set()

    def tick(self) -> float:
        with self._lock:
            self._now += self._wanted_s
            self._wanted_s = 0.0
        return self._now
