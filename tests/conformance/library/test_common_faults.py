"""Kinds of fault that published libraries have, planted here, and kinds of freedom that they take."""

import struct
import sys

import pytest

from gridproof.emulators.adapter.loop import Rejected
from gridproof_reference.c37118 import Format
from gridproof_vectors.c37118.reading import read_config
from gridproof_vectors.comtrade.building import CFF, CFG, as_hex, dat_of, from_hex
from support.libraries import Unsupported, assert_named, causes, changing, judge, wrapped

pytestmark = pytest.mark.slow


def reader(*faults, edition="2013"):
    return judge(wrapped("comtrade.read", *faults), edition)


def refusing(text):
    def fault(read, request):
        if any(text in data for name, data in from_hex(request["files"]).items() if name.lower() in (CFG, CFF)):
            raise Rejected(f"no {text.decode().split()}")
        return read(request)

    return fault


def in_each_analog(name, change):
    @changing
    def fault(record):
        for each in record["analogs"]:
            each[name] = change(each)

    return fault


def test_names_units_and_phases_that_are_not_in_a_readers_lists():
    results = reader(
        in_each_analog("uu", lambda each: each["uu"] if each["uu"][-1] in "VAW" else ""),
        in_each_analog("ph", lambda each: each["ph"][-1:]),
        in_each_analog("ch_id", lambda each: each["ch_id"].lstrip("0")),
        in_each_analog("ccbm", lambda each: each["ph"] and each["ccbm"]),
    )
    words = ["uu is rad", "ph is AB", "a name of digits alone", "ph is empty and there is a ccbm"]
    assert_named(results, {"library.configuration": words})


def test_fields_that_may_be_empty_zero_or_after_a_space():
    results = reader(*map(refusing, (b"\r\n\r\n1\r", b"\n0\r\n1\r", b"\n,\r", b" ASCII")), edition="1999")
    assert_named(results, {"library.configuration": ["lf is empty", "lf is 0", "an empty date", "a space before ft"]})


def test_a_number_with_decimals_is_not_blamed_on_the_printed_example():
    assert_named(reader(refusing(b"00.000,")), {"library.time": ["when there is a decimal point in samp"]})


def test_a_fault_that_only_a_printed_example_shows_is_given_no_trigger():
    result = reader(refusing(b"Popular"))["library.printed"]
    assert "['Popular'], as in comtrade/printed/annex-c-" in result.summary
    assert "it could as well be that primary is 2000" in result.details


def test_a_single_failing_case_is_described_and_not_explained():
    summary = reader(refusing(b"\n16.7\r"))["library.configuration"].summary
    assert ("in the only case where lf is 16.7" in summary, "when" in summary) == (True, False)


def test_each_marker_that_is_read_as_a_value_is_its_own_cause():
    @changing
    def keeps_markers(record):
        marker = 99999 if record["ft"] == "ASCII" else -32768
        for each in record["analogs"]:
            each["values"] = [each["a"] * marker + each["b"] if x is None else x for x in each["values"]]

    assert_named(reader(keeps_markers, edition="1999"), {"library.missing": ["the marker 99999", "the binary marker"]})


def test_a_trigger_is_named_by_the_most_telling_features_that_fit():
    @changing
    def refuses_empty_fields(record):
        if record["ft"] == "ASCII" and any(None in each["stored"] for each in record["analogs"]):
            raise Rejected("not a number")

    assert_named(reader(refuses_empty_fields), {"library.missing": ["when there is a missing value and ft is ASCII"]})


def test_32_bit_files_read_as_16_bit_are_one_cause():
    @changing
    def as_binary(record):
        analogs, words = record["analogs"], (len(record["statuses"]) + 15) // 16
        if record["ft"] in ("BINARY32", "FLOAT32"):
            layout = struct.Struct(f"<8x{len(analogs)}h{2 * words}x")
            rows = list(layout.iter_unpack(dat_of(record)[: layout.size * len(record["times_s"])]))
            for place, each in enumerate(analogs):
                each["values"] = [each["a"] * row[place] + each["b"] for row in rows]

    assert_named(reader(as_binary), {"library.values": ["read as 16-bit BINARY, when ft is a 32-bit type"]})


def test_two_mistakes_in_timing_by_the_stamps():
    @changing
    def by_the_first_step(record):
        if not record["rates"][0][0]:
            record["times_s"] = [row * record["timestamps"][1] / 1e6 for row in range(len(record["times_s"]))]

    due = {"library.time": ["the first step is used for all samples", "timemult is not applied"]}
    assert_named(reader(by_the_first_step, edition="1999"), due)


def test_signed_timestamps_show_in_a_reader_that_needs_a_rate():
    @changing
    def signed(record):
        if not record["rates"][0][0]:
            raise Rejected("no rate")
        if None not in record["timestamps"]:
            stamps = [(each + 2**31) % 2**32 - 2**31 for each in record["timestamps"]]
            record["times_s"] = [each * record["timemult"] / 1e6 for each in stamps]

    due = {"library.time": ["when nrates is 0", "taken as signed, when there is a timestamp of 2^31 or more"]}
    assert_named(reader(signed, edition="1999"), due)


def test_status_channels_that_do_not_fill_a_word_and_values_cut_to_three_places():
    @changing
    def whole_words(record):
        if record["ft"] != "ASCII" and len(record["statuses"]) % 16:
            raise Rejected("wrong size")

    rounds = in_each_analog("values", lambda each: [x and round(x, 3) for x in each["values"]])
    due = {"library.values": ["a status word that is partly used", "it is rounded, when the number of decimal places"]}
    assert_named(reader(whole_words, rounds, edition="1999"), due)


def test_binary_data_that_is_stripped_shows_behind_a_refused_end_marker():
    def strips(read, request):
        files = from_hex(request["files"])
        is_binary = b"DAT BINARY:" in files.get(CFF, b"")
        if any(data.endswith(b"\x1a" if is_binary else b"\n\x1a") for data in files.values()):
            raise Rejected("a byte too many" if is_binary else "a row too many")
        return read({"files": as_hex({CFF: files[CFF].rstrip()})} if is_binary else request)

    assert_named(
        reader(strips),
        {"library.files": ["a row too many", "a byte too many", "white space at the end of binary data"]},
    )


def test_a_reader_that_crashes_on_the_time_codes_is_tested_without_them():
    def knows_1999(read, request):
        files = from_hex(request["files"])
        if CFG not in files:
            raise Unsupported("a CFG only")
        if files[CFG].splitlines()[-1].count(b",") == 1:
            sys.exit("KeyError: time_code")
        return refusing(b"FLOAT32")(read, request)

    due = {"library.configuration": ["KeyError: time_code"], "library.values": ["ft is FLOAT32"]}
    assert_named(reader(knows_1999), due)


def test_a_reader_may_join_equal_rates_correct_kv_and_name_a_nameless_channel():
    @changing
    def tidies(record):
        if len({samp_hz for samp_hz, _ in record["rates"]}) == 1:
            record["rates"] = record["rates"][-1:]
        for each in record["analogs"]:
            each.update(uu=each["uu"].replace("KV", "kV"), ch_id=each["ch_id"] or "Channel")

    assert causes(reader(tidies, edition="1999")) == causes(reader(tidies)) == {}


def in_other_units(tick=1, count=1, *, tells=True):
    """Writes the plain record with a tick and a count that many times as large."""

    def rescales(write, request):
        record = request["record"]
        if record["analogs"] and (record["timemult"], record["timestamps"]) == (1, [0, 1000, 2000, 3000]):
            first = record["analogs"][0]
            record["timestamps"] = [round(each / tick) for each in record["timestamps"]]
            record["timemult"] *= tick if tells else 1
            if first["stored"] == [-20, -10, 0, 10]:
                first["stored"] = [round(each / count) for each in first["stored"]]
                first["a"] *= count if tells else 1
        return write(request)

    return judge(wrapped("comtrade.write", rescales), "1999")["library.write"]


def test_a_writer_may_pick_its_own_units_if_nothing_is_lost():
    assert in_other_units(tick=0.001, count=0.01).verdict == "pass"
    for wrong in ({"tick": 0.001, "tells": False}, {"count": 0.01, "tells": False}, {"tick": 700}, {"count": 7}):
        assert in_other_units(**wrong).verdict == "fail", wrong


def test_a_reader_of_annex_d_alone_is_told_so_and_tested_in_that_layout():
    def annex_d_alone(read, request):
        config = read_config(request.get("config_hex"))
        if not config or len(config.pmus) > 1:
            raise Unsupported("data of one PMU only")
        answer = read(request)
        (block,), (pmu,) = answer["frame"]["pmus"], config.pmus
        if (len(pmu.phasors), len(pmu.analogs), len(pmu.digitals)) != (4, 3, 1):
            block.update(phasors=[[1, 2]] * 4, analogs=[3] * 3, digitals=[4], frequency_hz=5, rocof_hz_s=6)
        elif block["rocof_hz_s"] < 0 and not pmu.format & Format.FLOAT_FREQ:
            block["rocof_hz_s"] += 655.36
        return answer

    results = judge(wrapped("c37118.decode", annex_d_alone), "2005")
    due = {"library.formats": ["the channels of Annex D are read"], "library.extremes": ["DFREQ is taken as unsigned"]}
    assert_named(results, due)
    assert (results["library.stat"].verdict, results["library.time-quality"].verdict) == ("pass", "pass")


def test_refusing_any_time_quality_is_one_cause():
    def refuses(read, request):
        answer = read(request)
        if answer["frame"]["time_quality"]:
            raise Rejected("the fraction is over a second")
        return answer

    results = judge(wrapped("c37118.decode", refuses), "2005")
    assert_named(results, {"library.time-quality": ["when the top byte of FRACSEC is not 0"]})


def test_a_refusal_with_a_ragged_edge_is_one_cause_and_fails_no_bystander():
    def needs_52_bytes(read, request):
        config, size = read_config(request.get("config_hex")), len(request["hex"]) // 2
        if config and size < 52 and config.pmus[0].format != 5:
            raise Rejected("too short")
        return read(request)

    found = causes(judge(wrapped("c37118.decode", needs_52_bytes), "2005"))
    assert sum(map(len, found.values())) == 1, found
    assert set(found) <= {"library.sizes", "library.formats"}
