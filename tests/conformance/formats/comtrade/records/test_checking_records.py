"""`gridproof check` on records, as a user runs it."""

import re

import numpy as np
import pytest

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.comtrade.emulator.record import ascii_record, single_file
from gridproof.formats.comtrade.records.finding import record_files, records_named
from gridproof.formats.comtrade.records.plots import ChannelPlots
from gridproof.formats.comtrade.records.verdicts import audit_record
from gridproof_reference.comtrade import AnalogChannel, Config, Rate, Record, StatusChannel
from gridproof_reference.comtrade.rules import DAT_TIMESTAMP_ORDER
from support.cli import gridproof


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)


def test_any_file_names_its_record_whatever_the_case_of_the_extensions(tmp_path):
    write(tmp_path, dict.fromkeys(["a.1.cfg", "a.1.DAT", "a.1.Hdr", "a.1.cff", "a.2.cfg", "b.hdr"], b""))
    write(tmp_path, {"a.2.cfg": ascii_record()["fault.cfg"]})
    names = ["a.1.cfg", "a.1.DAT", "a.1.Hdr"]
    for name in names:
        assert [path.name for path in record_files(tmp_path / name)] == names
    found = records_named([tmp_path, tmp_path / "a.1.DAT"])
    assert sorted(files[0].name for files in found) == ["a.1.cff", "a.1.cfg", "a.2.cfg"]


def test_numbered_files_stand_for_a_dat_only_where_there_is_none(tmp_path):
    write(tmp_path, dict.fromkeys(["a.cfg", "a.D01", "a.D00", "b.cfg", "b.dat", "b.d01", "c.d64"], b""))
    found = [[path.name for path in files] for files in records_named([tmp_path, tmp_path / "a.D01"])]
    assert found == [["a.cfg", "a.D00", "a.D01"], ["b.cfg", "b.dat"]]


def test_a_folder_is_judged_record_by_record_with_data_faults_first(tmp_path):
    faulty = ascii_record()
    faulty["fault.cfg"] = faulty["fault.cfg"].replace(b"\r\n", b"\n")
    faulty["fault.dat"] = faulty["fault.dat"].partition(b"80,79000")[0] + b"\x1a"
    write(tmp_path / "in", {**faulty, "lone.dat": b"1,0,0\r\n"})
    write(tmp_path / "in/deeper", single_file())
    run = gridproof("check", tmp_path / "in", out=tmp_path / "out")
    assert run.status == 1
    failed = {(r["device"], r["id"]): r["changes_data"] for r in run.report["results"] if r["verdict"] == "fail"}
    assert failed == {
        ("fault.cfg", "comtrade.cfg.line-ending"): False,
        ("fault.cfg", "comtrade.dat.sample-count"): True,
        ("lone.dat", "comtrade.file.cfg-present"): True,
    }
    assert run.result("comtrade.dat.sample-count", "lone.dat")["verdict"] == "not-measured"
    assert run.stdout.index("FAIL  comtrade.dat.sample-count") < run.stdout.index("FAIL  comtrade.cfg.line-ending")
    assert [plot["marks"] for plot in run.report["devices"][0]["plots"]] == [{"trigger": 0.04}] * 3
    assert ">trigger</text>" in (run.out / "report.html").read_text(encoding="utf-8")


def test_an_unknown_encoding_is_a_usage_error(tmp_path):
    write(tmp_path, single_file())
    run = gridproof("check", tmp_path / "fault.cff", "--encoding", "hex", out=tmp_path / "out")
    assert (run.status, "'hex' is no text encoding" in run.stderr) == (2, True)


def test_the_outline_of_a_long_record_is_small_and_keeps_one_sample_peaks():
    rows = 100_000
    config = Config(analogs=(AnalogChannel("V", a=2),), statuses=(StatusChannel("S"),), rates=(Rate(1000, rows),))
    analog, words, channels = np.zeros((rows, 1)), np.zeros((rows, 1), "<u2"), ChannelPlots()
    analog[12_345], analog[77_777], words[50_001] = 7, -3, 1
    for first in range(0, rows, 999):
        part = slice(first, first + 999)
        numbers = np.arange(rows)[part]
        channels.add(Record(config, numbers, numbers, analog[part], words[part], first_row=first))
    (values,), (status,) = (plot.series for plot in channels.plots())
    assert (min(values.y), max(values.y), len(set(status.y))) == (-6, 14, 2)
    assert len(values.y) <= 800
    assert values.x[values.y.index(14)] == pytest.approx(12.345, abs=0.256)


def test_timestamp_rules_do_not_pass_a_record_without_timestamps(tmp_path):
    files = ascii_record()
    write(tmp_path, {**files, "fault.dat": re.sub(rb"(?m)^(\d+),\d+", rb"\1,", files["fault.dat"])})
    audit = audit_record(record_files(tmp_path / "fault.dat"), None)
    assert audit.findings == ()
    with pytest.raises(Concluded, match="has no timestamps"):
        audit.require(DAT_TIMESTAMP_ORDER, Evidence())
