"""A source of test signals, and the JSON in which it is told each one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

from gridproof.errors import HarnessError
from gridproof.sources.actuators import Actuator, Request
from gridproof_reference.phasor.signals import Signal, Tone


def signal_request(signal: Signal, epoch_soc: int) -> Request:
    return {"version": 1, "action": "apply_signal", "epoch_soc": epoch_soc, **asdict(signal)}


def requested_signal(request: Request) -> tuple[Signal, int]:
    tones = tuple(Tone(float(t["frequency_hz"]), float(t["magnitude_pu"]), int(t["order"])) for t in request["tones"])
    hz, magnitude, phase = (float(request[key]) for key in ("frequency_hz", "magnitude_pu", "phase_rad"))
    return Signal(int(request["nominal_hz"]), hz, magnitude, phase, tones), int(request["epoch_soc"])


@dataclass(frozen=True)
class SignalSource:
    description: str
    actuator: Actuator
    uncertainty_percent: float | None
    """As TVE, by the user's declaration."""

    def apply(self, signal: Signal, epoch_soc: int, meanwhile: Callable[[], None]) -> float | None:
        """Returns the UTC time at which the signal took or will take effect, if the source says."""
        applied_at = self.actuator(signal_request(signal, epoch_soc), meanwhile).get("applied_at")
        if applied_at is None:
            return None
        if not (isinstance(applied_at, int | float) and math.isfinite(applied_at)):
            raise HarnessError(f"source.command printed applied_at {applied_at!r}, which is not a time")
        return applied_at
