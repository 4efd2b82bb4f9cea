"""Whether a device responded to a probe, rightly or not. Each test gives the channels that did not."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.signal_bench import Observation, Reading
from gridproof_reference.phasor.signals import Floats

Response = Callable[[Observation, Observation], list[str]]
"""Takes the reports of the rated signal, and those of the probe."""

# Each is under a third of the smallest probe, and far over the noise of any PMU.
_LEAST_SIZE = 0.03
_LEAST_DEG = 3
_LEAST_HZ = 0.15


def typical(values: NDArray[Any]) -> complex:
    """The median of those that are numbers, so that a bad frame or two does not count."""
    finite = values[np.isfinite(values)]
    return complex(np.median(finite.real), np.median(finite.imag)) if finite.size else complex(np.nan)


def sizes_pu(seen: Observation) -> Floats:
    return np.array([typical(np.abs(each.phasors_pu)).real for each in seen.readings])


def turned_deg(before: Observation, after: Observation) -> Floats:
    pairs = zip(before.readings, after.readings, strict=True)
    turns = [typical(new.phasors_pu) * typical(old.phasors_pu).conjugate() for old, new in pairs]
    return np.angle(turns, deg=True)


def turning_hz(seen: Observation, reading: Reading) -> float:
    each_report = typical(reading.phasors_pu[1:] * reading.phasors_pu[:-1].conj())
    return float(np.angle(each_report) / (2 * np.pi * np.median(np.diff(seen.seconds))))


def size(rated: Observation, seen: Observation) -> list[str]:
    return _unmoved(seen, np.abs(sizes_pu(seen) - sizes_pu(rated)) < _LEAST_SIZE)


def angle(rated: Observation, seen: Observation) -> list[str]:
    return _unmoved(seen, np.abs(turned_deg(rated, seen)) < _LEAST_DEG)


def frequency(rated: Observation, seen: Observation) -> list[str]:
    """Either FREQ moves or the phasor turns, since a faulty device may show only one."""
    unmoved = []
    for old, new in zip(rated.readings, seen.readings, strict=True):
        moved_hz = typical(new.frequency_hz).real - typical(old.frequency_hz).real
        unmoved.append(not (abs(moved_hz) > _LEAST_HZ or abs(turning_hz(seen, new)) > _LEAST_HZ))
    return _unmoved(seen, np.array(unmoved))


def ripple(seen: Observation, hz: float, part: Callable[[Any], Floats], least: float = _LEAST_SIZE) -> list[str]:
    """Of a swing at `hz`, in the `part` of each phasor: its size or its angle."""
    turns = 2 * np.pi * hz * seen.seconds
    shapes = np.column_stack([np.ones_like(turns), np.cos(turns), np.sin(turns)])
    swings = []
    for reading in seen.readings:
        with np.errstate(all="ignore"):
            values = part(reading.phasors_pu / typical(reading.phasors_pu))
        finite = np.isfinite(values)
        swings.append(np.hypot(*np.linalg.lstsq(shapes[finite], values[finite])[0][1:]))
    return _unmoved(seen, np.array(swings) < least)


def _unmoved(seen: Observation, mask: NDArray[np.bool_]) -> list[str]:
    return [reading.channel for reading, unmoved in zip(seen.readings, mask, strict=True) if unmoved]
