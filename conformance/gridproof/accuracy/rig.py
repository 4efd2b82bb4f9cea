"""What accuracy testing needs of a bench: apply a signal, and read the phasors back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.phasor.signals import Component, Signal


class Unavailable(Exception):
    """This setting or signal could not be measured, for the reason given."""


class Setting(NamedTuple):
    nominal_hz: int
    rate: int
    """As DATA_RATE."""

    @property
    def frames_per_s(self) -> float:
        return self.rate if self.rate > 0 else -1 / self.rate

    def __str__(self) -> str:
        rate = f"{self.rate} frames/s" if self.rate >= 0 else f"{-self.rate} s/frame"
        return f"{self.nominal_hz} Hz, {rate}"


def list_settings(settings: list[Setting]) -> str:
    rates: dict[int, list[str]] = {}
    for setting in settings:
        rates.setdefault(setting.nominal_hz, []).append(f"{setting.frames_per_s:g}")
    return " and ".join(f"{hz} Hz ({', '.join(each)} frames/s)" for hz, each in rates.items())


class Reading(NamedTuple):
    channel: str
    measures: Component
    phasors_pu: NDArray[np.complex128]


class Observation(NamedTuple):
    seconds: NDArray[np.float64]
    """The reports' time tags, from the signal's time zero."""
    readings: list[Reading]
    frame: bytes
    """One of the frames read, as evidence."""


class Rig(ABC):
    uncertainty_percent: float | None

    @abstractmethod
    def session(self) -> AbstractContextManager[None]:
        """Puts the device and the source back as they were, at the end of the block."""

    @abstractmethod
    def use(self, setting: Setting) -> None:
        """Raises Unavailable."""

    @abstractmethod
    def observe(self, signal: Signal, patience: float = 1) -> Observation:
        """Steady reports, after `patience` times the usual settling time. Raises Unavailable."""
