"""Reads a wrong ratio or a wrong wire from the reports of the rated signal.

Only errors that a bench is likely to make are put down to it. Any other is the device's, and fails its tests.
"""

from __future__ import annotations

import math

import numpy as np

from gridproof.accuracy.responses import sizes_pu, typical
from gridproof.accuracy.signal_bench import Observation
from gridproof.core.numbers import against
from gridproof_reference.phasor.signals import Floats, Signal

_DEVICES_RANGE_PU = (0.8, 1.25)
_PEAK_FOR_RMS = math.sqrt(2)
_DEAD_PU = 0.05
_NEAR_DEG = 10
_NEAR_SHARE = 0.03


def angle_errors_deg(signal: Signal, seen: Observation) -> Floats:
    """For each channel."""
    ratios = [typical(each.phasors_pu / signal.true_phasor(seen.seconds, each.measures)) for each in seen.readings]
    return np.angle(ratios, deg=True)


def own_gains(rated: Observation) -> Floats:
    """For each channel, the one large ratio that is put down to the device: peak for rms. Else 1."""
    return np.where(np.abs(sizes_pu(rated) / _PEAK_FOR_RMS - 1) <= _NEAR_SHARE, _PEAK_FOR_RMS, 1)


def wrong_level(rated: Observation) -> str:
    sizes = sizes_pu(rated)
    lowest, highest = _DEVICES_RANGE_PU
    outside = (sizes < lowest) | (sizes > highest)
    outside &= own_gains(rated) == 1
    if not outside.any():
        return ""
    wrong = [(each, size) for each, size, out in zip(rated.readings, sizes, outside, strict=True) if out]
    said = ", ".join(f"{each.channel} reads {against(size, 1)}" for each, size in wrong)
    cause = "see `rated` in [[channels]], which is the rms value that the channel reports, and the source's ratio"
    if all(size < _DEAD_PU for _, size in wrong):
        cause = f"if the source is on and wired in the order A, B, C, {cause}"
    return f"with the rated signal applied, {said} times its rated value; {cause}"


def wrong_order(rated: Observation, errors_deg: Floats) -> str:
    """Swapped phases and reversed polarity put a channel a multiple of 60 degrees from its place."""
    pairs = zip(rated.readings, errors_deg, sizes_pu(rated), strict=True)
    live = [(each.channel, error) for each, error, size in pairs if size > _DEAD_PU]
    apart = {name: wrapped(error - live[0][1]) for name, error in live}
    wrong = [f"{name} is {deg:+.0f}" for name, deg in apart.items() if _is_near_a_multiple(deg, 60, _NEAR_DEG)]
    if not wrong:
        return ""
    return (
        f"against {live[0][0]}, {' and '.join(wrong)} degrees from its place, as with swapped phases or reversed "
        "polarity; see the phase order of the wiring, and `measures` in [[channels]]"
    )


def runs_backwards(signal: Signal, seen: Observation) -> bool:
    """A device that follows the frequency may lock on to swapped phases, as the right order at a negative frequency."""
    return abs(typical(seen.readings[0].frequency_hz).real / signal.frequency_hz + 1) < _NEAR_SHARE


def is_sound(signal: Signal, rated: Observation) -> bool:
    errors_deg = angle_errors_deg(signal, rated)
    return not (wrong_level(rated) or wrong_order(rated, errors_deg) or is_rotated(errors_deg))


def is_mirrored(signal: Signal, rated: Observation) -> bool:
    """Whether the angles are out of order, and would be in order with their signs changed."""
    mirrored = rated.with_phasors(rated.phasors_pu.conj())
    as_they_are, changed = (wrong_order(each, angle_errors_deg(signal, each)) for each in (rated, mirrored))
    return bool(as_they_are and not changed)


def is_rotated(errors_deg: Floats) -> bool:
    return all(_is_near_a_multiple(error, 120, 2) or _is_near_a_multiple(error, 180, 2) for error in errors_deg)


def _is_near_a_multiple(degrees: float, of: int, within: float) -> bool:
    return bool(abs(degrees) > within and abs((degrees + of / 2) % of - of / 2) < within)


def wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
