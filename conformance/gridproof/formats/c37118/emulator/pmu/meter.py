"""The emulated PMU's terminals, sampler and estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.formats.c37118.emulator.pmu.settings import INPUTS, Settings
from gridproof_reference.c37118 import PmuMeasurements
from gridproof_reference.phasor.estimators import (
    POSITIVE_SEQUENCE,
    SAMPLES_PER_CYCLE,
    Estimates,
    Estimator,
    TrackingEstimator,
)
from gridproof_reference.phasor.signals import Floats, Signal

_SIGNALS_REMEMBERED = 4
_MIXING = np.array(
    [POSITIVE_SEQUENCE if each.measures == "positive" else np.eye(3)["ABC".index(each.measures)] for each in INPUTS]
)
_RATED = np.array([each.rated for each in INPUTS])
_IS_CURRENT = np.array([each.is_current for each in INPUTS])


class _Applied(NamedTuple):
    since: float
    epoch_soc: float
    signal: Signal


class Terminals:
    """The signal at the inputs. A window that spans a change sees both sides of it, as a real one would."""

    def __init__(self, signal: Signal, epoch_soc: int) -> None:
        self._history = [_Applied(-math.inf, epoch_soc, signal)]

    def apply(self, signal: Signal, epoch_soc: int, now: float) -> None:
        self._history = [*self._history[1 - _SIGNALS_REMEMBERED :], _Applied(now, epoch_soc, signal)]

    def delay(self, seconds: float) -> None:
        """Move the time zero of the newest signal."""
        newest = self._history[-1]
        self._history[-1] = newest._replace(epoch_soc=newest.epoch_soc + seconds)

    @property
    def currents_differ(self) -> bool:
        return any(each.signal.current_gain != 1 for each in self._history)

    def sample(self, soc: int, seconds: Floats, currents: bool) -> Floats:
        """The three phases, in per unit, at the rising times `seconds` after `soc`."""
        starts = [0, *np.searchsorted(seconds, [each.since - soc for each in self._history[1:]]), len(seconds)]
        return np.hstack(
            [
                (each.signal.currents if currents else each.signal).sample(seconds[start:end] + (soc - each.epoch_soc))
                for each, start, end in zip(self._history, starts, starts[1:], strict=False)
                if end > start
            ]
        )


@dataclass(frozen=True)
class Meter:
    estimator: Estimator = field(default_factory=TrackingEstimator)
    sample: Callable[[Terminals, int, Floats, bool], Floats] = lambda terminals, *when: terminals.sample(*when)
    working_s: float = 0.001
    """From the last sample of a window to the sending of its report."""

    def latency_s(self, settings: Settings) -> float:
        return self.estimator.window_s(settings.nominal_hz, settings.period_s) / 2 + self.working_s

    def measure(self, terminals: Terminals, settings: Settings, ticks: NDArray[np.int64]) -> PmuMeasurements:
        """`ticks` count reporting periods from 1970. STAT is left at zero."""
        nominal_hz, period_s = settings.nominal_hz, settings.period_s
        sample_hz = SAMPLES_PER_CYCLE * nominal_hz
        centres = ticks * round(sample_hz * period_s)
        reach = math.ceil(self.estimator.window_s(nominal_hz, period_s) / 2 * nominal_hz) + 2
        first = (int(centres[0]) // SAMPLES_PER_CYCLE - reach) * SAMPLES_PER_CYCLE
        end = (int(centres[-1]) // SAMPLES_PER_CYCLE + reach) * SAMPLES_PER_CYCLE
        soc, offset = divmod(first, sample_hz)
        seconds = (offset + np.arange(end - first)) / sample_hz

        def estimate(currents: bool) -> Estimates:
            samples = self.sample(terminals, soc, seconds, currents)
            return self.estimator.estimate(samples, centres - first, nominal_hz, period_s)

        estimates = estimate(False)
        of_currents = estimate(True) if terminals.currents_differ else estimates
        phasors = np.where(_IS_CURRENT, of_currents.phasors @ _MIXING.T, estimates.phasors @ _MIXING.T) * _RATED
        power = 3e-6 * phasors[:, -2] * phasors[:, -1].conj()
        return PmuMeasurements(
            config=settings.cfg2.pmus[0],
            stat=np.zeros(len(ticks), np.uint16),
            phasors=phasors,
            frequency_hz=estimates.frequency_hz,
            rocof_hz_s=estimates.rocof_hz_s,
            analogs=np.stack([power.real, power.imag], axis=1)[:, : settings.analog_count],
            digitals=np.zeros((len(ticks), 1), np.uint16),
        )
