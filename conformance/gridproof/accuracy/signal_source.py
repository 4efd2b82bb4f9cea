"""A source of test signals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.signal_bench import Pace
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Actuator
from gridproof.targets.signal_requests import signal_request
from gridproof_reference.phasor.signals import Signal


@dataclass(frozen=True)
class SignalSource:
    description: str
    actuator: Actuator
    uncertainty_percent: float | None
    """As TVE, by the user's declaration."""
    channels: Sequence[Channel]
    """Those that it feeds."""
    pace: Pace
    host_clock_uncertainty_s: float | None

    @property
    def driver(self) -> Driver | None:
        return self.actuator if isinstance(self.actuator, Driver) else None

    def apply(self, signal: Signal, epoch_soc: int, meanwhile: Callable[[], None]) -> float | None:
        """Returns the UTC time at which the signal took or will take effect, if the source says."""
        applied_at = self.actuator(signal_request(signal, epoch_soc), meanwhile).get("applied_at")
        if applied_at is None:
            return None
        if not (isinstance(applied_at, int | float) and math.isfinite(applied_at)):
            raise HarnessError(f"source.command printed applied_at {applied_at!r}, which is not a time")
        return applied_at
