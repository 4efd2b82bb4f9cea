"""The emulated PMU's terminals, sampler and estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.emulators.pmu.settings import INPUTS, Settings
from gridproof_reference.c37118 import PmuMeasurements
from gridproof_reference.phasor.estimators import POSITIVE_SEQUENCE, SAMPLES_PER_CYCLE, Estimator
from gridproof_reference.phasor.signals import Signal

_SIGNALS_REMEMBERED = 4
_MIXING = np.array(
    [POSITIVE_SEQUENCE if each.measures == "positive" else np.eye(3)["ABC".index(each.measures)] for each in INPUTS]
)
_RATED = np.array([each.rated for each in INPUTS])


class _Applied(NamedTuple):
    since: float
    epoch_soc: int
    signal: Signal


class Terminals:
    """The signal at the inputs. A window that spans a change sees both sides of it, as a real one would."""

    def __init__(self, signal: Signal, epoch_soc: int) -> None:
        self._history = [_Applied(-math.inf, epoch_soc, signal)]

    def apply(self, signal: Signal, epoch_soc: int, now: float) -> None:
        self._history = [*self._history[1 - _SIGNALS_REMEMBERED :], _Applied(now, epoch_soc, signal)]

    def sample(self, soc: int, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        """The three phases at the rising times `seconds` after `soc`."""
        starts = [0, *np.searchsorted(seconds, [each.since - soc for each in self._history[1:]]), len(seconds)]
        return np.hstack(
            [
                each.signal.sample(seconds[start:end] + (soc - each.epoch_soc))
                for each, start, end in zip(self._history, starts, starts[1:], strict=False)
                if end > start
            ]
        )


@dataclass(frozen=True)
class Meter:
    estimator: Estimator = field(default_factory=Estimator)
    sample: Callable[[Terminals, int, NDArray[np.float64]], NDArray[np.float64]] = Terminals.sample

    def reach_cycles(self, settings: Settings) -> int:
        """How far the window reaches beyond a time tag, and so how late its report is."""
        return self.estimator.window_cycles(settings.nominal_hz, settings.period_s) // 2 + 2

    def measure(self, terminals: Terminals, settings: Settings, ticks: NDArray[np.int64]) -> PmuMeasurements:
        """`ticks` count reporting periods from 1970. STAT is left at zero."""
        sample_hz = SAMPLES_PER_CYCLE * settings.nominal_hz
        centres = ticks * round(sample_hz * settings.period_s)
        reach = self.reach_cycles(settings)
        first = (int(centres[0]) // SAMPLES_PER_CYCLE - reach) * SAMPLES_PER_CYCLE
        end = (int(centres[-1]) // SAMPLES_PER_CYCLE + reach) * SAMPLES_PER_CYCLE
        soc, offset = divmod(first, sample_hz)
        samples = self.sample(terminals, soc, (offset + np.arange(end - first)) / sample_hz)
        estimates = self.estimator.estimate(samples, centres - first, settings.nominal_hz, settings.period_s)
        phasors = np.einsum("rp,cp->rc", estimates.phasors, _MIXING) * _RATED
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
