"""Reads the channels that a profile maps out of C37.118 data."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gridproof.accuracy.signal_bench import Observation, Reading, Setting, TaggedFrame, Unavailable
from gridproof.core.errors import HarnessError
from gridproof.targets.profile import Section
from gridproof_reference.c37118 import Format, Measurements, PhasorChannel, PhasorChannel3, PmuMeasurements, Stat
from gridproof_reference.c37118.frames import Config, clean_name
from gridproof_reference.c37118.layout import HEAD, BlockShape, block_struct
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Component

_STAT_SIZE = 2
_ROUNDING_S = 1e-4
_LEAST_SHARE_STEADY = 0.5
_LEAST_SHARE_TIMED = 0.9


class Channel(Section):
    name: str
    measures: Component
    rated: Annotated[float, Field(gt=0)]
    pmu_idcode: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None

    def names(self, name: str, pmu_idcode: int) -> bool:
        return name == self.name.strip() and self.pmu_idcode in (None, pmu_idcode)

    def places_in(self, values: Measurements) -> list[tuple[PmuMeasurements, int]]:
        return [
            (pmu, index)
            for pmu in values.pmus
            for index, name in enumerate(clean_name(each.name) for each in pmu.config.phasors)
            if self.names(name, pmu.config.idcode)
        ]


def unlisted(config: Config, channels: Sequence[Channel]) -> list[str]:
    """The phasors of a configuration that no channel names."""
    return [
        f"{name} of PMU {pmu.idcode}" if len(config.pmus) > 1 else name
        for pmu in config.pmus
        for name in (clean_name(each.name) for each in pmu.phasors)
        if not any(each.names(name, pmu.idcode) for each in channels)
    ]


def is_current(phasor: PhasorChannel | PhasorChannel3) -> bool:
    return bool(phasor.kind & 8) if isinstance(phasor, PhasorChannel3) else phasor.kind == 1


def phasor_names(values: Measurements) -> str:
    return ", ".join(clean_name(each.name) for pmu in values.pmus for each in pmu.config.phasors)


def observation_of(
    values: Measurements,
    channels: Sequence[Channel],
    setting: Setting,
    point: Point,
    epoch_soc: int,
    span_s: tuple[float, float],
    frames: Sequence[bytes] = (),
) -> Observation:
    """The reports whose time tags are within the span. `frames` are those of the values. Raises Unavailable."""
    seconds = values.seconds_since(epoch_soc)
    within = np.flatnonzero((seconds >= span_s[0] - _ROUNDING_S) & (seconds <= span_s[1] + _ROUNDING_S))
    share = _LEAST_SHARE_STEADY if point.signal.is_steady else _LEAST_SHARE_TIMED
    if len(np.unique(seconds[within])) < max(1, share * int((span_s[1] - span_s[0]) * setting.frames_per_s)):
        raise Unavailable("too few frames came, or their time stamps did not advance")
    # The report that is missing may be the one that was too slow, or overshot.
    if point.signal.step and np.any(np.diff(np.sort(seconds[within])) * setting.frames_per_s > 1.5):
        raise Unavailable("a frame is missing from the response to the step")
    tagged = [
        TaggedFrame(int(values.soc[index]), float(values.fraction_s[index]), frames[index] if frames else b"")
        for index in within.tolist()
    ]
    return Observation(seconds[within], [_reading(values, channel, within) for channel in channels], tagged)


def _reading(values: Measurements, channel: Channel, within: NDArray[np.intp]) -> Reading:
    found = channel.places_in(values)
    if len(found) != 1:
        absent = f"is not in CFG-2, which has {phasor_names(values)}"
        raise HarnessError(f"channels: {channel.name!r} {'names several phasors; add pmu_idcode' if found else absent}")
    ((pmu, index),) = found
    if np.any(pmu.stat[within] & Stat.SYNC_LOST):
        raise Unavailable("the device says that it is out of sync, so its angles mean nothing")
    if np.any(pmu.stat[within] & Stat.DATA_INVALID):
        raise Unavailable("the device marks its data as invalid (STAT bit 15)")
    return Reading(
        channel.name,
        channel.measures,
        pmu.phasors[within, index] / channel.rated,
        pmu.frequency_hz[within],
        pmu.rocof_hz_s[within],
        is_current=is_current(pmu.config.phasors[index]),
        float_dfreq=bool(pmu.config.format & Format.FLOAT_FREQ),
        offsets=_offsets(values, pmu, index),
    )


def _offsets(values: Measurements, pmu: PmuMeasurements, index: int) -> tuple[int, int, int]:
    """Of a phasor, FREQ and DFREQ in a data frame."""
    earlier = itertools.takewhile(lambda each: each is not pmu, values.pmus)
    stat = HEAD.size + sum(block_struct(BlockShape.of(each.config)).size for each in earlier)
    shape = BlockShape.of(pmu.config)
    phasor_size, freq_size, _ = map(struct.calcsize, shape.codes)
    freq = stat + _STAT_SIZE + shape.phnmr * phasor_size
    return stat + _STAT_SIZE + index * phasor_size, freq, freq + freq_size
