"""Makes every request to stop a KeyboardInterrupt, and keeps it out of work that must finish."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

# Windows has no SIGHUP, and only Windows has SIGBREAK.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# A closing terminal signals twice, and so does an impatient user. The second must not break into the first's clean-up.
_SAME_REQUEST_S = 2


@dataclass
class _State:
    holds: int = 0
    waiting: bool = False
    asked_at: float = -math.inf


_state = _State()


def _on_signal(number: int, frame: object) -> None:
    now = time.monotonic()
    if now - _state.asked_at < _SAME_REQUEST_S:
        return
    _state.asked_at = now
    if not _state.holds:
        raise KeyboardInterrupt
    _state.waiting = True


@contextlib.contextmanager
def caught() -> Iterator[None]:
    """A signal that is ignored, as under nohup, or that has a handler of the caller's, is left as it is."""
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                before[number] = signal.signal(number, _on_signal)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if before:
            _state.asked_at = -math.inf


@contextlib.contextmanager
def held(*, ending: bool = False) -> Iterator[None]:
    """An interrupt takes effect after the block, or not at all if the run is `ending` anyway."""
    with caught():
        _state.holds += 1
        try:
            yield
        finally:
            _state.holds -= 1
            if _state.waiting and not _state.holds:
                _state.waiting = False
                if not ending:
                    raise KeyboardInterrupt
