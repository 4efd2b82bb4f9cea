"""Compares a PMU with a reference on whatever signal they share, such as the live grid: the `agreement` fixture."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.responses import typical
from gridproof.accuracy.signal_bench import Unavailable
from gridproof.core.evidence import Evidence
from gridproof.core.record import Margin
from gridproof.core.verdicts import fail, not_measured
from gridproof.formats.c37118.pmu.reference import ReferencePmu
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof_reference.c37118 import Measurements, Stat
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT
from gridproof_reference.phasor.signals import distance, tve_percent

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
    ratio: complex
    frequency_hz: float
    pairs: int

    def __str__(self) -> str:
        magnitude, phase = 100 * (abs(self.ratio) - 1), np.angle(self.ratio, deg=True)
        return (
            f"{self.channel} differs by {self.tve_percent:.3g} % TVE (magnitude {magnitude:+z.3f} %, phase "
            f"{phase:+z.3f} degrees, frequency {1e3 * self.frequency_hz:.2g} mHz), as the median of {self.pairs} pairs"
        )


class Agreement:
    def __init__(self, pmu: Pmu, reference: ReferencePmu) -> None:
        self._pmu, self._reference = pmu, reference
        self._left_out: list[str] = []
        self.conclusions: dict[str, str] = {}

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
            fail(summary)
        evidence.observed(summary)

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
            ratio = typical(seen.phasors[usable] / known.phasors[usable])
            yield _Difference(channel.name, float(tve), ratio, float(hz), int(np.count_nonzero(usable)))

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
