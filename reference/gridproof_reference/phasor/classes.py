"""The tests of classes P and M. The plan is that of C37.118.1-2011 5.5, and the limits are in `limits.py`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from gridproof_reference.phasor import limits, plans
from gridproof_reference.phasor.plans import AccuracyClass, Point, Test
from gridproof_reference.phasor.signals import Modulation, Ramp, Signal, Step, Tone

_LEAST_JUDGED_S = 5
STEP_RUNS = 10
LATENCY_FRAMES = 1000
_LOWEST_MODULATION_HZ = 0.1
_MODULATION_STEP_HZ = 0.2
_RAMP_HZ_S = 1.0


def _reach_hz(accuracy_class: AccuracyClass, rate: float) -> float:
    return 2 if accuracy_class == "P" else min(max(rate / 5, 2), 5)


def _frequency(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    return plans.frequency_points(nominal_hz, _reach_hz(accuracy_class, rate), 10)


def _magnitude(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    lowest = 80 if accuracy_class == "P" else 10
    for percent in range(lowest, 121, 10):
        yield Point(percent, Signal(nominal_hz, nominal_hz, percent / 100), "all inputs", percent in (lowest, 120))
    for percent in (*range(10, lowest, 10), *range(140, 201, 20)):
        signal = Signal(nominal_hz, nominal_hz, current_gain=percent / 100)
        yield Point(percent, signal, "currents alone", percent in (10, 200))


def _phase(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    return (point._replace(plans=plans.SINCE_THE_FIRST) for point in plans.phase_points(nominal_hz))


def _harmonics(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    """The text leaves the phase open. A leak shows in frequency at one phase, and in ROCOF a quarter turn from it."""
    for order in plans.HARMONIC_ORDERS:
        tone = Tone(order * nominal_hz, 0.01 if accuracy_class == "P" else 0.1, order)
        signal = Signal(nominal_hz, nominal_hz, tones=(tone,))
        yield Point(order, signal, "fundamental at 0 degrees", by_hand=order in plans.ORDERS_BY_HAND)
        turned = replace(signal, phase_rad=-math.pi / 2)
        yield Point(order, turned, "fundamental at -90 degrees", plans=plans.FULL_ONLY)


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
        seconds = min(2 / hz, 1 / _LOWEST_MODULATION_HZ)
        yield Point(hz, Signal(nominal_hz, nominal_hz, modulation=swing(hz)), seconds=seconds, plans=("short", "first"))
    steps = math.ceil(round((top_hz - _LOWEST_MODULATION_HZ) / _MODULATION_STEP_HZ, 6))
    for step in range(steps + 1):
        hz = round(min(_LOWEST_MODULATION_HZ + step * _MODULATION_STEP_HZ, top_hz), 3)
        yield Point(hz, Signal(nominal_hz, nominal_hz, modulation=swing(hz)), seconds=2 / hz, plans=plans.FULL_ONLY)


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
    slowest_s = limits.limit_of(MAGNITUDE_STEP.name, limits.RFE_RESPONSE, accuracy_class, nominal_hz, rate) or 0
    reach_s = slowest_s + 2 / rate
    for name, step in sizes.items():
        for run in range(STEP_RUNS):
            signal = Signal(nominal_hz, nominal_hz, step=step(at_s=run / STEP_RUNS / rate))
            yield Point(run, signal, name, seconds=2 * reach_s, start_s=-reach_s, on_second=False)


def _latency(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
    yield Point(0, Signal(nominal_hz, nominal_hz), by_hand=True, seconds=LATENCY_FRAMES / rate)


def _from_10_frames(signals: Callable[..., Iterator[Point]], *given: object) -> Callable[..., Iterator[Point]]:
    """5.5.4: at slower rates the dynamic tests and the out-of-band test do not apply."""

    def points(accuracy_class: AccuracyClass, nominal_hz: int, rate: float) -> Iterator[Point]:
        if rate >= plans.LOWEST_DYNAMIC_RATE:
            yield from signals(*given, accuracy_class, nominal_hz, rate)

    return points


def _held(name: str, quantity: str, unit: str, signals: Callable[..., Iterator[Point]]) -> Test:
    return Test(name, quantity, unit, signals, _LEAST_JUDGED_S)


_MAGNITUDE_STEPS = {f"{100 * share:+g} %": partial(Step, magnitude=share) for share in (0.1, -0.1)}
_PHASE_STEPS = {f"{size:+} degrees": partial(Step, phase_rad=math.radians(size)) for size in (10, -10)}
_AM = _from_10_frames(_modulation, partial(Modulation, depth=0.1))
_PM = _from_10_frames(_modulation, partial(Modulation, phase_rad=0.1))

FREQUENCY = _held("class.frequency", "signal frequency", "Hz", _frequency)
MAGNITUDE = _held("class.magnitude", "signal magnitude", "% of rated", _magnitude)
PHASE = _held("class.phase-angle", "phase angle", "degrees", _phase)
HARMONICS = _held("class.harmonics", "harmonic", "order", _harmonics)
OUT_OF_BAND = _held("class.out-of-band", "interfering signal", "Hz", _from_10_frames(_out_of_band))
AMPLITUDE_MODULATION = _held("class.amplitude-modulation", "amplitude modulation", "Hz", _AM)
PHASE_MODULATION = _held("class.phase-modulation", "phase modulation", "Hz", _PM)
RAMP = Test("class.ramp", "ramping frequency", "Hz", _from_10_frames(_ramps))
SWEEPS = (FREQUENCY, MAGNITUDE, PHASE, HARMONICS, OUT_OF_BAND, AMPLITUDE_MODULATION, PHASE_MODULATION, RAMP)

MAGNITUDE_STEP = Test("class.magnitude-step", "magnitude step", "", _from_10_frames(_steps, _MAGNITUDE_STEPS))
PHASE_STEP = Test("class.phase-step", "phase step", "", _from_10_frames(_steps, _PHASE_STEPS))
STEPS = (MAGNITUDE_STEP, PHASE_STEP)

LATENCY = Test("class.latency", "frame", "number", _latency)
