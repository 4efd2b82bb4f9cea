"""Applies test signals to a live PMU, and reads back the channels that the profile maps."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridproof.accuracy.channels import observation_of, unlisted
from gridproof.accuracy.checkpoint import Checkpoint
from gridproof.accuracy.operator import Operator
from gridproof.accuracy.signal_bench import Latencies, Observation, Refused, Setting, SignalBench, Unavailable
from gridproof.accuracy.signal_source import SignalSource
from gridproof.core import interrupts
from gridproof.core.errors import HarnessError
from gridproof.core.verdicts import not_measured
from gridproof.formats.c37118.pmu.arrivals import time_arrivals
from gridproof.formats.c37118.pmu.control import Control, setting_of
from gridproof.formats.c37118.pmu.stream import NoData
from gridproof.formats.c37118.pmu.undoing import RATE, SIGNAL
from gridproof.links.base import LinkClosed
from gridproof.targets.actuators import Unsupported
from gridproof_reference.c37118 import Command
from gridproof_reference.phasor.limits import TEST_ACCURACY_RATIO
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Signal

_LATEST_APPLICATION_S = 60
_LONGEST_DELAY_S = 30
_TIMING_ATTEMPTS = 4
_TIMING_MARGIN_S = 0.03


class LiveSignalBench(SignalBench):
    wired = band_limited = True

    def __init__(self, control: Control, source: SignalSource, settings: list[Setting], checkpoint: Checkpoint) -> None:
        super().__init__(settings, source.uncertainty_percent, source.pace)
        self._control, self._pmu = control, control.pmu
        self._source, self._checkpoint = source, checkpoint
        self._refused: dict[Setting, str] = {}
        self.stored_plan = checkpoint.stored_plan
        self._delay_s: dict[Setting, float] = {}
        """How far the newest frame's time tag is behind the device's clock."""
        self._disturbing = False
        """The signal last applied may set FREQ apart from the phasors, even in a sound device."""
        self._lead_s = 0.0
        """How long the source last took to apply a signal, by the device's time tags."""

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        with self._control.restoring_setting() as original:
            try:
                yield
            finally:
                self._rest(Signal(original.nominal_hz, original.nominal_hz))

    def observe(self, setting: Setting, point: Point, patience: float = 1) -> Observation:
        return self._checkpoint.observe(setting, point, patience, lambda: self._anew(setting, point, patience))

    def refusal(self, point: Point) -> str:
        return driver.refusal(point.signal) if (driver := self._source.driver) else ""

    def setting_to_probe(self) -> Setting:
        present = setting_of(self._pmu.config)
        for setting in sorted(self.settings, key=lambda each: each != present):
            with contextlib.suppress(Unavailable), self._using(setting):
                return setting
        raise Unavailable(self._refused[self.settings[0]])

    def probe(self, setting: Setting, point: Point, patience: float) -> Observation:
        if patience > 1:
            # Replies may not be stamped when they are sent. The host's clock then gives the only hint of a delay.
            with self._using(setting):
                age_s = self._age_s(self._pmu.link.clock.now(), self._pmu.read_frames(0)[-1])
            self._delay_s[setting] = max(self._delay_s.get(setting, 0), age_s)
        return self._anew(setting, point, patience)

    def _anew(self, setting: Setting, point: Point, patience: float) -> Observation:
        with self._using(setting):
            try:
                return self._observe(setting, point, patience)
            except LinkClosed as closed:
                self._pmu.reconnect(str(closed))
                return self._observe(setting, point, patience)

    def _backlog_s(self, setting: Setting) -> float:
        """How much of the device's delay the settling time leaves out. Frames that old are from before a change."""
        if setting not in self._delay_s:
            pmu = self._pmu
            newest = pmu.read_frames(0)[-1]
            reply = pmu.ask(Command.SEND_CFG2) if pmu.link.raw.can_send else None
            now = sum(pmu.stamp_of(reply.data)) if reply else pmu.link.clock.now()
            self._delay_s[setting] = self._age_s(now, newest)
        return max(0, self._delay_s[setting] - self.pace.settling_s(setting) / 2)

    def _age_s(self, now: float, frame: bytes) -> float:
        """A frame that seems older than any delay has a stamp from another clock, and says nothing."""
        age_s = now - sum(self._pmu.stamp_of(frame))
        return age_s if 0 < age_s < _LONGEST_DELAY_S else 0

    def latencies(self, setting: Setting, frames: int, limit_s: float) -> Latencies:
        uncertainty_s = self._source.host_clock_uncertainty_s
        if uncertainty_s is None:
            not_measured("a class needs its latency, which the host's clock reads; see source.host_clock_uncertainty_s")
        if uncertainty_s > limit_s / TEST_ACCURACY_RATIO:
            raise Unavailable(f"the host's clock is not within a quarter of the limit of {limit_s:.3g} s")
        with self._using(setting):
            return time_arrivals(self._pmu, frames, limit_s, uncertainty_s)

    def unjudged_channels(self) -> list[str]:
        config = self._pmu.link.audit.config
        return unlisted(config, self._source.channels) if config else []

    def remarks(self) -> dict[str, str]:
        identities = driver.identities if (driver := self._source.driver) else []
        return self._checkpoint.remarks() | ({"Instruments": "; ".join(identities)} if identities else {})

    def _on_record(self) -> contextlib.AbstractContextManager[None]:
        if self._source.driver:
            return contextlib.nullcontext()  # It records its own outputs, and turns them off.
        pending = self._control.pending
        nominal_hz = (pending.values_of(RATE) or setting_of(self._pmu.config)._asdict())["nominal_hz"]
        by_hand = isinstance(self._source.actuator, Operator)
        return pending.attempt(SIGNAL, "its source is on a test signal", {"nominal_hz": nominal_hz}, harmless=by_hand)

    def _rest(self, reference: Signal) -> None:
        """Nothing should be left running at 120 % or off frequency, even after Ctrl-C."""
        if (driver := self._source.driver) and (driver.stopped or not driver.links):
            return  # Its outputs are off, and stay so.
        with interrupts.held(), contextlib.suppress(Unsupported):
            self._source.apply(reference, int(self._pmu.link.clock.now()), self._pmu.keep_reading)
            self._control.pending.end(SIGNAL)
            self._end_disturbance()

    def _end_disturbance(self) -> None:
        """A plain signal is on. The frames that are on their way, or still settling, are of the one before."""
        if self._disturbing and (newest := self._pmu.link.newest_data):
            trailing_s = max(self._delay_s.values(), default=0) + self.pace.settling_s(setting_of(self._pmu.config))
            self._pmu.link.audit.disturbed_until(sum(self._pmu.stamp_of(newest)) + trailing_s)
            self._disturbing = False

    @contextlib.contextmanager
    def _using(self, setting: Setting) -> Iterator[None]:
        try:
            if setting not in self._refused and not self._control.set_to(setting):
                self._refused[setting] = "the device did not take this setting"
        except Unsupported as why:
            present = f"the device is set to {setting_of(self._pmu.config)}"
            self._refused[setting] = f"{why}; or limit the claim with --nominal and --rate ({present})"
        if setting in self._refused:
            raise Unavailable(self._refused[setting])
        try:
            yield
        except NoData as none:
            raise Unavailable(none.summary) from None

    def _observe(self, setting: Setting, point: Point, patience: float) -> Observation:
        return self._read(setting, point, patience)[0]

    def _read(self, setting: Setting, point: Point, patience: float) -> tuple[Observation, int, float]:
        """The reports, and the SOC and fraction of the time zero that they count from."""
        pmu, settle_s = self._pmu, patience * self.pace.settling_s(setting)
        for _ in range(_TIMING_ATTEMPTS):
            soc, before_s = pmu.stamp_of(pmu.link.newest_data if pmu.flowing else pmu.read_frames(0)[-1])
            zero_s = self._time_zero_s(
                setting, point, before_s + max(self._lead_s, self._backlog_s(setting)) + _TIMING_MARGIN_S + settle_s
            )
            signal, shift_s = point.signal, zero_s % 1
            if signal.step:
                signal = replace(signal, step=replace(signal.step, at_s=signal.step.at_s + shift_s))
            epoch_soc = soc + int(zero_s)
            now_s, applied_s = self._apply(signal, epoch_soc, self._backlog_s(setting))
            self._lead_s = applied_s + int(zero_s) - before_s
            start_s = applied_s + settle_s if point.start_s is None else shift_s + point.start_s
            if start_s >= applied_s + settle_s:
                break
            self._lead_s *= 2
        else:
            raise Unavailable("the source took ever longer to apply the signal, and missed the time of its change")
        span_s = start_s, start_s + self.pace.reading_s(point, setting)
        needed_until = epoch_soc + span_s[1] + self.pace.settling_s(setting)
        if (driver := self._source.driver) and needed_until > driver.holds_until:
            raise Unavailable("the source cannot hold this signal for as long as it must be read")
        frames = pmu.described(pmu.read_frames(span_s[1] - now_s - pmu.period_s))
        values, channels = pmu.measurements(frames), self._source.channels
        seen = observation_of(values, channels, setting, point, epoch_soc, span_s, frames)
        return seen._replace(seconds=seen.seconds - shift_s), epoch_soc, shift_s

    @staticmethod
    def _time_zero_s(setting: Setting, point: Point, settled_s: float) -> float:
        """A step or a ramp is put at the first second, or report, that leaves time to settle before it."""
        if point.start_s is None:
            return 0
        per_second = 1 if point.on_second else setting.frames_per_s
        return math.ceil((settled_s - point.start_s) * per_second) / per_second

    def _apply(self, signal: Signal, epoch_soc: int, backlog_s: float) -> tuple[float, float]:
        """The newest time tag, and when the signal came on, both from the epoch."""
        pmu, plain = self._pmu, signal.is_steady and not signal.tones
        if not plain:
            self._disturbing = True
            pmu.link.audit.disturbed_until(math.inf)
        try:
            with self._on_record():
                applied_at = self._source.apply(signal, epoch_soc, pmu.keep_reading)
        except Unsupported as why:
            raise Refused(f"the source cannot make this signal: {why}") from None
        pmu.link.drain()
        # Frames that were on their way say nothing of when the signal changed; the next one does.
        soc, fraction_s = pmu.stamp_of(pmu.read_frames(0)[-1])
        now_s = soc - epoch_soc + fraction_s
        if plain:
            self._end_disturbance()
        if applied_at is None:
            return now_s, now_s + backlog_s
        if applied_at - epoch_soc - now_s < _LATEST_APPLICATION_S:
            return now_s, max(now_s, applied_at - epoch_soc)
        # If the source agrees with the host, the device's clock is the wrong one, and its angles will show it.
        if abs(wait_s := applied_at - pmu.link.clock.now()) > _LATEST_APPLICATION_S:
            raise HarnessError("the source's applied_at is far ahead of both the device's clock and the host's")
        return now_s, now_s + backlog_s + max(wait_s, 0)


class ManualSignalBench(LiveSignalBench):
    """An operator sets each signal, so the plan is short, and steady."""

    indicative = True

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        return [point for point in super().plan(test, accuracy_class, setting, plan) if point.by_hand]

    def remarks(self) -> dict[str, str]:
        short = "the short one for an operator, with only a few signals of each sweep, so the result is indicative"
        return {"Plan": short, **super().remarks()}

    def _rest(self, reference: Signal) -> None:
        """The operator is about to set the next signal anyway."""

    def _observe(self, setting: Setting, point: Point, patience: float) -> Observation:
        seen = super()._observe(setting, point, patience)
        first = seen.readings[0]
        opposed = np.mean(first.phasors_pu / point.signal.true_phasor(seen.seconds, first.measures)).real < 0
        # Half a hertz off nominal, the angle comes round every other second, and the operator does not know which.
        if point.signal.frequency_hz % 1 and opposed:
            return seen._replace(seconds=seen.seconds + 1)
        return seen
