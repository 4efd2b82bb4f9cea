"""One measured value against its limit, and the sentence that states it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

from gridproof.accuracy.signal_bench import Reading, Setting, TaggedFrame
from gridproof.core.numbers import against, duration, plain
from gridproof.core.record import Outcome
from gridproof_reference.phasor.limits import FE, RFE, TVE, Quantity

MAGNITUDE_ERROR = "magnitude_error_percent"
PHASE_ERROR = "phase_error_degrees"


class Pair(NamedTuple):
    """The two sides of an error: phasors in per unit, frequencies or ROCOFs."""

    applied: complex
    reported: complex


class Measurement(NamedTuple):
    """One measured value against its limit. The true value lies between `least` and `most`."""

    quantity: Quantity
    value: float
    least: float
    most: float
    limit: float
    setting: Setting
    place: str
    series: str = ""
    x: float | None = None
    """Its place on the plot of its sweep."""
    frame: TaggedFrame | None = None
    """The one that gave the value."""
    offset: int | None = None
    """Of the field at fault in it."""
    channel: str = ""
    pair: Pair | None = None
    seen: str = ""
    """What the reports did, where no pair shows it. It stands for the value if that is infinite."""

    @property
    def where(self) -> str:
        return ", ".join(filter(None, [self.place, self.channel]))

    @property
    def share(self) -> float:
        return self.value / self.limit

    @property
    def outcome(self) -> Outcome:
        if self.least > self.limit:
            return "fail"
        return "undecided" if self.most > self.limit else "pass"

    @property
    def parts(self) -> dict[str, float]:
        """Of a TVE: its signed errors in magnitude and phase."""
        if self.quantity is not TVE or self.pair is None or math.isinf(self.value):
            return {}
        ratio = self.pair.reported / self.pair.applied
        return {MAGNITUDE_ERROR: 100 * (abs(ratio) - 1), PHASE_ERROR: math.degrees(cmath.phase(ratio))}

    def amount(self, value: float) -> str:
        """A value of its quantity, with the unit."""
        if self.quantity.unit != "s":
            return f"{against(value, self.limit)} {self.quantity.unit}"
        return duration(value) if value >= max(1, 2 * self.limit) else f"{against(1e3 * value, 1e3 * self.limit)} ms"

    def __str__(self) -> str:
        label, limit = self.quantity.label, self.amount(self.limit)
        channel = f"on {self.channel} " if self.channel else ""
        where = f"{channel}for {self.place} ({self.setting})"
        if math.isinf(self.value) and self.seen:
            return f"{self.seen} {where}; the limit on {label} is {limit}"
        if math.isinf(self.value):
            return f"{label} cannot be within its limit of {limit} {where}: {self._sides()}"
        if self.value <= self.limit:
            return f"{label} is {self.amount(self.value)}, within the limit of {limit}, {where}"
        over = f"{label} is {self.amount(self.value)}, over the limit of {limit}, {where}"
        return ": ".join(filter(None, [over, self._sides()]))

    def _sides(self) -> str:
        if self.pair is None:
            return self.seen
        return f"applied {self._side(self.pair.applied)}, reported {self._side(self.pair.reported)}"

    def _side(self, value: complex) -> str:
        if not cmath.isfinite(value):
            return "no number"
        if self.quantity is TVE:
            return phasor_in_words(value)
        if self.quantity is FE:
            return f"{plain(round(value.real, 4), 6)} Hz"
        return f"{plain(round(value.real, 3), 4)} Hz/s"


def offset_of(error: Quantity, reading: Reading) -> int | None:
    """Where a data frame holds the value that has this error."""
    return dict(zip((TVE, FE, RFE), reading.offsets, strict=False)).get(error)


def phasor_in_words(phasor_pu: complex) -> str:
    return f"{plain(round(100 * abs(phasor_pu), 2), 5)} % of rated at {math.degrees(cmath.phase(phasor_pu)):z.2f}°"


def worst_of(measurements: Iterable[Measurement]) -> Measurement:
    return max(measurements, key=lambda measurement: measurement.share)
