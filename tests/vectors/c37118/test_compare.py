import cmath
import math

import pytest

from gridproof_vectors.c37118.building import cfg2_of, data_of, float32, plain_pmu
from gridproof_vectors.c37118.compare import compare_frames, compare_splits
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import read_config
from gridproof_vectors.c37118.vectors import FORMAT

VOLTS_A_COUNT = 9.15527


def judged(data_format, wire, answer, **options):
    config = cfg2_of(plain_pmu(data_format, (1, 1, 0)))
    expected = frame_to_json(data_of(config, **wire), config)
    got = expected | {"pmus": [expected["pmus"][0] | answer]}
    return [each.weight for each in compare_frames(expected, got, config, **options)]


def polar(counts, angle_counts):
    value = cmath.rect(counts * VOLTS_A_COUNT, angle_counts / 10_000)
    return {"phasors": [[value.real, value.imag]]}


def in_single_precision(value):
    if isinstance(value, dict):
        return {key: in_single_precision(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(in_single_precision, value))
    return float32(value) if isinstance(value, float) and abs(value) < 3.4e38 else value


def test_a_library_in_single_precision_passes_every_case():
    cases = [case for case in FORMAT.fixed_cases() if case.edition == "2011" and "frame" in (case.expected or ())]
    assert len(cases) > 400
    for case in cases:
        frame, config = case.expected["frame"], read_config(case.input.get("config_hex"))
        assert compare_frames(frame, in_single_precision(frame), config) == [], case.id


@pytest.mark.parametrize(
    ("answer", "read", "written"),
    [
        (polar(60_000, 5000.4), [], []),
        (polar(60_000, 5001), ["fail"], []),
        (polar(60_001, 5000), ["fail"], []),
        (polar(60_002, 5000), ["fail"], ["fail"]),
        (polar(60_000, 5002), ["fail"], ["fail"]),
    ],
)
def test_a_reader_has_half_a_count_and_a_writer_one(answer, read, written):
    wire = {"phasors": ((60_000, 5000),)}
    assert (judged(1, wire, answer), judged(1, wire, answer, written=True)) == (read, written)


def test_the_factor_100_warns_only_on_a_float():
    assert judged(8, {"dfreq": 2.5}, {"rocof_hz_s": 0.025}) == ["warn"]
    assert judged(8, {"dfreq": 2.5}, {"rocof_hz_s": 0.25}) == ["fail"]
    assert judged(0, {"dfreq": 250}, {"rocof_hz_s": 250}) == ["fail"]


@pytest.mark.parametrize("junk", [None, True, "1", [], {}, [None], math.nan, 10**400, [[1e308, 1e308]], [[1, "x"]]])
def test_an_answer_of_the_wrong_shape_fails(junk):
    for field in ("stat", "phasors", "frequency_hz", "analogs"):
        assert judged(1, {"stat": 1}, {field: junk}) == ["fail"]
    assert [each.weight for each in compare_splits(["aa"], junk)] == ["fail"]


def test_padding_is_ignored_and_only_optional_fields_may_be_left_out():
    expected = frame_to_json(cfg2_of())

    def weights(pmu):
        return {each.weight for each in compare_frames(expected, expected | {"pmus": [pmu]})}

    pmu = expected["pmus"][0]
    assert weights(pmu | {"station": "STATION A\0\0"}) == weights(pmu | {"station": "STATION A   "}) == set()
    assert weights(pmu | {"station": "STATION B"}) == {"fail"}
    assert weights({key: value for key, value in pmu.items() if key != "cfgcnt"}) == {"omitted"}
    assert "fail" in weights({})
