"""The verdict of one check on a sound record with one edit, where the text leaves a fine line."""

import re

import pytest

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.comtrade.emulator.faults import swap
from gridproof.formats.comtrade.emulator.record import ascii_record, phasor_record
from gridproof.formats.comtrade.records.verdicts import audit_record
from gridproof_reference.comtrade import inf_rules, phasor_rules, rules

RULES = {rule.id: rule for rule in (*rules.RULES.values(), *inf_rules.RULES, *phasor_rules.RULES)}
RATE, END, NOTE = "Sample_Rate_#1=1000|", "End_Sample_Rate_#1=80|", "Sample_number_Text_#1=41,The fault begins|"
START = "23/04/2021,10:15:30.000000"


@pytest.fixture
def verdict(tmp_path):
    def verdict(files, check):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        audit = audit_record(tuple(tmp_path / name for name in sorted(files)), None)
        try:
            audit.require(RULES[f"comtrade.{check}"], Evidence())
        except Concluded as concluded:
            return concluded.verdict
        return "pass"

    return verdict


@pytest.mark.parametrize(
    ("kind", "old", "new", "check", "expected"),
    [
        ("inf", RATE + END, END + RATE, "inf.public-entries", "fail"),
        ("inf", "Sample_Rate_Count=1|" + RATE, RATE + "Sample_Rate_Count=1|", "inf.public-entries", "fail"),
        ("inf", f"{END}File_Start_Time={START}|", f"File_Start_Time={START}|{END}", "inf.public-entries", "fail"),
        ("inf", END, "Sample_Rate_#2=|" + END + "End_Sample_Rate_#2=|", "inf.public-entries", "fail"),
        ("inf", END, END + "Sample_Rate_#2=|End_Sample_Rate_#2=|", "inf.public-entries", "pass"),
        ("inf", END, END + "Added=1|", "inf.public-entries", "pass"),
        ("inf", "min_sample_number=56|" + NOTE, NOTE + "min_sample_number=56|", "inf.public-entries", "fail"),
        ("inf", NOTE, "max_sample_number=66|" + NOTE, "inf.public-entries", "pass"),
        ("inf", "Channel_number=2", "Channel_number=3", "inf.event-in-record", "pass"),
        ("inf", "Channel_number=2", "Channel_number=4", "inf.event-in-record", "warn"),
        ("inf", "number=46", "number=", "inf.event-in-record", "pass"),
        ("inf", "number=46", "number=80", "inf.event-in-record", "pass"),
        ("inf", "number=46", "number=81", "inf.event-in-record", "warn"),
        ("inf", "number=56", "number=" + "9" * 5000, "inf.event-in-record", "warn"),
        ("inf", "#1=41,", "#1=81,", "inf.event-in-record", "warn"),
        ("inf", "Information_#1", "Information_# 1", "inf.section-name", "fail"),
        ("inf", "Gridproof Settings", "DataSource Public", "inf.section-name", "fail"),
        ("inf", "Gridproof Settings", "Gridproof Public Keys", "inf.section-name", "warn"),
        ("cfg", "Va", "V\x1aa", "text.control-characters", "fail"),
        ("hdr", "made", "ma\x1ade", "hdr.text", "warn"),
        ("hdr", "record.|", "record.|\x1a", "hdr.text", "pass"),
        *(("cfg", "kV", unit, "analog.unit", "warn") for unit in ("5A", "1 A", "A*5", "x2 kV", "A (5A)", "100")),
        *(("cfg", "kV", unit, "analog.unit", "pass") for unit in ("1/s", "m3", "m/s2", "A RMS", "1", "cmH2O")),
        ("inf", "Time=23/04/2021", "Time=23/04/21", "inf.matches-cfg", "warn"),
        ("inf", "Time=23/04/2021", "Time=23/04/20", "inf.matches-cfg", "fail"),
        ("cfg", START, ",", "inf.matches-cfg", "fail"),
        ("cfg", "|50|", "||", "inf.matches-cfg", "fail"),
        ("inf", "Public Status_Channel_#1", "Maker Status", "inf.channel-sections", "not-applicable"),
        ("inf", "Public File_Description", "Maker File", "inf.one-description", "not-applicable"),
        ("dat", "|3,2000,", "|3,\t2000,", "ascii.spaces", "warn"),
        ("dat", "|3,2000,", "|3,2000\t,", "ascii.spaces", "warn"),
        ("dat", "|3,2000,", "|3,\xc2\xa02000,", "ascii.spaces", "warn"),
        ("dat", "|3,2000,", "|3,\t,", "ascii.spaces", "warn"),
        ("dat", "|3,2000,", "|3, 2000,", "ascii.spaces", "pass"),
        ("dat", "|\x1a", "\t|\x1a", "ascii.spaces", "warn"),
        ("dat", "|\x1a", " |\x1a", "ascii.spaces", "warn"),
    ],
    ids=lambda value: value[:30],
)
def test_an_edit_gets_its_verdict(verdict, kind, old, new, check, expected):
    files = swap(kind, old, new)(ascii_record())
    assert files != ascii_record()
    assert verdict(files, check) == expected


@pytest.mark.parametrize("blank", [",", "00/00/0000,00:00:00.000000", "23/04/2021,"])
def test_the_inf_may_repeat_a_missing_stamp(verdict, blank):
    assert verdict(swap("", START, blank)(ascii_record()), "inf.matches-cfg") == "pass"


@pytest.mark.parametrize("check", ["cff.byte-count", "cff.end-marker"])
def test_rules_of_binary_data_do_not_pass_a_single_file_of_ascii(verdict, check):
    files = ascii_record()
    text = b"--- file type: CFG ---\r\n%b--- file type: DAT ASCII ---\r\n%b" % (files["fault.cfg"], files["fault.dat"])
    assert verdict({"fault.cff": text.rstrip(b"\x1a")}, check) == "not-applicable"


@pytest.mark.parametrize(
    ("counts", "dropped", "row", "check"),
    [
        (b"1,0A,1D", rb"\d,[VI]a,.*\n", b"1,0,0", "dat.value-in-range"),
        (b"1,0A,1D", rb"\d,[VI]a,.*\n", b"1,0,0", "dat.missing-marker"),
        (b"1,0A,1D", rb"\d,[VI]a,.*\n", b"1,0,0", "ascii.analog-value"),
        (b"1,0A,1D", rb"\d,[VI]a,.*\n", b"1,0,0", "ascii.number-notation"),
        (b"2,2A,0D", rb"1,Trip.*\n", b"1,0,0,0", "ascii.status-value"),
    ],
)
def test_rules_of_values_do_not_pass_a_record_without_such_channels(verdict, counts, dropped, row, check):
    cfg = re.sub(dropped, b"", ascii_record()["fault.cfg"]).replace(b"3,2A,1D", counts)
    assert verdict({"r.cfg": cfg, "r.dat": row + b"\r\n\x1a"}, check) == "not-applicable"


@pytest.mark.parametrize(
    ("old", "new", "check", "expected"),
    [
        ("11,RESV3,,", "11,RESV3,T10,", "status.names", "warn"),
        ("11,RESV3,,", "11,RESV3,ABC,", "status.names", "fail"),
        (",2013", ",1999", "phasor.utc", "not-applicable"),
        ("Vnom=100", "", "phasor.key-words", "not-applicable"),
    ],
)
def test_an_edit_to_a_phasor_record_gets_its_verdict(verdict, old, new, check, expected):
    assert verdict(swap("cfg", old, new)(phasor_record()), check) == expected


@pytest.mark.parametrize("check", ["phasor.time-quality", "phasor.stat"])
def test_ascii_phasors_may_drop_the_reserved_channels(verdict, check):
    cfg = re.sub(rb"\d+,RESV.*\n", b"", phasor_record()["phasors.cfg"]).replace(b"36,4A,32D", b"28,4A,24D")
    row = b"1" + b",0" * 29 + b"\r\n\x1a"
    assert verdict({"r.cfg": cfg.replace(b"BINARY", b"ASCII"), "r.dat": row}, check) == "warn"
    assert verdict({"r.cfg": cfg, "r.dat": phasor_record()["phasors.dat"]}, check) == "fail"
