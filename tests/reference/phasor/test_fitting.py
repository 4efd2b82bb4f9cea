"""The gain of a reference PMU, when its filter damps a modulation."""

import cmath

import numpy as np
import pytest
from scipy.special import jv

from gridproof_reference.phasor.fitting import constant_gain
from gridproof_reference.phasor.signals import Modulation, Signal

GAIN = cmath.rect(1.02, 0.7)


@pytest.mark.parametrize("frames", range(15, 21))
@pytest.mark.parametrize("passed", [0.5, 1])
def test_the_gain_is_the_carriers_over_any_part_of_a_cycle(passed, frames):
    seconds = 0.013 + np.arange(frames) / 30
    swing = np.cos(2 * np.pi * 5 * seconds)
    reports = {
        Modulation(5, depth=0.1): 1 + passed * 0.1 * swing,
        # By the Jacobi-Anger expansion. The filter stops the second sidebands.
        Modulation(5, phase_rad=0.1): jv(0, 0.1) - 2j * passed * jv(1, 0.1) * swing,
    }
    for modulation, phasors in reports.items():
        signal = Signal(60, 60, modulation=modulation)
        residual = GAIN * phasors / signal.true_phasor(seconds)
        assert constant_gain(signal, seconds, residual) == pytest.approx(GAIN, abs=3e-4)
