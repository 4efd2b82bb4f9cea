"""5.2, 5.3 and Table 3: steady-state TVE at the level claimed."""

from __future__ import annotations

from gridproof import check, warn
from gridproof.accuracy.steady import ALLOWED_UNCERTAINTY_PERCENT, SteadyState, uncertainty_statement
from gridproof.catalogue import Stage
from gridproof.evidence import Evidence
from gridproof_reference.phasor import levels

TABLE_3 = "C37.118-2005 5.2, Table 3"


@check("c37118.accuracy.source-uncertainty", clause="C37.118-2005 5.3", stage=Stage.ACCURACY)
def test_the_source_is_four_times_better(accuracy: SteadyState, evidence: Evidence) -> None:
    """The source of test signals is at least four times as accurate as the limit."""
    uncertainty = accuracy.rig.uncertainty_percent
    if uncertainty is None or uncertainty > ALLOWED_UNCERTAINTY_PERCENT:
        warn(uncertainty_statement(uncertainty))
    evidence.observed(uncertainty_statement(uncertainty))


@check("c37118.accuracy.frequency", clause=TABLE_3, stage=Stage.ACCURACY)
def test_off_nominal_frequency(accuracy: SteadyState) -> None:
    """TVE is at most 1 % within 0.5 Hz of nominal (level 0) or 5 Hz (level 1)."""
    accuracy.require(levels.FREQUENCY)


@check("c37118.accuracy.magnitude", clause=TABLE_3, stage=Stage.ACCURACY)
def test_magnitude(accuracy: SteadyState) -> None:
    """TVE is at most 1 % from 80 % (level 0) or 10 % (level 1) up to 120 % of the rated magnitude."""
    accuracy.require(levels.MAGNITUDE)


@check("c37118.accuracy.phase-angle", clause=TABLE_3, stage=Stage.ACCURACY)
def test_phase_angle(accuracy: SteadyState) -> None:
    """TVE is at most 1 % at every phase angle."""
    accuracy.require(levels.PHASE)


@check("c37118.accuracy.harmonics", clause=TABLE_3, stage=Stage.ACCURACY)
def test_harmonics(accuracy: SteadyState) -> None:
    """TVE is at most 1 % with 1 % (level 0) or 10 % (level 1) of any harmonic from the 2nd to the 50th."""
    accuracy.require(levels.HARMONICS)


@check("c37118.accuracy.out-of-band", clause=TABLE_3, stage=Stage.ACCURACY)
def test_out_of_band_interference(accuracy: SteadyState) -> None:
    """TVE is at most 1 % with 1 % (level 0) or 10 % (level 1) of a signal over half the rate from nominal."""
    accuracy.require(levels.OUT_OF_BAND)
