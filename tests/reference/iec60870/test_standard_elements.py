"""The elements of clause 6, against octets worked out from their layouts."""

import math
import re
from datetime import date, datetime, timedelta
from random import Random

import pytest

from gridproof_reference.iec60870 import ELEMENTS, EncodeError, declare
from gridproof_reference.iec60870.dates import time_values
from gridproof_reference.iec60870.standard import held_in_range
from gridproof_vectors.iec60870 import figures

CLOCK = {"milliseconds": 45678, "minutes": 30, "hours": 17}
DAY = {"day": 4, "weekday": 4, "year": 24}
SPLIT = CLOCK | {"milliseconds": 678, "seconds": 45}
# Fields that are left out are zero.
EXAMPLES = [
    ("UI2DoubleCommand", "02", 2),
    ("UI2PersistRegCommand", "02", 2),
    ("UI2RegStepCommand", "01", 1),
    ("UI2DoublePointInf", "02", 2),
    ("UI8_1of8Code", "04", 3),
    ("UI8", "C8", 200),
    ("UI8Range250", "FA", 250),
    ("6UI4BCD", "56 34 12", 123456),
    ("I8", "FE", -2),
    ("I12Right", "2E 0B", -1234),
    ("I12Left", "E0 B2", -1234),
    ("I21BCD", "45 23 11", -12345),
    ("UF8", "C0", 0.75),
    ("UF8.1", "C0", 1.5),
    ("F16", "00 A0", -0.75),
    ("F12Right", "00 0A", -0.75),
    ("F12Left", "00 A0", -0.75),
    ("F8.1", "A0", -1.5),
    ("R32IEEESTD754", "00 00 C0 BF", -1.5),
    ("BS1Command", "01", 1),
    ("BS1Info", "01", 1),
    ("BS8Status", "81", 0b1000_0001),
    ("BS8Stat+Trans", "09", {"status1": 1, "transient2": 1}),
    ("BS16Stat+Change", "01 02", {"status": 1, "change": 2}),
    ("OS16ASCII", "41 42", "AB"),
    ("CP8Value+Error", "E4", {"value": 100, "error": 1}),
    ("CP8ValRange120+Er", "78", 120),
    ("CP8NormVal+Er", "E0", {"value": 0.75, "error": 1}),
    ("CP8NormVal+Tr+Er", "61", {"value": 33, "transient": 1}),
    ("CP16NormVal+Er+Ov", "02 C0", {"value": -0.5, "error": 1}),
    ("CP16NormVal+Er+Ov", "FC FF", -(2**-13)),
    ("CP32Val+Sign", "0A 14 1E 02", {"magnitudes": [10, 20, 30], "signs": 2}),
    ("CP24Info+Qual", "34 12 81", {"information": 0x1234, "invalid": 1, "overflow": 1}),
    ("CP16Info+Qual", "00 10", {"blocked": 1}),
    ("CP16Info+Qual", "00 20", {"substituted": 1}),
    ("CP16Info+Qual", "00 40", {"not_topical": 1}),
    ("CP40CountRead1", "78 56 34 12 25", {"reading": 305419896, "sequence": 5, "carry": 1}),
    ("CP24BipolCountRead1", "FE FF 9F", {"reading": -2, "sequence": 31, "invalid": 1}),
    ("CP24BCDCountRead1", "34 12 41", {"reading": 1234, "sequence": 1, "adjusted": 1}),
    ("CP48Time1BCD", "A6 52 04 73 61 18", SPLIT | {"days": 186}),
    ("CP40Time1", "00 5C 26 05 80", {"milliseconds": 86_400_000, "summer_time": 1}),
    ("CP56Time2a", "6E B2 1E 11 84 07 18", CLOCK | DAY | {"month": 7}),
    ("CP56Time2b", "6E B2 1E 11 84 1B 18", CLOCK | DAY | {"week": 27}),
    ("CP56Time2c", "A6 B6 1E 11 84 07 18", SPLIT | DAY | {"month": 7}),
    ("CP16Time2a", "6E B2", {"milliseconds": 45678}),
    ("CP24Time2a", "6E B2 9E", {"milliseconds": 45678, "minutes": 30, "invalid": 1}),
    ("CP32Time2a", "6E B2 1E 91", CLOCK | {"summer_time": 1}),
]
TIME = ELEMENTS["CP56Time2a"]


def broken(element, octets, **options):
    findings = element.decode(bytes.fromhex(octets), **options).findings
    return [f"{each.severity} {each.rule.id.rpartition('.')[2]}" for each in findings]


@pytest.mark.parametrize(("name", "octets", "given"), EXAMPLES)
def test_each_example_in_both_modes(name, octets, given):
    element, data = ELEMENTS[name], bytes.fromhex(octets)
    given = given if isinstance(given, dict) else {"value": given}
    for mode, sent in ((1, data), (2, data[::-1])):
        assert element.decode(sent, mode=mode) == ({field.name: 0 for field in element.fields} | given, [])
        assert element.encode(given, mode=mode) == sent


def test_there_are_forty_elements_and_three_short_times_each_with_an_example():
    def family(name):
        return re.sub(r"^(CP|OS)\d+(?=ASCII|Val\+Sign|Info|\w*CountRead)", "", name)

    assert set(map(family, ELEMENTS)) == {family(name) for name, _, _ in EXAMPLES}
    assert len(set(map(family, ELEMENTS))) == 40 + 3


def test_figures_41_and_45():
    rows = list(figures.printed())
    assert len(rows) == 10 + 24
    for _, name, data, values in rows:
        assert ELEMENTS[name].decode(data) == (values, [])
        assert ELEMENTS[name].encode(values) == data


def test_a_counter_holds_nothing_beyond_figure_45():
    for figure, name, _, values in figures.printed():
        if figure == 45:
            with pytest.raises(EncodeError, match="reading cannot hold"):
                ELEMENTS[name].encode({"reading": values["reading"] + (1 if values["reading"] > 0 else -1)})


@pytest.mark.parametrize(("value", "octets"), [(1, "fd7f"), (1 - 2**-13, "fc7f"), (-1, "0080"), (-math.inf, "0180")])
def test_a_value_beyond_figure_41_holds_at_the_end(value, octets):
    assert ELEMENTS["CP16NormVal+Er+Ov"].encode(held_in_range(value)).hex() == octets


@pytest.mark.parametrize(
    ("name", "octets", "due"),
    [
        ("UI2DoubleCommand", "00", "fail range"),
        ("UI2RegStepCommand", "03", "fail range"),
        ("UI2PersistRegCommand", "03", "warn range"),
        ("UI8_1of8Code", "03", "fail code"),
        ("UI8_1of8Code", "00", "fail code"),
        ("UI8Range250", "FB", "warn reserved-value"),
        ("CP8ValRange120+Er", "79", "warn reserved-value"),
        ("6UI4BCD", "00 A0 00", "fail code"),
        ("I12Left", "01 00", "warn reserved-bits"),
        ("F16", "00", "fail size"),
        ("CP16Info+Qual", "00 02", "fail reserved-bits"),
        ("CP24Time2a", "60 EA 00", "fail range"),
        ("CP24Time2a", "00 00 3C", "fail range"),
        ("CP24Time2a", "00 00 BC", "warn range"),
        ("CP32Time2a", "00 00 00 18", "fail range"),
        ("CP56Time2a", "00 00 00 00 00 01 18", "fail range"),
        ("CP56Time2a", "00 00 00 00 01 0D 18", "fail range"),
        ("CP56Time2a", "00 00 00 00 01 01 64", "fail range"),
        ("CP56Time2a", "00 00 00 00 01 11 18", "warn reserved-bits"),
        ("CP56Time2a", "00 00 00 00 1E 02 18", "fail date-exists"),
        ("CP56Time2a", "00 00 00 00 1D 02 17", "fail date-exists"),
        ("CP56Time2a", "00 00 00 00 1F 04 18", "fail date-exists"),
        ("CP56Time2a", "00 00 00 00 A4 07 18", "warn weekday"),
        ("CP56Time2b", "00 00 00 00 01 36 18", "warn range"),
        ("CP48Time1BCD", "00 00 06 00 00 00", "warn range"),
    ],
)
def test_each_fault_is_one_finding(name, octets, due):
    assert broken(ELEMENTS[name], octets) == [due]


def test_a_finding_points_at_its_octet_as_sent():
    data = bytes.fromhex("00 00 3C 00 01 01 18")
    assert [TIME.decode(data).findings[0].offset, TIME.decode(data[::-1], mode=2).findings[0].offset] == [2, 4]


def test_encoding_refuses_what_would_fail_unless_allowed():
    values = {"day": 30, "month": 2, "year": 24}
    with pytest.raises(EncodeError, match="there is no 2024-02-30"):
        TIME.encode(values)
    assert TIME.encode(values, allow_illegal=True).hex() == "000000001e0218"


def test_four_years_of_days_by_counting_from_a_monday():
    for count in range(1461):
        day = date(2024, 1, 1) + timedelta(count)
        data = bytes([0, 0, 0, 0, day.day | (count % 7 + 1) << 5, day.month, day.year - 2000])
        assert TIME.decode(data).findings == []
        assert TIME.encode(time_values(datetime(day.year, day.month, day.day))) == data


def test_the_century_is_an_option():
    friday_31_december_99, leap_day_00 = "00 00 00 00 BF 0C 63", "00 00 00 00 1D 02 00"
    assert broken(TIME, friday_31_december_99) == ["warn weekday"]
    assert broken(TIME, friday_31_december_99, first_year=1970) == []
    assert broken(TIME, leap_day_00, first_year=1970) == []
    assert broken(TIME, leap_day_00, first_year=1900) == ["warn date-exists"]


def test_a_year_of_four_digits_keeps_its_century():
    element = declare("Date := CP32{day := UI5, weekday := UI3, month := UI8, year := UI16}")
    assert broken(element, "BF 0C CF 07") == []


def test_no_octets_raise_and_faultless_ones_encode_again():
    rng = Random(1)
    for element in ELEMENTS.values():
        for size in [0, element.size - 1, element.size + 1, *[element.size] * 100]:
            data = rng.randbytes(size)
            values, findings = element.decode(data)
            assert (values is None) == (size != element.size)
            if not findings and "nan" not in str(values):
                assert element.encode(values) == data
