"""A source of test signals, and the JSON in which it is told each one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from pydantic import TypeAdapter

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.signal_bench import Pace
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Actuator, Request
from gridproof_reference.phasor.signals import Signal

_SIGNAL = TypeAdapter(Signal)


def signal_fields(signal: Signal) -> Request:
    return {key: value for key, value in asdict(signal).items() if value is not None}


def signal_request(signal: Signal, epoch_soc: int) -> Request:
    """A signal that moves has its own action, so that a program which knows only steady ones does not apply one."""
    action = "apply_signal" if signal.is_steady else "apply_dynamic_signal"
    return {"version": 1, "action": action, "epoch_soc": epoch_soc, **signal_fields(signal)}


def requested_signal(request: Request) -> tuple[Signal, int]:
    """Raises ValueError."""
    return _SIGNAL.validate_python(request), int(request["epoch_soc"])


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

    def apply(self, signal: Signal, epoch_soc: int, meanwhile: Callable[[], None]) -> float | None:
        """Returns the UTC time at which the signal took or will take effect, if the source says."""
        applied_at = self.actuator(signal_request(signal, epoch_soc), meanwhile).get("applied_at")
        if applied_at is None:
            return None
        if not (isinstance(applied_at, int | float) and math.isfinite(applied_at)):
            raise HarnessError(f"source.command printed applied_at {applied_at!r}, which is not a time")
        return applied_at
