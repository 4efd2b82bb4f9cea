"""Steady-state TVE against a compliance level (C37.118-2005 5.2, 5.3): the `accuracy` fixture."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridproof.accuracy.rig import Observation, Rig, Setting, Unavailable, list_settings
from gridproof.evidence import Evidence
from gridproof.report.record import Margin, Plot, Series
from gridproof.verdicts import fail, not_measured, warn
from gridproof_reference.phasor.levels import LEVELS, SWEEPS, TEST_ACCURACY_RATIO, TVE_LIMIT_PERCENT, Point, Sweep
from gridproof_reference.phasor.signals import Signal, tve_percent

ALLOWED_UNCERTAINTY_PERCENT = TVE_LIMIT_PERCENT / TEST_ACCURACY_RATIO
_LONGER_PATIENCES = (5, 25)
_STILL_SETTLING = 0.9
_FAILURES_WORTH_CONFIRMING = 2
_UNAVAILABLE_IN_A_ROW = 3


class Measured(NamedTuple):
    setting: Setting
    value: float
    tve_percent: float
    """The worst of every mapped channel in every steady frame."""
    channel: str
    frames: int
    frame: bytes
    settled_late: bool = False


@dataclass
class SweepRun:
    sweep: Sweep
    level: int
    guard_percent: float
    """How near the limit a poor source leaves the verdict open."""
    points: list[Measured] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)

    @property
    def worst(self) -> Measured:
        return max(self.points, key=lambda point: point.tve_percent)

    @property
    def failures(self) -> list[Measured]:
        return [point for point in self.points if point.tve_percent > TVE_LIMIT_PERCENT + self.guard_percent]

    @property
    def too_close(self) -> bool:
        return self.worst.tve_percent > TVE_LIMIT_PERCENT - self.guard_percent

    @property
    def passed(self) -> bool:
        return bool(self.points) and not self.missing and not self.too_close

    def where(self, point: Measured) -> str:
        return f"{self.sweep.quantity} {point.value:g} ({self.sweep.unit}), {point.channel}, {point.setting}"


class SteadyState:
    def __init__(self, rig: Rig, level: int, settings: list[Setting], evidence: Callable[[], Evidence]) -> None:
        self.rig = rig
        self._level, self._settings, self._evidence = level, settings, evidence
        self._runs: dict[tuple[Sweep, int], SweepRun] = {}

    def require(self, sweep: Sweep) -> None:
        """Run a sweep at every setting claimed, and conclude the check unless it meets the level."""
        with self.rig.session():
            run = self._run(sweep, self._level)
            if run.failures and self._level > 0:
                self._run(sweep, 0)
        missing = [f"not measured at {where}: {why}" for where, why in run.missing.items()]
        if not run.points:
            not_measured(next(iter(run.missing.values())))
        self._attach(run)
        summary = f"{_worst_case(run)}; {len(run.points)} signals, {sum(p.frames for p in run.points)} frames"
        if run.failures:
            fallback = self._runs.get((sweep, 0)) if self._level > 0 else None
            lower = [f"within level 0's range, {_worst_case(fallback)}"] if fallback and fallback.points else []
            fail(f"{len(run.failures)} signals over the limit; {summary}", [*lower, *missing])
        self._evidence().details += missing
        if run.missing:
            not_measured(f"measured only in part: {next(iter(run.missing.values()))}")
        if run.too_close:
            not_measured(f"too near the limit for a source of {run.guard_percent:g} % uncertainty; {summary}")
        if late := [run.where(point) for point in run.points if point.settled_late]:
            warn(
                f"{len(late)} signals met the limit only after longer settling; raise source.settle_s",
                [summary, *late[:5]],
            )
        self._evidence().observed(summary)

    def conclusions(self) -> dict[str, str]:
        runs = [run for sweep in SWEEPS if (run := self._runs.get((sweep, self._level))) and run.points]
        found = {"Level reached": self._level_reached()}
        if runs:
            found["Worst case"] = _worst_case(max(runs, key=lambda run: run.worst.tve_percent))
        return found | {"Source uncertainty": uncertainty_statement(self.rig.uncertainty_percent)}

    def _level_reached(self) -> str:
        def outcome(sweep: Sweep, level: int) -> SweepRun | None:
            claimed = self._runs.get((sweep, self._level))
            return claimed if claimed and claimed.passed else self._runs.get((sweep, level))

        for level in range(self._level, -1, -1):
            runs = [outcome(sweep, level) for sweep in SWEEPS]
            if all(run and run.passed for run in runs):
                claim = "as claimed" if level == self._level else f"but level {self._level} was claimed"
                return f"level {level}, {claim}, at {list_settings(self._settings)}"
            if not any(run and run.failures for run in runs):
                missed = "" if level == self._level else f"; level {self._level} was not met"
                return f"not established: part of level {level} was not measured{missed}"
        return f"none; level {self._level} was claimed"

    def _run(self, sweep: Sweep, level: int) -> SweepRun:
        uncertainty = self.rig.uncertainty_percent or 0
        run = SweepRun(sweep, level, uncertainty if uncertainty > ALLOWED_UNCERTAINTY_PERCENT else 0)
        for setting in self._settings:
            try:
                self.rig.use(setting)
                self._run_setting(run, setting)
            except Unavailable as why:
                run.missing[str(setting)] = str(why)
        self._runs[sweep, level] = run
        return run

    def _run_setting(self, run: SweepRun, setting: Setting) -> None:
        points = list(run.sweep.points(LEVELS[run.level], setting.nominal_hz, setting.frames_per_s))
        in_a_row = 0
        for number, point in enumerate(points, 1):
            self._evidence().progress(f"level {run.level}, {run.sweep.quantity}, {setting}: {number}/{len(points)}")
            try:
                run.points.append(self._measure(run, setting, point))
                in_a_row = 0
            except Unavailable as why:
                run.missing[f"{point.value:g} ({run.sweep.unit}), {setting}"] = str(why)
                if (in_a_row := in_a_row + 1) == _UNAVAILABLE_IN_A_ROW:
                    raise

    def _measure(self, run: SweepRun, setting: Setting, point: Point) -> Measured:
        """The 2005 text sets no response time, so an early error is given longer to settle while it shrinks."""
        measured, from_the_start = _judge(setting, point, self.rig.observe(point.signal))
        if not from_the_start or len(run.failures) >= _FAILURES_WORTH_CONFIRMING:
            return measured
        for patience in _LONGER_PATIENCES:
            earlier_percent = measured.tve_percent
            measured, _ = _judge(setting, point, self.rig.observe(point.signal, patience))
            if not TVE_LIMIT_PERCENT < measured.tve_percent < _STILL_SETTLING * earlier_percent:
                break
        return measured._replace(settled_late=measured.tve_percent <= TVE_LIMIT_PERCENT)

    def _attach(self, run: SweepRun) -> None:
        evidence, sweep, worst = self._evidence(), run.sweep, run.worst
        series = [
            Series(label=str(setting), x=[p.value for p in points], y=[_finite(p.tve_percent) for p in points])
            for setting in self._settings
            if (points := [point for point in run.points if point.setting == setting])
        ]
        title, x_label = f"TVE against {sweep.quantity}, level {run.level}", f"{sweep.quantity} ({sweep.unit})"
        evidence.plots.append(
            Plot(title=title, x_label=x_label, y_label="TVE (%)", series=series, limit=TVE_LIMIT_PERCENT)
        )
        evidence.margins.append(
            Margin(
                quantity="TVE",
                unit="%",
                worst=_finite(worst.tve_percent),
                limit=TVE_LIMIT_PERCENT,
                where=run.where(worst),
            )
        )
        evidence.show(f"a data frame at {run.where(worst)}", worst.frame)


def uncertainty_statement(uncertainty_percent: float | None) -> str:
    rule = f"the 4:1 rule of 5.3 allows {ALLOWED_UNCERTAINTY_PERCENT:g} %"
    if uncertainty_percent is None:
        return f"not declared; {rule}, so the level is only indicative"
    met = uncertainty_percent <= ALLOWED_UNCERTAINTY_PERCENT
    return f"declared as {uncertainty_percent:g} % TVE; {rule}, so it is {'met' if met else 'not met'}"


def _errors(signal: Signal, observation: Observation) -> np.typing.NDArray[np.float64]:
    """TVE, a row a channel."""
    return np.array(
        [
            tve_percent(each.phasors_pu, signal.true_phasor(observation.seconds, each.measures))
            for each in observation.readings
        ]
    )


def _judge(setting: Setting, point: Point, observation: Observation) -> tuple[Measured, bool]:
    """The worst error, and whether it may be the tail of a slow response. A lone bad frame among good ones is not."""
    errors = _errors(point.signal, observation)
    frames, channel = errors.shape[1], observation.readings[int(errors.max(axis=1).argmax())].channel
    measured = Measured(setting, point.value, float(errors.max()), channel, frames, observation.frame)
    early = errors[:, : frames // 4 + 1].max(axis=0) > TVE_LIMIT_PERCENT
    return measured, bool(early[0] or np.count_nonzero(early) > 1)


def _worst_case(run: SweepRun) -> str:
    worst = run.worst
    if math.isinf(worst.tve_percent):
        return f"no finite value at {run.where(worst)}"
    margin = TVE_LIMIT_PERCENT - worst.tve_percent
    return f"worst TVE {worst.tve_percent:.3g} % (margin {margin:+.3g} %) at {run.where(worst)}"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
