"""Faults in sampling and estimation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof.emulators.faults import Fault
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts
from gridproof.formats.c37118.emulator.pmu.faults.wrappers import Plant, editing_block, fault, unmoved_by
from gridproof.formats.c37118.emulator.pmu.meter import Terminals
from gridproof.targets.actuators import Request
from gridproof_reference.phasor.class_estimators import M_CLASS, P_CLASS, FilterEstimator, triangle, windowed_sinc
from gridproof_reference.phasor.estimators import Estimates, Estimator, TrackingEstimator

Samples = NDArray[np.float64]
_DELAY_CYCLES = 3


def _estimating(estimator: Estimator) -> Plant:
    return lambda parts: replace(parts, meter=replace(parts.meter, estimator=estimator))


def _sampling(
    when: Callable[[Samples], Samples] = np.asarray, read: Callable[[Samples], Samples] = np.asarray
) -> Plant:
    """`when` moves the instants at which samples are taken, and `read` changes their values."""

    def plant(parts: Parts) -> Parts:
        def sample(terminals: Terminals, soc: int, seconds: Samples, currents: bool) -> Samples:
            return read(parts.meter.sample(terminals, soc, when(seconds), currents))

        return replace(parts, meter=replace(parts.meter, sample=sample))

    return plant


def _held_at_16_a_cycle(samples: Samples) -> Samples:
    """A 16-sample converter with no filter before it. Each sample is held around its own instant."""
    held = np.repeat(samples[:, ::8], 8, axis=1)
    return (np.roll(held, -4, axis=1) + np.roll(held, -3, axis=1)) / 2 / np.sinc(1 / 16)


def _slow_to_follow(parts: Parts) -> Parts:
    def act(pmu: EmulatedPmu, request: Request) -> Request:
        now = pmu.now
        pmu.now += 1.5
        reply = parts.act(pmu, request)
        pmu.now = now
        return {"applied_at": now} if "applied_at" in reply else reply

    return replace(parts, act=act)


def _fault(name: str, check: str, text: str, plant: Plant, verdict: str = "fail") -> Fault[Parts]:
    return fault(name, f"accuracy.{check}", text, plant, verdict, level=1, nominal=60, rate=30)


def _class_fault(
    name: str, check: str, text: str, plant: Plant, claimed: str = "M", verdict: str = "fail", plan: str = "short"
) -> Fault[Parts]:
    return fault(name, f"class.{check}", text, plant, verdict, "", nominal=60, rate=30, **{"class": claimed}, plan=plan)


def _clipping(rms_pu: float) -> Plant:
    return _sampling(read=lambda samples: np.clip(samples, -rms_pu * 2**0.5, rms_pu * 2**0.5))


def _filtering(taps: Callable[[int, float], Samples]) -> Plant:
    return _estimating(FilterEstimator(taps))


def _a_report_behind(parts: Parts) -> Parts:
    """As if frequency were the difference of the last two phasors, with no thought for its time tag."""

    class Lagging(FilterEstimator):
        def estimate(self, *given: Any) -> Estimates:
            made = super().estimate(*given)
            return made._replace(frequency_hz=made.frequency_hz - made.rocof_hz_s * given[-1] / 2)

    return _estimating(Lagging(windowed_sinc))(parts)


def _source_sets(**keys: object) -> Plant:
    """A source that says yes to each request, and has these keys fixed."""

    def plant(parts: Parts) -> Parts:
        def act(pmu: EmulatedPmu, request: Request) -> Request:
            return parts.act(pmu, request | keys if "signal" in request["action"] else request)

        return replace(parts, act=act)

    return plant


def _bench_fault(name: str, text: str, plant: Plant) -> Fault[Parts]:
    return fault(
        name, "accuracy.bench", text, plant, "not-measured", "", level=1, nominal=60, rate=30, **{"class": "P"}
    )


def _after_a_change(gain: Callable[[int, Samples], Any]) -> Plant:
    """`gain` takes the number of signals applied so far, and the seconds since the last."""

    def plant(parts: Parts) -> Parts:
        count, applied_at = 0, 0.0

        def act(pmu: EmulatedPmu, request: Request) -> Request:
            nonlocal count, applied_at
            count, applied_at = count + 1, pmu.now
            return parts.act(pmu, request)

        def sample(terminals: Terminals, soc: int, seconds: Samples, currents: bool) -> Samples:
            held_s = seconds + (soc - applied_at) if count else 0 * seconds
            return np.asarray(parts.meter.sample(terminals, soc, seconds, currents) * gain(count, held_s))

        return replace(parts, act=act, meter=replace(parts.meter, sample=sample))

    return plant


def _short_triangle(nominal_hz: int, period_s: float) -> Samples:
    return np.maximum(0, 1 - np.abs(np.arange(-15, 16)) / 15.6)


def _dips_before_the_centre(nominal_hz: int, period_s: float) -> Samples:
    """Its response to a step goes 8 % the wrong way first, and never overshoots."""
    taps = np.pad(triangle(nominal_hz, period_s), 16)
    taps[[-1, -9]] += np.array([-0.08, 0.08]) * taps.sum()
    return taps


_FIXED_FILTER = TrackingEstimator(tracking=False)
_ONE_CYCLE_DFT = TrackingEstimator(window_cycles=lambda nominal_hz, period_s: 1, tapered=False, tracking=False)

# fmt: off
FAULTS = [
    _fault("one-cycle-dft", "out-of-band", "estimates with a one-cycle DFT", _estimating(_ONE_CYCLE_DFT)),
    _fault("fixed-filter", "frequency", "does not follow the frequency", _estimating(_FIXED_FILTER)),
    _fault("uncompensated-group-delay", "frequency", "tags its estimate 50 ms after the centre of its window",
           _sampling(when=lambda seconds: seconds - _DELAY_CYCLES / 60)),
    _fault("clock-30us-late", "phase-angle", "has a clock 30 us out, which is 1.13 % TVE at 60 Hz",
           _sampling(when=lambda seconds: seconds + 30e-6)),
    _fault("angle-sign", "phase-angle", "reports angles with the wrong sign",
           editing_block(lambda block: {"phasors": tuple((size, -angle) for size, angle in block.phasors)})),
    _fault("clips-above-rated", "magnitude", "has inputs that clip at 110 % of rated",
           _clipping(1.1)),
    _fault("no-anti-alias-filter", "harmonics", "takes 16 samples a cycle with no filter before them",
           _sampling(read=_held_at_16_a_cycle)),
    _fault("slow-to-settle", "magnitude", "follows a new signal 1.5 s late", _slow_to_follow, "warn"),
    _fault("coarse-source", "source-uncertainty", "is fed by a source of 0.5 % uncertainty",
           lambda parts: replace(parts, source_uncertainty_percent=0.5), "warn"),
    _fault("no-headroom", "combinations", "has inputs that clip at 121 % of rated", _clipping(1.21)),
    _fault("gain-2-percent-high", "response-time", "reads 2 % high, so that it never settles within 1 %",
           _sampling(read=lambda samples: 1.02 * samples), "warn"),
    _fault("lost-after-frequency-step", "benchmark-steps", "never follows a step of 5 Hz",
           _estimating(_FIXED_FILTER), "warn"),
    _fault("clock-2s-behind", "frequency", "has a clock 2 s out, which signals 0.5 Hz apart cannot show",
           _sampling(when=lambda seconds: seconds + 2)),
    _fault("one-burst", "frequency", "reads 3 % high at one signal, and not when it is applied again",
           _after_a_change(lambda count, held_s: 1.03 if count == 8 else 1), "warn"),
    _fault("frequency-sign", "frequency", "reports the frequency's deviation with the wrong sign",
           editing_block(lambda block: {"freq": 120 - block.freq}), "warn"),
    _fault("peak-for-rms", "magnitude", "reports peak values", _sampling(read=lambda samples: 2**0.5 * samples)),
    _fault("dfreq-always-zero", "rocof", "leaves DFREQ at zero", editing_block(lambda block: {"dfreq": 0.0}), "warn"),
    fault("reads-high-on-the-grid", "reference.agreement", "reads 2 % higher than a reference beside it",
          _sampling(read=lambda samples: 1.02 * samples), source="none", reference=60),
    _bench_fault("source-dead", "is fed by a source that never leaves the rated signal",
                 unmoved_by(lambda request: "signal" in request["action"])),
    _bench_fault("source-drops-tones", "is fed by a source that ignores `tones`", _source_sets(tones=[])),
    _bench_fault("source-drops-phase", "is fed by a source that ignores `phase_rad`", _source_sets(phase_rad=0)),
    _bench_fault("source-drops-current-gain", "is fed by a source that ignores `current_gain`",
                 _source_sets(current_gain=1)),
    _bench_fault("source-drops-modulation", "is fed by a source that ignores `modulation`",
                 _source_sets(modulation=None)),
    _bench_fault("source-drops-ramps", "is fed by a source that ignores `ramp`", _source_sets(ramp=None)),
    _bench_fault("source-drops-steps", "is fed by a source that ignores `step`", _source_sets(step=None)),
    _bench_fault("wrong-ratio", "is fed line values where phase values are rated",
                 _sampling(read=lambda samples: 3**0.5 * samples)),
    _bench_fault("phases-swapped", "has the wires of B and C swapped", _sampling(read=lambda abc: abc[[0, 2, 1]])),
    _bench_fault("phases-rotated", "has its wires in the order B, C, A", _sampling(read=lambda abc: abc[[1, 2, 0]])),
    _class_fault("drifts-when-held", "frequency", "gains 0.3 % for each second that a signal is held",
                 _after_a_change(lambda count, held_s: 1 + 0.003 * held_s), "P", plan="full"),
    _class_fault("angles-1-degree-out", "phase-angle", "turns every angle by a degree",
                 _sampling(when=lambda seconds: seconds + 1 / 360 / 60), "P"),
    _class_fault("leaks-at-one-phase", "harmonics", "has a triangle 2.5 % too short, whose leak one phase hides",
                 _filtering(_short_triangle), "P", plan="full"),
    _class_fault("dips-before-a-step", "magnitude-step", "swings 8 % the wrong way before it follows a step",
                 _filtering(_dips_before_the_centre), "P"),
    _class_fault("frequency-6-mhz-high", "frequency", "reports a frequency 6 mHz too high",
                 editing_block(lambda block: {"freq": block.freq + 0.006})),
    _class_fault("rocof-offset", "frequency", "reports a ROCOF 0.15 Hz/s too high",
                 editing_block(lambda block: {"dfreq": block.dfreq + 0.15})),
    _class_fault("currents-clip", "magnitude", "has inputs that clip at 150 % of rated", _clipping(1.5), "P"),
    _class_fault("aliased-harmonics", "harmonics", "lets harmonics alias onto the fundamental",
                 _sampling(read=_held_at_16_a_cycle)),
    _class_fault("p-claimed-as-m", "out-of-band", "claims class M for the estimator of class P", _estimating(P_CLASS)),
    _class_fault("narrow-filter", "amplitude-modulation", "keeps the filter of 10 frames/s at every rate",
                 _filtering(lambda nominal_hz, period_s: windowed_sinc(nominal_hz, 0.1))),
    _class_fault("tags-two-cycles-late", "phase-modulation", "tags its estimate two cycles after the window's centre",
                 _sampling(when=lambda seconds: seconds - 2 / 60), "P"),
    _class_fault("frequency-lags", "ramp", "reports the frequency of half a period ago", _a_report_behind),
    _class_fault("dfreq-in-hundredths", "ramp", "multiplies a floating-point DFREQ by 100",
                 editing_block(lambda block: {"dfreq": 100 * block.dfreq}), verdict="warn"),
    _class_fault("tags-a-cycle-late", "magnitude-step", "tags its estimate a cycle after the window's centre",
                 _sampling(when=lambda seconds: seconds - 1 / 60)),
    _class_fault("rings", "magnitude-step", "has an untapered filter, which overshoots",
                 _filtering(lambda nominal_hz, period_s: np.sinc(np.linspace(-2, 2, 201)))),
    _class_fault("m-claimed-as-p", "phase-step", "claims class P for the estimator of class M",
                 _estimating(M_CLASS), "P"),
    _class_fault("reports-seconds-late", "latency", "sends each report 2 s late, which no level forbids",
                 lambda parts: replace(parts, meter=replace(parts.meter, working_s=2))),
    _class_fault("slow-to-report", "latency", "takes 100 ms to work out each report",
                 lambda parts: replace(parts, meter=replace(parts.meter, working_s=0.1))),
]
# fmt: on
