"""Keeps what a device's tests measured, and how each that failed is judged again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from functools import partial

from gridproof.accuracy import wiring
from gridproof.accuracy.claims import check_id
from gridproof.accuracy.diagnosis.causes import OF_WIRING, MetWithout, causes_of, without
from gridproof.accuracy.diagnosis.suspects import Suspect
from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.runs import Run
from gridproof.accuracy.settling import all_settle
from gridproof.accuracy.signal_bench import Observation, Sample, Setting, Unavailable
from gridproof.accuracy.steps import steps_are_met
from gridproof.accuracy.sweeps import sweep_is_met
from gridproof.core.record import Cause
from gridproof_reference.phasor import classes, levels
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal

# At the nominal frequency the true phasors stand still, whichever it is.
_RATED = Point(0, Signal(60, 60))


class Casebook:
    def __init__(self) -> None:
        self._samples: list[Sample] = []
        self._failed: dict[str, MetWithout] = {}
        self._stopped: list[str] = []
        """The checks that the wiring kept from being made."""
        self._miswired: Observation | None = None
        self._causes: list[Cause] | None = None
        """Kept until more is measured: they are asked for after every check, and fitting them is slow."""
        self._probe_count = 0

    def add(self, meter: ErrorMeter, run: Run, *, failed: bool) -> None:
        self._causes = None
        self._samples += run.samples
        if failed:
            if not (self._failed or meter.bench.wired):
                self._samples += _landmarks(meter, run)
            self._failed[check_id(run.test)] = partial(_is_met, meter, run)
        elif run.miswired:
            self.add_stopped(check_id(run.test), run.miswired)

    def add_stopped(self, check: str, rated: Observation) -> None:
        self._causes = None
        self._stopped.append(check)
        self._miswired = rated

    def causes(self, probes: Iterable[Sample]) -> list[Cause]:
        """`probes` are the bench check's."""
        probes = list(probes)
        if self._causes is None or len(probes) != self._probe_count:
            self._causes, self._probe_count = self._fit_causes(probes), len(probes)
        return self._causes

    def _fit_causes(self, probes: list[Sample]) -> list[Cause]:
        samples, found = [*probes, *self._samples], []
        if self._miswired:
            rated = [Sample(Setting(60, 1), _RATED, self._miswired)]

            def is_sound(suspects: Sequence[Suspect]) -> bool:
                return wiring.is_sound(_RATED.signal, without(suspects, rated)[0].seen)

            # The rated signal alone cannot tell a wrong sign from swapped phases.
            finders = OF_WIRING if _alike(samples) else OF_WIRING[1:]
            found += causes_of(_alike(samples) or rated, dict.fromkeys(self._stopped, is_sound), finders)
        if self._failed and _alike(samples):
            found += causes_of(samples, self._failed)
        return found


def _alike(samples: list[Sample]) -> list[Sample]:
    """All of them if they have the same channels, which a recording in several files may not, and else none."""
    channels = {tuple(each.channel for each in sample.seen.readings) for sample in samples}
    return samples if len(channels) == 1 else []


def _landmarks(meter: ErrorMeter, run: Run) -> list[Sample]:
    """The middle and the ends of the range of frequency, which one test alone may lack. They cost no time here."""
    test = classes.FREQUENCY if isinstance(run.accuracy_class, str) else levels.FREQUENCY
    found = []
    for setting in meter.bench.settings if run.test is not test else ():
        points = meter.points(test, run.accuracy_class, setting)
        ends = (points[0].value, setting.nominal_hz, points[-1].value)
        # Only the frequencies that are not round can show a clock that is whole seconds out.
        for point in (each for each in points if each.value in ends or each.value != round(each.value, 3)):
            with contextlib.suppress(Unavailable):
                found.append(Sample(setting, point, meter.bench.observe(setting, point)))
    return found


def _is_met(meter: ErrorMeter, run: Run, suspects: Sequence[Suspect]) -> bool:
    if run.test is classes.LATENCY:
        behind_s = sum(each.clock_behind_s for each in suspects)
        return all(each.least - behind_s <= each.limit and each.most >= behind_s for each in run.failures)
    samples = without(suspects, run.samples)
    if run.test in levels.TRANSIENTS:
        return all_settle(samples)
    if run.test in classes.STEPS:
        return steps_are_met(meter, run, samples)
    return sweep_is_met(meter, run, samples)
