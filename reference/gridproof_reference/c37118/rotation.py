"""FREQ against the turning of the phasors, which shows the frequency a second time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.fields import ANGLE_COUNTS_PER_RAD, Format, Stat
from gridproof_reference.c37118.frames import PhasorChannel, PhasorChannel3
from gridproof_reference.c37118.layout import BlockColumns
from gridproof_reference.c37118.scaling import frequency_hz
from gridproof_reference.findings import Breach

_PLAINLY_WRONG_HZ = 0.1
_STEADY_HZ = 0.05
_STEADY_SIZE = 0.02
_LEAST_COUNTS = 100
_FEWEST_STEPS, _MOST_STEPS = 8, 256

Mask = NDArray[np.bool_]


def judge_rotation(
    block: BlockColumns, steps: NDArray[np.float64], period_s: float, disturbed: Mask
) -> tuple[Mask, Breach]:
    """The frames that end a second of steady phasors, and those of them in which FREQ agreed with none.

    `steps` are the reporting periods from each frame to the next. Angles show a frequency only modulo the
    reporting rate, so that is how the two are compared. `disturbed` frames are left out.
    """
    with np.errstate(all="ignore"):
        hz = frequency_hz(block)
        good = (block.values["stat"] & (Stat.DATA_ERROR | Stat.SORTED_BY_ARRIVAL) == 0) & np.isfinite(hz)
        good &= ~disturbed
        usable = good[1:] & good[:-1] & (np.abs(steps - 1) < 0.25) & (period_s <= 1)
        claimed_turns = ((hz[1:] + hz[:-1]) / 2 - block.pmu.nominal_hz) * period_s
        steady, agrees = np.zeros(len(steps), bool), np.zeros(len(steps), bool)
        error_hz = np.zeros(len(steps))
        for channel in _channels(block):
            if (agrees | ~usable)[1:].all():
                break
            size, angle = _polar(block, channel)
            turns = np.diff(angle) / (2 * np.pi)
            own = usable & (np.abs(np.diff(size)) < _STEADY_SIZE * size[1:])
            own[1:] &= np.abs(_wrapped(np.diff(turns))) < _STEADY_HZ * period_s
            own[0] = False
            own_error_hz = _wrapped(claimed_turns - turns) / period_s
            error_hz = np.where(own, own_error_hz, error_hz)
            steady |= own
            agrees |= own & (np.abs(own_error_hz) <= _PLAINLY_WRONG_HZ)
    length = min(max(round(1 / period_s), _FEWEST_STEPS), _MOST_STEPS)

    def describe(index: int) -> str:
        shown_hz = hz[index] - error_hz[index - 1]
        return (
            f"FREQ of PMU {block.pmu.idcode} is {hz[index]:.3f} Hz, but its phasors turn as at {shown_hz:.3f} Hz, "
            f"give or take a multiple of {1 / period_s:g} Hz"
        )

    wrong = _ending_runs(steady & ~agrees, length)
    return _ending_runs(steady, length), Breach(rules.FREQ_MATCHES_ROTATION, wrong, describe, block.offset_of("freq"))


def _channels(block: BlockColumns) -> list[int]:
    """FREQ is taken from a voltage where there is one, and may rest at nominal while only currents are live."""
    phasors: tuple[PhasorChannel | PhasorChannel3, ...] = block.pmu.phasors
    return [index for index, each in enumerate(phasors) if not each.is_current] or list(range(len(phasors)))


def _polar(block: BlockColumns, channel: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Size and angle. An integer phasor too small to have an angle is given the size 0."""
    pair, integer = block.values["phasors"][:, channel], not block.pmu.format & Format.FLOAT_PHASORS
    first, second = pair["first"].astype(np.float32), pair["second"].astype(np.float32)
    if block.pmu.format & Format.POLAR:
        size, angle = first, second / ANGLE_COUNTS_PER_RAD if integer else second
    else:
        size, angle = np.sqrt(first * first + second * second), np.arctan2(second, first)
    return size * (size >= _LEAST_COUNTS) if integer else size, angle


def _wrapped(turns: NDArray[Any]) -> NDArray[Any]:
    nearest: NDArray[Any] = turns - np.rint(turns)
    return nearest


def _ending_runs(steps: Mask, length: int) -> Mask:
    """The frames that end `length` such steps in a row."""
    frames = np.zeros(len(steps) + 1, bool)
    if steps.any():
        counts = np.concatenate([[0], np.cumsum(steps, dtype=np.int32)])
        frames[length:] = counts[length:] - counts[:-length] == length
    return frames
