"""One channel's stored values, made to fit a data type with as little change as it allows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gridproof_reference.comtrade.reals import REAL_WIDTH, shortened
from gridproof_reference.comtrade.record import ANALOG_DTYPES, FLOAT32_MAX, AnalogChannel, Array, Config, DataType

_MISSING_IN_1991_BINARY = -1


def integer_range(config: Config) -> tuple[int, int] | None:
    """The counts that are data (8.4, 8.6), or None for a type that holds reals."""
    if config.ft is DataType.ASCII:
        return {1991: (-99999, 999998), 2013: None}.get(config.revision, (-99999, 99998))
    return {DataType.BINARY: (-0x7FFF, 0x7FFF), DataType.BINARY32: (-0x7FFFFFFF, 0x7FFFFFFF)}.get(config.ft)


def stored(counts: Array, config: Config) -> Array:
    """Counts that fit, with the type's marker in place of NaN."""
    if config.ft is DataType.ASCII and config.missing_marker is None:
        return counts
    marked = np.where(np.isnan(counts), config.missing_marker or _MISSING_IN_1991_BINARY, counts)
    return marked.astype(ANALOG_DTYPES.get(config.ft, "<f8"))


def fit_channel(
    channel: AnalogChannel, counts: Array, config: Config, *, single: bool
) -> tuple[AnalogChannel, Array, list[str]]:
    """The channel, its counts and the losses. `single` says that the counts have only the precision of FLOAT32."""
    losses, limits = [], integer_range(config)
    if (wild := np.abs(counts) >= FLOAT32_MAX).any():
        losses.append(f"{wild.sum()} values beyond any data type, which become missing")
        counts = np.where(wild, np.nan, counts)
    if (config.revision, config.ft) == (1991, DataType.BINARY) and (absent := np.isnan(counts)).any():
        losses.append(f"the mark on {absent.sum()} missing values, which BINARY of 1991 cannot tell from -1")
        counts = np.where(absent, _MISSING_IN_1991_BINARY, counts)
    if limits:
        step, origin = _step_and_origin(counts, *limits)
        new = np.rint((counts - origin) / step)
        error = np.abs(new * step + origin - counts)
    else:
        step, origin = 1.0, 0.0
        new = counts.astype(np.float32).astype(np.float64) if config.ft is DataType.FLOAT32 else _printable(counts)
        error = np.abs((new.astype(np.float32) if single else new) - counts)
    if changed := int((error > 0).sum()):
        worst = f"{np.nanmax(error) * abs(channel.a):.3g} {channel.uu}"
        losses.append(f"{changed} values are rounded to fit {config.ft}, by up to {worst}")
    low, high = _range([(each - origin) / step for each in (channel.min, channel.max)], new, limits)
    return replace(channel, a=channel.a * step, b=channel.b + channel.a * origin, min=low, max=high), new, losses


def _step_and_origin(counts: Array, low: int, high: int) -> tuple[float, float]:
    present = counts[~np.isnan(counts)]
    if not len(present):
        return 1.0, 0.0
    least, most = float(present.min()), float(present.max())
    if (present == np.rint(present)).all() and most - least <= high - low:
        return 1.0, min(least - low, 0.0) + max(most - high, 0.0)
    if least == most:
        return 1.0, least
    # A power of two keeps exact all the values that can be.
    step = 2.0 ** math.ceil(math.log2((most - least) / (2 * min(high, -low) - 2)))
    return step, round((least + most) / 2 / step) * step


def _printable(counts: Array) -> Array:
    """Each count as the nearest number of 13 characters."""
    long = (counts != np.rint(counts)) & ~np.isnan(counts) | (np.abs(counts) >= 10 ** (REAL_WIDTH - 1))
    distinct, places = np.unique(counts[long], return_inverse=True)
    result = counts.copy()
    result[long] = np.array([shortened(each) for each in distinct.tolist()])[places]
    return result


def _range(declared: list[float], counts: Array, limits: tuple[int, int] | None) -> tuple[float, float]:
    """The declared range, widened to hold the data and narrowed to what can be written."""
    low, high = float(np.nanmin(counts, initial=min(declared))), float(np.nanmax(counts, initial=max(declared)))
    if limits:
        return math.floor(np.clip(low, *limits)), math.ceil(np.clip(high, *limits))
    if max(-low, high) >= 10 ** (REAL_WIDTH - 1):
        return max(_outward(low, -1), -FLOAT32_MAX), min(_outward(high, 1), FLOAT32_MAX)
    return low if shortened(low) == low else math.floor(low), high if shortened(high) == high else math.ceil(high)


def _outward(value: float, sign: int) -> float:
    return value if shortened(value) == value else shortened(value + sign * abs(value) * 1e-5)
