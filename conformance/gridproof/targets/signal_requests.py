"""The JSON in which a source is told each test signal."""

from __future__ import annotations

from dataclasses import asdict

from pydantic import TypeAdapter

from gridproof.targets.actuators import Request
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
