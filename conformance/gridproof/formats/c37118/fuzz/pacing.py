"""How long to leave between writes to a PMU that takes one command from each read."""

from __future__ import annotations

_SHORTEST_PAUSE_S = 0.00005
LONGEST_PAUSE_S = 0.05
# These settle where about one request in thirty-five comes too soon.
_GROWTH, _DECAY = 2, 0.98
_SMOOTHING = 0.2
_REPLY_TIMES_BORNE = 4
_SHORTEST_WAIT_S = 0.002


class Pacing:
    """Learns the pause from the requests that are lost, and the wait for a reply from those that are not."""

    def __init__(self) -> None:
        self.pause_s = _SHORTEST_PAUSE_S
        self._reply_s = _SHORTEST_WAIT_S

    @property
    def reply_wait_s(self) -> float:
        """After this, a request is taken to be lost."""
        return max(_REPLY_TIMES_BORNE * self._reply_s, _SHORTEST_WAIT_S)

    def answered(self, after_s: float) -> None:
        self._reply_s += _SMOOTHING * (after_s - self._reply_s)
        # It reads a command sooner than it answers one, so a longer pause is only the trace of a stall.
        self.pause_s = max(min(self.pause_s * _DECAY, _GROWTH * self._reply_s), _SHORTEST_PAUSE_S)

    def asked_again(self) -> None:
        """The reply may only have been slow, so that is given longer too."""
        self._reply_s = min(self._reply_s * _GROWTH, LONGEST_PAUSE_S)
        self.pause_s = min(self.pause_s * _GROWTH, LONGEST_PAUSE_S)
