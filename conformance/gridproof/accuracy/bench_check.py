"""Shows that what a plan relies on reaches the device, before the device is judged by it.

The device is the only witness, and it may be faulty. So a probe asks only whether its reports respond, never whether
they are right: a device that responds wrongly goes on to fail its test.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import StrEnum

import numpy as np

from gridproof.accuracy import responses, wiring
from gridproof.accuracy.responses import Response
from gridproof.accuracy.signal_bench import NotArrived, Observation, Refused, Sample, Setting, SignalBench, Unavailable
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Modulation, Ramp, Signal, Step, Tone

_PATIENCES = (1, 5)
_STEADY_S = 0.3
_OFFSET_HZ = 0.5
_UNROUND_OFFSET_HZ = 0.4637
_SAME_ANGLE_DEG = 3
# A source that starts at any phase comes back to the same angle once in 60 times.
_REPEATS = 2
_LOOK_AT_SOURCE = "see source.command, and the wiring of [[channels]]"


class Feature(StrEnum):
    """Named as in the source's request, where it has a key."""

    WIRING = "the rated signal and the phase order"
    MAGNITUDE = "magnitude_pu"
    FREQUENCY = "frequency_hz"
    PHASE = "phase_rad"
    CURRENT_GAIN = "current_gain"
    TONES = "tones"
    AMPLITUDE_MODULATION = "modulation.depth"
    PHASE_MODULATION = "modulation.phase_rad"
    RAMP = "ramp"
    MAGNITUDE_STEP = "step.magnitude"
    PHASE_STEP = "step.phase_rad"
    FREQUENCY_STEP = "step.frequency_hz"


def features_of(signals: Iterable[Signal]) -> list[Feature]:
    used = set()
    for signal in signals:
        modulation, step = signal.modulation or Modulation(0), signal.step or Step()
        present = {
            Feature.WIRING: True,
            Feature.MAGNITUDE: signal.magnitude_pu != 1,
            Feature.FREQUENCY: signal.frequency_hz != signal.nominal_hz,
            Feature.PHASE: signal.phase_rad,
            Feature.CURRENT_GAIN: signal.current_gain != 1,
            Feature.TONES: signal.tones,
            Feature.AMPLITUDE_MODULATION: modulation.depth,
            Feature.PHASE_MODULATION: modulation.phase_rad,
            Feature.RAMP: signal.ramp,
            Feature.MAGNITUDE_STEP: step.magnitude,
            Feature.PHASE_STEP: step.phase_rad,
            Feature.FREQUENCY_STEP: step.frequency_hz,
        }
        used |= {feature for feature, value in present.items() if value}
    return [feature for feature in Feature if feature in used]


class BenchCheck:
    def __init__(self, bench: SignalBench, progress: Callable[[str], None]) -> None:
        self._bench, self._progress = bench, progress
        self._outcomes: dict[Feature, Unavailable | None] = {}
        self._setting: Setting
        self._at_rated: Observation
        self.probes: dict[Signal, Sample] = {}
        """The latest reports of each steady probe."""
        self.miswired: Observation | None = None
        """The reports of the rated signal, if their size or phase order is what failed the check."""

    @property
    def shown(self) -> list[Feature]:
        shown = [feature for feature, outcome in self._outcomes.items() if outcome is None]
        return [feature for feature in shown if feature is not Feature.CURRENT_GAIN or self._currents]

    @property
    def _currents(self) -> list[str]:
        return [each.channel for each in self._at_rated.readings if each.is_current]

    def missing(self, features: Iterable[Feature]) -> dict[Feature, Unavailable]:
        """Why each was not shown. Each is tried once, unless it was the device that stood in the way."""
        found: dict[Feature, Unavailable] = {}
        for feature in features:
            if feature is Feature.PHASE and self._bench.has_reference:
                continue  # The source's phase is then arbitrary, and nothing relies on it.
            if why := self._outcome(feature):
                found[feature] = why
            if Feature.WIRING in found:
                break
        return found

    def forget_tones(self) -> None:
        """A good device hides a tone, so a source that stopped making them would go unseen. Any other loss shows."""
        self._outcomes.pop(Feature.TONES, None)

    def _outcome(self, feature: Feature) -> Unavailable | None:
        if feature not in self._outcomes:
            self._progress(f"checking the bench: {feature}")
            try:
                self._prove(feature)
                self._outcomes[feature] = None
            except (NotArrived, Refused) as why:
                self._outcomes[feature] = why
            except Unavailable as why:
                return why
        return self._outcomes[feature]

    def _prove(self, feature: Feature) -> None:
        if feature is Feature.WIRING:
            self._setting = self._bench.setting_to_probe()
        for patience in _PATIENCES:
            try:
                problem = self._problem(feature, patience)
            except NotArrived as why:
                problem = str(why)
            if not problem:
                return
        raise NotArrived(problem)

    def _steady(self, patience: float, seconds: float = _STEADY_S, **changes: object) -> Observation:
        point = Point(0, self._signal(**changes), seconds=seconds, brief=True)
        seen = self._bench.probe(self._setting, point, patience)
        if point.signal.is_steady and not point.signal.tones:
            self.probes[point.signal] = Sample(self._setting, point, seen)
        return seen

    def _signal(self, **changes: object) -> Signal:
        return replace(Signal(self._setting.nominal_hz, self._setting.nominal_hz), **changes)  # type: ignore[arg-type]

    def _wiring_problem(self, patience: float) -> str:
        self._at_rated = rated = self._steady(patience)
        errors_deg = wiring.angle_errors_deg(self._signal(), rated)
        wrong_sign = wiring.is_mirrored(self._signal(), rated) and self._turns_backwards(patience)
        disorder = "" if wrong_sign else wiring.wrong_order(rated, errors_deg)
        if wiring.runs_backwards(self._signal(), rated) and self._turns_backwards(patience):
            disorder = "the frequency reads negative, as with swapped phases; see the phase order of the wiring"
        problem = disorder or wiring.wrong_level(rated)
        self.miswired = rated if problem else None
        if problem or wrong_sign:
            return problem
        for _ in range(_REPEATS):
            moved_deg = responses.turned_deg(rated, self._steady(patience))
            if np.min(np.abs(moved_deg)) > _SAME_ANGLE_DEG:
                return (
                    f"the rated signal, applied twice, came at angles {abs(moved_deg[0]):.0f} degrees apart. The "
                    "source must hold its phase against UTC; see source.command, or add a [reference] PMU"
                )
        # A wrong clock can turn every phase by a third of a cycle too, but then by more at a higher frequency.
        if wiring.is_rotated(errors_deg) and self._same_off_nominal(errors_deg[0], patience):
            return (
                f"every channel is {errors_deg[0]:+.0f} degrees from its phase at any frequency, as with rotated "
                "phases or reversed polarity; see the wiring, and `measures` in [[channels]]"
            )
        return ""

    def _turns_backwards(self, patience: float) -> bool:
        """Swapped wires mirror the phases. So does a wrong sign of angle, but then a fast signal turns backwards."""
        offset_hz = min(_OFFSET_HZ, self._setting.frames_per_s / 4)
        seen = self._steady(patience, frequency_hz=self._setting.nominal_hz + offset_hz)
        return abs(responses.turning_hz(seen, seen.readings[0]) / offset_hz + 1) < 0.2

    def _same_off_nominal(self, error_deg: float, patience: float) -> bool:
        return abs(wiring.wrapped(self._angle_error_deg(_OFFSET_HZ, patience) - error_deg)) < 0.5

    def _angle_error_deg(self, offset_hz: float, patience: float) -> float:
        hz = self._setting.nominal_hz + offset_hz
        return float(wiring.angle_errors_deg(self._signal(frequency_hz=hz), self._steady(patience, frequency_hz=hz))[0])

    def _problem(self, feature: Feature, patience: float) -> str:
        if feature is Feature.WIRING:
            return self._wiring_problem(patience)
        rated, nominal_hz = self._at_rated, self._setting.nominal_hz
        # A good device hides a tone outside its band. The second attempt is slower, for a band narrower than its rate.
        slow_hz = min(1 / patience, self._setting.frames_per_s / 20)
        cycle_s = 1 / slow_hz
        match feature:
            case Feature.MAGNITUDE:
                asked, still = "80 % of rated", responses.size(rated, self._steady(patience, magnitude_pu=0.8))
            case Feature.FREQUENCY:
                seen = self._steady(patience, frequency_hz=nominal_hz + _OFFSET_HZ)
                asked, still = f"{nominal_hz + _OFFSET_HZ:g} Hz", responses.frequency(rated, seen)
            case Feature.PHASE:
                asked, still = "60 degrees", responses.angle(rated, self._steady(patience, phase_rad=math.pi / 3))
            case Feature.CURRENT_GAIN:
                if not self._currents:
                    return ""
                unmoved = responses.size(rated, self._steady(patience, current_gain=0.5))
                asked, still = "currents at 50 %", [name for name in unmoved if name in self._currents]
            case Feature.TONES:
                seen = self._steady(patience, cycle_s, tones=(Tone(nominal_hz + slow_hz, 0.1),))
                asked = f"10 % of {nominal_hz + slow_hz:g} Hz, which is inside the band"
                # Unlike the others, a tone that came weakly would earn a pass.
                still = responses.ripple(seen, slow_hz, np.abs, least=0.07)
            case Feature.AMPLITUDE_MODULATION:
                seen = self._steady(patience, cycle_s, modulation=Modulation(slow_hz, depth=0.1))
                asked, still = f"a swing of 10 % at {slow_hz:g} Hz", responses.ripple(seen, slow_hz, np.abs)
            case Feature.PHASE_MODULATION:
                seen = self._steady(patience, cycle_s, modulation=Modulation(slow_hz, phase_rad=0.1))
                asked, still = f"a swing of 0.1 rad at {slow_hz:g} Hz", responses.ripple(seen, slow_hz, np.angle)
            case _:
                return self._change_problem(feature, patience)
        return _absent(feature, asked, still)

    def _change_problem(self, feature: Feature, patience: float) -> str:
        """A ramp or a step must come, and not before its time."""
        asked, change, response = _CHANGES[feature]
        signal = self._signal(ramp=change) if isinstance(change, Ramp) else self._signal(step=change)
        side_s = 1.5 * self._bench.pace.settling_s(self._setting)
        seconds = 2 * side_s + (change.duration_s if isinstance(change, Ramp) else 0)
        point = Point(0, signal, seconds=seconds, start_s=-side_s, on_second=not isinstance(change, Step))
        seen = self._bench.probe(self._setting, point, patience)
        reports = max(2, len(seen.seconds) // 8)
        still = response(self._at_rated, seen.part(slice(-reports, None)))
        early = not response(self._at_rated, seen.part(slice(reports)))
        if not (still or early):
            return ""
        # The change is timed by the device's clock. If that is wrong, so are its angles, and it fails by them.
        if abs(self._angle_error_deg(_UNROUND_OFFSET_HZ, patience)) > 5 * _SAME_ANGLE_DEG:
            return f"{_absent(feature, asked, still)}, and the device's clock, which seems wrong" if still else ""
        return _absent(feature, asked, still) or f"`{feature}` reaches the device before its time; see source.command"


_CHANGES: dict[Feature, tuple[str, Ramp | Step, Response]] = {
    Feature.RAMP: (f"a ramp of {_OFFSET_HZ} Hz", Ramp(1.0, _OFFSET_HZ), responses.frequency),
    Feature.MAGNITUDE_STEP: ("a step of -10 %", Step(magnitude=-0.1), responses.size),
    Feature.PHASE_STEP: ("a step of 10 degrees", Step(phase_rad=math.radians(10)), responses.angle),
    Feature.FREQUENCY_STEP: (f"a step of {_OFFSET_HZ} Hz", Step(frequency_hz=_OFFSET_HZ), responses.frequency),
}


def _absent(feature: Feature, asked: str, channels: list[str]) -> str:
    if not channels:
        return ""
    return (
        f"`{feature}` does not reach the device: the source was asked for {asked}, and it did not show in "
        f"{', '.join(channels)}. The source may be off, or ignore that key; {_LOOK_AT_SOURCE}"
    )
