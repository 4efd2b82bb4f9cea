"""Rate conversion by C37.111-2013 Annexes B and D: up by L, one FIR filter, down by M."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gridproof_reference.comtrade.conversion import Conversion, counts_of, holding
from gridproof_reference.comtrade.phasor_rules import follows_annex_h
from gridproof_reference.comtrade.record import Array, Rate, Record

_LARGEST_FACTOR = 1000
_MOST_VALUES = 10**8
_HALF_LENGTH = 24
"""Of the filter, in periods of the lower rate."""
_CUTOFF, _KAISER_BETA = 0.88, 8.6
"""Flat to 75% of the lower Nyquist frequency, and 80 dB down from that frequency on."""
_OVERSAMPLING = 32
"""Where the new instants are not on the grid of L and M, they are read off a grid this much finer."""


def resample(record: Record, rate_hz: float) -> Conversion:
    """The record at one new rate, for `convert` to store. Raises ValueError where that has no meaning."""
    config = record.config
    if not config.has_rates or not len(record):
        raise ValueError("only a record with samples at stated rates can be resampled")
    if all(rate.samp_hz == rate_hz for rate in config.rates):
        return Conversion(record)
    if follows_annex_h(config):
        raise ValueError("a phasor record cannot be resampled: a filter would corrupt its angles and STAT")
    if not all(1 / _LARGEST_FACTOR <= rate_hz / rate.samp_hz <= _LARGEST_FACTOR for rate in config.rates):
        raise ValueError(f"{rate_hz:g} Hz is not within a factor of {_LARGEST_FACTOR} of the record's rate")
    rows = math.floor(record.times_s[-1] * rate_hz + 1e-6) + 1
    if rows * (len(config.analogs) + 2) > _MOST_VALUES:
        raise ValueError(f"{rate_hz:g} Hz would make {rows} samples, which is too many to hold")
    times_s, counts = np.arange(rows) / rate_hz, counts_of(record)
    held = np.searchsorted(record.times_s, times_s + 1e-6 / rate_hz, side="right") - 1
    result, begin = np.empty((rows, counts.shape[1])), 0
    for rate in config.rates:
        end = len(record) if rate is config.rates[-1] else min(max(begin, rate.endsamp), len(record))
        if (own := (held >= begin) & (held < end)).any():
            positions = (times_s[own] - record.times_s[begin]) * rate.samp_hz
            result[own] = _filtered(counts[begin:end], rate_hz / rate.samp_hz, positions)
        begin = end
    whole = ((counts == np.rint(counts)) | np.isnan(counts)).all(axis=0)
    result[:, whole] = np.rint(result[:, whole])
    new = replace(
        record,
        config=replace(config, rates=(Rate(rate_hz, rows),)),
        numbers=np.arange(1, rows + 1),
        timestamps=np.rint(times_s / config.tick_s),
        status_words=record.status_words[held],
    )
    return Conversion(holding(new, result), _losses(record, result, new.status_words, rate_hz))


def _filtered(counts: Array, ratio: float, positions: Array) -> Array:
    """Each column, low-passed without delay, at `positions` counted in samples."""
    from scipy import signal

    up, down = Fraction(ratio).limit_denominator(_LARGEST_FACTOR).as_integer_ratio()
    steps = positions * up / down
    on_grid = np.abs(steps - np.rint(steps)).max() < 1e-5
    fineness = 1 if on_grid else _OVERSAMPLING
    period = max(up, down) * fineness
    delay = math.ceil(_HALF_LENGTH * period / down)
    taps = signal.firwin(2 * delay * down + 1, _CUTOFF / period, window=("kaiser", _KAISER_BETA)) * up * fineness
    places = delay + (np.rint(steps) if on_grid else steps * fineness)
    result = np.empty((len(positions), counts.shape[1]))
    # Reflection stands in for the artificial prefault data of B.2. scipy's type stubs lack both modes.
    mode: Any = "antireflect" if len(counts) > 1 else "edge"
    for index, column in enumerate(counts.T):
        dense = signal.upfirdn(taps, column, up * fineness, down, mode=mode)
        result[:, index] = np.interp(places, np.arange(len(dense)), dense)
    return result


def _losses(record: Record, result: Array, status_words: Array, rate_hz: float) -> tuple[str, ...]:
    kept_hz = 0.375 * min(rate_hz, max(rate.samp_hz for rate in record.config.rates))
    losses = [f"the samples and their timestamps, which new ones replace, and content above {kept_hz:g} Hz"]
    if missing := int(np.isnan(result).sum()):
        losses.append(f"{missing} new values, whose filter reaches a missing one")
    before, after = (
        int(np.unpackbits(np.ascontiguousarray(words[1:] ^ words[:-1]).view(np.uint8)).sum())
        for words in (record.status_words, status_words)
    )
    if after < before:
        losses.append(f"{before - after} of {before} status changes, which fall between the new samples")
    if record.inf and "sample_number" in record.inf.lower():
        losses.append("the meaning of the sample numbers in the INF, which still count the old samples")
    return tuple(losses)
