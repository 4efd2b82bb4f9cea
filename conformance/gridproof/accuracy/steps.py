"""Tests of the response to a step: judged for a class, and only measured for the 2005 text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridproof.accuracy.errors import INTEGER_DFREQ_SCALE, ErrorMeter, Errors
from gridproof.accuracy.runs import Measurement, Run, line_of
from gridproof.accuracy.signal_bench import Setting
from gridproof.core.evidence import Evidence
from gridproof.core.record import Plot
from gridproof.core.verdicts import not_measured, warn
from gridproof_reference.phasor import classes, limits, transients
from gridproof_reference.phasor.limits import FE, LEVEL_TVE_PERCENT, RFE, TVE, Quantity
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Floats, Step

_RESPONSES = {TVE: limits.TVE_RESPONSE, FE: limits.FE_RESPONSE, RFE: limits.RFE_RESPONSE}
# A source with no UTC places its steps at random, so it needs more than ten to fill a reporting period.
_WIDEST_GAP_PERIODS = 0.2
_MOST_ROUNDS = 5
_REFERENCE_TIMING_PERIODS = 0.05
"""How well a step is timed by interpolating between a reference's reports."""
_TIME_AXIS = "time from the step (s)"


class _Response(NamedTuple):
    """The interleaved runs of one step. Arrays have a row a channel."""

    seconds: Floats
    errors: dict[Quantity, Floats]
    progress: Floats
    channels: list[str]
    dfreq_in_doubt: bool


def run_steps(meter: ErrorMeter, run: Run, setting: Setting) -> None:
    by_step: dict[str, list[tuple[Point, Errors]]] = {}

    def work(point: Point) -> None:
        errors = meter.measure(run, setting, point)
        by_step.setdefault(point.series, []).append((point, errors))
        run.signals, run.frames = run.signals + 1, run.frames + len(errors.seen.seconds)

    for _ in range(_MOST_ROUNDS):
        meter.each_point(run, setting, work)
        whole = {name: _interleaved(meter, runs) for name, runs in by_step.items() if len(runs) >= classes.STEP_RUNS}
        responses = {name: each for name, each in whole.items() if _is_spread(each, setting)}
        if len(responses) == len(whole):
            break
    for name in whole.keys() - responses.keys():
        run.missing[f"a step of {name}, {setting}"] = "the source did not spread its steps over a reporting period"
    worst_before = max((measurement.share for measurement in run.measurements), default=-1)
    for name, response in responses.items():
        run.measurements += _measurements(meter, run, setting, f"a step of {name}", response)
    if responses and max(measurement.share for measurement in run.measurements) > worst_before:
        run.plots = list(_plots(meter, run, setting, responses))


def _interleaved(meter: ErrorMeter, runs: list[tuple[Point, Errors]]) -> _Response:
    step = runs[0][0].signal.step or Step()
    seconds = np.concatenate([errors.seen.seconds - (point.signal.step or step).at_s for point, errors in runs])
    order = np.argsort(seconds, kind="stable")
    phasors = np.hstack([[each.phasors_pu for each in errors.seen.readings] for _, errors in runs])[:, order]
    stepped = np.abs(phasors) if step.magnitude else np.angle(phasors * phasors[:, :1].conj())
    return _Response(
        seconds[order],
        {quantity: np.hstack([errors.of[quantity] for _, errors in runs])[:, order] for quantity in _RESPONSES},
        np.array([transients.progress(row) for row in stepped]),
        [each.channel for each in runs[0][1].seen.readings],
        meter.doubts_dfreq(runs[0][1].seen),
    )


def _is_spread(response: _Response, setting: Setting) -> bool:
    places = np.sort(response.seconds * setting.frames_per_s % 1)
    return bool(np.diff(places, append=places[0] + 1).max() <= _WIDEST_GAP_PERIODS)


def _threshold(meter: ErrorMeter, run: Run, setting: Setting, quantity: Quantity) -> float:
    return meter.claims.limit(classes.FREQUENCY, quantity, run.accuracy_class, setting) or 0


def _measurements(
    meter: ErrorMeter, run: Run, setting: Setting, name: str, response: _Response
) -> Iterator[Measurement]:
    def measurement(quantity: Quantity, value: float, least: float, most: float, channel: str) -> Measurement:
        limit = meter.claims.limit(run.test, quantity, run.accuracy_class, setting) or 0
        return Measurement(quantity, value, least, most, limit, setting, ", ".join(filter(None, [name, channel])))

    jumbled, guard_s = 0, 0.0
    if meter.bench.has_reference:
        guard_s = _REFERENCE_TIMING_PERIODS / setting.frames_per_s
        jumbled = int(np.sum(np.abs(response.seconds) * setting.frames_per_s < 1)) // 8  # A quarter period.
    for row, channel in enumerate(response.channels):
        for error, quantity in _RESPONSES.items():
            threshold = _threshold(meter, run, setting, error)
            guard = meter.guard_percent(threshold) if error is TVE else 0
            scale = INTEGER_DFREQ_SCALE if error is RFE and response.dfreq_in_doubt else 1
            over, least, most = (
                transients.time_over(response.seconds, response.errors[error][row], each)
                for each in (threshold, scale * threshold + guard, threshold - guard)
            )
            yield measurement(quantity, over.seconds, least.least_s, most.seconds, channel if error is TVE else "")
        delay_s = transients.delay_s(response.seconds, response.progress[row])
        yield measurement(limits.DELAY, delay_s, delay_s - guard_s, delay_s + guard_s, channel)
        for quantity, percent in zip(limits.SWINGS, transients.swings(response.progress[row], jumbled), strict=True):
            yield measurement(quantity, percent, percent, percent, channel)


def _plots(meter: ErrorMeter, run: Run, setting: Setting, responses: dict[str, _Response]) -> Iterator[Plot]:
    about = f"{run.test.quantity}s, {run.title}, {setting}"
    yield Plot(
        title=f"Response to {about}",
        x_label=_TIME_AXIS,
        y_label="% of the step",
        series=[line_of(name, each.seconds, 100 * each.progress[0]) for name, each in responses.items()],
        limit=100 + (meter.claims.limit(run.test, limits.OVERSHOOT, run.accuracy_class, setting) or 0),
    )
    for error in _RESPONSES:
        yield Plot(
            title=f"{error.label[0].upper()}{error.label[1:]} in {about}; the time over the line is judged",
            x_label=_TIME_AXIS,
            y_label=f"{error.label} ({error.unit})",
            series=[line_of(name, each.seconds, each.errors[error].max(axis=0)) for name, each in responses.items()],
            limit=_threshold(meter, run, setting, error),
        )


def measure_transients(meter: ErrorMeter, run: Run, evidence: Evidence) -> None:
    """Reports how long TVE is over 1 % after each step. A device that never comes back gets a warning."""
    curves: dict[str, dict[Setting, tuple[Floats, Floats]]] = {}
    for setting in meter.bench.settings:

        def work(point: Point, setting: Setting = setting) -> None:
            errors = meter.measure(run, setting, point)
            curves.setdefault(point.series, {})[setting] = errors.seen.seconds, errors.of[TVE].max(axis=0)

        meter.each_point(run, setting, work)
    if not curves:
        not_measured(next(iter(run.missing.values())), needed=False)
    longest: dict[str, tuple[float, Setting]] = {}
    unsettled = []
    for name, by_setting in curves.items():
        series = [line_of(str(setting), *curve) for setting, curve in by_setting.items()]
        evidence.plots.append(
            Plot(
                title=f"TVE in a {name}", x_label=_TIME_AXIS, y_label="TVE (%)", series=series, limit=LEVEL_TVE_PERCENT
            )
        )
        for setting, (seconds, tve) in by_setting.items():
            if np.isinf(tve).any():
                unsettled.append(f"a phasor is not a number in the response to a {name}, {setting}")
                continue
            if (settled_s := transients.settles_at(seconds, tve, LEVEL_TVE_PERCENT)) is None:
                unsettled.append(f"TVE is still over 1 % {seconds[-1]:.3g} s after a {name}, {setting}")
                continue
            over = seconds[tve > LEVEL_TVE_PERCENT]
            outside = f"{len(over)} reports over it, from {1e3 * over[0]:+.0f} ms" if over.size else "none over it"
            evidence.details.append(f"{name}, {setting}: within 1 % from {1e3 * settled_s:.0f} ms on; {outside}")
            longest[name] = max(longest.get(name, (settled_s, setting)), (settled_s, setting))
    evidence.details += run.gaps
    if unsettled:
        warn(unsettled[0], unsettled[1:])
    if run.missing:
        not_measured(f"measured only in part: {next(iter(run.missing.values()))}", needed=False)
    times = "; ".join(f"{1e3 * s:.0f} ms after a {name} ({setting})" for name, (s, setting) in longest.items())
    evidence.observed(f"TVE is back within 1 %, at the slowest, {times}")
