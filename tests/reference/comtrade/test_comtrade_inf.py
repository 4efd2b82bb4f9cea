"""Clause 9, with the standard's own acceptable and unacceptable examples."""

import random

import pytest

from gridproof_reference.comtrade import AnalogChannel, Config, Rate, Stamp
from gridproof_reference.comtrade.inf import parse_inf, write_inf
from gridproof_reference.comtrade.inf_audit import audit_inf
from gridproof_reference.comtrade.report import Report

CONFIG = Config(
    analogs=(AnalogChannel("Va", uu="kV", a=0.14462),), rates=(Rate(6000.0, 885),), start=Stamp(2011, 1, 11, 17, 38, 26)
)


def broken(*lines):
    text, report = "".join(f"{line}\r\n" for line in lines), Report()
    audit_inf(text, len(text), CONFIG, report)
    return {each.rule.id.removeprefix("comtrade.inf."): each for each in report.findings()}


@pytest.mark.parametrize(
    ("lines", "rules"),
    [
        (["[Company1 InputRanges]", "", "[Company2 IsolatorType]"], set()),
        (["[Company2 Calibration]", "; Sequence is gain, offset, polarity", "Ch1=2044.5, -7, 1"], set()),
        (["[ Public DataSource]"], {"section-name"}),
        (["[Company1 Gain]", "", "[Company1 Gain]"], {"section-name"}),
        (["[12]"], {"section-name"}),
        (["{Bad Section}"], {"has-section", "inside-section"}),
        (["[Bad Section"], {"heading"}),
        (["[Bad Section] Extra Data=Not Allowed"], {"heading"}),
        (["[Company3 Calibration]", "Ch 1= 2044.5, -7, 1", "[Company3 Device Type]"], {"entry-name", "blank-line"}),
    ],
)
def test_printed_examples(lines, rules):
    assert set(broken(*lines)) == rules


@pytest.mark.parametrize(
    ("section", "entry", "agrees"),
    [
        ("Analog_Channel_#1", "Channel_Multiplier=1.4462E-1", True),
        ("Analog_Channel_#1", "Channel_Multiplier=0.14463", False),
        ("Analog_Channel_#1", "Channel_Offset=", True),
        ("Analog_Channel_#1", "Channel_Units=A", False),
        ("File_Description", "File_Type=ascii", True),
        ("File_Description", "End_Sample_Rate_#1=886", False),
        ("File_Description", "File_Start_Time=11/01/2011,17:38:26.000000", True),
        ("File_Description", "File_Start_Time=01/11/2011,17:38:26.000000", False),
    ],
)
def test_entries_are_held_against_the_cfg(section, entry, agrees):
    found = broken(f"[Public {section}]", entry).get("matches-cfg")
    assert (found and found.line) == (None if agrees else 2)


def test_private_sections_are_written_back_unchanged():
    text = "; kept\r\n[Maker Settings] \r\n odd = 1, 2 \r\nno equal sign\r\n\r\n[Maker Settings]\r\nx=\x85\r\n"
    assert write_inf(parse_inf(text)) == text
    assert write_inf(parse_inf(text.replace("\r\n", "\n") + "\x1a")) == text


def test_any_text_is_parsed_whole_and_judged():
    pieces = ["[Public File_Description]", "[Public Analog_Channel_#1]", "[", "]", "=", "\r", "\n", " ", "9" * 5000]
    pieces += ["Line_Frequency=", "EventNoteCount=", "Trigger_Time=", "\x1a", ";"]
    generator = random.Random(1)
    for _ in range(200):
        text = "".join(generator.choices(pieces, k=12))
        assert "".join(line.raw for line in parse_inf(text).lines) == text
        audit_inf(text, len(text), CONFIG, report := Report())
        assert report.examined["INF files"] == 1
