"""C37.111-2013 Annex H, both ways, and its rules."""

from dataclasses import replace

import numpy as np
import pytest

from gridproof_reference import c37118, comtrade
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.leap import LeapSecond
from gridproof_reference.comtrade import phasor_rules as rules
from gridproof_reference.comtrade.conversion import convert
from gridproof_reference.comtrade.phasor_records import to_record
from gridproof_reference.comtrade.phasor_streams import to_stream
from gridproof_reference.comtrade.report import Report

MIDNIGHT = 1483228800
WORD = c37118.DigitalWord(tuple(f"B{bit}" for bit in range(16)), normal=2, valid=3)


def stream(form=0, deleted=False, skip=None, cfg3=False):
    """Six seconds through a leap second, from two stations of one name."""
    common = {"station": "Bay, 1", "idcode": 7, "format": form, "digitals": (WORD,)}
    if cfg3:
        pmu = c37118.PmuConfig3(
            phasors=(c37118.PhasorChannel3("VA", 4, 2.0, 0.5),),
            analogs=(c37118.AnalogChannel3("P", 2.0, 1.0),),
            **common,
        )
    else:
        pmu = c37118.PmuConfig(
            phasors=(c37118.PhasorChannel("VA", 0, 915527),), analogs=(c37118.AnalogChannel("P"),), **common
        )
    config = (c37118.Config3Frame if cfg3 else c37118.Config2Frame)(
        idcode=7, data_rate=3, time_base=0xFFFFFF, pmus=(pmu, pmu)
    )
    frames = []
    for row in range(1, 18):
        soc, bits = LeapSecond(MIDNIGHT, deleted).label(MIDNIGHT - 3 + row // 3)
        block = c37118.DataBlock(0x0801 * (row == 4), ((40000 if form & 1 else 14635, -row),), 25, -3, (row,), (row,))
        frame = c37118.DataFrame(
            idcode=7, soc=soc, fraction=row % 3 * 0x555555, time_quality=bits | 5, blocks=(block, block)
        )
        frames += [c37118.encode(frame, config)] * (row != skip)
    return c37118.encode(config), DataTable.from_bytes(b"".join(frames), config)


def through_files(table):
    record = to_record(table).record
    made = convert(record, 2013, record.config.ft)
    reading = comtrade.read(comtrade.write(made.record))
    assert (made.losses, reading.findings, broken(reading.config)) == ((), (), set())
    return reading.record


def broken(config):
    report = Report()
    rules.check_phasor_record(config, report)
    return {each.rule for each in report.findings()}


@pytest.mark.parametrize("form", [0, 1, 2, 9, 15])
@pytest.mark.parametrize("how", [{}, {"deleted": True}, {"skip": 5}, {"cfg3": True}])
def test_every_byte_comes_back(form, how):
    if form == 2 and "cfg3" in how:
        form = 3  # A rotated rectangular float is rounded twice.
    head, table = stream(form, **how)
    assert to_stream(through_files(table)) == (head + table.rows.tobytes(), (), ())


def test_the_record_is_laid_out_as_the_annex_says():
    record = through_files(stream()[1])
    config = record.config
    assert [(c.ch_id, c.ph, c.a, c.b) for c in config.analogs[:4]] == [
        ("Bay_ 1:VA", "Ar", 9.15527, 0),
        ("Bay_ 1:VA", "Ai", 9.15527, 0),
        ("Bay_ 1:Frequency", "F", 0.001, 60),
        ("Bay_ 1:df/dt", "df", 0.01, 0),
    ]
    high = [c.ch_id for c, bit in zip(config.statuses, record.status[3], strict=True) if bit]
    assert high[:5] == ["TQ_CNT0", "TQ_CNT2", "TQ_LSPND", "Bay_ 1_TRG1", "Bay_ 1_PMUTR"]
    assert [(c.ch_id, c.y) for c in config.statuses[49:51]] == [("Bay_ 1:B1", 1), ("Bay_ 1:B2(UNUSED)", 0)]
    assert (config.rates, config.trigger_s, config.leapsec, config.tmq_code) == ((comtrade.Rate(3, 17),), 1, 1, 5)


@pytest.mark.parametrize("form", [0, 1])
def test_a_record_from_elsewhere_becomes_floats_of_the_same_values(form):
    table = stream(form)[1]
    data = to_stream(replace(through_files(table), inf=None)).data
    size = int.from_bytes(data[2:4])
    back, sent = c37118.scale(DataTable.from_bytes(data[size:], c37118.decode(data[:size]).frame)), c37118.scale(table)
    assert (back.soc.tolist(), back.time_quality.tolist()) == (sent.soc.tolist(), sent.time_quality.tolist())
    np.testing.assert_allclose(back.fraction_s, sent.fraction_s, atol=1e-6)
    for name in ("stat", "phasors", "frequency_hz", "rocof_hz_s", "analogs", "digitals"):
        np.testing.assert_allclose(getattr(back.pmus[1], name), getattr(sent.pmus[1], name), rtol=1e-6)


@pytest.mark.parametrize(
    ("rule", "group", "places", "change"),
    [
        (rules.REVISION, None, (), {"revision": 1991}),
        (rules.LINE_FREQUENCY, None, (), {"lf_hz": 30}),
        (rules.UTC, None, (), {"time_code": "-5"}),
        (rules.PAIRS, "analogs", (4,), {"ph": "Am"}),
        (rules.NAMES, "analogs", (4,), {"ch_id": "P"}),
        (rules.UNIQUE, "analogs", (4,), {"ch_id": "Bay_ 1:VA"}),
        (rules.PHASE, "analogs", (0, 1), {"ph": "Q"}),
        (rules.KEY_WORDS, "analogs", (0,), {"ccbm": "Vref=2"}),
        (rules.FREQUENCY_SCALE, "analogs", (2,), {"b": 0}),
        (rules.TIME_QUALITY, "statuses", (4,), {"ch_id": "LEAP"}),
        (rules.STAT, "statuses", (40,), {"ch_id": "X"}),
    ],
)
def test_each_rule_is_broken_alone(rule, group, places, change):
    config = to_record(stream()[1]).record.config
    if group:
        channels = list(getattr(config, group))
        for place in places:
            own = {"ph": "Q" + channels[place].ph[1]} if rule is rules.PHASE else change
            channels[place] = replace(channels[place], **own)
        change = {group: tuple(channels)}
    assert broken(replace(config, **change)) == {rule}


@pytest.mark.parametrize(
    ("names", "verdicts"),
    [
        ({4: "P"}, {"warn"}),
        ({0: "Bay_ 1:VA_first", 1: "Bay_ 1:VA_second"}, {"warn"}),
        ({0: "Bay_ 1:VA_first", 1: "Bay_ 1:VB_second"}, {"fail"}),
        ({0: "VA", 1: "VA"}, {"fail"}),
    ],
)
def test_only_the_start_of_a_phasors_name_is_binding(names, verdicts):
    config, report = to_record(stream()[1]).record.config, Report()
    analogs = tuple(replace(each, ch_id=names.get(place, each.ch_id)) for place, each in enumerate(config.analogs))
    rules.check_phasor_record(replace(config, analogs=analogs), report)
    assert {each.severity for each in report.findings()} == verdicts


def test_an_ordinary_record_is_not_held_to_the_schema():
    assert broken(comtrade.Config(analogs=(comtrade.AnalogChannel("Bay:IA", "a"),))) == set()
