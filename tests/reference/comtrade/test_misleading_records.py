"""Records that a trusting reader turns into wrong numbers, and sound ones that look a little like them."""

import bz2
import gzip
import random
import struct
import zlib
from itertools import accumulate

import numpy as np
import pytest

from gridproof_reference.comtrade import read, scan


def cfg(rows, ft="BINARY", analogs=2, rates=None, year=1999, status="1,Trip,,,0", analog="{0},I{0},A,,A"):
    rates = rates or [(1000, rows)]
    lines = [
        f"S,D,{year}",
        f"{analogs + 1},{analogs}A,1D",
        *(analog.format(n) + ",1,0,0,-32767,32767,1,1,P" for n in range(1, analogs + 1)),
        status,
        "50",
        str(len(rates) if rates[0][0] else 0),
        *(f"{rate},{end}" for rate, end in rates),
        *["13/02/2020,10:00:00.000000"] * 2,
        ft,
        "1",
        *(["0,0", "0,0"] if year == 2013 else []),
    ]
    return "".join(f"{line}\r\n" for line in lines).encode()


def value(row, column):
    return (row * 37 + column * 1009) % 2001 - 1000


def binary(rows, form="<IIhhH", number=lambda row: row + 1, stamp=lambda row: row * 1000):
    columns = range(len(form) - 4)
    return b"".join(struct.pack(form, number(n), stamp(n), *(value(n, c) for c in columns), 0) for n in range(rows))


def text(stamps):
    return "".join(f"{n + 1},{stamp},5,6,0\r\n" for n, stamp in enumerate(stamps)).encode() + b"\x1a"


def verdicts(reading):
    return {each.rule.id.removeprefix("comtrade."): each.severity for each in reading.findings}


@pytest.mark.parametrize("rows", [3, 7, 500])
@pytest.mark.parametrize(
    ("ft", "data", "cause"),
    [
        ("BINARY", lambda rows: binary(rows, "<IIhhhH"), "rows of 16 bytes"),
        ("BINARY", lambda rows: binary(rows, "<IIhH"), "rows of 12 bytes"),
        ("BINARY", lambda rows: binary(rows, "<II" + "h" * 9 + "H"), "rows of 28 bytes"),
        ("BINARY", lambda rows: binary(rows, "<IIiiH"), "rows of 18 bytes"),
        ("FLOAT32", binary, "rows of 14 bytes"),
        ("BINARY", lambda rows: binary(rows, ">IIhhH"), "most significant byte first"),
        ("BINARY32", lambda rows: binary(rows, "<IIffH"), "those of FLOAT32"),
        ("FLOAT32", lambda rows: binary(rows, "<IIiiH"), "those of BINARY32"),
        ("BINARY", lambda rows: text(range(rows)), "ASCII text"),
        ("FLOAT32", lambda rows: text(range(rows)).decode().encode("utf-16"), "ASCII text"),
        ("ASCII", binary, "the data are binary"),
        ("BINARY", lambda rows: gzip.compress(binary(rows)), "gzip"),
        ("BINARY", lambda rows: zlib.compress(binary(rows)), "zlib"),
        ("ASCII", lambda rows: bz2.compress(text(range(rows))), "bzip2"),
        ("BINARY", lambda rows: random.Random(rows).randbytes(14 * rows), "compressed or encrypted"),
        ("ASCII", lambda rows: random.Random(rows).randbytes(200 * rows), "not text"),
    ],
)
def test_data_of_another_form_are_refused_with_the_cause(ft, data, cause, rows):
    reading = read({"cfg": cfg(rows, ft, year=2013), "dat": data(rows)})
    assert reading.record is None
    assert cause in reading.refusal.detail


@pytest.mark.parametrize("size", [4, 8, 100])
def test_a_makers_header_before_the_samples_is_named(size):
    reading = read({"cfg": cfg(50), "dat": b"MAKE" * (size // 4) + binary(50)})
    assert f"{size} bytes of something else" in reading.refusal.detail


@pytest.mark.parametrize("rows", [40, 200_000])
@pytest.mark.parametrize(("lost", "added"), [(1, b""), (0, b"\r"), (4, b""), (140, bytes(140))])
def test_a_slip_in_mid_file_is_refused_with_its_place(rows, lost, added):
    table = np.zeros(rows, "<u4,<u4,<i2,<i2,<u2")
    table["f0"], table["f1"], table["f2"] = np.arange(rows) + 1, np.arange(rows) * 1000, 300
    data, at = table.tobytes(), rows // 2 * 14
    reading = scan({"cfg": cfg(rows), "dat": data[:at] + added + data[at + lost :]})
    assert "stop counting" in reading.refusal.detail
    assert reading.refusal.line == pytest.approx(rows // 2 + 1, abs=2)


@pytest.mark.parametrize("rate", [1000, 0])
@pytest.mark.parametrize(
    "number",
    [lambda n: n, lambda n: 0, lambda n: n % 16, lambda n: min(n, 9), lambda n: 4 * n, lambda n: n + 10**9],
)
def test_a_poor_counter_does_not_keep_a_record_from_being_read(number, rate):
    reading = read({"cfg": cfg(60, rates=[(rate, 60)]), "dat": binary(60, number=number)})
    assert reading.record.values.tolist() == [[value(n, 0), value(n, 1)] for n in range(60)]
    assert [each.changes_data for each in reading.findings] == [False]


@pytest.mark.parametrize("trailer", [bytes(100), b"Made by Maker, version 1.2.3.4 of 2004"])
def test_what_follows_the_last_sample_is_not_read_as_samples(trailer):
    reading = read({"cfg": cfg(20), "dat": binary(20) + trailer})
    assert (reading.rows, verdicts(reading)) == (20, {"binary.whole-samples": "fail"})
    assert bool(reading.discarded) == any(trailer)


def test_a_row_of_totals_is_no_sample():
    reading = read({"cfg": cfg(2, "ASCII"), "dat": text([0, 1000])[:-1] + b"Total,1000,10,12,0\r\n\x1a"})
    assert (reading.rows, verdicts(reading)) == (2, {"ascii.only-rows": "fail"})


@pytest.mark.parametrize("size", [3, 40_000])
@pytest.mark.parametrize("later", [(False, False), (True, True), (True, False), (False, True)])
def test_the_timestamps_decide_each_step_between_rates(later, size):
    steps = [1000] * (size - 1) + [40_000 if later[0] else 1000] + [40_000] * 2
    steps += [500 if later[1] else 40_000] + [500] * (size - 1)
    stamps = [0, *accumulate(steps)]
    files = {"cfg": cfg(0, "ASCII", rates=[(1000, size), (25, size + 3), (2000, 2 * size + 3)]), "dat": text(stamps)}
    reading, blocks = read(files), []
    scan(files, lambda block: blocks.append(block.times_s))
    assert reading.findings == ()
    for times_s in (reading.record.times_s, np.concatenate(blocks)):
        np.testing.assert_allclose(times_s, np.array(stamps) / 1e6, atol=1e-9)


@pytest.mark.parametrize("stamps", [[""] * 4, [0] * 4, [0, 1000, 21_000, 61_000]])
def test_a_step_that_the_timestamps_do_not_decide_draws_a_warning(stamps):
    reading = read({"cfg": cfg(4, "ASCII", rates=[(1000, 2), (25, 4)]), "dat": text(stamps)})
    assert verdicts(reading)["dat.rate-change"] == "warn"
    assert reading.record.times_s.tolist() == pytest.approx([0, 0.001, 0.002, 0.042])


@pytest.mark.parametrize(
    ("stamps", "verdict"),
    [([0] * 5, "fail"), ([7] * 2, "fail"), ([0, 0, 0, 0, 9], "fail"), ([0, 1, 1, 2, 9], None), ([0], None)],
)
def test_with_no_rate_the_timestamps_must_advance(stamps, verdict):
    reading = read({"cfg": cfg(0, "ASCII", rates=[(0, len(stamps))]), "dat": text(stamps)})
    assert verdicts(reading).get("dat.timestamp") == verdict


@pytest.mark.parametrize(
    ("year", "line", "names"),
    [
        (1999, "1,Trip, phase A,,,1", ("Trip, phase A", "", "")),
        (2013, "1,Trip A,B,C,,,1", ("Trip A,B,C", "", "")),
        (1999, "1,Trip, main,A,Line 1,1", ("Trip, main", "A", "Line 1")),
        (1999, "1,Trip,A,Line 1, north,1", ("Trip", "A", "Line 1, north")),
        (1991, "1,Trip, phase A,1", ("Trip, phase A", "", "")),
    ],
)
def test_a_comma_in_a_status_name_is_read_as_part_of_it(year, line, names):
    reading = read({"cfg": cfg(2, "ASCII", year=year, status=line), "dat": text([0, 1000])})
    (status,) = reading.record.config.statuses
    assert (status.ch_id, status.ph, status.ccbm, status.y) == (*names, 1)
    assert verdicts(reading)["cfg.field-count"] == "fail"


def test_a_comma_in_an_analog_name_is_told_from_a_decimal_comma():
    record = read({"cfg": cfg(2, "ASCII", analog="{0},Bus, north,A,,kV"), "dat": text([0, 1000])}).record
    assert (record.config.analogs[0].ch_id, record.values[0].tolist()) == ("Bus, north", [5, 6])
    assert read({"cfg": cfg(2, "ASCII", analog="{0},Bus,A,,kV,0"), "dat": text([0, 1000])}).record is None


@pytest.mark.parametrize(
    ("year", "clause"),
    [
        (1991, "C37.111-1991 6.2.3.5"),
        (1999, "C37.111-1999 5.3.6"),
        (2001, "C37.111-1999 5.3.6"),
        (2013, "C37.111-2013 7.4.7"),
    ],
)
def test_a_finding_cites_the_revision_of_the_record(year, clause):
    findings = read({"cfg": cfg(3, "ASCII", year=year), "dat": text([0, 1000])}).findings
    assert [each.clause for each in findings if each.rule.id == "comtrade.dat.sample-count"] == [clause]


@pytest.mark.parametrize("rows", [10, 12, 40, 3000])
def test_a_transfer_in_text_mode_is_named(rows):
    reading = read({"cfg": cfg(rows), "dat": binary(rows).replace(b"\n", b"\r\n")})
    assert "a CR stands before every LF, as after a transfer in text mode" in reading.refusal.detail


@pytest.mark.parametrize("row", [2, 3, 20])
def test_a_byte_lost_near_the_start_is_not_taken_for_compression(row):
    data = binary(500)
    reading = read({"cfg": cfg(500), "dat": data[: 14 * row - 3] + data[14 * row - 2 :]})
    assert f"from about byte {14 * row} the sample numbers and timestamps stop counting" in reading.refusal.detail
