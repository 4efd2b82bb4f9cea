"""Takes each point of a test through a bench, and compares the reports with the true values."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.measurements import Pair
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import Miswired, Observation, Refused, Setting, SignalBench, Unavailable
from gridproof_reference.phasor import classes
from gridproof_reference.phasor.limits import FE, RFE, TEST_ACCURACY_RATIO, TVE, Quantity
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Floats, Signal, distance, tve_percent

_UNAVAILABLE_IN_A_ROW = 3
INTEGER_DFREQ_SCALE = 100


class Errors(NamedTuple):
    seen: Observation
    of: dict[Quantity, Floats]
    """A row a channel, and a column a report."""
    applied: dict[Quantity, NDArray[Any]]
    reported: dict[Quantity, NDArray[Any]]

    def pair(self, quantity: Quantity, row: int, column: int) -> Pair:
        applied = self.applied[quantity][row] if quantity is TVE else self.applied[quantity]
        return Pair(complex(applied[column]), complex(self.reported[quantity][row, column]))


def true_phasors(signal: Signal, seen: Observation) -> NDArray[np.complex128]:
    """A row a channel."""
    currents, seconds = signal.currents, seen.seconds
    return np.array(
        [(currents if each.is_current else signal).true_phasor(seconds, each.measures) for each in seen.readings]
    )


def errors_of(signal: Signal, seen: Observation, dfreq_scale: float = 1) -> Errors:
    applied: dict[Quantity, NDArray[Any]] = {
        TVE: true_phasors(signal, seen),
        FE: signal.true_frequency_hz(seen.seconds),
        RFE: signal.true_rocof_hz_s(seen.seconds),
    }
    reported = {
        TVE: seen.phasors_pu,
        FE: np.array([each.frequency_hz for each in seen.readings]),
        RFE: np.array([each.rocof_hz_s / (dfreq_scale if each.float_dfreq else 1) for each in seen.readings]),
    }
    found = {
        TVE: tve_percent(reported[TVE], applied[TVE]),
        FE: distance(reported[FE], applied[FE]),
        RFE: distance(reported[RFE], applied[RFE]),
    }
    return Errors(seen, found, applied, reported)


class ErrorMeter:
    def __init__(self, bench: SignalBench, claims: Claims, progress: Callable[[str], None]) -> None:
        self.bench, self.claims, self._progress = bench, claims, progress
        self.dfreq_scale: float | None = None
        """None until a large ROCOF error makes it matter, and while no ramp can be had to show it."""
        self._without_ramp: set[Setting] = set()

    @property
    def plan(self) -> Plan:
        return self.bench.stored_plan or self.claims.plan

    def points(self, test: Test, accuracy_class: AccuracyClass, setting: Setting) -> list[Point]:
        return self.bench.plan(test, accuracy_class, setting, self.plan)

    def settings_with_signals(self, test: Test, accuracy_class: AccuracyClass) -> list[Setting]:
        """Those at which the plan has the test, whether or not the bench can apply it."""
        settings = self.bench.settings
        return [each for each in settings if test.points(accuracy_class, each.nominal_hz, each.frames_per_s, self.plan)]

    def guard_percent(self, limit_percent: float) -> float:
        """How near a limit on TVE a reference, or a poor source, leaves the verdict open."""
        uncertainty = self.bench.uncertainty_percent or 0
        return uncertainty if self.bench.has_reference or uncertainty > limit_percent / TEST_ACCURACY_RATIO else 0

    def each_point(self, run: Run, setting: Setting, work: Callable[[Point], None]) -> None:
        """Notes in the run each point that could not be measured, and gives up on a setting at which none can."""
        points, in_a_row = self.points(run.test, run.accuracy_class, setting), 0
        for number, point in enumerate(points, 1):
            self._progress(f"{run.title}, {run.test.quantity}, {setting}: {number}/{len(points)}")
            if refusal := self.bench.refusal(point):
                run.missing[f"{place_of(run, point)}, {setting}"] = f"the source cannot make this signal: {refusal}"
                continue
            try:
                work(point)
                in_a_row = 0
            except Unavailable as why:
                run.missing[f"{place_of(run, point)}, {setting}"] = str(why)
                if isinstance(why, Miswired):
                    run.miswired = why.rated
                if (in_a_row := in_a_row + 1) == _UNAVAILABLE_IN_A_ROW:
                    run.missing[f"the rest of {setting}"] = str(why)
                    return

    def measure(self, run: Run, setting: Setting, point: Point, patience: float = 1) -> Errors:
        seen = self.bench.observe(setting, point, patience)
        errors = errors_of(point.signal, seen, self.dfreq_scale or 1)
        limit = self.claims.limit(run.test, RFE, run.accuracy_class, setting)
        if self.doubts_dfreq(seen) and (run.test in classes.STEPS or (limit and errors.of[RFE].max() > limit)):
            self.dfreq_scale = self._dfreq_scale(run, setting)
            errors = errors_of(point.signal, seen, self.dfreq_scale or 1)
        for quantity in (FE, RFE) if self.bench.owes_every_value else ():
            unjudged = self.claims.limit(run.test, quantity, run.accuracy_class, setting) is None
            if unjudged and np.isinf(errors.of[quantity]).any():
                raise Unavailable(f"a report's {'hz' if quantity is FE else 'rocof'} is missing or not a number")
        return errors

    def doubts_dfreq(self, seen: Observation) -> bool:
        return self.dfreq_scale is None and any(each.float_dfreq for each in seen.readings)

    def _dfreq_scale(self, run: Run, setting: Setting) -> float | None:
        """The text does not settle whether a float DFREQ is in Hz/s or in hundredths, so a ramp shows which."""
        ramps = self.points(classes.RAMP, run.accuracy_class, setting)
        if not ramps or setting in self._without_ramp:
            return None
        with contextlib.suppress(Refused):
            readings = self.bench.observe(setting, ramps[0]).readings
            if np.ptp(readings[0].frequency_hz) > 1:
                reported = np.median([each.rocof_hz_s for each in readings if each.float_dfreq]) / ramps[0].value
                return INTEGER_DFREQ_SCALE if 0.5 < reported / INTEGER_DFREQ_SCALE < 2 else 1
        self._without_ramp.add(setting)
        return None


def place_of(run: Run, point: Point) -> str:
    test, signal = run.test, point.signal
    if not test.unit:
        return point.series or test.quantity
    if signal.ramp:
        return f"a ramp of {point.series}"
    if len(signal.tones) > 1:
        return f"corner {point.value:g}, which is {describe(signal)}"
    if test.unit in ("order", "number"):
        place = f"{test.quantity} {point.value:g}"
    else:
        article = "an" if test.quantity[0] in "aeiou" else "a"
        place = f"{article} {test.quantity} of {point.value:.7g} {test.unit}"
    return ", ".join(filter(None, [place, point.series]))


def describe(signal: Signal) -> str:
    """A steady signal in words."""
    words = [f"{signal.frequency_hz:.7g} Hz at {100 * signal.magnitude_pu:.4g} % of rated"]
    if signal.current_gain != 1:
        words.append(f"currents at {100 * signal.currents.magnitude_pu:.4g} %")
    words += [f"phase A at {np.degrees(signal.phase_rad):.4g} degrees"]
    for tone in signal.tones:
        kind = f"harmonic {tone.order}" if tone.order > 1 else "a positive-sequence tone"
        words.append(f"{kind} ({tone.frequency_hz:g} Hz) at {100 * tone.magnitude_pu:.4g} % of rated")
    return ", ".join(words)
