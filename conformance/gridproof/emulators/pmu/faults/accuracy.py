"""Faults in sampling and estimation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridproof.emulators.faults import Fault
from gridproof.emulators.pmu.device import EmulatedPmu, Parts
from gridproof.emulators.pmu.faults.wrappers import Plant, editing_block, fault
from gridproof.emulators.pmu.meter import Terminals
from gridproof.sources.actuators import Request
from gridproof_reference.phasor.estimators import Estimator

Samples = NDArray[np.float64]
_DELAY_CYCLES = 3


def _estimating(estimator: Estimator) -> Plant:
    return lambda parts: replace(parts, meter=replace(parts.meter, estimator=estimator))


def _sampling(
    when: Callable[[Samples], Samples] = np.asarray, read: Callable[[Samples], Samples] = np.asarray
) -> Plant:
    """`when` moves the instants at which samples are taken, and `read` changes their values."""

    def plant(parts: Parts) -> Parts:
        def sample(terminals: Terminals, soc: int, seconds: Samples) -> Samples:
            return read(parts.meter.sample(terminals, soc, when(seconds)))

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


_ONE_CYCLE_DFT = Estimator(window_cycles=lambda nominal_hz, period_s: 1, tapered=False, tracking=False)

# fmt: off
FAULTS = [
    _fault("one-cycle-dft", "out-of-band", "estimates with a one-cycle DFT", _estimating(_ONE_CYCLE_DFT)),
    _fault("fixed-filter", "frequency", "does not follow the frequency", _estimating(Estimator(tracking=False))),
    _fault("uncompensated-group-delay", "frequency", "tags its estimate 50 ms after the centre of its window",
           _sampling(when=lambda seconds: seconds - _DELAY_CYCLES / 60)),
    _fault("clock-30us-late", "phase-angle", "has a clock 30 us out, which is 1.13 % TVE at 60 Hz",
           _sampling(when=lambda seconds: seconds + 30e-6)),
    _fault("angle-sign", "phase-angle", "reports angles with the wrong sign",
           editing_block(lambda block: {"phasors": tuple((size, -angle) for size, angle in block.phasors)})),
    _fault("clips-above-rated", "magnitude", "has inputs that clip at 110 % of rated",
           _sampling(read=lambda samples: np.clip(samples, -1.556, 1.556))),
    _fault("no-anti-alias-filter", "harmonics", "takes 16 samples a cycle with no filter before them",
           _sampling(read=_held_at_16_a_cycle)),
    _fault("slow-to-settle", "magnitude", "follows a new signal 1.5 s late", _slow_to_follow, "warn"),
    _fault("coarse-source", "source-uncertainty", "is fed by a source of 0.5 % uncertainty",
           lambda parts: replace(parts, source_uncertainty_percent=0.5), "warn"),
]
# fmt: on
