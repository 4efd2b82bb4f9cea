"""The cases are made without the oracle, so each is a test of the other."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridproof_reference.comtrade import read, write
from gridproof_reference.findings import Severity
from gridproof_vectors.comtrade import examples, strategies
from gridproof_vectors.comtrade.building import CFG, DAT, EDITIONS, analog, files_of, record
from gridproof_vectors.comtrade.compare import compare_records
from gridproof_vectors.comtrade.json_form import record_from_json, record_to_json
from gridproof_vectors.comtrade.mutator import Mutator
from gridproof_vectors.comtrade.vectors import FORMAT

FIXED = list(FORMAT.fixed_cases())
RANDOM = [FORMAT.random_case(1, number, EDITIONS[number % 4]) for number in range(100)]


def problems(files, expected, fault=""):
    reading = read(files)
    failures = [str(each) for each in reading.findings if each.severity is Severity.FAIL and each.rule.id != fault]
    if fault and fault not in {each.rule.id for each in reading.findings}:
        failures.append(f"{fault} was not found")
    return failures + compare_records(expected, reading.record and record_to_json(reading.record), written=True)


def test_there_are_150_cases_with_unique_ids_even_without_the_2001_twins():
    assert len({case.id for case in FIXED}) == len(FIXED)
    assert sum(case.edition != "2001" for case in FIXED) >= 150
    assert FORMAT.random_case(1, 0, "1991") == RANDOM[0] != FORMAT.random_case(2, 0, "1991")


def test_the_oracle_reads_each_case_as_expected_and_finds_only_its_fault():
    cases = [case for case in FIXED + RANDOM if case.expected]
    found = {case.id: problems(case.files, case.expected["record"], case.fault) for case in cases}
    assert {name: each for name, each in found.items() if each} == {}


def test_the_oracle_finds_the_fault_of_each_invalid_case():
    found = {case.id: (case.fault, read(case.files).findings) for case in FIXED if case.result == "invalid"}
    assert [name for name, (fault, findings) in found.items() if fault not in {f.rule.id for f in findings}] == []


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.one_of(strategies.records(edition=1991), strategies.records(), strategies.records(cff=True)))
def test_the_strategy_gives_legal_records(pair):
    assert problems(*pair) == []


def test_the_oracle_writes_figure_2():
    (made,) = (case.expected["record"] for case in FIXED if "figure-2" in case.id)
    assert write(record_from_json(made))["dat"][88:110].hex(" ") == examples.load("figure_2")["binary"]


def test_the_errata_of_annex_c_are_as_noted():
    sample = examples.load("annex_c")
    cfg = examples.text_of(sample["cfg"])
    text = read({CFG: cfg, DAT: examples.text_of(sample["ascii"])}).record
    binary = read({CFG: cfg.replace(b"ASCII", b"BINARY"), DAT: bytes.fromhex("".join(sample["binary"]))}).record
    assert (text.values.tolist(), text.status.tolist()) == (binary.values.tolist(), binary.status.tolist())
    assert (text.numbers[8], binary.numbers[8]) == (883, 3187)
    assert binary.timestamps[8:].tolist() == [15928, 16095, 16261] == (text.timestamps[8:] % 65536).tolist()


@pytest.mark.parametrize(
    ("changes", "field", "weight"),
    [
        ({"times_s": [0, 0.001, 0.002, 0.003]}, "times_s", "fail"),
        ({"times_s": [0, 0.001, 0.003, 0.005]}, "times_s", "warn"),
        ({"start": "1998-25-03T10:20:30"}, "start", "fail"),
        ({"statuses": None}, "statuses.length", "fail"),
        ({"analogs": [analog() | {"values": [5, -10, 15, 20.001]}]}, "analogs.values", "fail"),
        ({"analogs": [analog() | {"values": [5, -10, 15, None]}]}, "analogs.values.present", "fail"),
    ],
)
def test_a_wrong_answer_is_named(changes, field, weight):
    made = record(2013, rates=[[1000, 2], [500, 4]] if weight == "warn" else [[500, 4]], analogs=[analog()])
    assert [(each.field, each.weight) for each in compare_records(made, made | changes)] == [(field, weight)]


def test_the_mutator_changes_the_field_that_it_names():
    made = record(2013, "BINARY", timemult=7)
    mutator = Mutator([(made, False)])
    mutants = [mutator.case(0, number) for number in range(mutator.systematic_count)]
    lines = [each.files[CFG].split(b"\r\n") for each in mutants if each.touched == ["timemult"]]
    plain = files_of(made)[CFG].split(b"\r\n")
    assert len({each.pop(plain.index(b"7")) for each in lines}) > 10
    assert lines == [[line for line in plain if line != b"7"]] * len(lines)
    assert {"PS", "y", "leapsec", "timestamp", "status"} <= {each.touched[0] for each in mutants}
    assert mutator.case(1, 10**6) == mutator.case(1, 10**6) != mutator.case(2, 10**6)
