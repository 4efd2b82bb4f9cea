"""FREQ against phasors that are built from the definition: they turn at the frequency less the nominal."""

import cmath
import math
import random

import pytest

from gridproof_reference.c37118 import Stat, encode
from gridproof_reference.c37118.rules import Scope
from support.oracle import SOC, audited, block, broken, cfg2, data_frame, pmu

WARNS = {"data.freq-matches-rotation": "warn"}


def turning(offset_hz, size=14635):
    return lambda seconds: cmath.rect(size, math.tau * offset_hz * seconds)


def stream(phasor, freq_offset_hz, stat=0):
    """Three seconds at 10 frames/s, from the second block of two. The first is at rest at nominal."""
    config = cfg2(pmu(idcode=1), pmu(idcode=2))
    frames = [encode(config)]
    for number in range(30):
        value = phasor(number / 10)
        pair = (round(value.real), round(value.imag))
        second = block(stat=stat, phasors=(pair, (0, 0)), freq=round(1000 * freq_offset_hz))
        frame = data_frame(block(), second, soc=SOC + number // 10, fraction=number % 10 * 100_000)
        frames.append(encode(frame, config))
    return frames


@pytest.mark.parametrize("offset_hz", [0, 0.02, -2, 4.99, 5, 7, -12])
def test_a_true_freq_agrees_even_where_the_rotation_is_aliased(offset_hz):
    frames = stream(turning(offset_hz), offset_hz)
    assert broken(frames) == {}
    assert audited(frames).ledger.examined[Scope.ROTATION] == 2 * 19  # Each block, from its twelfth frame.


@pytest.mark.parametrize(("true_hz", "sent_hz"), [(1, -1), (0, 7), (0.3, 0), (-2, -0.2)])
def test_a_plainly_wrong_freq_warns(true_hz, sent_hz):
    assert broken(stream(turning(true_hz), sent_hz)) == WARNS


def test_what_shows_no_frequency_draws_no_warning():
    rng = random.Random(1)
    assert broken(stream(turning(0, size=0), 1)) == {}
    assert broken(stream(turning(0, size=3), 1)) == {}
    assert broken(stream(lambda _: cmath.rect(500, rng.uniform(-3, 3)), 1)) == {}
    assert broken(stream(lambda seconds: cmath.rect(14635, seconds > 1.5), 0)) == {}
    assert broken(stream(turning(1), 0, Stat.DATA_INVALID)) == {}
