"""The base types of clause 5 at odd widths, against plain arithmetic, and the notation of clause 4."""

import math
import struct
from fractions import Fraction
from random import Random

import pytest

from gridproof_reference.iec60870 import EncodeError, declare

WIDTHS = (1, 3, 7, 13, 33, 61)


def words(width):
    rng = Random(width)
    return {0, 1, 2**width - 1, 2 ** (width - 1), *(rng.getrandbits(width) for _ in range(40))}


def holds(element, word, value):
    data = word.to_bytes(element.size, "little")
    return element.decode(data) == ({"value": value}, []) and element.encode({"value": value}) == data


def weighed(word, width, top, signed):
    """The figures of clause 5 give each bit a weight, which is negative for a sign."""
    weights = [Fraction(2) ** (top - place) * (-1 if signed and not place else 1) for place in range(width)]
    return sum(weight for weight, bit in zip(weights, f"{word:0{width}b}", strict=True) if bit == "1")


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("first", [1, 6])
def test_binary_types_are_sums_of_weights(width, first):
    tops = {"UI{}": width - 1, "I{}": width - 1, "BS{}": width - 1, "UF{}": -1, "UF{}.3": 2, "F{}": 0, "F{}.3": 3}
    for symbol, top in tops.items():
        element = declare(f"X := {symbol.format(width)}[{first}..{first + width - 1}]")
        for word in words(width):
            assert holds(element, word << first - 1, weighed(word, width, top, symbol[0] in "IF")), (symbol, word)


@pytest.mark.parametrize("digits", [1, 3, 7, 19])
def test_bcd(digits):
    unsigned, signed = declare(f"X := {digits}UI4[1..4]<0..9 BCD>"), declare(f"X := I{4 * digits + 1}BCD")
    for number in {10**digits - 1, *(word % 10**digits or 1 for word in words(64))}:
        word = sum(number // 10**place % 10 * 16**place for place in range(digits))
        assert holds(unsigned, word, number)
        assert holds(signed, word, number)
        assert holds(signed, word + 16**digits, -number)
    assert signed.decode((16**digits).to_bytes(signed.size, "little")) == ({"value": 0}, [])


def test_gray_one_of_n_and_octets():
    gray, one = declare("X := UI3<Gray>"), declare("X := UI11<1-of-11>")
    assert all(holds(gray, word, number) for number, word in enumerate([0, 1, 3, 2, 6, 7, 5, 4]))
    assert all(holds(one, 2**place, place + 1) for place in range(11))
    assert holds(declare("X := OS24[5..28]"), 0xFF_62_61_0, "ab\xff")


@pytest.mark.parametrize(("symbol", "code"), [("R16.10", "<e"), ("R32.23", "<f"), ("R64.52", "<d")])
def test_reals_agree_with_struct(symbol, code):
    element, rng = declare(f"X := {symbol}"), Random(1)
    width, fraction = element.width, element.fields[0].point
    sign = 2 ** (width - 1)
    edges = [each + step for each in (1, 2**fraction, sign - 2**fraction, sign + 1) for step in (-1, 0, 1)]
    for word in [*edges, *(rng.getrandbits(width) for _ in range(500))]:
        data = word.to_bytes(element.size, "little")
        (due,) = struct.unpack(code, data)
        assert repr(element.decode(data).values["value"]) == repr(due)
        if math.isnan(due):
            assert math.isnan(struct.unpack(code, element.encode({"value": due}))[0])
            continue
        (below,) = struct.unpack(code, max(word - 1, 0).to_bytes(element.size, "little"))
        for value in (due, due / 2 + below / 2, due * rng.random()):
            assert math.isnan(value) or element.encode({"value": value}) == struct.pack(code, value)


def test_reals_of_other_widths():
    small, quadruple = declare("X := R7.3"), declare("X := R128.112")
    assert all(holds(small, *pair) for pair in [(0b0_011_000, 1), (0b1_110_111, -15), (1, 1 / 32), (56, math.inf)])
    assert holds(quadruple, 0x3FFF << 112 | 1, 1 + Fraction(1, 2**112))


def test_fixed_point_rounds_to_the_nearest_and_ties_to_even():
    element = declare("X := UF8")
    assert [element.encode({"value": count / 256})[0] for count in (0.4, 0.5, 0.6, 1.5, 2.5)] == [0, 0, 1, 2, 2]


@pytest.mark.parametrize(
    "body",
    [
        "CP24{a := UI3[1..3], b := 3I4[4..7], c := BS9[16..24]}",
        "CP24{a := UI3, b := 3I4, c := BS9}",
        "SQ24{a := UI3[1..3], b := 3I4[1..4], c := BS9[1…9]}",
    ],
)
def test_compounds_sequences_and_repeats(body):
    element, values = declare(f"X := {body}"), {"a": 5, "b": [1, -2, 7], "c": 0x101}
    for mode, order in ((1, "little"), (2, "big")):
        data = 0b100000001_0111_1110_0001_101.to_bytes(3, order)
        assert element.encode(values, mode=mode) == data
        assert element.decode(data, mode=mode) == (values, [])


@pytest.mark.parametrize("body", ["UI4096<BCD>", "I4096<0..1>", "F8.512", "UF4096", "R4096.4080", "R18.2", "OS4096"])
def test_no_octets_raise_at_the_limits(body):
    element = declare(f"X := {body}")
    for octet in (0, 0x77, 0x99, 0xFF):
        assert list(element.decode(bytes([octet]) * element.size).values) == ["value"]


@pytest.mark.parametrize(
    ("notation", "message"),
    [
        ("UI8", "a declaration reads NAME := TYPE"),
        ("X := U8", "value := U8: a field reads as in"),
        ("X := CP8{UI8}", "a field reads as in"),
        ("X := UI0", "numbered from 1"),
        ("X := UI8[0..7]", "numbered from 1"),
        ("X := UI8[00..7]", "numbered from 1"),
        ("X := UI20000<BCD>", "numbered from 1 to 4096"),
        ("X := CP9999{a := UI8}", "X: an element has at most 4096 bits"),
        ("X := UI8[1..7]", "do not span 8 bits"),
        ("X := CP8{a := UI4[1..4], b := UI4[4..7]}", "X: b overlaps"),
        ("X := CP8{a := UI4, b := UI5}", "X: b lies beyond bit 8"),
        ("X := CP8{a := UI4, a := UI4}", "two fields have one name"),
        ("X := UI4<0..16>", "'0..16' is not a range that the field can hold"),
        ("X := UI4<0..9, 5 reserved>", "two ranges overlap"),
        ("X := UI4<5 reserved>", "no value is permitted"),
        ("X := 2UI4<0..5 BCD>", "range is of each digit"),
        ("X := UI4<1-of-8>", "1-of-8 does not fit 4 bits"),
        ("X := F8<BCD>", "type F has no code BCD"),
        ("X := OS12", "whole octets"),
        ("X := UI8.1", "type UI has no point"),
        ("X := F8.2000", "at most 512"),
        ("X := R32", "as in R32.23"),
        ("X := R64.1", "2 to 15 bits of exponent"),
        ("X := R32.23<0..1>", "takes no range"),
    ],
)
def test_a_faulty_declaration_says_what_is_wrong(notation, message):
    with pytest.raises(ValueError, match=message):
        declare(notation)


@pytest.mark.parametrize(
    ("body", "value"),
    [
        *(("UI8", each) for each in (256, -1, 1.5, "1", None, math.nan)),
        *(("F8", each) for each in (1, "1/0", math.inf, [0])),
        *(("OS8", each) for each in ("ab", "€", 1)),
        *(("R16.10", each) for each in (65520, "1")),
        ("UI8<BCD>", 100),
        ("UI8<1-of-8>", 0),
        ("2UI8", [1]),
    ],
)
def test_a_value_that_does_not_fit_names_its_field(body, value):
    with pytest.raises(EncodeError, match=r"^value (cannot hold|is a list of 2)"):
        declare(f"X := {body}").encode({"value": value})


def test_an_unknown_field_or_mode_is_refused():
    with pytest.raises(EncodeError, match="X has no field 'v'; it has value"):
        declare("X := UI8").encode({"v": 1})
    with pytest.raises(ValueError, match="mode is 1 or 2, not 0"):
        declare("X := UI8").decode(b"\0", mode=0)
