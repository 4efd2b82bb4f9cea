"""Tests that hold every report to a limit: steady signals, modulation and ramps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridproof.accuracy.errors import INTEGER_DFREQ_SCALE, ErrorMeter, Errors, errors_of, place_of
from gridproof.accuracy.frequency_fields import plainly_wrong
from gridproof.accuracy.measurements import Measurement, offset_of
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import Sample, Setting, Unavailable
from gridproof_reference.phasor import levels
from gridproof_reference.phasor.limits import FE, RFE, TVE, Quantity
from gridproof_reference.phasor.plans import Point

_LONGER_PATIENCES = (5, 25)
_STILL_SETTLING = 0.9
_FAILURES_WORTH_CONFIRMING = 2
_RAMP_PLOTTED_POINTS = 24
_Limits = dict[Quantity, float]


def run_sweep(meter: ErrorMeter, run: Run, setting: Setting) -> None:
    limits = _limits(meter, run, setting)

    def work(point: Point) -> None:
        errors = settled(meter, run, setting, point, limits)
        run.keep(Sample(setting, point, errors.seen))
        run.measurements += _measurements(meter, run, setting, point, errors, limits)
        if run.test is levels.FREQUENCY and not run.warnings:
            run.warnings += plainly_wrong(point.signal, errors.seen)

    meter.each_point(run, setting, work)


def sweep_is_met(meter: ErrorMeter, run: Run, samples: list[Sample]) -> bool:
    """Whether these reports, in place of the run's own, are within every limit."""
    for setting, point, seen in samples:
        if not seen.seconds.size:
            return False
        errors = errors_of(point.signal, seen, meter.dfreq_scale or 1)
        if _shares(errors, _limits(meter, run, setting)).max() > 1:
            return False
    return True


def _limits(meter: ErrorMeter, run: Run, setting: Setting) -> _Limits:
    every = {each: meter.claims.limit(run.test, each, run.accuracy_class, setting) for each in (TVE, FE, RFE)}
    return {quantity: limit for quantity, limit in every.items() if limit}


def settled(meter: ErrorMeter, run: Run, setting: Setting, point: Point, limits: _Limits) -> Errors:
    """Nothing limits the response to a change of signal, so an early error is given longer while it shrinks."""
    errors = meter.measure(run, setting, point)
    shares = _shares(errors, limits)
    early = shares[: len(shares) // 4 + 1] > 1
    if point.signal.is_steady and not meter.bench.repeatable:
        _require_clear_of_the_next(shares)
    # A lone bad frame among good ones is not the tail of a slow response.
    if not (point.signal.is_steady and (early[0] or np.count_nonzero(early) > 1)):
        return errors
    if not meter.bench.repeatable:
        return _recorded_tail(meter, run, setting, point, errors, limits)
    if len(run.failures) >= _FAILURES_WORTH_CONFIRMING:
        return errors
    first, worst = errors, shares.max()
    for patience in _LONGER_PATIENCES:
        errors = meter.measure(run, setting, point, patience)
        earlier, worst = worst, _shares(errors, limits).max()
        if not 1 < worst < _STILL_SETTLING * earlier:
            break
    if worst <= 1:
        _keep_in_the_margins(meter, run, setting, point, first, limits)
    return errors


def _keep_in_the_margins(
    meter: ErrorMeter, run: Run, setting: Setting, point: Point, errors: Errors, limits: _Limits
) -> None:
    seen_once = _measurements(meter, run, setting, point, errors, limits)
    run.retried += [each for each in seen_once if each.value > each.limit]


def _require_clear_of_the_next(shares: np.ndarray) -> None:
    """In a recording the next signal follows at once, and a long window sees it early."""
    third = len(shares) // 3
    if shares[-1] > 1 and shares[third : len(shares) - third].max() <= min(1, _STILL_SETTLING * shares[-1] / 2):
        raise Unavailable("the device's window seems to reach the next signal; raise settle_s in a new plan")


def _recorded_tail(
    meter: ErrorMeter, run: Run, setting: Setting, point: Point, errors: Errors, limits: _Limits
) -> Errors:
    """A recording cannot be given longer, so the second half is judged if the error has died away before it."""
    shares = _shares(errors, limits)
    half = len(shares) // 2
    if shares[half:].max() > min(1, _STILL_SETTLING * shares[0] / 2):
        return errors
    _keep_in_the_margins(meter, run, setting, point, errors, limits)
    return errors_of(point.signal, errors.seen.part(slice(half, None)), meter.dfreq_scale or 1)


def _shares(errors: Errors, limits: _Limits) -> np.ndarray:
    """For each report, its worst error as a share of that error's limit."""
    return np.asarray(np.max([errors.of[each].max(axis=0) / limit for each, limit in limits.items()], axis=0))


def _measurements(
    meter: ErrorMeter, run: Run, setting: Setting, point: Point, errors: Errors, limits: _Limits
) -> Iterator[Measurement]:
    """The worst of every channel in every report. A ramp is cut into stretches, to be plotted by frequency."""
    seen, ramp = errors.seen, point.signal.ramp
    count = min(_RAMP_PLOTTED_POINTS, len(seen.seconds)) if ramp else 1
    for stretch in np.array_split(np.arange(len(seen.seconds)), count):
        x, place = point.value, place_of(run, point)
        if ramp:
            x = round(float(point.signal.true_frequency_hz(seen.seconds[stretch]).mean()), 2)
            place += f", near {x:g} Hz"
        for quantity, limit in limits.items():
            values = errors.of[quantity][:, stretch]
            row, column = map(int, np.unravel_index(values.argmax(), values.shape))
            value = float(values[row, column])
            pair = errors.pair(quantity, row, stretch[column])
            found = Measurement(quantity, value, value, value, limit, setting, place, point.series, x, pair=pair)
            found = found._replace(frame=seen.frame(stretch[column]), offset=offset_of(quantity, seen.readings[row]))
            if quantity is TVE:
                guard = meter.guard_percent(limit)
                found = found._replace(least=value - guard, most=value + guard, channel=seen.readings[row].channel)
            if quantity is RFE and meter.doubts_dfreq(seen):
                found = found._replace(least=value / INTEGER_DFREQ_SCALE)
            yield found
