"""The modulators, against the figures of the NIST text and of C37.118-2005 Annex F."""

import numpy as np
import pytest

from gridproof_reference.waveforms.modulation import Signal, modulate


def samples(form, rate_hz, symbols, pm=None, **impairments):
    return np.concatenate(list(modulate([(symbols, pm)], Signal(form, rate_hz, **impairments))))


def test_wwvb_drops_to_a_seventh_for_200_500_and_800_ms():
    for second, low_ms in zip(samples("envelope", 1000, "01M").reshape(3, 1000), (200, 500, 800), strict=True):
        assert second.tolist() == [1 / 7] * low_ms + [1] * (1000 - low_ms)


def test_wwvb_phase_changes_100_ms_after_the_drop_even_between_frames():
    i, q = np.concatenate(list(modulate([("01", "01"), ("0", "0")], Signal("baseband", 1000)))).T
    assert np.sign(i).tolist() == [1] * 1100 + [-1] * 1000 + [1] * 900
    assert not q.any()


def test_wwvb_carrier_is_60_khz_times_the_baseband():
    carrier = samples("carrier", 240_000, "01", "01")[:, 0]
    baseband = samples("baseband", 240_000, "01", "01")[:, 0]
    assert np.allclose(carrier, baseband * np.tile([0, 1, 0, -1], 120_000), atol=1e-6)


def test_irigb_level_is_high_for_2_5_and_8_ms():
    assert "".join(f"{x:.0f}" for x in samples("level", 1000, "01M")[:, 0]) == "110000000011111000001111111100"


def test_irigb_am_has_ten_cycles_a_cell_at_10_to_3_from_a_rising_zero_crossing():
    peaks = [1] * 2 + [0.3] * 8 + [1] * 5 + [0.3] * 5 + [1] * 8 + [0.3] * 2
    assert np.allclose(samples("am", 4000, "01M").reshape(30, 4), np.outer(peaks, [0, 1, 0, -1]))


def test_manchester_has_its_data_edge_on_each_millisecond():
    wave = samples("manchester", 8000, "M01")[:, 0]
    edges = (wave[80::8] - wave[79:-1:8]).tolist()
    assert "".join({2: "1", -2: "0"}[edge] for edge in edges) == "1100000000" + "1111100000"
    assert not wave[4:-4].reshape(-1, 8).sum(axis=1).any()


def test_impairments_have_the_size_asked_for():
    clean = samples("envelope", 1000, "0" * 200)
    assert (samples("envelope", 1000, "0" * 200, noise=0.25) - clean).std() == pytest.approx(0.25, rel=0.02)
    assert len(samples("envelope", 1000, "0" * 200, skew_ppm=500)) == pytest.approx(200_000 / 1.0005, abs=1)
    drops = np.flatnonzero(np.diff(samples("envelope", 1000, "0" * 200, jitter_s=0.01)[:199_500, 0]) < 0)
    assert (drops - 1000 * np.arange(1, 200)).std() == pytest.approx(10, rel=0.15)
