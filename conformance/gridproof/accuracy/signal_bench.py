"""What accuracy testing needs of a bench: apply a signal, and read the reports back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.core.verdicts import not_measured
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Component, Floats

# A long filter spans about 14 reporting periods, from its first sample to its report.
_SETTLE_PERIODS = 15
_LEAST_SETTLE_S = 0.5
_LEAST_FRAMES = 4


class Unavailable(Exception):
    """This setting or signal could not be measured, for the reason given."""


class Refused(Unavailable):
    """The bench cannot make or time this signal, and says so."""


class BrokeDown(Unavailable):
    """The estimator crashed or hung on this signal."""


class NotArrived(Unavailable):
    """The source took the request, and there is no sign of the signal."""


class Miswired(Unavailable):
    """The reports of the rated signal have the wrong size or phase order."""

    def __init__(self, why: str, rated: Observation) -> None:
        super().__init__(why)
        self.rated = rated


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


class Pace(NamedTuple):
    """How long each signal is applied."""

    settle_s: float | None = None
    measure_s: float = 1.0

    def settling_s(self, setting: Setting) -> float:
        return self.settle_s or max(_LEAST_SETTLE_S, _SETTLE_PERIODS / setting.frames_per_s)

    def reading_s(self, point: Point, setting: Setting) -> float:
        if point.start_s is not None:
            return point.seconds
        return max(point.seconds, 0 if point.brief else self.measure_s, _LEAST_FRAMES / setting.frames_per_s)


class Reading(NamedTuple):
    """One phasor channel, with the frequency and ROCOF of its PMU."""

    channel: str
    measures: Component
    phasors_pu: NDArray[np.complex128]
    frequency_hz: Floats
    rocof_hz_s: Floats
    is_current: bool = False
    float_dfreq: bool = False
    """Its ROCOF came as a float, which some devices multiply by 100 as they would an integer."""
    offsets: tuple[int, ...] = ()
    """Of its phasor, FREQ and DFREQ in a data frame."""


class TaggedFrame(NamedTuple):
    soc: int
    fraction_s: float
    data: bytes = b""
    """Empty for one in a recording, where its time tag finds it."""


class Observation(NamedTuple):
    seconds: Floats
    """The reports' time tags, from the signal's time zero."""
    readings: list[Reading]
    frames: Sequence[TaggedFrame] = ()
    """One a report, as evidence. An algorithm has none."""

    def frame(self, report: int) -> TaggedFrame | None:
        return self.frames[report] if self.frames else None

    @property
    def phasors_pu(self) -> NDArray[np.complex128]:
        """A row a channel."""
        return np.array([each.phasors_pu for each in self.readings])

    def with_phasors(self, rows: NDArray[np.complex128]) -> Observation:
        readings = [each._replace(phasors_pu=row) for each, row in zip(self.readings, rows, strict=True)]
        return self._replace(readings=readings)

    def part(self, reports: slice | NDArray[np.bool_]) -> Observation:
        readings = [
            each._replace(
                phasors_pu=each.phasors_pu[reports],
                frequency_hz=each.frequency_hz[reports],
                rocof_hz_s=each.rocof_hz_s[reports],
            )
            for each in self.readings
        ]
        frames = [self.frames[index] for index in np.arange(len(self.seconds))[reports]] if self.frames else ()
        return Observation(self.seconds[reports], readings, frames)


class Sample(NamedTuple):
    """A point of a plan, and what the device reported of it."""

    setting: Setting
    point: Point
    seen: Observation


class Latencies(NamedTuple):
    """Bounds on each frame's latency, which allow for the host's clock and for the time between our looks."""

    least_s: Floats
    most_s: Floats
    busy_s: Floats
    """How much of it a busy host could explain."""
    frames: list[TaggedFrame]


class SignalBench(ABC):
    repeatable = True
    """It can apply a signal again, or one that was not planned."""
    wired = False
    """Its signals pass through a source and wires, so each must be shown to arrive."""
    band_limited = False
    """Its signals pass through amplifiers, which may lose a high harmonic."""
    wiring_advice = ""
    """What else to look at if even the rated signal does not arrive."""
    has_reference = False
    """The truth comes from a reference PMU, whose uncertainty is always a guard band."""
    indicative = False
    """It applies only part of each sweep."""
    stored_plan: Plan | None = None
    """That of the file which it goes on from, in place of the one claimed."""
    without_latency = ""
    """Why latency is no part of what it can show, as the end of a conclusion."""
    owes_every_value = False
    """Its reports have no tag for an absent value, so one that is not a number spoils a test that does not limit it."""

    def __init__(self, settings: list[Setting], uncertainty_percent: float | None, pace: Pace) -> None:
        self.settings, self.uncertainty_percent, self.pace = settings, uncertainty_percent, pace

    def session(self) -> AbstractContextManager[None]:
        """Puts the device and the source back as they were, at the end of the block."""
        return nullcontext()

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        """The points of the plan that it can apply."""
        return test.points(accuracy_class, setting.nominal_hz, setting.frames_per_s, plan)

    def refusal(self, point: Point) -> str:
        """Why its source cannot make the point's signal, if that is known without trying."""
        return ""

    def setting_to_probe(self) -> Setting:
        """Raises Unavailable."""
        return self.settings[0]

    def probe(self, setting: Setting, point: Point, patience: float) -> Observation:
        """As `observe`, but always anew, and with the longest delay allowed for if `patience` is over 1."""
        return self.observe(setting, point, patience)

    @abstractmethod
    def observe(self, setting: Setting, point: Point, patience: float = 1) -> Observation:
        """The reports of the point's span, after `patience` times the usual settling time. Raises Unavailable."""

    def latencies(self, setting: Setting, frames: int, limit_s: float) -> Latencies:
        not_measured("latency needs a live link", needed=False)

    def unjudged_channels(self) -> list[str]:
        return []

    def remarks(self) -> dict[str, str]:
        """What a reader of the conclusions must know of how they were reached."""
        return {}
