"""Each case says what it is; the oracle and tshark must both agree."""

import cmath
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridproof_reference.c37118 import Framer, PieceKind, Reassembler, decode, encode
from gridproof_vectors.c37118 import strategies
from gridproof_vectors.c37118.json_form import TYPE_NAMES, frame_from_json, frame_to_json
from gridproof_vectors.c37118.vectors import FORMAT
from support import tshark

FIXED = list(FORMAT.fixed_cases())
CASES = FIXED + [FORMAT.random_case(1, number, edition) for number in range(100) for edition in FORMAT.editions]
DECODING = [case for case in CASES if case.op == "c37118.decode"]
LARGEST_DATAGRAM = 65507


def config_of(case):
    return decode(bytes.fromhex(case.input["config_hex"])).frame if "config_hex" in case.input else None


def frames_in(data):
    framer = Framer()
    return [piece.data for piece in framer.feed(data) + framer.finish() if piece.kind is PieceKind.FRAME]


def test_there_are_500_fixed_cases_for_2011_alone_with_unique_ids():
    assert sum(case.edition == "2011" for case in FIXED) >= 500
    assert len({case.id.lower() for case in CASES}) == len(CASES)


def test_the_oracle_finds_the_one_fault_named_and_no_other():
    for case in DECODING:
        data, config = bytes.fromhex(case.input["hex"]), config_of(case)
        if "fragments" in case.id:
            joiner = Reassembler()
            frame, findings = [joiner.add(each) for each in frames_in(data)][-1]
        else:
            frame, findings = decode(data, config, case.input["edition"])
        assert {finding.rule.id for finding in findings} == ({case.fault} - {""}), case.id
        assert (frame and {"frame": frame_to_json(frame, config)}) == case.expected, case.id
        assert (case.result == "invalid") == (frame is None), case.id
        assert not (case.result == "valid" and case.fault), case.id


def test_the_json_form_of_a_valid_frame_encodes_to_the_same_meaning():
    for case in DECODING:
        if case.result == "valid" and case.expected["frame"]["type"] != "data":
            assert encode(frame_from_json(case.expected["frame"])).hex() == case.input["hex"], case.id


def test_the_framer_gives_each_streams_frames():
    for case in CASES:
        if case.op == "c37118.split":
            found = frames_in(bytes.fromhex("".join(case.input["chunks"])))
            assert [frame.hex() for frame in found] == case.expected["frames"], case.id


def assert_same_data(pmus, seen, config):
    texts = seen.get("phasor:text", [])
    phasors = [(pair, pmu) for values, pmu in zip(pmus, config.pmus, strict=True) for pair in values["phasors"]]
    assert len(texts) == len(phasors)
    for text, (pair, _) in zip(texts, phasors, strict=True):
        if pair is not None:
            size, degrees = map(float, re.search(r'",\s*(\S+?)[VA]\s*∠\s*(\S+?)°', text).groups())
            # tshark prints three decimals.
            assert cmath.rect(size, math.radians(degrees)) == pytest.approx(complex(*pair), rel=2e-5, abs=1e-3)
    deviations, actual = (
        iter(seen.get("frequency_deviation_from_nominal", [])),
        iter(seen.get("actual_frequency_value", [])),
    )
    hz = [
        float(next(actual)) if pmu.format & 8 else pmu.nominal_hz + int(next(deviations)) / 1000 for pmu in config.pmus
    ]
    assert hz == pytest.approx([values["frequency_hz"] for values in pmus], rel=1e-5)
    assert list(map(float, seen["rate_change_frequency"])) == pytest.approx([v["rocof_hz_s"] for v in pmus], rel=1e-5)
    assert [int(word, 0) for word in seen.get("digital_status_word", [])] == [w for v in pmus for w in v["digitals"]]
    analogs = [float(re.search(r'",\s*(-?[\d.]+)', text)[1]) for text in seen.get("analog_value:text", [])]
    assert analogs == pytest.approx([value for values in pmus for value in values["analogs"]], rel=1e-5, abs=1e-3)
    fields = {"status": 14, "sync": 13, "sorting": 12, "trigger": 11, "CFGchange": 10, "data_modified": 9}
    fields |= {"pmu_tq": 6, "t_unlock": 4, "trigger_reason": 0}
    stats = [sum(int(seen[f"data.{name}"][n], 0) << shift for name, shift in fields.items()) for n in range(len(pmus))]
    assert stats == [values["stat"] for values in pmus]


def assert_same_config(frame, seen):
    assert (int(seen["conf.timebase"][0]), int(seen["rate_of_transmission"][0])) == (
        frame["time_base"],
        frame["data_rate"],
    )
    columns = {"idcode_data_source": "idcode", "conf.cfgcnt": "cfgcnt"}
    for theirs, ours in columns.items():
        assert list(map(int, seen[theirs])) == [pmu[ours] for pmu in frame["pmus"]]
    counts = {"num_phasors": "phasors", "num_analog_values": "analogs", "num_digital_status_words": "digitals"}
    for theirs, ours in counts.items():
        assert list(map(int, seen[theirs])) == [len(pmu[ours]) for pmu in frame["pmus"]]
    assert [50 if int(bit) else 60 for bit in seen["conf.fnom"]] == [pmu["nominal_hz"] for pmu in frame["pmus"]]


def test_tshark_reads_every_valid_case_as_expected(tmp_path):
    sizes = {case.id: max(len(case.input["hex"]), len(case.input.get("config_hex", ""))) // 2 for case in DECODING}
    valid = [case for case in DECODING if case.result == "valid" and sizes[case.id] <= LARGEST_DATAGRAM]
    datagrams, places = [], []
    for case in valid:
        if "config_hex" in case.input:
            datagrams.append(bytes.fromhex(case.input["config_hex"]))
        places.append(len(datagrams))
        datagrams.append(bytes.fromhex(case.input["hex"]))
    messages = tshark.dissect(tshark.write_pcap(tmp_path / "cases.pcap", datagrams))
    assert len(messages) == len(datagrams)
    for case, place in zip(valid, places, strict=True):
        frame, seen = case.expected["frame"], messages[place]
        print(case.id)
        assert seen["checksum.status"] == ["1"]
        assert TYPE_NAMES[int(seen["frtype"][0], 0)] == frame["type"]
        assert (int(seen["idcode_stream_source"][0]), int(seen["fracsec_raw"][0])) == (
            frame["idcode"],
            frame["fraction"],
        )
        bits = {"lsdir": 6, "lsocc": 5, "lspend": 4, "timequalindic": 0}
        assert sum(int(seen[f"timeqal.{name}"][0], 0) << shift for name, shift in bits.items()) == frame["time_quality"]
        if frame["type"] == "data":
            assert_same_data(frame["pmus"], seen, config_of(case))
        elif frame["type"] == "command":
            assert int(seen["command"][0], 0) == frame["cmd"]
        elif frame["type"] != "header":
            assert_same_config(frame, seen)


@given(st.data(), st.sampled_from([2005, 2011]))
def test_the_strategies_give_only_legal_frames(data, edition):
    frame, config = data.draw(strategies.frames(edition=edition))
    assert decode(encode(frame, config), config, edition) == (frame, [])


@given(st.data(), strategies.configurations(cfg=3))
def test_data_frames_fit_the_configuration_given(data, config):
    frame = data.draw(strategies.data_frames(config))
    assert decode(encode(frame, config), config) == (frame, [])
