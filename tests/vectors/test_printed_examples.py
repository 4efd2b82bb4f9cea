"""Every example that the standards print is in the pack, marked as printed."""

import cmath
import json
import math
from importlib.resources import files

import pytest

from gridproof_reference.wwvb import pm
from gridproof_vectors.c37118 import examples as c37118
from gridproof_vectors.comtrade import examples as comtrade
from gridproof_vectors.iec60870 import figures
from gridproof_vectors.pack.contents import Selection, pack_files
from gridproof_vectors.timecodes import examples


@pytest.fixture(scope="module")
def printed():
    groups = (json.loads(data) for path, data in pack_files(Selection()) if path.endswith("/printed.json"))
    return {group["format"]: [case for case in group["cases"] if case["printed"]] for group in groups}


def test_no_example_file_is_unknown_to_these_tests():
    def stems(package):
        return {each.name.removesuffix(".json") for each in files(package).iterdir() if each.name.endswith(".json")}

    frames = {"command_frame", "config_frame", "data_frame"}
    assert stems(c37118) == frames | {"crc", "leap_added", "leap_deleted", "synchrophasors"}
    assert stems(comtrade) == {"annex_c", "annex_e", "annex_f", "figure_2"}


def test_table_b1_with_its_clause(printed):
    rows = {
        (bytes.fromhex(x["input"]["hex"]), x["expected"]["hex"])
        for x in printed["c37118"]
        if "Table B.1" in x["clause"]
    }
    assert rows == {(b"ABCD", "bffa"), (b"123456", "2ef4"), (b"abc", "514a")}


def test_annex_d_the_leap_seconds_and_table_2(printed):
    sent = {case["input"]["hex"] for case in printed["c37118"]}
    assert all(c37118.annex_d(kind).data.hex() in sent for kind in ("data", "config", "command"))
    frames = [case["expected"]["frame"] for case in printed["c37118"] if "6.2.3" in case["clause"]]
    for row in c37118.leap_table("added") + c37118.leap_table("deleted"):
        bits = 64 * (row.direction or 0) + 32 * row.occurred + 16 * row.pending
        assert any((each["soc"], each["time_quality"]) == (row.soc, bits) for each in frames), row
    rows = [x["expected"]["frame"] for x in printed["c37118"] if "Table 2" in x["clause"] and x["edition"] == "2005"]
    angles = [math.degrees(cmath.phase(complex(*pair))) for row in rows for pair in row["pmus"][0]["phasors"]]
    assert angles == pytest.approx([each.angle_deg for each in c37118.table_2()], abs=1e-4)


def test_the_samples_of_comtrade(printed):
    data = b"".join(bytes.fromhex(text) for case in printed["comtrade"] for text in case["input"]["files"].values())
    annex_c, annex_f = comtrade.load("annex_c"), comtrade.load("annex_f")
    assert all(
        line.encode() in data for line in [*annex_c["cfg"], *annex_c["ascii"], *annex_f["cfg"], *annex_f["ascii"]]
    )
    assert all(bytes.fromhex(row) in data for row in [*annex_c["binary"], comtrade.load("figure_2")["binary"]])
    volts = [case["expected"]["record"]["analogs"][0]["values"] for case in printed["comtrade"]]
    assert comtrade.load("annex_e")["volts"] in volts


def test_the_figures_of_iec_60870(printed):
    sent = {(case["input"]["element"], case["input"]["hex"]) for case in printed["iec60870"]}
    assert sent == {(name, data.hex()) for _, name, data, _ in figures.printed()}


def test_the_time_codes(printed):
    wwvb = examples("wwvb")
    sent = {text for case in printed["wwvb"] for lane, text in case["input"].items() if lane in ("am", "pm")}
    assert {wwvb["table_10"]["am"], wwvb["table_10"]["pm"]} <= sent
    assert wwvb["section_4_3"]["time"] in {pm.TIME.read(text) for text in sent}
    counts = {each["symbols"] for each in examples("irigb")["frames"] if not each["name"].startswith("removed")}
    assert counts == {case["input"]["symbols"] for case in printed["irigb"]}
