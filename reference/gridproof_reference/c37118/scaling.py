"""Between wire values and engineering units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118.encoder import encode
from gridproof_reference.c37118.fields import ABSENT_INTEGER, ANGLE_COUNTS_PER_RAD, LOW_24_BITS, Format
from gridproof_reference.c37118.frames import AnyPmuConfig, Config, DataBlock, DataFrame, PmuConfig3
from gridproof_reference.c37118.layout import BlockColumns, DataTable

_PHUNIT_STEP = 1e-5
_FREQ_COUNTS_PER_HZ = 1000
_DFREQ_COUNTS_PER_HZ_S = 100


@dataclass(frozen=True)
class PmuMeasurements:
    """One PMU's values, a row a frame and a column a channel. A value tagged as absent is NaN."""

    config: AnyPmuConfig
    stat: NDArray[np.uint16]
    phasors: NDArray[np.complex128]
    """Volts or amperes, rms."""
    frequency_hz: NDArray[np.float64]
    rocof_hz_s: NDArray[np.float64]
    analogs: NDArray[np.float64]
    """Scaled by CFG-3's ANSCALE. CFG-2 leaves ANUNIT's meaning to the user, so under it they are as sent."""
    digitals: NDArray[np.uint16]


@dataclass(frozen=True)
class Measurements:
    """A run of data frames. Seconds and their fractions are kept apart, as a float64 cannot hold both."""

    soc: NDArray[np.int64]
    fraction_s: NDArray[np.float64]
    time_quality: NDArray[np.uint8]
    pmus: tuple[PmuMeasurements, ...]

    def __len__(self) -> int:
        return len(self.soc)

    def seconds_since(self, soc: int) -> NDArray[np.float64]:
        return (self.soc - soc) + self.fraction_s


def scale(frames: DataFrame | DataTable, config: Config | None = None) -> Measurements:
    """Engineering values of a table of frames, or of one frame with its configuration."""
    if isinstance(frames, DataFrame):
        if config is None:
            raise ValueError("a data frame needs its configuration")
        frames = DataTable.from_bytes(encode(frames, config), config)
    fracsec = frames.rows["fracsec"].astype(np.uint32)
    with np.errstate(all="ignore"):
        return Measurements(
            soc=frames.rows["soc"].astype(np.int64),
            fraction_s=(fracsec & LOW_24_BITS) / np.float64(frames.config.counts_per_second),
            time_quality=(fracsec >> 24).astype(np.uint8),
            pmus=tuple(_scale_block(block) for block in frames.blocks),
        )


def phasor_gains(pmu: AnyPmuConfig) -> NDArray[np.complex128]:
    """What each phasor on the wire is multiplied by to give volts or amperes."""
    if isinstance(pmu, PmuConfig3):
        return np.array([each.scale * np.exp(-1j * each.angle_rad) for each in pmu.phasors], complex)
    if pmu.format & Format.FLOAT_PHASORS:
        return np.ones(len(pmu.phasors), complex)
    return np.array([each.factor * _PHUNIT_STEP for each in pmu.phasors], complex)


def _analog_scales(pmu: AnyPmuConfig) -> tuple[Any, Any]:
    if isinstance(pmu, PmuConfig3):
        return np.array([each.scale for each in pmu.analogs]), np.array([each.offset for each in pmu.analogs])
    return 1.0, 0.0


def _numbers(column: NDArray[Any]) -> NDArray[np.float64]:
    values = column.astype(np.float64)
    if column.dtype.kind == "i":
        values[values == ABSENT_INTEGER] = np.nan
    return values


def _scale_block(block: BlockColumns) -> PmuMeasurements:
    pmu, values = block.pmu, block.values
    first, second = _numbers(values["phasors"]["first"]), _numbers(values["phasors"]["second"])
    if pmu.format & Format.POLAR:
        angle = second if pmu.format & Format.FLOAT_PHASORS else second / ANGLE_COUNTS_PER_RAD
        first, second = first * np.cos(angle), first * np.sin(angle)
    phasors = np.empty(first.shape, complex)
    phasors.real, phasors.imag = first, second
    phasors *= phasor_gains(pmu)
    rocof = _numbers(values["dfreq"]) / (1 if pmu.format & Format.FLOAT_FREQ else _DFREQ_COUNTS_PER_HZ_S)
    gain, offset = _analog_scales(pmu)
    return PmuMeasurements(
        config=pmu,
        stat=values["stat"].astype(np.uint16),
        phasors=phasors,
        frequency_hz=frequency_hz(block),
        rocof_hz_s=rocof,
        analogs=values["analogs"].astype(np.float64) * gain + offset,
        digitals=values["digitals"].astype(np.uint16),
    )


def _counts(values: NDArray[np.float64], low: int = -0x7FFF, high: int = 0x7FFF, absent: int = ABSENT_INTEGER) -> Any:
    return np.where(np.isnan(values), absent, np.clip(np.rint(values), low, high)).astype(np.int64)


def first_channels(block: BlockColumns) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequency, and the magnitude of the first phasor or else zeros, without scaling the rest."""
    pmu, first = block.pmu, block.values["phasors"][:, :1]
    with np.errstate(all="ignore"):
        size, other = _numbers(first["first"]), _numbers(first["second"])
        size = size + 0 * other if pmu.format & Format.POLAR else np.hypot(size, other)
        return frequency_hz(block), (size * np.abs(phasor_gains(pmu)[:1])).sum(axis=1)


def frequency_hz(block: BlockColumns) -> NDArray[np.float64]:
    values = _numbers(block.values["freq"])
    return values if block.pmu.format & Format.FLOAT_FREQ else block.pmu.nominal_hz + values / _FREQ_COUNTS_PER_HZ


def quantise(values: PmuMeasurements) -> list[DataBlock]:
    """The inverse of `scale`, a block a row. Integers saturate, and NaN becomes the absent-data tag."""
    pmu = values.config
    gain, offset = _analog_scales(pmu)
    with np.errstate(all="ignore"):
        wire, analogs = values.phasors / phasor_gains(pmu), (values.analogs - offset) / gain
    polar = pmu.format & Format.POLAR
    first, second = (np.abs(wire), np.angle(wire)) if polar else (wire.real, wire.imag)
    if not pmu.format & Format.FLOAT_PHASORS:
        first = _counts(first, 0, 0xFFFF, absent=0) if polar else _counts(first)
        second = _counts(second * ANGLE_COUNTS_PER_RAD if polar else second)
    freq, dfreq = values.frequency_hz, values.rocof_hz_s
    if not pmu.format & Format.FLOAT_FREQ:
        freq = _counts((freq - pmu.nominal_hz) * _FREQ_COUNTS_PER_HZ)
        dfreq = _counts(dfreq * _DFREQ_COUNTS_PER_HZ_S)
    if not pmu.format & Format.FLOAT_ANALOGS:
        analogs = _counts(analogs)
    columns = (values.stat, first, second, freq, dfreq, analogs, values.digitals)
    return [
        DataBlock(stat, tuple(zip(firsts, seconds, strict=True)), hz, rocof, tuple(analog), tuple(digital))
        for stat, firsts, seconds, hz, rocof, analog, digital in zip(*(c.tolist() for c in columns), strict=True)
    ]
