"""The oracle against Annex D and Table B.1 of C37.118-2005."""

import numpy as np
import pytest

from gridproof_reference.c37118 import (
    AnalogChannel,
    CommandFrame,
    Config2Frame,
    DataBlock,
    DataFrame,
    DigitalWord,
    PhasorChannel,
    PmuConfig,
    crc,
    decode,
    encode,
    scale,
)
from gridproof_reference.c37118.scaling import quantise
from gridproof_vectors.c37118.examples import annex_d, table_b1

HEAD = ("version", "idcode", "soc", "time_quality", "fraction")


def pick(fields, *names):
    return {name: fields[name] for name in names}


def printed_config():
    fields = annex_d("config").fields
    pmu = PmuConfig(
        **pick(fields, "station", "format", "fnom", "cfgcnt"),
        idcode=fields["source_idcode"],
        phasors=tuple(PhasorChannel(*channel) for channel in fields["phasors"]),
        analogs=tuple(AnalogChannel(*channel) for channel in fields["analogs"]),
        digitals=(DigitalWord(tuple(fields["digital_names"]), *fields["digunit"]),),
    )
    return Config2Frame(**pick(fields, *HEAD, "time_base", "data_rate"), pmus=(pmu,))


def printed_data():
    fields = annex_d("data").fields
    block = DataBlock(
        **pick(fields, "stat", "freq", "dfreq"),
        phasors=tuple(map(tuple, fields["phasors"])),
        analogs=tuple(fields["analogs"]),
        digitals=tuple(fields["digitals"]),
    )
    return DataFrame(**pick(fields, *HEAD), blocks=(block,))


def printed_command():
    return CommandFrame(**pick(annex_d("command").fields, *HEAD, "cmd"))


FRAMES = {"data": printed_data(), "config": printed_config(), "command": printed_command()}


@pytest.mark.parametrize("kind", FRAMES)
def test_annex_d_encodes(kind):
    assert encode(FRAMES[kind], FRAMES["config"]) == annex_d(kind).data


@pytest.mark.parametrize("edition", [2005, 2011])
@pytest.mark.parametrize("kind", FRAMES)
def test_annex_d_decodes_with_no_finding(kind, edition):
    assert decode(annex_d(kind).data, FRAMES["config"], edition) == (FRAMES[kind], [])


def test_annex_d_scales_to_the_printed_values():
    printed, measured = annex_d("data").scaled, scale(FRAMES["data"], FRAMES["config"])
    (pmu,) = measured.pmus
    assert np.abs(pmu.phasors[0]) == pytest.approx(printed["magnitudes"], rel=4e-4)
    assert np.degrees(np.angle(pmu.phasors[0])) == pytest.approx(printed["angles_deg"], abs=0.005)
    assert round(pmu.phasors[0, 0].real) == printed["va_volts"]
    assert (pmu.frequency_hz[0], pmu.rocof_hz_s[0]) == (printed["frequency_hz"], 0)
    assert pmu.analogs.tolist() == [[100, 1000, 10000]]
    assert measured.seconds_since(1149580800) == pytest.approx([0.016817])
    assert quantise(pmu) == list(FRAMES["data"].blocks)


def test_table_b1():
    assert {message: crc(message) for message in table_b1()} == table_b1()
