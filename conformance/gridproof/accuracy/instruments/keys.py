"""The keys of a profile's [source] that set up an instrument."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import Field

from gridproof.targets.profile import OneOrMore, Seconds, Section
from gridproof_reference.phasor.signals import Signal

Positive = Annotated[float, Field(gt=0)]


class Output(Section):
    feeds: Literal["VA", "VB", "VC", "IA", "IB", "IC"]
    rated: Positive
    """The rms value at the instrument's own terminals at 1 per unit."""

    @property
    def is_current(self) -> bool:
        return self.feeds[0] == "I"

    @property
    def phase(self) -> int:
        return "ABC".index(self.feeds[1])

    def part_of(self, signal: Signal) -> Signal:
        return signal.currents if self.is_current else signal

    def peak(self, signal: Signal) -> float:
        """What it reaches if every part of the signal peaks at once."""
        own = self.part_of(signal)
        fundamental = abs(own.magnitude_pu)
        if own.modulation:
            fundamental *= 1 + abs(own.modulation.depth)
        if own.step:
            fundamental *= max(1, abs(1 + own.step.magnitude))
        return math.sqrt(2) * self.rated * (fundamental + sum(abs(tone.magnitude_pu) for tone in own.tones))


class DriverKeys(Section):
    driver: str = ""
    address: Annotated[list[str], OneOrMore] = Field(default=[])
    outputs: list[Output] = Field(default=[])
    max_volts: Positive | None = None
    max_amperes: Positive | None = None
    delay_s: Annotated[float, Field(ge=-0.01, le=0.01)] = 0.0
    timeout_s: Seconds = 120.0
    host_clock_uncertainty_s: Annotated[float, Field(ge=0)] | None = None
