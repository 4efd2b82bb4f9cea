"""Applies test signals from a source with no UTC, and takes the truth from a reference PMU."""

from __future__ import annotations

from gridproof.accuracy.checkpoint import Checkpoint
from gridproof.accuracy.signal_bench import Observation, Setting
from gridproof.accuracy.signal_source import SignalSource
from gridproof.accuracy.transfer import Transfer, widened
from gridproof.formats.c37118.pmu.control import Control
from gridproof.formats.c37118.pmu.reference import ReferencePmu
from gridproof.formats.c37118.pmu.signal_bench import LiveSignalBench, ManualSignalBench
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Signal

# Table 3 of C37.118.1 lets the angle turn, at under 0.25 Hz from nominal.
_TURNING_HZ = 0.2


class ReferenceBench(LiveSignalBench):
    has_reference = True

    def __init__(
        self,
        control: Control,
        source: SignalSource,
        settings: list[Setting],
        checkpoint: Checkpoint,
        reference: ReferencePmu,
    ) -> None:
        super().__init__(control, source, settings, checkpoint)
        self.uncertainty_percent = reference.given.uncertainty_percent
        self._reference, self._transfer = reference, Transfer(self.uncertainty_percent)

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        if test not in (levels.PHASE, classes.PHASE):
            return super().plan(test, accuracy_class, setting, plan)
        signal = Signal(setting.nominal_hz, setting.nominal_hz + _TURNING_HZ)
        return [Point(360, signal, "turning through every angle", by_hand=True, seconds=1 / _TURNING_HZ)]

    def unjudged_channels(self) -> list[str]:
        unpaired = [f"{name} (the reference has none like it)" for name in sorted(self._transfer.unpaired)]
        return [*super().unjudged_channels(), *unpaired]

    def _observe(self, setting: Setting, point: Point, patience: float) -> Observation:
        settle_s = self.pace.settling_s(setting)
        wide = widened(point, settle_s)
        with self._reference.beside(self._pmu):
            seen, soc, zero_s = self._read(setting, wide, patience)
            span_s = seen.seconds.min() + zero_s, seen.seconds.max() + zero_s
            true = self._reference.observation(setting.nominal_hz, wide, soc, span_s)
        if point.brief and point.signal.tones:
            return seen  # The bench check's tone is inside the band, and is meant to show.
        return self._transfer.restated(point, seen, true._replace(seconds=true.seconds - zero_s), settle_s)


class ManualReferenceBench(ReferenceBench, ManualSignalBench):
    """An operator sets each signal, at any phase."""
