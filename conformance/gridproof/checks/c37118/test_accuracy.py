"""5.1.4 to 5.3, Table 3 and Annex G: accuracy at the level claimed."""

from __future__ import annotations

from gridproof import check
from gridproof.accuracy.engine import Accuracy
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.formats.c37118.pmu.agreement import Agreement
from gridproof_reference.phasor import levels

TABLE_3 = "C37.118-2005 5.2, Table 3"


@check("c37118.accuracy.source-uncertainty", clause="C37.118-2005 5.3", stage=Stage.ACCURACY)
def test_the_source_is_four_times_better(accuracy: Accuracy) -> None:
    """The source of test signals is at least four times as accurate as the limit."""
    accuracy.require_a_fine_source()


@check("c37118.accuracy.bench", clause="C37.118-2005 5.3", stage=Stage.ACCURACY)
def test_the_signals_reach_the_device(accuracy: Accuracy) -> None:
    """Each kind of signal that the plan relies on reaches every channel, at its rated value and in phase order."""
    accuracy.require_a_sound_bench()


@check("c37118.accuracy.frequency", clause=TABLE_3, stage=Stage.ACCURACY)
def test_off_nominal_frequency(accuracy: Accuracy) -> None:
    """TVE is at most 1 % within 0.5 Hz of nominal (level 0) or 5 Hz (level 1)."""
    accuracy.require(levels.FREQUENCY)


@check("c37118.accuracy.magnitude", clause=TABLE_3, stage=Stage.ACCURACY)
def test_magnitude(accuracy: Accuracy) -> None:
    """TVE is at most 1 % from 80 % (level 0) or 10 % (level 1) up to 120 % of the rated magnitude."""
    accuracy.require(levels.MAGNITUDE)


@check("c37118.accuracy.phase-angle", clause=TABLE_3, stage=Stage.ACCURACY)
def test_phase_angle(accuracy: Accuracy) -> None:
    """TVE is at most 1 % at every phase angle."""
    accuracy.require(levels.PHASE)


@check("c37118.accuracy.harmonics", clause=TABLE_3, stage=Stage.ACCURACY)
def test_harmonics(accuracy: Accuracy) -> None:
    """TVE is at most 1 % with 1 % (level 0) or 10 % (level 1) of any harmonic from the 2nd to the 50th."""
    accuracy.require(levels.HARMONICS)


@check("c37118.accuracy.out-of-band", clause=TABLE_3, stage=Stage.ACCURACY)
def test_out_of_band_interference(accuracy: Accuracy) -> None:
    """TVE is at most 1 % with 1 % (level 0) or 10 % (level 1) of a signal over half the rate from nominal."""
    accuracy.require(levels.OUT_OF_BAND)


@check("c37118.accuracy.combinations", clause="C37.118-2005 5.3", stage=Stage.ACCURACY)
def test_combinations(accuracy: Accuracy) -> None:
    """TVE is at most 1 % with frequency, magnitude, phase, a harmonic and an interferer all at their extremes."""
    accuracy.require(levels.COMBINATIONS)


@check("c37118.accuracy.response-time", clause="C37.118-2005 5.1.4", stage=Stage.ACCURACY)
def test_response_time(accuracy: Accuracy) -> None:
    """After a step of 10 % in magnitude, TVE comes within 1 % and stays. The time is measured, and has no limit."""
    accuracy.require(levels.RESPONSE_TIME)


@check("c37118.accuracy.benchmark-steps", clause="C37.118-2005 Annex G", stage=Stage.ACCURACY)
def test_benchmark_steps(accuracy: Accuracy) -> None:
    """After steps of 10 %, 90 degrees and 5 Hz, TVE comes within 1 %. The times are measured, and have no limit."""
    accuracy.require(levels.ANNEX_G)


@check("c37118.accuracy.rocof", clause="C37.118-2005 6.3, Table 8", stage=Stage.ACCURACY)
def test_dfreq_follows_a_ramp(accuracy: Accuracy) -> None:
    """DFREQ is the rate of change of frequency. It has no limit, so it warns if it is out by half on a ramp."""
    accuracy.require(levels.ROCOF)


@check("c37118.reference.agreement", clause="C37.118-2005 5.2, as a comparison only", stage=Stage.ACCURACY)
def test_agreement_with_a_reference(agreement: Agreement, evidence: Evidence) -> None:
    """With a reference PMU and no source, the two agree to 1 % TVE and the reference's uncertainty."""
    agreement.require(evidence)
