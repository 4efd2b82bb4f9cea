"""The tests of classes P and M. Their conditions are second-hand, like their limits; see `limits.py`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from gridproof_reference.phasor import limits, plans
from gridproof_reference.phasor.plans import AccuracyClass, Point, Test
from gridproof_reference.phasor.signals import Modulation, Ramp, Signal, Step, Tone

LOWEST_RATE = 10
STEP_RUNS = 10
LATENCY_FRAMES = 1000
_LOWEST_MODULATION_HZ = 0.1
_RAMP_HZ_S = 1.0


def _reach_hz(accuracy_class: AccuracyClass, rate: float) -> float:
    return 2 if accuracy_class == "P" else min(rate / 5, 5)


def _frequency(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    return plans.frequency_points(nominal_hz, _reach_hz(accuracy_class, rate), 10)


def _magnitude(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    lowest = 80 if accuracy_class == "P" else 10
    for percent in range(lowest, 121, 10):
        yield Point(percent, Signal(nominal_hz, nominal_hz, percent / 100), "all inputs", percent in (lowest, 120))
    for percent in (*range(10, lowest, 10), *range(140, 201, 20)):
        signal = Signal(nominal_hz, nominal_hz, current_gain=percent / 100)
        yield Point(percent, signal, "currents alone", percent in (10, 200))


def _harmonics(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    for order in plans.HARMONIC_ORDERS:
        tone = Tone(order * nominal_hz, 0.01 if accuracy_class == "P" else 0.1, order)
        yield Point(order, Signal(nominal_hz, nominal_hz, tones=(tone,)), by_hand=order in plans.ORDERS_BY_HAND)


def _out_of_band(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    for offset_hz in (-rate / 20, 0, rate / 20) if accuracy_class == "M" else ():
        for hz, short in plans.interference_hz(nominal_hz, rate, 2 * nominal_hz):
            signal = Signal(nominal_hz, nominal_hz + offset_hz, tones=(Tone(hz, 0.1),))
            yield Point(hz, signal, f"fundamental {offset_hz:+g} Hz", short and not offset_hz)


def _modulation(
    swing: Callable[[float], Modulation], accuracy_class: AccuracyClass, nominal_hz: int, rate: float
) -> Iterator[Point]:
    top_hz = limits.top_modulation_hz(accuracy_class, rate)
    for hz in sorted({_LOWEST_MODULATION_HZ, *(round(top_hz * tenth / 10, 3) for tenth in range(1, 11))}):
        # A whole cycle shows every error, and a second one shows it at other instants.
        seconds = min(2 / hz, 1 / _LOWEST_MODULATION_HZ)
        yield Point(hz, Signal(nominal_hz, nominal_hz, modulation=swing(hz)), seconds=seconds)


def _ramps(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    # Where the sources leave a doubt, the narrower span and the longer exclusion are taken.
    reach_hz = 7 / 3 if (accuracy_class, rate) == ("M", 12) else _reach_hz(accuracy_class, rate)
    excluded_s = (2 if accuracy_class == "P" else 7) / min(rate, nominal_hz)
    for slope in (_RAMP_HZ_S, -_RAMP_HZ_S):
        ramp = Ramp(slope, 2 * reach_hz / _RAMP_HZ_S)
        signal = Signal(nominal_hz, nominal_hz - math.copysign(reach_hz, slope), ramp=ramp)
        yield Point(slope, signal, f"{slope:+g} Hz/s", seconds=ramp.duration_s - 2 * excluded_s, start_s=excluded_s)


def _steps(
    sizes: Mapping[str, Callable[..., Step]], accuracy_class: AccuracyClass, nominal_hz: int, rate: float
) -> Iterator[Point]:
    """Each run is a tenth of a reporting period later than the last, so that together they are ten times as fine."""
    reach_s = (
        limits.limit_of(MAGNITUDE_STEP.name, limits.RFE_RESPONSE, accuracy_class, nominal_hz, rate) or 0
    ) + 2 / rate
    for name, step in sizes.items():
        for run in range(STEP_RUNS):
            signal = Signal(nominal_hz, nominal_hz, step=step(at_s=run / STEP_RUNS / rate))
            yield Point(run, signal, name, seconds=2 * reach_s, start_s=-reach_s, on_second=False)


def _latency(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    yield Point(0, Signal(nominal_hz, nominal_hz), by_hand=True, seconds=LATENCY_FRAMES / rate)


_MAGNITUDE_STEPS = {f"{100 * share:+g} %": partial(Step, magnitude=share) for share in (0.1, -0.1)}
_PHASE_STEPS = {f"{size:+} degrees": partial(Step, phase_rad=math.radians(size)) for size in (10, -10)}
_SWINGS = partial(Modulation, depth=0.1), partial(Modulation, phase_rad=0.1)

FREQUENCY = Test("class.frequency", "signal frequency", "Hz", _frequency)
MAGNITUDE = Test("class.magnitude", "signal magnitude", "% of rated", _magnitude)
HARMONICS = Test("class.harmonics", "harmonic", "order", _harmonics)
OUT_OF_BAND = Test("class.out-of-band", "interfering signal", "Hz", _out_of_band)
AMPLITUDE_MODULATION = Test(
    "class.amplitude-modulation", "amplitude modulation", "Hz", partial(_modulation, _SWINGS[0])
)
PHASE_MODULATION = Test("class.phase-modulation", "phase modulation", "Hz", partial(_modulation, _SWINGS[1]))
RAMP = Test("class.ramp", "ramping frequency", "Hz", _ramps)
SWEEPS = (FREQUENCY, MAGNITUDE, HARMONICS, OUT_OF_BAND, AMPLITUDE_MODULATION, PHASE_MODULATION, RAMP)

MAGNITUDE_STEP = Test("class.magnitude-step", "magnitude step", "", partial(_steps, _MAGNITUDE_STEPS))
PHASE_STEP = Test("class.phase-step", "phase step", "", partial(_steps, _PHASE_STEPS))
STEPS = (MAGNITUDE_STEP, PHASE_STEP)

LATENCY = Test("class.latency", "frame", "number", _latency)
