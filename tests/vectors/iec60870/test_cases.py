import json
import re
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridproof_reference.iec60870 import ELEMENTS, declare, rules
from gridproof_vectors.iec60870 import strategies
from gridproof_vectors.iec60870.generators import any_values, boundaries
from gridproof_vectors.iec60870.json_form import compare
from gridproof_vectors.iec60870.page import page
from gridproof_vectors.iec60870.vectors import FORMAT
from support.project import ROOT

OWN = [
    declare("A := SQ40{a := 3I5<-9..-3, 4>, b := UI5<Gray>, c := R7.3, d := I9BCD, res := BS2}"),
    declare("B := CP32{day := UI5, weekday := UI3, month := UI8, year := UI16}"),
]


@pytest.fixture(scope="module")
def cases():
    made = list(FORMAT.fixed_cases())
    assert len({case.id for case in made}) == len(made)
    return {case.id.removeprefix("iec60870/"): case for case in made}


def test_the_cases_cover_every_element_and_rule(cases):
    assert {case.input["element"] for case in cases.values()} == set(ELEMENTS)
    assert {case.fault for case in cases.values()} - {""} == set(rules.RULES)
    assert all((case.result == "invalid") <= bool(case.fault) for case in cases.values())
    json.dumps([case.expected for case in cases.values()], allow_nan=False)


def test_an_octet_is_exhaustive(cases):
    results = Counter((case.input["element"], case.result) for case in cases.values())
    assert results["I8", "valid"] == 256
    assert (results["UI8Range250", "valid"], results["UI8Range250", "acceptable"]) == (251, 5)
    assert (results["UI8_1of8Code", "acceptable"], results["UI8_1of8Code", "invalid"]) == (8, 248)


def test_every_bit_of_every_element_is_seen_set_and_clear():
    for element in [*ELEMENTS.values(), *OWN]:
        words = [int.from_bytes(data, "little") for data in boundaries(element)]
        assert all({word >> bit & 1 for word in words} == {0, 1} for bit in range(8 * element.size)), element.name


@pytest.mark.parametrize(
    ("name", "result", "values"),
    [
        ("simple/I12Left-0080", "valid", {"value": -2048}),
        ("simple/F16-ff7f", "valid", {"value": 32767 / 32768}),
        ("simple/R32IEEESTD754-01000000", "valid", {"value": 2**-149}),
        ("simple/R32IEEESTD754-0000803f", "valid", {"value": 1}),
        ("simple/R32IEEESTD754-000080ff", "valid", {"value": "-inf"}),
        ("simple/UI2DoubleCommand-03", "acceptable", {"value": 3}),
        ("time/CP16Time2a-5fea", "valid", {"milliseconds": 59999}),
        ("time/CP16Time2a-60ea", "acceptable", {"milliseconds": 60000}),
        ("time/CP56Time2a-000000001d0218", "valid", {"day": 29, "month": 2, "year": 24}),
        ("time/CP56Time2a-000000001d0200", "acceptable", {"day": 29, "month": 2, "year": 0}),
        ("time/CP56Time2a-000000001e0417", "valid", {"day": 30, "month": 4}),
        ("time/CP56Time2a-000000001f0417", "acceptable", {"day": 31, "month": 4}),
        ("malformed/6UI4BCD-00a000", "invalid", None),
        ("malformed/F16-00", "invalid", None),
        ("malformed/CP24Time2a-0000", "acceptable", None),
    ],
)
def test_some_boundaries(cases, name, result, values):
    case = cases[name]
    assert case.result == result
    assert (case.expected and {field: case.expected["values"][field] for field in values}) == values


def test_nothing_unconfirmed_binds_a_library(cases):
    inferred = {"CP56Time2b", "CP56Time2c", "CP40Time1", "BS8Stat+Trans", "UI8_1of8Code", "OS16ASCII", "OS32ASCII"}
    assert not inferred & {case.input["element"] for case in cases.values() if case.result == "valid"}


def test_random_cases_are_legal_and_follow_the_seed():
    first, again, other = ([FORMAT.random_case(seed, n, "1993") for n in range(300)] for seed in (1, 1, 2))
    assert first == again
    assert [case.input for case in first] != [case.input for case in other]
    assert {case.fault for case in first} == {""}
    assert {case.input["mode"] for case in first} == {1, 2}


@pytest.mark.parametrize("pick", [min, max])
def test_the_extremes_of_the_generator_are_legal(pick):
    for element in [*ELEMENTS.values(), *OWN]:
        assert element.decode(element.encode(any_values(element, pick))).findings == []


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(strategies.values(OWN[0]), strategies.octets(ELEMENTS["CP56Time2a"], mode=2, first_year=1950), st.data())
def test_strategies_give_legal_values(own, time, data):
    assert set(own["a"]) <= {*range(-9, -2), 4}
    assert ELEMENTS["CP56Time2a"].decode(time[::-1], first_year=1950).findings == []
    element = data.draw(st.sampled_from([*OWN, *ELEMENTS.values()]))
    assert element.decode(data.draw(strategies.octets(element))).findings == []


@pytest.mark.parametrize(
    ("name", "due", "got", "weights"),
    [
        ("R32IEEESTD754", 0.10000000149011612, 0.1, []),
        ("R32IEEESTD754", 1.0, 1 + 2**-23, ["fail"]),
        ("R32IEEESTD754", 1.0, 1e300, ["fail"]),
        ("R32IEEESTD754", "nan", None, ["fail"]),
        ("F16", 32767 / 32768, 0.999969, []),
        ("F16", 32767 / 32768, 1, ["fail"]),
        ("F16", 0.5, "0.5", ["fail"]),
        ("BS1Info", 1, True, []),
        ("UI8", 1, [1], ["fail"]),
    ],
)
def test_comparing(name, due, got, weights):
    assert [each.weight for each in compare(ELEMENTS[name], {"value": due}, {"value": got})] == weights


def test_the_reference_page_is_current_and_its_examples_run():
    text = (ROOT / "docs/iec60870-elements.md").read_text(encoding="utf-8")
    assert text == page(), "run make docs"
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    settings(max_examples=10, derandomize=True, deadline=None, database=None)(
        names["test_my_parser_finds_the_moving_bit"]
    )()
