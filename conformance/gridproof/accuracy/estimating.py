"""An algorithm as the device: it is handed samples, and hands back reports."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gridproof.accuracy.signal_bench import Latencies, Observation, Pace, Reading, Setting, SignalBench, Unavailable
from gridproof.core.verdicts import not_applicable
from gridproof_reference.phasor.estimators import SAMPLES_PER_CYCLE
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Signal

Estimate = Callable[..., Any]
"""Takes the fields of `phasor.estimate` by name, `samples` being an array with a row a sample. Gives its `reports`."""

LEAST_SAMPLE_HZ = 400
"""Enough for the third harmonic, and for every interferer."""
_LEAST_MARGIN_S = 0.6
_MARGIN_PERIODS = 8
_FIELDS = ("re", "im", "hz", "rocof")


class EstimatorBench(SignalBench):
    owes_every_value = True
    without_latency = "an algorithm has no latency to measure"

    def __init__(self, estimate: Estimate, settings: list[Setting], sample_hz: int | None = None) -> None:
        super().__init__(settings, 0.0, Pace())
        self._estimate, self._sample_hz = estimate, sample_hz
        self._left_out = False

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        points = super().plan(test, accuracy_class, setting, plan)
        return [point for point in points if self._filtered(point.signal) == point.signal]

    def remarks(self) -> dict[str, str]:
        unsampled = f"at {self._sample_hz} samples/s, harmonics from half that rate up are not tested"
        return {"Sampling": f"{unsampled}; they are for the device's anti-aliasing filter"} if self._left_out else {}

    def _filtered(self, signal: Signal) -> Signal:
        """No algorithm can tell a tone beyond half the sampling rate from the one that it aliases to."""
        tones = tuple(each for each in signal.tones if 2 * each.frequency_hz < (self._sample_hz or math.inf))
        self._left_out |= tones != signal.tones
        return replace(signal, tones=tones)

    def observe(self, setting: Setting, point: Point, patience: float = 1) -> Observation:
        rate, sample_hz = setting.frames_per_s, self._sample_hz or SAMPLES_PER_CYCLE * setting.nominal_hz
        margin_s = max(_LEAST_MARGIN_S, _MARGIN_PERIODS / rate)
        lead_s = patience * max(margin_s, self.pace.settling_s(setting))
        # Time zero must be a UTC second that has a report, counted from the first sample.
        each_s = max(1, -setting.rate)
        epoch_s = 0 if point.start_s is None else math.ceil((lead_s - point.start_s) / each_s) * each_s
        start_s = lead_s if point.start_s is None else epoch_s + point.start_s
        end_s = start_s + self.pace.reading_s(point, setting)
        cycles = math.ceil((end_s + margin_s) * setting.nominal_hz)
        seconds = np.arange(math.ceil(cycles * sample_hz / setting.nominal_hz)) / sample_hz
        # An algorithm has one set of inputs, so it is given the currents when they are what is varied.
        samples = np.ascontiguousarray(self._filtered(point.signal).currents.sample(seconds - epoch_s).T)
        reports = self._estimate(samples=samples, nominal_hz=setting.nominal_hz, rate=rate, sample_hz=sample_hz)
        wanted = range(math.ceil(start_s * rate - 1e-6), math.floor(end_s * rate + 1e-6) + 1)
        re, im, hz, rocof = _values(_by_index(reports, math.floor(seconds[-1] * rate) + 1), wanted, rate).T
        phasors = np.column_stack([re, im]).view(complex)[:, 0]
        reading = Reading("positive sequence", "positive", phasors, hz, rocof, is_current=True)
        return Observation(np.array(wanted) / rate - epoch_s, [reading])

    def latencies(self, setting: Setting, frames: int, limit_s: float) -> Latencies:
        not_applicable("an algorithm has no link, so it has no reporting latency")


def _by_index(reports: Any, last_index: int) -> dict[int, dict[str, Any]]:
    if not isinstance(reports, list | tuple):
        raise Unavailable(f"the estimator's reports should be a list, not {reports!r:.60}")
    found: dict[int, dict[str, Any]] = {}
    for report in reports:
        index = report.get("index") if isinstance(report, dict) else None
        if not (isinstance(index, int | float | np.integer) and 0 <= index <= last_index and index == int(index)):
            raise Unavailable(f"a report's index should be a whole number from 0 to {last_index}: {report!r:.100}")
        if index in found:
            raise Unavailable(f"the estimator gave two reports with the index {index}")
        found[int(index)] = report
    return found


def _values(reports: dict[int, dict[str, Any]], wanted: range, rate: float) -> np.ndarray:
    """A value that is null or left out counts as not a number."""
    if absent := [index for index in wanted if index not in reports]:
        raise Unavailable(
            f"the estimator gave {len(wanted) - len(absent)} of the {len(wanted)} reports from index {wanted[0]} to "
            f"{wanted[-1]}; the first left out is {absent[0]}, tagged {absent[0] / rate:.4g} s"
        )
    try:
        table = np.array([[reports[index].get(name) for name in _FIELDS] for index in wanted], dtype=float)
        return table.reshape(len(wanted), len(_FIELDS))
    except (TypeError, ValueError, OverflowError) as error:
        raise Unavailable(f"a report's {', '.join(_FIELDS)} should be numbers: {error}") from None
