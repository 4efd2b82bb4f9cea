"""Weighs faults against the noise: how unlikely it is that misread symbols alone made them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

PROOF = 1e9
"""The odds against noise at which a fault is laid to the transmitter."""

_SHARES = (0.5, 0.1, 0.01)
_LEAST_CHANCE = 1e-30


@dataclass
class Recurrence:
    """A cumulative-sum test of one rule, for each of several shares of the frames that a transmitter might spoil."""

    _log_odds: list[float] = field(default_factory=lambda: [0.0] * len(_SHARES))
    _rests: bool = False

    def held(self) -> None:
        self._rests = False
        self._add(0.0)

    def broken(self, chance: float, *, in_pair: bool) -> None:
        """`chance` is that of a misreading in the frames concerned."""
        if in_pair and self._rests:  # One misread frame breaks the pairs on both sides of it.
            self._rests = False
            return
        self._rests = in_pair
        self._add(1 / min(1.0, max(chance, _LEAST_CHANCE)))

    @property
    def proved(self) -> bool:
        return max(self._log_odds) >= math.log(PROOF)

    def _add(self, surprise: float) -> None:
        self._log_odds = [
            max(0.0, log_odds + math.log(1 - share + share * surprise))
            for share, log_odds in zip(_SHARES, self._log_odds, strict=True)
        ]
