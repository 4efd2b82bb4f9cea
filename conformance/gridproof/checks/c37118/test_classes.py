"""Classes P and M of C37.118.1. The limits and their provenance are in the oracle's `phasor/limits.py`."""

from __future__ import annotations

from gridproof import check
from gridproof.accuracy.engine import Accuracy
from gridproof.core.catalogue import Stage
from gridproof_reference.phasor import classes

STEADY = "C37.118.1-2011 Table 3, as amended in 2014"
MODULATION = "C37.118.1-2011 5.5.6, as amended in 2014"
STEPS = "C37.118.1-2011 5.5.8, as amended in 2014"


@check("c37118.class.frequency", clause=STEADY, stage=Stage.ACCURACY)
def test_off_nominal_frequency(accuracy: Accuracy) -> None:
    """TVE, frequency error and ROCOF error are within limits over the class's range of frequency."""
    accuracy.require(classes.FREQUENCY)


@check("c37118.class.magnitude", clause=STEADY, stage=Stage.ACCURACY)
def test_magnitude(accuracy: Accuracy) -> None:
    """TVE is within its limit from 80 % (P) or 10 % (M) to 120 % of rated voltage, and 10 % to 200 % of current."""
    accuracy.require(classes.MAGNITUDE)


@check("c37118.class.phase-angle", clause=STEADY, stage=Stage.ACCURACY)
def test_phase_angle(accuracy: Accuracy) -> None:
    """TVE is within its limit at every phase angle."""
    accuracy.require(classes.PHASE)


@check("c37118.class.harmonics", clause=STEADY, stage=Stage.ACCURACY)
def test_harmonics(accuracy: Accuracy) -> None:
    """The errors are within limits with 1 % (P) or 10 % (M) of any harmonic from the 2nd to the 50th, at two phases."""
    accuracy.require(classes.HARMONICS)


@check("c37118.class.out-of-band", clause=STEADY, stage=Stage.ACCURACY)
def test_out_of_band_interference(accuracy: Accuracy) -> None:
    """In class M, TVE and frequency error are within limits with 10 % of a signal over half the rate from nominal."""
    accuracy.require(classes.OUT_OF_BAND)


@check("c37118.class.amplitude-modulation", clause=MODULATION, stage=Stage.ACCURACY)
def test_amplitude_modulation(accuracy: Accuracy) -> None:
    """The errors are within limits while the amplitude swings by 10 %, up to the class's top frequency."""
    accuracy.require(classes.AMPLITUDE_MODULATION)


@check("c37118.class.phase-modulation", clause=MODULATION, stage=Stage.ACCURACY)
def test_phase_modulation(accuracy: Accuracy) -> None:
    """The errors are within limits while the phase swings by 0.1 rad, up to the class's top frequency."""
    accuracy.require(classes.PHASE_MODULATION)


@check("c37118.class.ramp", clause="C37.118.1-2011 5.5.7, as amended in 2014", stage=Stage.ACCURACY)
def test_frequency_ramp(accuracy: Accuracy) -> None:
    """The errors are within limits on a ramp of 1 Hz/s either way, outside the intervals excluded at its ends."""
    accuracy.require(classes.RAMP)


@check("c37118.class.magnitude-step", clause=STEPS, stage=Stage.ACCURACY)
def test_magnitude_step(accuracy: Accuracy) -> None:
    """Response times, delay, overshoot and undershoot are within limits round a step of 10 % either way."""
    accuracy.require(classes.MAGNITUDE_STEP)


@check("c37118.class.phase-step", clause=STEPS, stage=Stage.ACCURACY)
def test_phase_step(accuracy: Accuracy) -> None:
    """Response times, delay, overshoot and undershoot are within limits round a step of 10 degrees either way."""
    accuracy.require(classes.PHASE_STEP)


@check("c37118.class.latency", clause="C37.118.1-2011 5.5.9, as amended in 2014", stage=Stage.ACCURACY)
def test_reporting_latency(accuracy: Accuracy) -> None:
    """Each of 1000 frames in a row comes within 2 (P) or 7 (M) reporting periods of its time tag."""
    accuracy.require(classes.LATENCY)
