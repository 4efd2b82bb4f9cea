"""Applies test signals as Sampled Values, and keeps only what was measured while every frame left on time."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from gridproof.accuracy.checkpoint import Checkpoint
from gridproof.accuracy.sampled_values.source import SvSource
from gridproof.accuracy.sampled_values.stream import ORDINARY_LIMITS
from gridproof.accuracy.sampling import carried, sampling_remarks
from gridproof.accuracy.signal_bench import Latencies, Observation, Refused, Setting, Unavailable
from gridproof.accuracy.signal_source import SignalSource
from gridproof.core.rule_checks import Traffic
from gridproof.core.text import counted
from gridproof.formats.c37118.pmu.control import Control
from gridproof.formats.c37118.pmu.signal_bench import LiveSignalBench
from gridproof.formats.c37118.pmu.stream import NoData
from gridproof_reference.c37118 import rules
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Signal

_ATTEMPTS = 10
_ATTEMPTS_AFTER_GIVING_UP = 2
_LATENCY_STRETCH = 100
_Measured = TypeVar("_Measured")


def allowing_for_lateness(traffic: Traffic, sv: SvSource) -> Traffic:
    """A PMU that lacks samples may leave out its reports, or flag them."""
    if not (sv.status and sv.status.late_frames):
        return traffic
    cause = (
        f"the publisher sent {counted(sv.status.late_frames, 'frame')} of Sampled Values late, which may be the cause; "
        "run it again on a quiet host"
    )
    return replace(
        traffic,
        spoilt=dict.fromkeys([rules.NO_GAPS.id, rules.RATE_AS_DECLARED.id], cause),
        doubts=dict.fromkeys([rules.STAT_HEALTHY.id, rules.FREQ_MATCHES_ROTATION.id], cause),
    )


class SvSignalBench(LiveSignalBench):
    band_limited = False
    wiring_advice = (
        "With Sampled Values, first see that the PMU subscribes to the sv_id, appid, destination, vlan and rate of "
        "[source.sv], that its clock is this host's, and that it takes simulated frames (LPHD.Sim)"
    )

    def __init__(
        self, control: Control, source: SignalSource, settings: list[Setting], checkpoint: Checkpoint, sv: SvSource
    ) -> None:
        super().__init__(control, source, settings, checkpoint)
        self._sv = sv
        self._attempts = _ATTEMPTS
        self._discarded = self._given_up = 0

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        return carried(super().plan(test, accuracy_class, setting, plan), self._sample_hz(setting))

    def latencies(self, setting: Setting, frames: int, limit_s: float) -> Latencies:
        """In stretches, so that one late frame does not cost them all."""
        stretch = partial(super().latencies, setting, _LATENCY_STRETCH, limit_s)
        parts = [self._on_time(setting, stretch) for _ in range(math.ceil(frames / _LATENCY_STRETCH))]
        least_s, most_s, busy_s, timed = zip(*parts, strict=True)
        return Latencies(
            # The device may have been waiting for our samples.
            least_s=np.concatenate(least_s) - self._sv.keys.max_lateness_s,
            most_s=np.concatenate(most_s),
            busy_s=np.concatenate(busy_s),
            frames=list(itertools.chain(*timed)),
        )

    def remarks(self) -> dict[str, str]:
        rates = {each.nominal_hz: self._sample_hz(each) for each in self.settings}
        return super().remarks() | sampling_remarks(rates) | ORDINARY_LIMITS | {"Publisher": self._punctuality()}

    def _sample_hz(self, setting: Setting) -> int:
        return self._sv.keys.rate_at(setting.nominal_hz).sample_hz

    def _punctuality(self) -> str:
        status = self._sv.status
        assert status
        median, rare, worst = (1e3 * each for each in status.lateness_s)
        return (
            f"lateness of {median:.3g} ms in the median, {rare:.3g} ms at the 99.9th percentile and {worst:.3g} ms at "
            f"worst, {'with' if status.real_time else 'without'} real-time priority. {status.late_frames} of "
            f"{status.frames} frames were over {1e3 * self._sv.allowed_s:.3g} ms late or lost. Readings discarded for "
            f"that: {self._discarded}. Signals given up: {self._given_up}"
        )

    def _observe(self, setting: Setting, point: Point, patience: float) -> Observation:
        # The search for the worst case makes points of its own.
        if not carried([point], self._sample_hz(setting)):
            raise Refused(f"{self._sample_hz(setting)} samples/s cannot carry this signal's harmonic")
        return self._on_time(setting, partial(super()._observe, setting, point, patience))

    def _on_time(self, setting: Setting, measure: Callable[[], _Measured]) -> _Measured:
        """Whatever the device did while the stream was broken, or soon after, says nothing about it."""
        sv, pmu = self._sv, self._pmu
        if sv.nominal_hz != setting.nominal_hz:
            self._source.apply(Signal(setting.nominal_hz, setting.nominal_hz), int(time.time()), pmu.keep_reading)
        for _ in range(self._attempts):
            before = sv.ask(pmu.keep_reading)
            if (recovering_s := before.broken_at + sv.keys.recovery_s - before.sent_until) > 0:
                pmu.pass_time(min(recovering_s, sv.keys.recovery_s))
                if sv.ask(pmu.keep_reading).broken_at != before.broken_at:
                    continue
            try:
                measured = measure()
            except (Unavailable, NoData):
                if sv.ask(pmu.keep_reading).broken_at == before.broken_at:
                    raise
            else:
                if sv.ask(pmu.keep_reading).broken_at == before.broken_at:
                    self._attempts = _ATTEMPTS
                    return measured
            self._discarded += 1
        # A host that cannot keep time should not make the run ten times as long.
        attempts, self._attempts = self._attempts, _ATTEMPTS_AFTER_GIVING_UP
        self._given_up += 1
        raise Unavailable(
            f"the publisher was late in each of {attempts} attempts ({sv.ask(pmu.keep_reading).cause}), which is no "
            "fault of the device. Give it a quiet host and real-time priority, or raise source.sv.max_lateness_s to "
            "what the device allows"
        )

    def _on_record(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()  # The stream ends with this process, so no later run has anything to undo.

    def _rest(self, reference: Signal) -> None:
        if not self._sv.stopped:
            super()._rest(reference)
