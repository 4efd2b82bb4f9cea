"""Tells a jump in a stream's time from a loss of frames."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.core.text import counted
from gridproof_reference.c37118.time_rules import utc_date

Floats = NDArray[np.float64]

LONGEST_LOSS_S = 3599
"""With no other clock to go by, a longer step is taken for a jump, such as the hour of a change of DST."""
_LEAST_JUMP_S = 0.9
_JUMPS_NAMED = 3


class Jump(NamedTuple):
    from_s: float
    to_s: float

    def __str__(self) -> str:
        return f"from {utc_date(self.from_s)} to {utc_date(self.to_s)} UTC"


class Jumps:
    """After a loss, frames are no younger than before, by the capture's clock. After a jump forward they are."""

    def __init__(self) -> None:
        self.count = self.lost_frames = 0
        self.steps, self.stepped_s = 0, 0.0
        """The steps that were no jumps, and their sum."""
        self._first: list[Jump] = []
        self._least_delay_s = math.nan
        """Since the last jump."""
        self._last_back_s = self._last_loss_s = math.nan
        self._last_loss = (Jump(0, 0), 0)

    def add(self, stamps_s: Floats, delays_s: Floats, steps: Floats, period_s: float) -> NDArray[np.bool_]:
        """Which of the steps, in periods up to each of the last frames, are jumps. An unknown delay is NaN."""
        first = len(stamps_s) - len(steps)
        excess_s = (steps - 1) * period_s
        large = np.flatnonzero((np.abs(excess_s) >= _LEAST_JUMP_S) & ((steps > 1.5) | (steps < -0.5)))
        jumped, seen = np.zeros(len(steps), bool), 0
        for index in large.tolist():
            frame = first + index
            self._note_delays(delays_s[seen:frame])
            seen, stamp_s = frame, float(stamps_s[frame])
            step = Jump(stamp_s - steps[index] * period_s, stamp_s)
            jumped[index] = self._judge(step, float(excess_s[index]), float(delays_s[frame]), round(steps[index] - 1))
        self._note_delays(delays_s[seen:])
        self.lost_frames += int(np.rint(steps[(steps > 1.5) & ~jumped] - 1).sum())
        self.steps += len(steps) - int(np.count_nonzero(jumped))
        self.stepped_s += float(steps[~jumped].sum()) * period_s
        return jumped

    def _note_delays(self, delays_s: Floats) -> None:
        self._least_delay_s = np.fmin.reduce(delays_s, initial=self._least_delay_s)

    def _judge(self, step: Jump, excess_s: float, delay_s: float, missing: int) -> bool:
        gained_s = self._least_delay_s - delay_s
        if excess_s < 0:
            if abs(excess_s + self._last_loss_s) < _LEAST_JUMP_S:
                # The stamps have come back, so what went before was no loss.
                earlier, frames = self._last_loss
                self.lost_frames -= frames
                self.steps -= 1
                self.stepped_s -= earlier.to_s - earlier.from_s
                self._note(earlier)
            self._last_back_s, self._last_loss_s = -excess_s, math.nan
        elif math.isnan(gained_s):
            returns = abs(excess_s - self._last_back_s) < _LEAST_JUMP_S
            self._last_back_s = math.nan
            if excess_s <= LONGEST_LOSS_S and not returns:
                self._last_loss_s, self._last_loss = excess_s, (step, missing)
                return False
        elif gained_s < max(_LEAST_JUMP_S, excess_s / 2):
            return False
        self._note(step)
        return True

    def _note(self, jump: Jump) -> None:
        self.count += 1
        self._least_delay_s = math.nan
        if len(self._first) < _JUMPS_NAMED:
            self._first.append(jump)

    def __str__(self) -> str:
        more = "; ..." if self.count > len(self._first) else ""
        return (
            f"{counted(self.count, 'jump')}, not counted as lost or repeated: {'; '.join(map(str, self._first))}{more}"
        )
