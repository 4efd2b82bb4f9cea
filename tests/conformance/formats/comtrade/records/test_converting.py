"""Conversions, judged by PyPI comtrade, by closed forms and by the bytes of real captures."""

import contextlib
import csv
import struct

import comtrade as peer
import numpy as np
import pytest

from gridproof.captures import read_c37118
from gridproof.core.errors import UsageError
from gridproof.formats.c37118.capture.convert import convert as convert_capture
from gridproof.formats.comtrade.emulator.record import ascii_record
from gridproof.formats.comtrade.records.converting import convert
from gridproof.formats.comtrade.records.loading import load_record
from gridproof_reference import comtrade
from gridproof_reference.c37118 import encode
from gridproof_reference.comtrade import AnalogChannel, Config, Rate, Record, Stamp, StatusChannel
from gridproof_reference.findings import Severity
from support.captures import CONFIG, data_frames
from support.cli import gridproof
from support.shared_data import shared_file

LOSSY = {"lossy": "yes"}


def saved(folder, counts, rates=None, name="IA", status=None, hdr=None):
    rows, stamp = len(counts), Stamp(2020, 3, 14)
    config = Config(
        analogs=(AnalogChannel(name, uu="A", a=0.5, b=1, min=-1e6, max=1e6),),
        statuses=(StatusChannel("trip"),),
        lf_hz=60,
        rates=rates or (Rate(1000, rows),),
        start=stamp,
        trigger=stamp,
    )
    ticks = np.rint(config.rate_times_s(0, rows) * 1e6)
    words = np.array(status or [0] * rows, "<u2")[:, None]
    record = Record(config, np.arange(1, rows + 1), ticks, np.array(counts, float)[:, None], words, hdr)
    for kind, data in comtrade.write(record).items():
        (folder / f"in.{kind}").write_bytes(data)
    return folder / "in.cfg"


def opened(path):
    return peer.load(str(path), use_double_precision=True, use_numpy_arrays=True, ignore_warnings=True)


def failures(path):
    return [str(each) for each in load_record(path, {})[1].findings if each.severity is Severity.FAIL]


def snapshot(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("out.cff", {"data-type": "float32"}),
        ("out.cfg", {"data-type": "binary", "revision": "1999"}),
        ("OUT.CFG", {"data-type": "ascii", "revision": "1991"}),
    ],
)
@pytest.mark.parametrize(
    "source",
    [
        "dparrini/sample_float32.cff",
        "dparrini/sample_iso8859-1.cfg",
        "esticonv/sample_bin.cfg",
        "tshort/1991-ascii-sel.cfg",
        "tshort/1999-ascii-pq.cfg",
    ],
)
def test_public_records_conform_and_open_in_the_peer(tmp_path, source, name, options):
    source = shared_file(f"comtrade/{source}")
    lines = convert(source, tmp_path / name, options | LOSSY)
    assert failures(tmp_path / name) == []
    record, theirs = load_record(source, {})[0], opened(tmp_path / name)
    span = np.fmax.reduce(record.values) - np.fmin.reduce(record.values)
    room = span / 60000 if any("rounded" in line for line in lines) else 1e-9
    # The peer does not know the missing markers of FLOAT32 and of 1991 ASCII.
    assert ((np.abs(np.array(theirs.analog).T - record.values) <= room) | record.missing).all()
    assert (load_record(tmp_path / name, {})[0].missing == record.missing).all()
    assert np.array(theirs.status).tolist() == record.status.T.tolist()


def test_a_loss_is_named_and_refused_until_it_is_accepted(tmp_path):
    source, out = saved(tmp_path, [0, 100001, -100000]), tmp_path / "out.cfg"
    before = snapshot(tmp_path)
    run = gridproof("convert", source, out, "--data-type", "binary")
    assert run.status == 2
    assert "1 values are rounded to fit BINARY, by up to 0.5 A" in run.stderr
    assert snapshot(tmp_path) == before
    assert gridproof("convert", source, out, "--data-type", "binary", "--lossy").status == 0
    assert opened(out).analog[0].tolist() == [1, 50001, -49999]


def test_counts_that_fit_after_a_shift_lose_nothing_and_missing_stays_missing(tmp_path):
    convert(saved(tmp_path, [0, 65000, np.nan]), tmp_path / "out.cfg", {"data-type": "binary"})
    np.testing.assert_array_equal(opened(tmp_path / "out.cfg").analog[0], [1, 32501, np.nan])


def test_data_equal_to_an_older_marker_stays_data(tmp_path):
    convert(saved(tmp_path, [99999, np.nan, 3]), tmp_path / "out.cfg", {"revision": "1999"} | LOSSY)
    np.testing.assert_array_equal(opened(tmp_path / "out.cfg").analog[0], [50000.5, np.nan, 2.5])


def test_a_count_that_1991_would_take_for_missing_is_a_loss(tmp_path):
    with pytest.raises(UsageError, match="2 counts of -1"):
        convert(saved(tmp_path, [-1, 0, -1]), tmp_path / "out.cfg", {"revision": "1991", "data-type": "binary"})


def test_the_inf_keeps_every_entry_and_states_the_new_configuration(tmp_path):
    """9.8.2."""
    files = ascii_record()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    convert(tmp_path / "fault.cfg", tmp_path / "out.cfg", {"data-type": "binary", "rate": "500"} | LOSSY)
    wanted = files["fault.inf"].replace(b"ASCII", b"BINARY").replace(b"#1=1000", b"#1=500").replace(b"#1=80", b"#1=40")
    assert (tmp_path / "out.inf").read_bytes() == wanted


def test_csv(tmp_path):
    convert(saved(tmp_path, [2, np.nan], name="=1+1", status=[0, 1]), tmp_path / "out.csv", {})
    rows = list(csv.reader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert rows == [["time_s", "'=1+1 (A)", "trip"], ["0", "2", "0"], ["0.001", "", "1"]]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("in.cfg", {}, "part of the input"),
        ("in.CFG", {}, "part of the"),
        ("old.cfg", {}, "old.hdr would be read"),
        ("taken.cfg", {}, "is a folder"),
        ("in.dat/out.cfg", {}, "in.dat"),
        ("out.txt", {}, "converts to"),
        ("out.bin", {}, "not a phasor record"),
        ("out.cff", {"revision": "1999"}, "cannot have"),
        ("out.cfg", {"rate": "nan"}, "positive number"),
        ("out.cfg", {"rate": "1e12"}, "within a factor"),
        ("out.cfg", {"rate": "500"}, "above 187.5 Hz"),
        ("out.cfg", {"revision": "1999"}, "tmq_code, which is 15"),
    ],
)
def test_a_refusal_changes_no_file(tmp_path, name, options, message):
    saved(tmp_path, [1, 2, 3])
    (tmp_path / "old.hdr").write_text("another event")
    (tmp_path / "taken.dat").mkdir()
    before = snapshot(tmp_path)
    with pytest.raises(UsageError, match=message):
        convert(tmp_path / "in.dat", tmp_path / name, options)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("rates", "rate_hz"),
    [
        ((Rate(4320, 2000),), 720),
        ((Rate(4320, 2000),), 1000),
        ((Rate(4320, 2000),), 4800.7),
        ((Rate(4320, 1001), Rate(2000, 2000)), 720),
    ],
)
def test_resampling_keeps_the_fundamental_in_phase_and_lets_nothing_alias(tmp_path, rates, rate_hz):
    t = Config(rates=rates).rate_times_s(0, 2000)
    counts = 1e5 * np.sin(2 * np.pi * 60 * t + 1) + 3e4 * np.sin(2 * np.pi * 660 * t) * (rate_hz < 1320)
    source = saved(tmp_path, np.rint(counts), rates, status=(t >= 0.1001).tolist())
    convert(source, tmp_path / "out.cfg", {"rate": str(rate_hz)} | LOSSY)
    assert failures(tmp_path / "out.cfg") == []
    theirs = opened(tmp_path / "out.cfg")
    clear = np.all([np.abs(theirs.time - edge) > 24 / rate_hz for edge in (0, t[rates[0].endsamp - 1], t[-1])], axis=0)
    assert clear.mean() > 0.7
    assert np.abs(theirs.analog[0] - 1 - 5e4 * np.sin(2 * np.pi * 60 * theirs.time + 1))[clear].max() < 10
    assert 0 <= theirs.time[np.argmax(theirs.status[0])] - t[t >= 0.1001][0] < 1 / rate_hz


@pytest.mark.parametrize("name", ["C37.118_1PMU_TCP.pcap", "C37.118_2PMUsInSync_TCP.pcap"])
def test_a_capture_goes_to_a_phasor_record_and_back(tmp_path, name):
    capture = shared_file(f"c37118/{name}")
    for stream in read_c37118(capture):
        out, log, (pmu,) = tmp_path / "out.cff", tmp_path / "back.bin", stream.measurements.pmus
        convert_capture(capture, out, {"idcode": str(stream.idcode)})
        assert failures(out) == []
        theirs = opened(out)
        first, second = theirs.analog[:2]
        polar = theirs.analog_phases[0].endswith("m")
        np.testing.assert_allclose(first * np.exp(1j * second) if polar else first + 1j * second, pmu.phasors[:, 0])
        np.testing.assert_allclose(theirs.analog[2 * pmu.phasors.shape[1]], pmu.frequency_hz)
        assert sum(theirs.status[16 + bit] << bit for bit in range(16)).tolist() == pmu.stat.tolist()
        convert(out, log, {})
        data, wire, at = log.read_bytes(), capture.read_bytes(), 0
        while at < len(data):
            size = int.from_bytes(data[at + 2 : at + 4])
            assert data[at : at + size] in wire
            at += size
        assert len(read_c37118(log)[0].measurements) == len(stream.measurements)


def test_several_streams_need_a_choice(tmp_path):
    with pytest.raises(UsageError, match="--idcode"):
        convert_capture(shared_file("c37118/C37.118_2PMUsInSync_TCP.pcap"), tmp_path / "out.cfg", {})


def edited(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize(
    ("name", "old", "new", "lost"),
    [
        ("in.cfg", b"14/03/2020,00:", b"00/00/0000,10:", "stamp with no usable date"),
        ("in.cfg", b"0.5,1,0,", b"0.5,1,125us,", "unreadable skew '125us'"),
        ("in.dat", b"2,1000,8,0", b"2,1000,8", "short row"),
        ("in.dat", b"2,1000,8,0", "2,1000,\u20138,0".encode(), "unreadable value"),
    ],
)
def test_what_the_reader_could_not_take_is_a_loss(name, old, new, lost, tmp_path):
    source = saved(tmp_path, [7, 8, 9])
    edited(tmp_path / name, old, new)
    with pytest.raises(UsageError, match=lost):
        convert(source, tmp_path / "out.cff", {})
    # The rows after a short one would be timed too early.
    options = LOSSY if lost == "short row" else {}
    assert any(lost in line for line in convert(source, tmp_path / "out.csv", options))


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({b"2,1000,8,0": b"2,1000,8"}, "true times"),
        ({b"2,1000,8,0\r\n": b""}, "true times"),
        ({b"2,1000,8,0": b"2,1000,8,on"}, "true state"),
        ({b"1\r\n1000,4": b"0\r\n0,4", b",1000,": b",0,", b",2000,": b",0,", b",3000,": b",0,"}, "have no times"),
        ({b"1\r\n1000,4": b"0\r\n0,4", b",3000,": b",5,"}, "goes back"),
        ({b"\nASCII": b"\nBINARY"}, "the data are ASCII text"),
    ],
)
def test_a_csv_is_not_written_with_numbers_that_are_made_up(edits, cause, tmp_path):
    source = saved(tmp_path, [7, 8, 9, 10])
    for old, new in edits.items():
        edited(source if old in source.read_bytes() else tmp_path / "in.dat", old, new)
    with pytest.raises(UsageError, match=cause):
        convert(source, tmp_path / "out.csv", {})
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("name", ["out.csv", "out.cff"])
def test_a_binary_sample_spliced_from_two_is_a_loss(name, tmp_path):
    convert(saved(tmp_path, range(20)), tmp_path / "b.cfg", {"data-type": "binary"})
    data = (tmp_path / "b.dat").read_bytes()
    (tmp_path / "b.dat").write_bytes(data[: 5 * 12 + 8] + data[7 * 12 + 8 :])
    with pytest.raises(UsageError, match="true values from sample 6 on"):
        convert(tmp_path / "b.cfg", tmp_path / name, {})


@pytest.mark.parametrize("name", ["\u6bcd\u7ebf\u3000A", "U\u00a0a", "\u0641\u200c\u0627", "I\u00adA", "\ue001"])
def test_a_name_keeps_its_characters_in_a_csv(name, tmp_path):
    convert(saved(tmp_path, [7, 8], name=name), tmp_path / "out.csv", {})
    assert (tmp_path / "out.csv").read_text("utf-8").startswith(f"time_s,{name} (A),trip")


def test_the_step_between_rates_keeps_its_timing_and_is_named(tmp_path):
    source = saved(tmp_path, [1, 2, 3, 4], rates=(Rate(1000, 2), Rate(25, 4)))
    (tmp_path / "in.dat").write_bytes(b"1,0,1,0\r\n2,1000,2,0\r\n3,41000,3,0\r\n4,81000,4,0\r\n\x1a")
    convert(source, tmp_path / "out.cff", {"data-type": "binary"})
    assert any("by the later rate" in line for line in convert(tmp_path / "out.cff", tmp_path / "out.csv", {}))
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [0, 0.001, 0.041, 0.081]


def test_a_frame_with_a_wrong_chk_is_a_loss(tmp_path):
    frames = [bytearray(each) for each in data_frames(9)]
    frames[4][-1] ^= 1
    (log := tmp_path / "log.bin").write_bytes(encode(CONFIG) + b"".join(frames))
    with pytest.raises(UsageError, match="1 frame with a wrong CHK"):
        convert_capture(log, tmp_path / "out.cfg", {})


def test_neither_a_named_encoding_nor_a_list_in_the_hdr_spoils_a_sound_record(tmp_path):
    hdr = "Files\r\n- File type: DAT and CFG, ASCII\r\nEnd\r\n"
    convert(saved(tmp_path, [7, 8, 9], name="Ток", hdr=hdr), tmp_path / "out.cff", {})
    record, reading = load_record(tmp_path / "out.cff", {"encoding": "cp1251"})
    assert (record.config.analogs[0].ch_id, record.hdr, reading.findings) == ("Ток", hdr, ())


@pytest.mark.parametrize("unit", ["x10V", "V*10", "10*V", "10^3V", "1E3V", "V/100", "m/s2", "m3/h", "1/s"])
def test_a_unit_has_no_numeric_multiplier(unit, tmp_path):
    source = edited(saved(tmp_path, [7]), b",A,0.5", f",{unit},0.5".encode())
    assert any("numeric multiplier" in each for each in failures(source)) == (unit not in ("m/s2", "m3/h", "1/s"))


def two_channels(folder, ft, data):
    channels = [f"{n},I{n},A,,A,1,0,0,-32767,32767,1,1,P" for n in (1, 2)]
    lines = ["S,D,1999", "2,2A,0D", *channels, "50", "1", "1000,5", *["13/02/2020,10:00:00.000000"] * 2, ft, "1", ""]
    (folder / "in.cfg").write_bytes("\r\n".join(lines).encode())
    (folder / "in.dat").write_bytes(data)
    return folder / "in.cfg"


@pytest.mark.parametrize("ft", ["ASCII", "BINARY"])
def test_a_record_that_lacks_bytes_gives_true_values_or_is_refused(ft, tmp_path):
    table = [(n + 1, 1000 * n, 1111 * (n + 1), -2345 - n) for n in range(5)]
    if ft == "ASCII":
        data = "".join(f"{n},{stamp},{one},{two}\r\n" for n, stamp, one, two in table[:4]).encode()
        copies = [data[:end] for end in range(len(data))]
    else:
        data = b"".join(struct.pack("<IIhh", *row) for row in table)
        copies = [data[:at] + data[at + lost :] for at in range(12, 48) for lost in (1, 5, 60)]
    written = 0
    for copy in copies:
        with contextlib.suppress(UsageError):
            convert(two_channels(tmp_path, ft, copy), tmp_path / "out.csv", {})
            rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, ndmin=2)
            assert rows[:, 1:].tolist() == [list(row[2:]) for row in table[: len(rows)]], copy
            written += 1
    assert 24 <= written < len(copies)  # A plain cut after two samples or more loses no value.


def test_one_sample_in_data_of_the_wrong_length_is_not_trusted(tmp_path):
    narrow = struct.pack("<IIh", 1, 0, 7) + struct.pack("<IIh", 2, 1000, 8)
    with pytest.raises(UsageError, match="no second one shows how wide it is"):
        convert(two_channels(tmp_path, "BINARY", narrow[:12]), tmp_path / "out.csv", {})
