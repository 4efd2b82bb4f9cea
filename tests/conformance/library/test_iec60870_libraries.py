"""scapy's IEC 104 fields, which are also an independent check of the oracle, and how answers are judged."""

import sys
from pathlib import Path

import pytest

from gridproof.library.iec60870 import decoding, encoding
from gridproof_reference.iec60870 import ELEMENTS
from gridproof_vectors.iec60870.vectors import case_of
from support.cli import gridproof

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_scapy_agrees_on_every_element_that_it_has(tmp_path):
    target = f'exec:"{sys.executable}" scapy_iec104_adapter.py'
    run = gridproof("run", target, "-k", "iec60870", out=tmp_path, cwd=EXAMPLES)
    assert not run.ids("fail", "warn", "error", "not-measured")
    judged = {"printed": 2, "simple": 116, "compound": 92, "time": 184, "malformed": 7, "encode": 305}
    for topic, count in judged.items():
        assert run.result(f"iec60870.library.{topic}")["summary"].startswith(f"held in all {count} cases;")
    assert run.result("iec60870.library.mode-2")["verdict"] == "not-applicable"


@pytest.mark.parametrize(
    ("name", "octets", "written", "weights"),
    [
        ("R32IEEESTD754", "0000c07f", "0100c0ff", []),
        ("I12Right", "ff0f", "ffff", ["warn"]),
        ("I12Right", "ff0f", "ff07", ["fail"]),
        ("I12Right", "ff0f", "ff", ["fail"]),
        ("I12Right", "ff0f", "not hex", ["fail"]),
        ("I12Right", "ff0f", None, ["fail"]),
        ("CP56Time2a", "00000000040718", "00000000840718", ["warn"]),
        ("CP56Time2a", "00000000840718", "00000000a40718", ["fail", "warn"]),
        ("OS16ASCII", "4142", "4241", ["warn"]),
    ],
)
def test_what_is_written_is_read_back(name, octets, written, weights):
    trial = encoding(case_of(ELEMENTS[name], bytes.fromhex(octets)))
    assert [each.weight for each in trial.compare({"hex": written})] == weights


def test_only_a_reserved_field_may_be_left_out():
    trial = decoding(case_of(ELEMENTS["CP24Time2a"], bytes(3)))
    found = trial.compare({"values": {"milliseconds": 0, "minutes": 0}})
    assert [(each.path, each.weight) for each in found] == [("res1", "omitted"), ("CP24Time2a.invalid", "fail")]


def test_an_illegal_value_is_not_asked_of_an_encoder():
    assert encoding(case_of(ELEMENTS["UI2DoubleCommand"], b"\3")) is None
