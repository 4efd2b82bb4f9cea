"""Takes the truth from a reference PMU on the same signal, in place of a source that holds UTC.

The device's reports are restated as if the source had made exactly what was asked, and then judged as usual.
"""

from __future__ import annotations

import numpy as np

from gridproof.accuracy import wiring
from gridproof.accuracy.signal_bench import NotArrived, Observation, Reading, Refused, Unavailable
from gridproof_reference.phasor.fitting import NotSeen, Phasors, Timing, Unfair, constant_gain, fit_timing
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Floats, Signal

_LATEST_START_S = 0.5
"""How far from its time a source may start a ramp or a step."""
_LARGEST_DRIFT = 300e-6
_LARGEST_STRETCH = 0.003
_LARGEST_GAIN_ERROR = 0.05
_LEAST_UNCERTAINTY = 0.001
_SEE_SOURCE = "see source.command, and that the reference is on the same signal"


def widened(point: Point, settle_s: float) -> Point:
    """With steady signal on each side of a ramp or a step, wherever the source puts it."""
    if point.start_s is None:
        return point
    first_s, last_s = _change_s(point.signal)
    start_s = min(point.start_s, first_s - 2.5 * settle_s) - _LATEST_START_S
    end_s = max(point.start_s + point.seconds, last_s + 2.5 * settle_s) + _LATEST_START_S
    return point._replace(start_s=start_s, seconds=end_s - start_s)


def counterpart(reading: Reading, reference: Observation) -> Reading | None:
    alike = [
        each
        for each in reference.readings
        if (each.measures, each.is_current) == (reading.measures, reading.is_current)
    ]
    return next((each for each in alike if each.channel == reading.channel), next(iter(alike), None))


class Transfer:
    def __init__(self, uncertainty_percent: float | None) -> None:
        self._uncertainty = max((uncertainty_percent or 0) / 100, _LEAST_UNCERTAINTY)
        self._leak = ""
        self.unpaired: set[str] = set()
        """The device's channels that the reference does not measure."""

    def restated(self, point: Point, seen: Observation, reference: Observation, settle_s: float) -> Observation:
        """Both observations are of the widened point. Raises Unavailable."""
        signal = point.signal
        if not all(np.isfinite(each.phasors_pu).all() for each in reference.readings):
            raise Unavailable("the reference sent values that are not numbers")
        first_s, last_s = _change_s(signal)
        clear_s = settle_s / 2 + _LATEST_START_S
        steady = (reference.seconds < first_s - clear_s) | (reference.seconds > last_s + clear_s)
        steady |= point.start_s is None
        timing = _timing(signal, reference, steady)
        readings = []
        for reading in seen.readings:
            if (other := counterpart(reading, reference)) is None:
                self.unpaired.add(reading.channel)
                continue
            residual = _residual(signal, timing, reference.seconds, other)
            self._require_as_asked(signal, other.channel, residual[steady])
            # A plain steady signal is paired report by report, so that a source which wanders is followed.
            gain: complex | Phasors
            if signal.is_steady and not signal.tones:
                gain = _between(seen.seconds, reference.seconds, residual)
            else:
                gain = constant_gain(signal, timing.source_s(reference.seconds[steady]), residual[steady])
            phasors = reading.phasors_pu / (gain * timing.carrier(signal.nominal_hz, seen.seconds))
            readings.append(
                reading._replace(
                    phasors_pu=phasors, frequency_hz=timing.source_hz(signal.nominal_hz, reading.frequency_hz)
                )
            )
        if not readings:
            raise Unavailable("the reference measures none of the device's channels; see [[reference.channels]]")
        restated = Observation(timing.source_s(seen.seconds), readings, seen.frames)
        if point.start_s is None:
            return restated
        return restated.part(slice(*np.searchsorted(restated.seconds, [point.start_s, point.start_s + point.seconds])))

    def _require_as_asked(self, signal: Signal, channel: str, residual: Phasors) -> None:
        gain = float(np.abs(residual).mean())
        if not abs(gain - 1) < _LARGEST_GAIN_ERROR:
            raise NotArrived(
                f"the reference's {channel} reads {gain:.3g} times what the source was asked for; see its `rated`, "
                "and source.command"
            )
        if not any(tone.order == 1 for tone in signal.tones):
            return
        # One that leaks will also take some interferer for the fundamental itself, and that would not show.
        ripple = float(np.abs(residual / residual.mean() - 1).max())
        if ripple > 3 * self._uncertainty:
            self._leak = f"the reference lets interference through ({100 * ripple:.2g} %); it needs a longer filter"
        if self._leak:
            raise Unavailable(self._leak)


def _timing(signal: Signal, reference: Observation, steady: np.ndarray) -> Timing:
    """Fitted to the first channel that follows the voltages."""
    first = min(reference.readings, key=lambda each: each.is_current)
    if signal.is_steady and (misplaced := wiring.wrong_order(reference, wiring.angle_errors_deg(signal, reference))):
        raise NotArrived(f"on the reference, {misplaced}")
    try:
        timing = fit_timing(signal, reference.seconds, first.phasors_pu, steady)
    except NotSeen as shown:
        raise NotArrived(f"the reference shows {shown}; {_SEE_SOURCE}") from None
    except Unfair as why:
        raise Refused(f"the reference is no fair judge of this signal: {why}") from None
    if abs(timing.stretch) > _LARGEST_STRETCH:
        raise NotArrived(f"the reference shows {100 * (1 + timing.stretch):.3g} % of the ramp; {_SEE_SOURCE}")
    if abs(timing.drift) > _LARGEST_DRIFT:
        off_hz = timing.drift * signal.nominal_hz
        raise NotArrived(f"the reference shows a frequency {off_hz:+.3g} Hz from that asked for; {_SEE_SOURCE}")
    if not signal.modulation and abs(timing.start_s) > _LATEST_START_S:
        raise NotArrived(f"the reference shows the change {timing.start_s:+.2g} s from its time; {_SEE_SOURCE}")
    return timing


def _residual(signal: Signal, timing: Timing, seconds: Floats, reading: Reading) -> Phasors:
    own = signal.currents if reading.is_current else signal
    shift = own.true_phasor(seconds[:1], reading.measures) / own.true_phasor(seconds[:1])
    return np.asarray(timing.residual(own, seconds, reading.phasors_pu) / shift)


def _between(seconds: Floats, known_s: Floats, values: Phasors) -> Phasors:
    return np.asarray(np.interp(seconds, known_s, values), complex)


def _change_s(signal: Signal) -> tuple[float, float]:
    """When a ramp or a step begins and ends."""
    if signal.ramp:
        return 0, signal.ramp.duration_s
    at_s = signal.step.at_s if signal.step else 0
    return at_s, at_s
