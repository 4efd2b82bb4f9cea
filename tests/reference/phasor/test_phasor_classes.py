import math

import numpy as np
import pytest

from gridproof_reference.phasor import classes, levels, limits, transients
from gridproof_reference.phasor.signals import Signal, Step

SIGNALS = {
    test.name: [point for accuracy_class in levels_due for point in test.points(accuracy_class, 60, 30)]
    for tests, levels_due in (((*levels.SWEEPS, *levels.TRANSIENTS), (0, 1)), ((*classes.SWEEPS, *classes.STEPS), "PM"))
    for test in tests
}


def measured_from_the_waveform(signal, seconds):
    """The space vector of the three phases, with the tones left out, and the derivatives of its angle."""
    fundamental, gap = Signal(**{**vars(signal), "tones": ()}), 1e-4

    def vector(at):
        a, b, c = fundamental.sample(at)
        return ((2 * a - b - c) / 3 + 1j * (b - c) / math.sqrt(3)) / math.sqrt(2)

    before, now, after = vector(seconds - gap), vector(seconds), vector(seconds + gap)
    coming_hz, going_hz = (np.angle(turn) / (2 * math.pi * gap) for turn in (now / before, after / now))
    phasor = now * np.exp(-2j * math.pi * signal.nominal_hz * seconds)
    return phasor, (coming_hz + going_hz) / 2, (going_hz - coming_hz) / gap


@pytest.mark.parametrize("name", SIGNALS)
def test_true_values_are_those_of_the_waveform(name):
    seconds = np.arange(-1, 11, 0.0617) + 0.0013
    for point in SIGNALS[name]:
        signal = point.signal
        phasor, hz, rocof = measured_from_the_waveform(signal, seconds)
        assert np.abs(signal.true_phasor(seconds) - phasor).max() < 1e-9
        assert np.abs(signal.true_frequency_hz(seconds) - hz).max() < 1e-5
        assert np.abs(signal.true_rocof_hz_s(seconds) - rocof).max() < 1e-3


def test_tones_are_at_their_frequency_and_size():
    (point,) = [each for each in SIGNALS["accuracy.combinations"][-1:] if len(each.signal.tones) == 2]
    spectrum = np.abs(np.fft.rfft(point.signal.sample(np.arange(76_800) / 7680)[1])) / 76_800 * math.sqrt(2)
    lines = {index / 10: round(spectrum[index], 6) for index in np.flatnonzero(spectrum > 1e-6)}
    assert lines == {65: 1.2, 80.1: 0.12, 3250: 0.12}


def test_a_step_is_half_way_at_its_instant_as_in_annex_g():
    at_zero = [
        Signal(60, 60, step=step).sample(np.zeros(1))[0, 0]
        for step in (Step(magnitude=-0.1), Step(phase_rad=math.pi / 2))
    ]
    assert at_zero == pytest.approx([0.95 * math.sqrt(2), math.sqrt(2) * math.cos(math.pi / 4)])


@pytest.mark.parametrize(
    ("test", "quantity", "accuracy_class", "rate", "limit"),
    [
        ("frequency", limits.RFE, "P", 30, 0.4),
        ("frequency", limits.RFE, "M", 30, 0.1),
        ("magnitude", limits.FE, "M", 30, None),
        ("harmonics", limits.FE, "M", 20, 0.005),
        ("harmonics", limits.FE, "M", 30, 0.025),
        ("harmonics", limits.RFE, "M", 30, None),
        ("out-of-band", limits.TVE, "M", 30, 1.3),
        ("phase-modulation", limits.FE, "P", 12, 0.04),
        ("phase-modulation", limits.RFE, "M", 15, 5.1),
        ("amplitude-modulation", limits.RFE, "M", 60, 14),
        ("amplitude-modulation", limits.FE, "M", 24, 0.288),
        ("ramp", limits.RFE, "M", 30, 0.2),
        ("phase-step", limits.FE_RESPONSE, "P", 10, 0.075),
        ("phase-step", limits.TVE_RESPONSE, "M", 10, 0.7),
        ("phase-step", limits.TVE_RESPONSE, "M", 120, 7 / 60),
        ("magnitude-step", limits.DELAY, "P", 10, 0.025),
        ("latency", limits.LATENCY, "P", 20, 0.1),
    ],
)
def test_limits_are_the_published_ones(test, quantity, accuracy_class, rate, limit):
    assert limits.limit_of(f"class.{test}", quantity, accuracy_class, 60, rate) == (limit and pytest.approx(limit))


@pytest.mark.parametrize(
    ("accuracy_class", "rate", "reach_hz", "top_hz"), [("P", 10, 2, 1), ("M", 20, 4, 4), ("M", 60, 5, 5)]
)
def test_ranges_are_the_published_ones(accuracy_class, rate, reach_hz, top_hz):
    def span(test):
        values = [point.value for point in test.points(accuracy_class, 60, rate)]
        return min(values), max(values)

    assert span(classes.FREQUENCY) == (60 - reach_hz, 60 + reach_hz)
    assert span(classes.PHASE_MODULATION) == (0.1, top_hz)
    assert span(classes.MAGNITUDE) == (10, 200)
    up, _ = classes.RAMP.points(accuracy_class, 60, rate)
    excluded_s = (2 if accuracy_class == "P" else 7) / rate
    judged = up.signal.true_frequency_hz(np.array([up.start_s, up.start_s + up.seconds]))
    assert judged == pytest.approx([60 - reach_hz + excluded_s, 60 + reach_hz - excluded_s])


def test_step_measures_against_a_second_order_system():
    """With damping 0.5, the overshoot is exp(-pi / sqrt 3), and half way is passed at 1.294 / omega."""
    seconds, omega = np.linspace(-1, 1, 20_001), 50
    turned = omega * np.maximum(seconds, 0)
    ringing = np.cos(turned * math.sqrt(3) / 2) + np.sin(turned * math.sqrt(3) / 2) / math.sqrt(3)
    shares = transients.progress(7 - 2 * (1 - np.exp(-turned / 2) * ringing))
    assert transients.swings(shares).over_after == pytest.approx(100 * math.exp(-math.pi / math.sqrt(3)), rel=1e-4)
    assert transients.delay_s(seconds, shares) == pytest.approx(1.294 / omega, rel=1e-3)


def test_response_time_of_an_exponential():
    seconds = np.linspace(-1, 1, 2001)
    errors = 10 * np.exp(-np.abs(seconds) / 0.1)
    assert transients.time_over(seconds, errors, 1).seconds == pytest.approx(0.2 * math.log(10), rel=1e-4)
    assert transients.settles_at(seconds, errors, 1) == pytest.approx(0.231)
    assert transients.time_over(seconds, errors + 1, 1).seconds == math.inf
    assert transients.settles_at(seconds, errors + 1, 1) is None


@pytest.mark.parametrize(("name", "rate", "top_hz"), [("P", 10, 1), ("P", 30, 2), ("M", 12, 2.4), ("M", 60, 5)])
def test_the_full_plan_is_that_of_clause_5_5(name, rate, top_hz):
    for test in set(classes.SWEEPS) - {classes.RAMP}:
        assert all(point.seconds >= 5 for point in test.points(name, 60, rate))
    for test in (classes.AMPLITUDE_MODULATION, classes.PHASE_MODULATION):
        points = test.points(name, 60, rate)
        hz = [point.signal.modulation.frequency_hz for point in points]
        assert (hz[0], hz[-1]) == (0.1, top_hz) and 0 < min(np.diff(hz)) <= max(np.diff(hz)) < 0.2001
        assert all(point.seconds * point.value > 1.999 for point in points)
    harmonics = {
        (point.signal.tones[0].order, point.signal.phase_rad) for point in classes.HARMONICS.points(name, 60, rate)
    }
    assert harmonics == {(order, phase) for order in range(2, 51) for phase in (0, -np.pi / 2)}
    assert [point.value for point in classes.PHASE.points(name, 60, rate)] == list(range(-180, 181, 30))


def test_below_10_frames_only_the_steady_tests_apply():
    applied = [test for test in (*classes.SWEEPS, *classes.STEPS) if test.points("M", 60, 5)]
    assert applied == [classes.FREQUENCY, classes.MAGNITUDE, classes.PHASE, classes.HARMONICS]
    assert classes.FREQUENCY.points("M", 60, 5)[0].value == 58


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ([0, 0, 0.01, 0.3, 0.7, 0.985, 0.99, 1, 1], (0, 0, 0, 0)),
        ([0, 0.06, 0, 0.3, 0.7, 1, 1], (6, 0, 0, 0)),
        ([0, -0.08, 0, 0.3, 0.7, 1, 1], (0, 8, 0, 0)),
        ([0, 0, 0.3, 0.7, 1.07, 1, 1], (0, 0, 7, 0)),
        ([0, 0, 0.3, 0.7, 1, 0.91, 1, 1], (0, 0, 0, 9)),
    ],
)
def test_swings_on_both_sides_of_a_step(shares, expected):
    assert transients.swings(np.array(shares, float)) == pytest.approx(expected)
