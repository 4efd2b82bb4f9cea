import cmath
import csv
import math
import re

import pytest

from gridproof.captures import read_c37118
from gridproof_reference.c37118 import encode
from support import tshark
from support.captures import CONFIG, command, data_frames, save, started
from support.cli import gridproof
from support.shared_data import shared_file

FRAMES = data_frames(90)
REAL = {"C37.118_1PMU_TCP.pcap": [252], "C37.118_2PMUsInSync_TCP.pcap": [1501, 1501]}


def problems(run, *verdicts):
    return {(r["id"], "client" in r["device"]): r["summary"] for r in run.report["results"] if r["verdict"] in verdicts}


@pytest.mark.parametrize("name", REAL)
def test_a_real_capture_gives_tsharks_counts_and_values(name):
    path = shared_file(f"c37118/{name}")
    streams = read_c37118(path)
    assert [len(each.measurements) for each in streams] == REAL[name]
    messages = [each for each in tshark.dissect(path) if int(each["frtype"][0], 0) == 0]
    columns = tshark.run(path, "-Y", "synphasor.frtype == 0", "-T", "fields", "-e", "frame.number")
    assert {int(n) for each in streams for n in each.packets} == set(map(int, columns.split()))
    for stream in streams:
        own = [each for each in messages if int(each["idcode_stream_source"][0]) == stream.idcode]
        values = stream.measurements
        assert [int(each["fracsec_raw"][0]) for each in own] == (
            values.fraction_s * stream.config.counts_per_second
        ).round().tolist()
        for row, message in enumerate(own):
            polar = [
                map(float, re.search(r'",\s*(\S+?)[VA]\s*∠\s*(\S+?)°', text).groups())
                for text in message["phasor:text"]
            ]
            theirs = [cmath.rect(size, math.radians(degrees)) for size, degrees in polar]
            assert theirs == pytest.approx(values.pmus[0].phasors[row].tolist(), rel=2e-5, abs=1e-3)


def test_the_real_captures_conform_with_two_warnings(tmp_path):
    run = gridproof("check", *(shared_file(f"c37118/{name}") for name in REAL), out=tmp_path)
    assert (run.status, len(run.report["devices"])) == (0, 6)
    found = problems(run, "fail", "warn", "error")
    assert set(found) == {("c37118.time.soc-is-utc", False), ("c37118.config.source-idcodes", False)}
    assert "stamped 2008-08-01 16:01:19 UTC and captured at 2008-08-06" in found["c37118.time.soc-is-utc", False]
    (warned,) = [r for r in run.report["results"] if r["verdict"] == "warn" and "idcodes" in r["id"]]
    frame = bytes.fromhex(warned["exchanges"][0]["hex"])
    assert (frame[4:6], frame[18:20], frame[36:38]) == (b"\x00\x3c", b"\x00\x01", b"\x00\x3d")


def test_each_fault_is_put_on_its_sender_with_its_packet_number(tmp_path):
    damaged = FRAMES[40][:-1] + b"\x00"
    talk = started().pmu(*FRAMES[:10], *FRAMES[12:40], damaged, *FRAMES[41:60], FRAMES[59])
    path = save(tmp_path / "c.pcap", talk.client(command(1, version=3), command(2)).pmu(*FRAMES[80:]).packets)
    run = gridproof("check", path, out=tmp_path)
    assert {key: summary.partition(":")[0] for key, summary in problems(run, "fail", "warn").items()} == {
        ("c37118.time.no-gaps", False): "packet 16",
        ("c37118.frame.crc", False): "packet 44",
        ("c37118.time.no-repeats", False): "packet 64",
        ("c37118.client.version", True): "packet 65",
    }
    device = run.report["devices"][0]
    assert device["conclusions"]["Lost and repeated"] == "2 frames lost, 1 repeated or out of order"
    assert [plot["title"] for plot in device["plots"]] == ["Frequency", "Magnitude of P0", "Gaps"]
    assert run.result("c37118.frame.crc")["rerun"].startswith("gridproof check ")


def test_without_a_configuration_it_says_what_it_could_not_check(tmp_path):
    (tmp_path / "log.bin").write_bytes(b"".join(FRAMES)[5:])
    (tmp_path / "cfg.bin").write_bytes(encode(CONFIG))
    run = gridproof("check", tmp_path / "log.bin", out=tmp_path)
    assert "c37118.frame.crc" in run.ids("pass")
    assert "see --config" in run.result("c37118.time.on-grid")["summary"]
    run = gridproof("check", tmp_path / "log.bin", "--config", tmp_path / "cfg.bin", out=tmp_path)
    assert (run.status, run.result("c37118.time.on-grid")["summary"]) == (0, "held in all 89 time stamps")


def test_a_file_that_is_cut_short_gives_the_results_so_far(tmp_path):
    path = save(tmp_path / "c.pcap", started().pmu(*FRAMES).packets)
    path.write_bytes(path.read_bytes()[:-30])
    run = gridproof("check", path, out=tmp_path)
    assert (run.status, run.result("c37118.time.on-grid")["summary"]) == (3, "held in all 89 time stamps")
    assert "cut short at byte" in run.stdout
    assert "after packet 94" in run.stdout


def test_a_capture_of_other_traffic_passes_nothing(tmp_path):
    talk = started()
    run = gridproof(
        "check", save(tmp_path / "c.pcap", [*talk.packets[:2], talk.segment(True, b"HTTP/1.1 200")]), out=tmp_path
    )
    assert (run.status, run.ids("pass")) == (3, set())


@pytest.mark.parametrize(
    ("content", "message"), [(b"hello\n" * 99, "no known format"), (b"", "is empty"), (None, "No such file")]
)
def test_a_file_that_is_no_capture_is_exit_2(content, message, tmp_path):
    if content is not None:
        (tmp_path / "c.pcap").write_bytes(content)
    run = gridproof("check", "c.pcap", cwd=tmp_path)
    assert run.status == 2
    assert message in run.stderr


def test_csv_has_a_row_a_frame_in_engineering_units(tmp_path):
    run = gridproof("convert", save(tmp_path / "c.pcap", started().pmu(*FRAMES).packets), tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert (run.status, len(rows)) == (0, 90)
    # 12 000 + 5 000j counts of 9.15527 V, FREQ -125 mHz and DFREQ 37.
    assert float(rows[0]["7734 P0 magnitude (V)"]) == pytest.approx(13_000 * 9.15527)
    assert float(rows[0]["7734 P0 angle (deg)"]) == pytest.approx(math.degrees(math.atan2(5, 12)))
    assert (rows[0]["7734 frequency (Hz)"], rows[0]["7734 rocof (Hz/s)"]) == ("59.875", "0.37")
    assert (rows[31]["time_utc"], rows[31]["packet"]) == ("2023-11-14T22:13:21.033333Z", "37")


def test_csv_of_two_streams_and_of_one(tmp_path):
    path = shared_file("c37118/C37.118_2PMUsInSync_TCP.pcap")
    for flags, count in (([], 3002), (["--idcode", 60], 1501)):
        gridproof("convert", path, tmp_path / "out.csv", *flags)
        assert len((tmp_path / "out.csv").read_text("utf-8").splitlines()) == count + 1
