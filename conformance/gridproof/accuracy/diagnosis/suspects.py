"""What every kind of cause has in common, and the summary of the reports that they are fitted to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.errors import true_phasors
from gridproof.accuracy.signal_bench import Observation, Sample
from gridproof_reference.phasor.signals import Floats

LEAST_ERROR = 0.003
"""In per unit or radians. A sound device may have as much, so a smaller one is not called a cause."""
MOST_LEFT = 0.3
"""The share of an error that may be left when its cause is taken out, for the cause to fit."""
NEAR_NOMINAL_HZ = 0.25
_PARTS_OF_A_RAMP = 16


@dataclass(frozen=True)
class Suspect:
    """A cause that fits the reports. It is named only if it also explains a check."""

    name: str
    summary: str
    advice: str
    removed: Callable[[Sample], Observation]
    """The reports as they would be without it."""
    clock_behind_s: float = 0
    """By how much it lengthens the latency that is read."""

    def taken_from(self, samples: Iterable[Sample]) -> list[Sample]:
        return [sample._replace(seen=self.removed(sample)) for sample in samples]


class Ratios(NamedTuple):
    """Reported over applied phasors, each typical of a stretch of reports. An error that drifts shows between two."""

    offsets_hz: Floats
    values: NDArray[np.complex128]
    """A row a stretch, and a column a channel."""

    @property
    def near_nominal(self) -> NDArray[np.complex128]:
        return self.values[np.abs(self.offsets_hz) < NEAR_NOMINAL_HZ]


def ratios_of(samples: Iterable[Sample]) -> Ratios:
    offsets_hz, values = [], []
    for sample in samples:
        ratios = sample.seen.phasors_pu / true_phasors(sample.point.signal, sample.seen)
        each_offset_hz = offset_hz(sample)
        count = min(_PARTS_OF_A_RAMP if sample.point.signal.ramp else 2, len(each_offset_hz))
        for stretch in np.array_split(np.arange(len(each_offset_hz)), count) if count else ():
            offsets_hz.append(each_offset_hz[stretch].mean())
            values.append(middle(ratios[:, stretch], axis=1))
    return Ratios(np.array(offsets_hz), np.array(values))


def middle(phasors: NDArray[np.complex128], axis: int) -> NDArray[np.complex128]:
    return np.asarray(np.median(phasors.real, axis=axis) + 1j * np.median(phasors.imag, axis=axis))


def offset_hz(sample: Sample) -> Floats:
    signal = sample.point.signal
    return signal.true_frequency_hz(sample.seen.seconds) - signal.nominal_hz


def is_plain(sample: Sample) -> bool:
    """A sound filter follows it with next to no error."""
    signal = sample.point.signal
    return not (signal.tones or signal.modulation or signal.step)


def plainest(samples: list[Sample]) -> list[Sample]:
    return [sample for sample in samples if is_plain(sample)] or samples


def scaled(factors: NDArray[np.complex128] | Floats) -> Callable[[Sample], Observation]:
    """Takes out a factor for each channel."""
    return lambda sample: sample.seen.with_phasors(sample.seen.phasors_pu / factors[:, None])


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
