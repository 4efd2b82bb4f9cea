import math
from dataclasses import replace

import numpy as np
import pytest

from gridproof_reference.c37118 import AnalogChannel3, PhasorChannel3, scale
from gridproof_reference.c37118.scaling import quantise
from support.oracle import block, cfg2, cfg3, data_frame, pmu, pmu3


def measured(config, one_block):
    return scale(data_frame(one_block), config).pmus[0]


def test_cfg3_multiplies_the_magnitude_subtracts_the_angle_and_offsets_analogs():
    channels = {"phasors": (PhasorChannel3("V", 4, 2.5, 0.5),), "analogs": (AnalogChannel3("MW", 2, 3),)}
    values = measured(cfg3(pmu3(format=1, fnom=1, **channels)), block(phasors=((40000, 7500),), freq=-20))
    assert values.phasors[0, 0] == pytest.approx(100_000 * np.exp(0.25j))
    assert (values.analogs[0, 0], values.frequency_hz[0]) == pytest.approx((-21, 49.98))


@pytest.mark.parametrize(
    ("data_format", "tag", "absent"),
    [
        (0, (-32768, -32768), -32768),
        (1, (0, -32768), -32768),
        (10, (math.nan,) * 2, math.nan),
        (11, (math.nan,) * 2, math.nan),
    ],
)
def test_absent_data_tags_become_nan_and_back(data_format, tag, absent):
    sent = block(stat=0x8000, phasors=(tag, (100, 0)), freq=absent, dfreq=absent)
    values = measured(cfg2(pmu(format=data_format)), sent)
    assert np.isnan(values.phasors[0]).tolist() == [True, False]
    assert np.isnan([values.frequency_hz, values.rocof_hz_s]).all()
    (back,) = quantise(values)
    np.testing.assert_equal((back.phasors, back.freq, back.dfreq), (sent.phasors, absent, absent))


def test_floating_point_phasors_ignore_phunit_but_not_phscale():
    sent = block(phasors=((100, 0), (0, 10)))
    assert measured(cfg2(pmu(format=2)), sent).phasors[0] == pytest.approx([100, 10j])
    assert measured(cfg3(pmu3(format=2)), sent).phasors[0] == pytest.approx([915.527, 4.5776j])


def test_polar_magnitude_8000_is_a_value():
    values = measured(cfg2(pmu(format=1)), block(phasors=((0x8000, 0), (0, 0))))
    assert values.phasors[0, 0] == pytest.approx(300_000, rel=1e-6)


@pytest.mark.parametrize("data_format", range(16))
def test_quantising_loses_less_than_a_count(data_format):
    for config in (cfg2(pmu(format=data_format)), cfg3(pmu3(format=data_format))):
        true = replace(
            measured(config, block()),
            phasors=np.array([[134_000 * np.exp(-2.1j), 500 * np.exp(3.14j)]]),
            frequency_hz=np.array([59.9876]),
            rocof_hz_s=np.array([-0.123]),
            analogs=np.array([[-7.4]]),
        )
        back = measured(config, *quantise(true))
        assert (abs(back.phasors - true.phasors) < [9.15527, 0.45776]).all()
        assert back.frequency_hz == pytest.approx(true.frequency_hz, abs=0.0005)
        assert back.rocof_hz_s == pytest.approx(true.rocof_hz_s, abs=0.005)
        assert back.analogs == pytest.approx(true.analogs, abs=0.5)


def test_integers_saturate_short_of_the_absent_tag():
    huge = replace(measured(cfg2(), block()), phasors=np.array([[-1e9, 1e9j]]), frequency_hz=np.array([0.0]))
    (sent,) = quantise(huge)
    assert (sent.phasors, sent.freq) == (((-32767, 0), (0, 32767)), -32767)
