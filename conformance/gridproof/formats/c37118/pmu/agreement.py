"""Compares a PMU with a reference on whatever signal they share, such as the live grid: the `agreement` fixture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.diagnosis.causes import causes_of, without
from gridproof.accuracy.diagnosis.suspects import Suspect
from gridproof.accuracy.responses import typical
from gridproof.accuracy.signal_bench import Observation, Reading, Sample, Unavailable
from gridproof.core.evidence import Evidence
from gridproof.core.numbers import against, plain
from gridproof.core.record import Cause, Margin
from gridproof.core.verdicts import fail, not_measured
from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.formats.c37118.pmu.reference import ReferencePmu
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof_reference.c37118 import Measurements, Stat
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal, distance, tve_percent

_CHECK = "c37118.reference.agreement"
_LEAST_S = 10
_LEAST_PAIRS = 5
_LEAST_LIVE_PU = 0.1
_NOT_CONFORMANCE = "This is agreement on one signal, not conformance. If the two share a clock, its error is hidden"


class _Column(NamedTuple):
    """A phasor channel, in the frames that both sent for the same time."""

    phasors: NDArray[np.complex128]
    frequency_hz: NDArray[np.float64]
    usable: NDArray[np.bool_]


class _Difference(NamedTuple):
    channel: str
    tve_percent: float
    ratios: NDArray[np.complex128]
    """The device's phasor over the reference's, in each pair."""
    frequency_hz: float

    def __str__(self) -> str:
        if not np.isfinite(self.tve_percent):
            return f"{self.channel} is not a number in half or more of {len(self.ratios)} pairs"
        ratio = typical(self.ratios)
        return (
            f"{self.channel} differs by {against(self.tve_percent, LEVEL_TVE_PERCENT)} % TVE, as the median of "
            f"{len(self.ratios)} pairs: it reads {100 * abs(ratio):.2f} % of the reference, at "
            f"{np.angle(ratio, deg=True):+z.2f}° to it, and {plain(round(1e3 * self.frequency_hz, 2))} mHz from it"
        )


class Agreement:
    def __init__(self, pmu: Pmu, reference: ReferencePmu) -> None:
        self._pmu, self._reference = pmu, reference
        self._left_out: list[str] = []
        self.conclusions: dict[str, str] = {}
        self.causes: list[Cause] = []

    def require(self, evidence: Evidence) -> None:
        """By the median, since two sound filters differ in a disturbance."""
        try:
            differences = sorted(self._differences(*self._read()), key=lambda each: -each.tve_percent)
        except Unavailable as why:
            not_measured(str(why))
        evidence.details += [*map(str, differences[1:]), *(f"not compared: {each}" for each in self._left_out)]
        if not differences:
            not_measured(f"no channel could be compared: {next(iter(self._left_out), 'the device has no phasor')}")
        worst = differences[0]
        limit = LEVEL_TVE_PERCENT + (self._reference.given.uncertainty_percent or 0)
        size = worst.tve_percent if np.isfinite(worst.tve_percent) else None
        evidence.margins.append(Margin(quantity="difference", unit="%", worst=size, limit=limit, where=worst.channel))
        outcome = "agrees" if worst.tve_percent <= limit else "does not agree"
        summary = f"it {outcome} with the reference to {limit:g} %: at worst, {worst}"
        self.conclusions = {"Agreement": f"{summary}. {_NOT_CONFORMANCE}"}
        if self._left_out:
            self.conclusions["Channels not compared"] = "; ".join(self._left_out)
        if worst.tve_percent > limit:
            evidence.show("the last frame of the device", self._pmu.link.newest_data)
            self.causes = self._causes(differences, limit)
            fail(summary)
        evidence.observed(summary)

    def _causes(self, differences: list[_Difference], limit_percent: float) -> list[Cause]:
        """Each ratio stands for the report of a signal of 1 per unit at the nominal frequency."""
        setting, count = setting_of(self._pmu.config), min(len(each.ratios) for each in differences)
        zeros = np.zeros(count)
        readings = [
            Reading(each.channel, "positive", each.ratios[:count], zeros, zeros)
            for each in sorted(differences, key=lambda each: each.channel)
        ]
        samples = [
            Sample(setting, Point(0, Signal(setting.nominal_hz, setting.nominal_hz)), Observation(zeros, readings))
        ]

        def agrees(suspects: Sequence[Suspect]) -> bool:
            ratios = without(suspects, samples)[0].seen.phasors_pu
            return bool(np.all(100 * np.median(np.abs(ratios - 1), axis=1) <= limit_percent))

        return causes_of(samples, {_CHECK: agrees})

    def _read(self) -> tuple[Measurements, Measurements]:
        pmu = self._pmu
        with self._reference.beside(pmu):
            frames = pmu.read_frames(max(_LEAST_S, pmu.profile.observe_s, 2 * _LEAST_PAIRS * pmu.period_s))
            return pmu.measurements(frames), self._reference.values_until(*pmu.stamp_of(frames[-1]))

    def _differences(self, values: Measurements, true: Measurements) -> Iterator[_Difference]:
        own_ms, other_ms = (np.rint(1e3 * each.seconds_since(values.soc[0])) for each in (values, true))
        _, rows, true_rows = np.intersect1d(own_ms, other_ms, return_indices=True)
        if len(rows) < _LEAST_PAIRS:
            raise Unavailable("the device and the reference sent too few frames with the same time; see their clocks")
        for channel, other in self._paired(values):
            seen, known = _column(values, channel, rows), _column(true, other, true_rows)
            if seen is None or known is None:
                self._left_out.append(f"{channel.name}, which is not once in the configuration of each")
                continue
            usable = seen.usable & known.usable & (np.abs(known.phasors) > _LEAST_LIVE_PU)
            if np.count_nonzero(usable) < max(_LEAST_PAIRS, len(usable) / 2):
                self._left_out.append(f"{channel.name}, which has no signal, or is flagged invalid or out of sync")
                continue
            tve = np.median(tve_percent(seen.phasors[usable], known.phasors[usable]))
            hz = np.median(distance(seen.frequency_hz[usable], known.frequency_hz[usable]))
            ratios = seen.phasors[usable] / known.phasors[usable]
            yield _Difference(channel.name, float(tve), ratios, float(hz))

    def _paired(self, values: Measurements) -> Iterator[tuple[Channel, Channel]]:
        """By name, or else in the order in which the profile lists both. With no lists, every phasor as it is."""
        names = [clean_name(each.name) for pmu in values.pmus for each in pmu.config.phasors]
        own = self._pmu.profile.channels or [Channel(name=name, measures="A", rated=1.0) for name in names]
        self._left_out += [
            f"{name}, which [[channels]] does not list" for name in names if all(each.name != name for each in own)
        ]
        others = list(self._reference.channels or own)
        for number, channel in enumerate(own):
            in_order = others[number : number + 1] if len(others) == len(own) else []
            candidates = [each for each in others if each.name == channel.name] or in_order
            if candidates:
                yield channel, candidates[0]
            else:
                self._left_out.append(f"{channel.name}, which [[reference.channels]] does not list")


def _column(values: Measurements, channel: Channel, rows: NDArray[np.intp]) -> _Column | None:
    found = channel.places_in(values)
    if len(found) != 1:
        return None
    ((pmu, index),) = found
    usable = pmu.stat[rows] & (Stat.SYNC_LOST | Stat.DATA_INVALID) == 0
    return _Column(pmu.phasors[rows, index] / channel.rated, pmu.frequency_hz[rows], usable)
