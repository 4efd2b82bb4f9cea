import math

import numpy as np
import pytest

from gridproof_reference.c37118.fields import REQUIRED_RATES
from gridproof_reference.phasor import levels
from gridproof_reference.phasor.estimators import POSITIVE_SEQUENCE, SAMPLES_PER_CYCLE, TrackingEstimator
from gridproof_reference.phasor.signals import Signal, tve_percent
from gridproof_vectors.c37118.examples import table_2

RATES = [(nominal_hz, rate) for nominal_hz, rates in REQUIRED_RATES[2011].items() for rate in rates]


def estimate(estimator, signal, rate):
    """Reporting times from 0.4 s to 0.6 s, and the estimates at them."""
    sample_hz = SAMPLES_PER_CYCLE * signal.nominal_hz
    centres = np.arange(math.ceil(0.4 * rate), math.floor(0.6 * rate) + 1) * (sample_hz // rate)
    samples = signal.sample(np.arange(sample_hz) / sample_hz)
    return centres / sample_hz, estimator.estimate(samples, centres, signal.nominal_hz, 1 / rate)


def worst_tve(estimator, sweep, nominal_hz, rate):
    errors = []
    for signal in (point.signal for point in sweep.points(1, nominal_hz, rate)):
        seconds, estimates = estimate(estimator, signal, rate)
        measured = [*estimates.phasors.T, estimates.phasors @ POSITIVE_SEQUENCE]
        for component, phasors in zip(["A", "B", "C", "positive"], measured, strict=True):
            errors.append(tve_percent(phasors, signal.true_phasor(seconds, component)).max())
    return max(errors)


@pytest.mark.parametrize("nominal_hz", [50, 60])
def test_table_2(nominal_hz):
    for row in table_2():
        signal = Signal(nominal_hz, nominal_hz + row.offset_hz, phase_rad=math.radians(row.phase_deg))
        printed = np.exp(1j * math.radians(row.angle_deg))
        assert signal.true_phasor(np.array([row.seconds]), "A") == pytest.approx([printed])


def test_angle_0_is_a_peak_on_the_second_and_minus_90_a_rising_zero():
    seconds = np.array([0, 1 / 240, 1 / 180])
    peak, rising = (Signal(60, 60, phase_rad=angle).sample(seconds) for angle in (0, -math.pi / 2))
    assert peak[0, :2] == pytest.approx([math.sqrt(2), 0])
    assert rising[0, :2] == pytest.approx([0, math.sqrt(2)])
    assert peak[1, 2] == pytest.approx(math.sqrt(2)), "phase B peaks a third of a cycle after A"


@pytest.mark.parametrize(
    "measured",
    [
        1.01,
        0.99,
        np.exp(1j * math.radians(0.573)),
        np.exp(2j * math.pi * 60 * 26.5e-6),
        np.exp(2j * math.pi * 50 * 31.8e-6),
    ],
)
def test_errors_that_give_one_percent_tve(measured):
    true = np.array([230 * np.exp(1j)])
    assert tve_percent(measured * true, true) == pytest.approx([1], abs=0.002)


def test_absent_measurement_can_never_pass():
    assert tve_percent(np.array([complex("nan")]), np.array([1 + 0j])) == [math.inf]


@pytest.mark.parametrize(("level", "hz", "lowest", "tone_pu"), [(0, 0.5, 80, 0.01), (1, 5, 10, 0.1)])
def test_sweeps_span_table_3(level, hz, lowest, tone_pu):
    points = [list(sweep.points(level, 60, 30)) for sweep in levels.SWEEPS]
    spans = [(each[0].value, each[-1].value) for each in points]
    assert spans[:4] == [(60 - hz, 60 + hz), (lowest, 120), (-180, 180), (2, 50)]
    assert {point.signal.tones[0].magnitude_pu for point in points[3] + points[4]} == {tone_pu}
    assert 15 < min(abs(point.value - 60) for point in points[4]) < 15.1


@pytest.mark.parametrize(("nominal_hz", "rate"), RATES)
def test_estimator_meets_level_1(nominal_hz, rate):
    worst = {sweep.quantity: worst_tve(TrackingEstimator(), sweep, nominal_hz, rate) for sweep in levels.SWEEPS}
    assert max(worst.values()) < 1, worst


def test_estimator_measures_frequency():
    _, estimates = estimate(TrackingEstimator(), Signal(60, 62.5), 30)
    assert estimates.frequency_hz == pytest.approx(62.5, abs=1e-4)
    assert estimates.rocof_hz_s == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("estimator", "sweep"),
    [
        (TrackingEstimator(tracking=False), levels.FREQUENCY),
        (TrackingEstimator(lambda *_: 1, tapered=False), levels.OUT_OF_BAND),
    ],
)
def test_sweeps_catch_simpler_estimators(estimator, sweep):
    assert worst_tve(estimator, sweep, 60, 30) > 1
