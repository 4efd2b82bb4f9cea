"""A signal as samples, for a generator that plays them in a loop."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from gridproof_reference.phasor.signals import Signal

_SAMPLES_A_CYCLE = 32
_SAMPLES_A_CYCLE_OF_A_TONE = 10
_SAMPLES_A_CYCLE_OF_A_STEP = 128
_LEAST_SAMPLES = 64
_MICROHERTZ = 10**6
_AFTER_A_CHANGE_S = 20


class Record(NamedTuple):
    samples: int
    sample_hz: float
    repeats: bool
    """Its end joins its start, so the loop is the signal for ever."""


def record_of(signal: Signal, start_s: float) -> Record:
    """One period of the signal, or from `start_s` until well after its ramp or step."""
    tones_hz = [tone.frequency_hz for tone in signal.tones]
    a_cycle = _SAMPLES_A_CYCLE_OF_A_STEP if signal.step else _SAMPLES_A_CYCLE
    sample_hz = max([a_cycle * signal.nominal_hz, *(_SAMPLES_A_CYCLE_OF_A_TONE * hz for hz in tones_hz)])
    if signal.ramp or signal.step:
        changed_s = max(start_s, signal.ramp.duration_s if signal.ramp else 0, signal.step.at_s if signal.step else 0)
        return Record(math.ceil((changed_s + _AFTER_A_CHANGE_S - start_s) * sample_hz), sample_hz, repeats=False)
    every_hz = [signal.frequency_hz, *tones_hz, signal.modulation.frequency_hz if signal.modulation else 0]
    period_s = Fraction(_MICROHERTZ, math.gcd(*(round(hz * _MICROHERTZ) for hz in every_hz)))
    samples = max(_LEAST_SAMPLES, math.ceil(period_s * sample_hz))
    return Record(samples, float(samples / period_s), repeats=True)
