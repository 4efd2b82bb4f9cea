"""Applies test signals to a live PMU, and reads back the channels that the profile maps."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from gridproof.accuracy.rig import Observation, Reading, Rig, Setting, Unavailable
from gridproof.errors import HarnessError
from gridproof.links.base import LinkClosed
from gridproof.pmu.control import Control
from gridproof.pmu.profile import Channel
from gridproof.pmu.stream import NoData
from gridproof.sources.actuators import Unsupported
from gridproof.sources.signal_source import SignalSource
from gridproof_reference.c37118 import Measurements, Stat
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.phasor.signals import Signal

# A long filter spans about 14 reporting periods, from its first sample to its report.
_SETTLE_PERIODS = 15
_LEAST_SETTLE_S = 0.5
_LEAST_FRAMES = 4
_LATEST_APPLICATION_S = 60


class LiveRig(Rig):
    def __init__(
        self, control: Control, source: SignalSource, channels: list[Channel], settle_s: float | None, measure_s: float
    ) -> None:
        self.uncertainty_percent = source.uncertainty_percent
        self._control, self._pmu = control, control.pmu
        self._source, self._channels = source, channels
        self._settle_s, self._measure_s = settle_s, measure_s

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        with self._control.restoring_setting() as original:
            yield
        # Nothing should be left running at 120 % or off frequency.
        with contextlib.suppress(Unsupported):
            reference = Signal(original.nominal_hz, original.nominal_hz)
            self._source.apply(reference, int(self._pmu.wire.clock.now()), self._pmu.keep_reading)

    def use(self, setting: Setting) -> None:
        try:
            if not self._control.set_to(setting):
                raise Unavailable("the device did not take this setting")
        except Unsupported as why:
            raise Unavailable(f"{why}; or limit the claim with --nominal and --rate") from None

    def observe(self, signal: Signal, patience: float = 1) -> Observation:
        try:
            try:
                return self._observe(signal, patience)
            except LinkClosed as closed:
                self._pmu.reconnect(str(closed))
                return self._observe(signal, patience)
        except NoData as none:
            raise Unavailable(none.summary) from None

    def _observe(self, signal: Signal, patience: float) -> Observation:
        pmu = self._pmu
        period_s = pmu.period_s
        epoch_soc, _ = pmu.stamp_of(pmu.wire.newest_data if pmu.flowing else pmu.gather(0)[-1])
        try:
            applied_at = self._source.apply(signal, epoch_soc, pmu.keep_reading)
        except Unsupported as why:
            raise Unavailable(f"the source cannot make this signal: {why}") from None
        pmu.wire.drain()
        # Frames that were on their way say nothing of when the signal changed; the next one does.
        soc, fraction_s = pmu.stamp_of(pmu.gather(0)[-1])
        now_s = soc - epoch_soc + fraction_s
        applied_s = now_s if applied_at is None else max(now_s, applied_at - epoch_soc)
        if applied_s - now_s > _LATEST_APPLICATION_S:
            raise HarnessError("the source's applied_at is far ahead of the device's clock; do they share UTC?")
        start_s = applied_s + patience * (self._settle_s or max(_LEAST_SETTLE_S, _SETTLE_PERIODS * period_s))
        measure_s = max(self._measure_s, _LEAST_FRAMES * period_s)
        frames = pmu.gather(start_s + measure_s - now_s)
        values = pmu.measurements(frames)
        seconds = values.seconds_since(epoch_soc)
        steady = seconds >= start_s
        if np.count_nonzero(steady) < measure_s / period_s / 2:
            raise Unavailable("too few frames came, or their time stamps did not advance")
        readings = [self._reading(values, channel, steady) for channel in self._channels]
        return Observation(seconds[steady], readings, frames[-1])

    def _reading(self, values: Measurements, channel: Channel, steady: np.typing.NDArray[np.bool_]) -> Reading:
        found = [
            (pmu, index)
            for pmu in values.pmus
            for index, name in enumerate(clean_name(each.name) for each in pmu.config.phasors)
            if name == channel.name.strip() and channel.pmu_idcode in (None, pmu.config.idcode)
        ]
        if len(found) != 1:
            names = ", ".join(clean_name(each.name) for pmu in values.pmus for each in pmu.config.phasors)
            problem = "names several phasors; add pmu_idcode" if found else f"is not in CFG-2, which has {names}"
            raise HarnessError(f"channels: {channel.name!r} {problem}")
        ((pmu, index),) = found
        if np.any(pmu.stat[steady] & Stat.SYNC_LOST):
            raise Unavailable("the device says that it is out of sync, so its angles mean nothing")
        if np.any(pmu.stat[steady] & Stat.DATA_INVALID):
            raise Unavailable("the device marks its data as invalid (STAT bit 15)")
        return Reading(channel.name, channel.measures, pmu.phasors[steady, index] / channel.rated)
