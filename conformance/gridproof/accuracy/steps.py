"""Tests of the response to a step, as a class judges it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridproof.accuracy.errors import INTEGER_DFREQ_SCALE, ErrorMeter, errors_of
from gridproof.accuracy.measurements import Measurement, offset_of
from gridproof.accuracy.runs import Run, line_of
from gridproof.accuracy.signal_bench import Reading, Sample, Setting, TaggedFrame
from gridproof.core.numbers import against, duration, plain
from gridproof.core.record import Plot
from gridproof_reference.phasor import classes, limits, transients
from gridproof_reference.phasor.limits import FE, RFE, TVE, Quantity
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Floats, Step

_RESPONSES = {TVE: limits.TVE_RESPONSE, FE: limits.FE_RESPONSE, RFE: limits.RFE_RESPONSE}
# A source with no UTC places its steps at random, so it needs more than ten to fill a reporting period.
_WIDEST_GAP_PERIODS = 0.2
_MOST_ROUNDS = 5
_REFERENCE_TIMING_PERIODS = 0.1
"""How well a step is timed by interpolating between a reference's reports. Errors of half this are usual."""
TIME_AXIS = "time from the step (s)"
_NOT_FOLLOWED = "the reports did not follow the step"


class _Response(NamedTuple):
    """The interleaved runs of one step. Arrays have a row a channel."""

    seconds: Floats
    errors: dict[Quantity, Floats]
    progress: Floats
    channels: list[Reading]
    """Those of the first run."""
    dfreq_in_doubt: bool
    frames: list[TaggedFrame | None]

    def with_frame(self, found: Measurement, error: Quantity, row: int, report: int | np.intp) -> Measurement:
        return found._replace(frame=self.frames[report], offset=offset_of(error, self.channels[row]))


def run_steps(meter: ErrorMeter, run: Run, setting: Setting) -> None:
    def work(point: Point) -> None:
        run.keep(Sample(setting, point, meter.measure(run, setting, point).seen))

    for _ in range(_MOST_ROUNDS):
        meter.each_point(run, setting, work)
        whole = _responses(meter, run.samples, setting)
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


def steps_are_met(meter: ErrorMeter, run: Run, samples: list[Sample]) -> bool:
    """Whether these reports, in place of the run's own, are within every limit."""
    return all(sample.seen.seconds.size for sample in samples) and all(
        measurement.value <= measurement.limit
        for setting in meter.bench.settings
        for name, response in _responses(meter, samples, setting).items()
        for measurement in _measurements(meter, run, setting, name, response)
    )


def _responses(meter: ErrorMeter, samples: list[Sample], setting: Setting) -> dict[str, _Response]:
    """Of each step that has all its runs."""
    by_step: dict[str, list[Sample]] = {}
    for sample in samples:
        if sample.setting == setting:
            by_step.setdefault(sample.point.series, []).append(sample)
    return {name: _interleaved(meter, runs) for name, runs in by_step.items() if len(runs) >= classes.STEP_RUNS}


def _interleaved(meter: ErrorMeter, samples: list[Sample]) -> _Response:
    runs = [(point, errors_of(point.signal, seen, meter.dfreq_scale or 1)) for _, point, seen in samples]
    step = runs[0][0].signal.step or Step()
    seconds = np.concatenate([errors.seen.seconds - (point.signal.step or step).at_s for point, errors in runs])
    order = np.argsort(seconds, kind="stable")
    phasors = np.hstack([errors.reported[TVE] for _, errors in runs])[:, order]
    stepped = np.abs(phasors) if step.magnitude else np.angle(phasors * phasors[:, :1].conj())
    frames = [errors.seen.frame(report) for _, errors in runs for report in range(len(errors.seen.seconds))]
    return _Response(
        seconds[order],
        {quantity: np.hstack([errors.of[quantity] for _, errors in runs])[:, order] for quantity in _RESPONSES},
        np.array([transients.progress(row) for row in stepped]),
        runs[0][1].seen.readings,
        meter.doubts_dfreq(runs[0][1].seen),
        [frames[index] for index in order],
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
        return Measurement(quantity, value, least, most, limit, setting, name, channel=channel)

    jumbled, guard_s = 0, 0.0
    if meter.bench.has_reference:
        guard_s = _REFERENCE_TIMING_PERIODS / setting.frames_per_s
        jumbled = int(np.sum(np.abs(response.seconds) * setting.frames_per_s < 1)) // 8  # A quarter period.
    for row, channel in enumerate(each.channel for each in response.channels):
        for error, quantity in _RESPONSES.items():
            threshold = _threshold(meter, run, setting, error)
            guard = meter.guard_percent(threshold) if error is TVE else 0
            scale = INTEGER_DFREQ_SCALE if error is RFE and response.dfreq_in_doubt else 1
            over, least, most = (
                transients.time_over(response.seconds, response.errors[error][row], each)
                for each in (threshold, scale * threshold + guard, threshold - guard)
            )
            found = measurement(quantity, over.seconds, least.least_s, most.seconds, channel if error is TVE else "")
            found = found._replace(seen=_excursion(error, threshold, response.seconds, response.errors[error][row]))
            reports_over = np.flatnonzero(response.errors[error][row] > threshold)
            yield response.with_frame(found, error, row, reports_over[-1]) if reports_over.size else found
        half_way_s = transients.half_way_s(response.seconds, response.progress[row])
        delay_s = abs(half_way_s)
        found = measurement(limits.DELAY, delay_s, delay_s - guard_s, delay_s + guard_s, channel)
        found = found._replace(seen=_NOT_FOLLOWED if math.isinf(delay_s) else f"it was half way {_when(half_way_s)}")
        yield response.with_frame(found, TVE, row, np.argmax(response.progress[row] >= 0.5))
        swings = transients.swings(response.progress[row], jumbled)
        for quantity, percent, share in zip(limits.SWINGS, swings, _shares_at(swings), strict=True):
            found = measurement(quantity, percent, percent, percent, channel)
            if math.isinf(percent):
                yield found._replace(seen=_NOT_FOLLOWED)
            else:
                yield response.with_frame(found, TVE, row, np.abs(response.progress[row] - share).argmin())


def _shares_at(swings: transients.Swings) -> list[float]:
    """How much of the step was reported at the peak of each swing."""
    percents = swings.over_before, -swings.under_before, 100 + swings.over_after, 100 - swings.under_after
    return [percent / 100 for percent in percents]


def _excursion(error: Quantity, threshold: float, seconds: Floats, errors: Floats) -> str:
    """When the error was over the threshold that times the response."""
    over, line = seconds[errors > threshold], f"{plain(threshold)} {error.unit}"
    if not over.size:
        return ""
    if np.isinf(errors).any():
        return "a report is not a number"
    if errors[-1] > threshold:
        last = f"{against(errors[-1], threshold)} {error.unit}"
        return f"{error.label} never came back under {line}, and was still {last} at {_when(seconds[-1])},"
    if errors[0] > threshold:
        first = f"{against(errors[0], threshold)} {error.unit}"
        return f"{error.label} was not under {line} to begin with, but {first} at {_when(seconds[0])},"
    return f"{error.label} was over {line} from {_when(over[0])} to {_when(over[-1])}"


def _when(seconds: float) -> str:
    return f"{duration(abs(seconds))} {'before' if seconds < 0 else 'after'} the step"


def _plots(meter: ErrorMeter, run: Run, setting: Setting, responses: dict[str, _Response]) -> Iterator[Plot]:
    about = f"{run.test.quantity}s, {run.title}, {setting}"
    failed = {each.quantity for each in run.failures if each.setting == setting}
    yield Plot(
        title=f"Response to {about}",
        x_label=TIME_AXIS,
        over_limit=bool(failed & {limits.DELAY, *limits.SWINGS}),
        y_label="% of the step",
        series=[line_of(name, each.seconds, 100 * each.progress[0]) for name, each in responses.items()],
        limit=100 + (meter.claims.limit(run.test, limits.OVERSHOOT, run.accuracy_class, setting) or 0),
    )
    for error, response_time in _RESPONSES.items():
        yield Plot(
            title=f"{error.label[0].upper()}{error.label[1:]} in {about}; the time over the line is judged",
            x_label=TIME_AXIS,
            over_limit=response_time in failed,
            y_label=f"{error.label} ({error.unit})",
            series=[line_of(name, each.seconds, each.errors[error].max(axis=0)) for name, each in responses.items()],
            limit=_threshold(meter, run, setting, error),
        )
