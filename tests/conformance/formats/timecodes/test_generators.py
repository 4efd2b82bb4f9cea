"""Generating, checking and converting, as a user does, and generators on live links."""

import csv
import socket
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import wwvb
from scipy.io import wavfile

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.generator.verdicts import audit_of
from gridproof.formats.timecodes.profile import Claims
from gridproof.formats.timecodes.recordings.reading import read_recording
from gridproof.formats.timecodes.recordings.writing import write_symbols, write_waveform
from gridproof.registry import REGISTRY
from gridproof.targets.files import format_of, reader_of
from gridproof_reference.irigb import Clock, Conventions
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_reference.waveforms.modulation import Signal
from gridproof_reference.wwvb import Broadcast
from gridproof_vectors.timecodes import examples, flipped
from support.browser import loaded_dom
from support.cli import gridproof, served
from support.shared_data import shared_file

TABLE_10 = examples("wwvb")["table_10"]
DENVER = zone_named("America/Denver")
OFF_AIR = {
    "2021-11-06-23-dst-eve": 45,
    "2021-12-31-23-year-end": 58,
    "2022-03-01-09-clean": 58,
    "2022-03-13-00-dst-starts-shifted": 58,
}


def irigb(start, count, **settings):
    return [(each, None) for each in Clock(**settings).symbols(datetime.fromisoformat(start), count)]


def converted(path, folder, **options):
    notes = reader_of(format_of(REGISTRY, path, options)).convert(path, folder / "out.csv", options)
    with (folder / "out.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file)), notes


def test_generate_prints_table_10():
    run = gridproof("generate", "wwvb", "--start", "2012-07-04T11:30-06:00", "--minutes", 1, "--dut1", 0.4)
    assert run.stdout.splitlines()[1:] == [f"AM {TABLE_10['am']}", f"PM {TABLE_10['pm']}"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("wwvb --start 2016-12-31T23:59:60", "start a second sooner"),
        ("wwvb --zone Mars/Olympus", "--zone: 'Mars/Olympus' is no zone"),
        ("wwvb x.wav --form carrier --rate 48000", "carrier needs 125000"),
        ("wwvb x.txt --start 2024-01-01 --minutes 20 --message 2024-01-01T00:11=ff", "during a six-minute symbol"),
        ("irigb x.wav --zone Asia/Kathmandu", "cannot be 5.75 h"),
    ],
)
def test_generate_names_a_mistake_and_leaves_no_file(tmp_path, words, message):
    run = gridproof("generate", *words.split(), cwd=tmp_path)
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert message in run.stderr


def test_what_is_generated_conforms_and_converts(tmp_path):
    removed = ["--start", "2030-06-30T23:58", "--minutes", 4, "--leap", "2030-06:-1"]
    gridproof("generate", "wwvb", *removed, "--form", "baseband", "--rate", 200, out=tmp_path)
    added = ["--start", "2016-12-31T23:59:57", "--seconds", 6, "--zone", "Asia/Kolkata", "--offset-sign", "add"]
    gridproof("generate", "irigb", tmp_path / "irigb.wav", *added, "--parity", "odd", "--form", "manchester")
    run = gridproof("check", tmp_path / "wwvb.wav", tmp_path / "irigb.wav", out=tmp_path)
    assert (run.status, run.ids("fail", "warn")) == (0, set())
    assert {"wwvb.leap.second", "irigb.leap.pending", "irigb.signal.pulse-width"} <= run.ids("pass")
    said = run.report["devices"][1]["conclusions"]
    assert (said["Parity"], "IEEE 1344" in said["Offset sign"]) == ("odd", True)
    rows, _ = converted(tmp_path / "irigb.wav", tmp_path)
    assert [row["utc"][11:] for row in rows[2:5]] == ["23:59:59Z", "23:59:60Z", "00:00:00Z"]
    assert [row["seconds"] for row in converted(tmp_path / "wwvb.wav", tmp_path)[0]] == ["60", "59", "60", "60"]


def test_the_report_draws_the_frame_with_its_wrong_bit_marked(tmp_path):
    write_symbols(tmp_path / "minute.txt", "wwvb", [(TABLE_10["am"], flipped(TABLE_10["pm"], 33))])
    run = gridproof("check", tmp_path / "minute.txt", out=tmp_path)
    assert (run.status, run.ids("fail")) == (1, {"wwvb.pm.parity"})
    (drawing,) = run.result("wwvb.pm.parity")["drawings"]
    assert [(lane["name"], lane["wrong"]) for lane in drawing["lanes"]] == [("AM", []), ("PM", [33])]
    page = loaded_dom(tmp_path / "report.html", tmp_path)
    assert (page.count("<mark"), "<span>day of year</span>" in page, "<span>dst_next</span>" in page) == (1, True, True)


def test_off_air_hours_are_not_laid_to_the_transmitter(tmp_path):
    run = gridproof("check", *(shared_file(f"wwvb/{name}.txt") for name in OFF_AIR), out=tmp_path)
    assert (run.status, run.ids("fail", "warn")) == (3, set())  # Noise spoils most minutes of the first.
    assert gridproof("check", *(shared_file(f"wwvb/{name}.txt") for name in [*OFF_AIR][1:]), out=tmp_path).status == 0


@pytest.mark.parametrize(("name", "least"), OFF_AIR.items())
def test_off_air_hours_as_wav_break_no_rule_and_give_no_wrong_minute(tmp_path, name, least):
    lines = shared_file(f"wwvb/{name}.txt").read_text(encoding="utf-8").splitlines()
    samples = [each == "#" for line in lines for each in line.split()[-1].replace("|", "")]
    wavfile.write(tmp_path / "air.wav", 50, np.array(samples, np.int16) * 20_000)
    rows, _ = converted(tmp_path / "air.wav", tmp_path, format="wwvb")
    assert audit_of("wwvb", read_recording(tmp_path / "air.wav", "wwvb"), Claims()).ledger.broken_rules() == {}
    start = datetime.fromisoformat(lines[0][:19] + "Z") - timedelta(seconds=37)  # The log's own times are in TAI.
    assert len(rows) >= least
    for row in rows:
        utc = datetime.fromisoformat(row["utc"])
        assert abs((utc - start).total_seconds() - float(row["place"][:-2])) < 1
        assert row["dst_on"] in ("", f"{wwvb.WWVBMinute.from_datetime(utc).dst:02b}")


@pytest.mark.parametrize("control", [True, False])
@pytest.mark.parametrize("noise", [0.3, 0.5])
def test_noisy_irigb_gives_no_wrong_second(tmp_path, control, noise):
    frames = irigb("2024-05-05T10:00", 120, conventions=Conventions(control=control, binary_seconds=control))
    write_waveform(tmp_path / "in.wav", frames, 120, Signal("am", 8000, noise=noise))
    rows, _ = converted(tmp_path / "in.wav", tmp_path, format="irigb")
    assert all(60 * int(r["utc"][14:16]) + int(r["utc"][17:19]) == round(float(r["place"][:-2])) for r in rows)
    assert {row["utc"][:13] for row in rows} <= {"2024-05-05T10"}
    assert len(rows) > 60 or noise > 0.3


def test_convert_lists_a_lone_minute_and_leaves_out_one_that_its_neighbours_contradict(tmp_path):
    path = tmp_path / "in.txt"
    write_symbols(path, "wwvb", [(TABLE_10["am"], None)])
    assert [row["utc"] for row in converted(path, tmp_path)[0]] == [TABLE_10["utc"]]
    minutes = [am for am, _ in Broadcast().minutes(datetime(2099, 12, 31, 23, 57), 7)]
    write_symbols(path, "wwvb", [(flipped(am, 18) if n == 2 else am, None) for n, am in enumerate(minutes)])
    rows, notes = converted(path, tmp_path)
    assert [row["utc"][:16] for row in rows[1:3]] == ["2099-12-31T23:58", "2100-01-01T00:00"]
    assert "6 of 7 frames" in notes[0]


def test_convert_counts_the_years_of_a_code_that_has_none(tmp_path):
    bare = Conventions(control=False, year=False, binary_seconds=False)
    write_symbols(tmp_path / "in.txt", "irigb", irigb("2024-12-31T23:59:58", 4, conventions=bare))
    rows, notes = converted(tmp_path / "in.txt", tmp_path, **{"first-year": "2024"})
    assert [row["utc"] for row in rows[1:3]] == ["2024-12-31T23:59:59Z", "2025-01-01T00:00:00Z"]
    assert "has no year" in notes[1]
    with pytest.raises(UsageError, match="--parity: should be 'even' or 'odd'"):
        converted(tmp_path / "in.txt", tmp_path, parity="mark")


def test_a_file_with_no_frame_is_incomplete_and_one_with_a_stray_word_is_refused(tmp_path):
    (tmp_path / "in.txt").write_text("0101\n")
    assert gridproof("check", tmp_path / "in.txt", "--format", "irigb", out=tmp_path).status == 3
    (tmp_path / "in.txt").write_text(f"{TABLE_10['am']}\nhello\n")
    run = gridproof("check", tmp_path / "in.txt", "--format", "wwvb", out=tmp_path)
    assert (run.status, "in.txt: line 2" in run.stderr) == (2, True)


def test_served_generators_on_each_link(tmp_path):
    with served("wwvb", "--link", "udp") as one, served("irigb", "--fault", "irigb-no-dst-warning") as other:
        run = gridproof("run", one.url, other.url, "--frames", 70, out=tmp_path)
    assert (one.url[:9], run.ids("fail", "warn", "not-measured", "error")) == ("wwvb+udp:", {"irigb.dst.pending"})


def test_a_live_clock_shows_its_sign_by_the_time_of_day_and_may_close_the_link(tmp_path):
    clock = Clock(DENVER, conventions=Conventions(offset_sign="add"))
    with socket.create_server(("127.0.0.1", 0)) as server:

        def send():
            with server.accept()[0] as client:
                client.sendall("".join(clock.symbols(datetime.now(UTC), 9)).encode()[41:])

        threading.Thread(target=send, daemon=True).start()
        run = gridproof("run", f"irigb+tcp://127.0.0.1:{server.getsockname()[1]}", out=tmp_path)
    said = run.report["devices"][0]["conclusions"]
    assert (run.status, said["Frames"], "plus the offset" in said["Offset sign"]) == (0, "8", True)
    assert "this host" in " ".join(said) and " days" not in said["Offset from this host"]


def test_a_code_with_no_offset_is_listed_by_the_zone_given(tmp_path):
    path = tmp_path / "local.txt"
    gridproof("generate", "irigb", path, "--start", "2025-07-09T16:00", "--zone", "America/Denver", "--no-control")
    (first, *_), _ = converted(path, tmp_path, zone="America/Denver")
    assert (first["time"], first["utc"]) == ("2025-07-09T10:00:00", "2025-07-09T16:00:00Z")
