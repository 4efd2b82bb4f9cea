"""How a campaign's time is shared between sending cases and looking into what they find."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator

_SHRINKING_SHARE = 0.35
_CONFIRMING_SHARE = 0.45
_RECHECKING_SHARE = 0.1
_LONGEST_SHRINK_S = 60
_GRACE_S = 0.5
_TIMEOUTS_TO_CONFIRM = 2


class Budget:
    def __init__(self, seconds: float, timeout_s: float) -> None:
        self.seconds = seconds
        self.started = time.monotonic()
        self.deadline = self.started + seconds
        self.last_moment = self.deadline + _GRACE_S
        """The exchange in hand at the deadline may be finished, and what it shows confirmed, until this."""
        self._confirmation_s = _TIMEOUTS_TO_CONFIRM * timeout_s
        self._investigated_s = self._rechecked_s = 0.0
        self._investigating_since: float | None = None

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def investigated_s(self) -> float:
        """All the time spent on confirming, shrinking and merging, with the restarts that they needed."""
        since = self._investigating_since
        return self._investigated_s + (0 if since is None else time.monotonic() - since)

    def has_time(self) -> bool:
        return time.monotonic() < self.deadline

    def may_confirm(self, least_s: float = 0) -> bool:
        in_time = time.monotonic() + least_s < self.last_moment
        return in_time and self.investigated_s < _CONFIRMING_SHARE * self.seconds

    def confirming_deadline(self) -> float:
        """A confirmation that has begun is given at least the time-outs that one symptom needs."""
        left_s = _CONFIRMING_SHARE * self.seconds - self.investigated_s
        return min(self.last_moment, time.monotonic() + max(left_s, self._confirmation_s))

    def may_recheck(self) -> bool:
        """Whether to look into a symptom that is probably nothing new. Its share grows with the run."""
        return self._rechecked_s < _RECHECKING_SHARE * self.elapsed_s and time.monotonic() < self.shrinking_deadline()

    def shrinking_deadline(self, reserve_s: float = 0) -> float:
        """`reserve_s` is kept for confirming what it gives."""
        left_s = _SHRINKING_SHARE * self.seconds - self.investigated_s
        return min(self.deadline - reserve_s, time.monotonic() + min(left_s, _LONGEST_SHRINK_S))

    @contextlib.contextmanager
    def investigating(self) -> Iterator[None]:
        self._investigating_since = time.monotonic()
        try:
            yield
        finally:
            self._investigated_s, self._investigating_since = self.investigated_s, None

    @contextlib.contextmanager
    def rechecking(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self._rechecked_s += time.monotonic() - began
