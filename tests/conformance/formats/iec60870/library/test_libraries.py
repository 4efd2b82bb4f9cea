"""How the answers of an IEC 60870-5-4 library are judged."""

import pytest

from gridproof.formats.iec60870.library.cases import decoding, encoding
from gridproof_reference.iec60870 import ELEMENTS
from gridproof_vectors.iec60870.vectors import case_of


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
    case = encoding(case_of(ELEMENTS[name], bytes.fromhex(octets)))
    assert [each.weight for each in case.compare({"hex": written})] == weights


def test_only_a_reserved_field_may_be_left_out():
    case = decoding(case_of(ELEMENTS["CP24Time2a"], bytes(3)))
    found = case.compare({"values": {"milliseconds": 0, "minutes": 0}})
    assert [(each.path, each.weight) for each in found] == [("res1", "omitted"), ("CP24Time2a.invalid", "fail")]


def test_an_illegal_value_is_not_asked_of_an_encoder():
    assert encoding(case_of(ELEMENTS["UI2DoubleCommand"], b"\3")) is None
