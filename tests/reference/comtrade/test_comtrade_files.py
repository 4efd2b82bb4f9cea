"""The reader against files typed from the standard's layout, and the writer against an independent reader."""

import random
import struct
from dataclasses import replace

import comtrade as peer
import numpy as np
import pytest

from gridproof_reference.comtrade import DataType, Rate, read, rules, scan, write

CFG = (
    b"Station,Dev,2013\r\n3,2A,1D\r\n1,Va,A,,kV,0.5,1,0,-900,900,100,2,S\r\n2,Ia,A,,A,2,0,0,-800,800,1,1,P\r\n"
    b"1,Trip,,,0\r\n60\r\n1\r\n1000,3\r\n02/01/2020,10:00:00.000000\r\n02/01/2020,10:00:00.001000\r\n"
    b"ASCII\r\n1\r\n-5h30,-5h30\r\nB,3\r\n"
)
DAT = b"1,0,10,-4,0\r\n2,1000,,5,1\r\n3,2000,30,6,0\r\n\x1a"
ROWS = [(1, 0, 10, -4, 0), (2, 1000, -32768, 5, 1), (3, 2000, 30, 6, 0)]
VALUES = [[6, -8], [np.nan, 10], [16, 12]]
TEXT = {"r.cfg": CFG, "r.DAT": DAT, "r.hdr": b"notes\r\n"}
BINARY = {"r.cfg": CFG.replace(b"ASCII", b"binary"), "r.dat": b"".join(struct.pack("<IIhhH", *row) for row in ROWS)}
SINGLE = {
    "r.cff": b"--- file type: CFG ---\r\n%b--- file type: INF ---\r\n\r\n--- file type: HDR ---\r\n\r\n"
    b"--- file type: DAT BINARY: 42 ---\r\n%b\x1a" % tuple(BINARY.values())
}
FAULTS = {
    "text.encoding": (TEXT, b"Station", b"Esta\xe7\xe3o"),
    "text.byte-order-mark": (TEXT, b"Station", b"\xef\xbb\xbfStation"),
    "text.control-characters": (TEXT, b"Dev", b"D\x01v"),
    "hdr.text": (TEXT, b"notes", b"no\x01tes"),
    "cfg.line-ending": (TEXT, b"60\r", b"60"),
    "cfg.complete": (TEXT, CFG[CFG.index(b"ASCII") :], b""),
    "cfg.extra-lines": (TEXT, b"B,3\r\n", b"B,3\r\nmore\r\n"),
    "cfg.field-count": (TEXT, b"0.5", b"0,5"),
    "cfg.trailing-space": (TEXT, b"0.5", b"0.5 "),
    "cfg.number-notation": (TEXT, b"0.5", b".5"),
    "cfg.number-length": (TEXT, b"0.5", b"0.5" + b"0" * 30),
    "cfg.station": (TEXT, b"Dev", b"D" * 65),
    "cfg.rev-year": (TEXT, b"2013", b"2014"),
    "cfg.channel-counts": (TEXT, b"3,2A", b"999999,999998A"),
    "cfg.channel-total": (TEXT, b"3,2A", b"4,2A"),
    "cfg.line-frequency": (TEXT, b"60\r", b"60Hz\r"),
    "cfg.nrates": (TEXT, b"60\r\n1", b"60\r\n2"),
    "cfg.samp": (TEXT, b"1000,3", b"-1000,3"),
    "cfg.endsamp": (TEXT, b"1\r\n1000,3", b"2\r\n1000,3\r\n1000,3"),
    "cfg.date": (TEXT, b"02/01", b"30/02"),
    "cfg.time": (TEXT, b"10:00", b"24:00"),
    "cfg.stamp-format": (TEXT, b".001000", b".001"),
    "cfg.stamp-resolution": (TEXT, b".001000", b".001000000"),
    "cfg.trigger-in-record": (TEXT, b".001000", b".003000"),
    "cfg.file-type": (TEXT, b"ASCII", b"TEXT"),
    "cfg.timemult": (TEXT, b"ASCII\r\n1", b"ASCII\r\n0"),
    "cfg.time-code": (TEXT, b"-5h30", b"NA"),
    "cfg.time-quality": (TEXT, b"B,3", b"0000,3"),
    "cfg.leap-second": (TEXT, b"B,3", b"B,4"),
    "analog.index": (TEXT, b"2,Ia", b"3,Ia"),
    "analog.names": (TEXT, b"Va", b""),
    "analog.unit": (TEXT, b"kV", b""),
    "analog.scaling": (TEXT, b"0.5", b"nan"),
    "analog.skew": (TEXT, b"0,-900", b",-900"),
    "analog.range": (TEXT, b"-900", b"-1E39"),
    "analog.ratio": (TEXT, b"100,2,S", b",2,S"),
    "analog.ps": (TEXT, b"2,S", b"2,Q"),
    "status.index": (TEXT, b"1,Trip", b"3,Trip"),
    "status.names": (TEXT, b"Trip,", b"Trip,ABC"),
    "status.normal-state": (TEXT, b",,,0", b",,,2"),
    "dat.sample-count": (TEXT, b"1000,3", b"1000,9999999999"),
    "dat.sample-number": (TEXT, b"3,2000", b"4,2000"),
    "dat.timestamp": (TEXT, b"3,2000", b"3,2000.5"),
    "dat.first-timestamp": (TEXT, b"1,0,10", b"1,5,10"),
    "dat.timestamps-match-rate": (TEXT, b"3,2000", b"3,3100"),
    "dat.value-in-range": (TEXT, b",30,", b",901,"),
    "dat.missing-marker": (BINARY, b"-900", b"-32768"),
    "ascii.line-ending": (TEXT, b"5,1\r", b"5,1"),
    "ascii.end-marker": (TEXT, b"\x1a", b""),
    "ascii.columns": (TEXT, b",30,", b",30,5,"),
    "ascii.only-rows": (TEXT, b"5,1\r\n", b"5,1\r\n\r\n"),
    "ascii.analog-value": (TEXT, b"-4", "\u20134".encode()),
    "ascii.number-notation": (TEXT, b",30,", b",30.,"),
    "ascii.status-value": (TEXT, b"5,1\r", b"5,2\r"),
    "ascii.field-length": (TEXT, b",30,", b",00000000000030,"),
    "ascii.spaces": (TEXT, b",30,", b",30 ,"),
    "binary.whole-samples": (BINARY, b"\6\0\0\0", b"\6\0\0\0\1"),
    "binary.padding": (BINARY, b"\6\0\0\0", b"\6\0\0\0" + b"\x1a" * 40),
    "binary.spare-bits": (BINARY, b"\6\0\0\0", b"\6\0\2\0"),
    "cff.separator": (SINGLE, b"type: INF", b"type INF"),
    "cff.sections": (SINGLE, b"--- file type: INF ---\r\n", b""),
    "cff.data-type": (SINGLE, b"DAT BINARY", b"DAT ASCII"),
    "cff.byte-count": (SINGLE, b": 42", b": 28"),
    "cff.end-marker": (SINGLE, b"\x1a", b""),
}


def changed(files, old, new):
    return {name: data.replace(old, new) for name, data in files.items()}


def broken(files):
    return {finding.rule.id.removeprefix("comtrade.") for finding in read(files).findings}


@pytest.mark.parametrize("files", [TEXT, BINARY, SINGLE])
def test_a_valid_record_is_read_without_findings(files):
    reading = read(files)
    assert reading.findings == ()
    np.testing.assert_array_equal(reading.record.values, VALUES)
    assert reading.record.primary[0].tolist() == [300, -8]
    assert reading.record.status.tolist() == [[0], [1], [0]]
    assert reading.record.times_s.tolist() == [0, 0.001, 0.002]


@pytest.mark.parametrize("rule", FAULTS)
def test_a_fault_breaks_its_rule(rule):
    assert broken(changed(*FAULTS[rule])) == {rule}


def test_the_other_rules_can_be_broken():
    floats = b"".join(struct.pack("<IIffH", n, t, np.nan, b, s) for n, t, _, b, s in ROWS)
    cases = {
        "file.cfg-present": {"dat": DAT},
        "file.dat-present": {"cfg": CFG},
        "file.same-name": {"a.cfg": CFG, "b.dat": DAT},
        "file.extension": TEXT | {"r.txt": b""},
        "cfg.date-ambiguous": changed(TEXT, b"/2020", b"/20"),
        "dat.timestamp-order": changed(TEXT, b"3,2000", b"3,999"),
        "binary.finite": {"cfg": CFG.replace(b"ASCII", b"FLOAT32"), "dat": floats},
        "dat.rate-change": changed(TEXT, b"1\r\n1000,3", b"2\r\n500,2\r\n400,3"),
        "binary.layout": changed(BINARY, b"binary", b"binary32"),
        "cff.revision": changed(SINGLE, b"2013", b"1999"),
    }
    assert [rule for rule, files in cases.items() if rule not in broken(files)] == []
    assert {f"comtrade.{rule}" for rule in [*cases, *FAULTS]} == set(rules.RULES)


@pytest.mark.parametrize(
    ("files", "old", "new", "verdicts"),
    [
        (TEXT, b",30,", b"," + b"30".rjust(14) + b",", {}),
        (TEXT, b",30,", b"," + b"30".rjust(15) + b",", {"ascii.spaces": "warn"}),
        (TEXT, b"0.5", b"0.5".rjust(33), {}),
        (TEXT, b"0.5", b"0.5".rjust(34), {"cfg.number-length": "warn"}),
        (TEXT, b"1000,,", b"1000, ,", {"ascii.analog-value": "fail", "ascii.spaces": "warn"}),
        (TEXT, b"1,0,10", b"n,time,Va,Ia,Trip\r\n1,0,10", {"ascii.only-rows": "fail"}),
        (TEXT, b"B,3", b"C,3", {"cfg.time-quality": "warn"}),
        (TEXT, b"-5h30,-5h30", b"-5h30,x", {"cfg.time-code": "warn"}),
        (TEXT, b"-5h30,-5h30", b"-5,-05h00", {}),
        (TEXT, b"-5h30,-5h30", b"0,+10", {}),
        (TEXT, b"B,3\r\n", b"B,3\r\n\x1a\x1a\r\n", {"text.control-characters": "fail"}),
        (TEXT | {"r.inf": b"[A b]"}, b"[A b]", b"[A\x1b b]", {"text.control-characters": "fail"}),
    ],
)
def test_the_edges_of_rules(files, old, new, verdicts):
    reading = read(changed(files, old, new))
    assert {each.rule.id.removeprefix("comtrade."): each.severity for each in reading.findings} == verdicts
    np.testing.assert_array_equal(reading.record.values, VALUES)


@pytest.mark.parametrize("separator", [b";", b"\t"])
def test_another_separator_is_named(separator):
    assert "semicolons or tabs" in read({"cfg": CFG, "dat": DAT.replace(b",", separator)}).refusal.detail


def test_the_marker_of_1991_is_out_of_range_in_1999_and_read_as_missing():
    cfg = CFG.replace(b"2013", b"1999").partition(b"-5h30")[0]
    reading = read({"cfg": cfg, "dat": DAT.replace(b",,", b",999999,")})
    assert [(each.rule, each.severity) for each in reading.findings] == [(rules.ASCII_ANALOG_VALUE, "fail")]
    np.testing.assert_array_equal(reading.record.values, VALUES)


@pytest.mark.parametrize(
    ("limit", "value", "is_within"),
    [
        (b"0.513417", b"0.5134174", True),
        (b"0.513417", b"0.5134176", False),
        (b"184456", b"184456.4", True),
        (b"1000000", b"1000001", False),
        (b"900", b"900.4", False),
        (b"1E-8", b"4E-7", False),
    ],
)
def test_a_limit_is_judged_at_the_precision_of_its_print(limit, value, is_within):
    files = {"cfg": CFG.replace(b",900,", b",%b," % limit), "dat": DAT.replace(b",10,", b",0,")}
    assert broken(changed(files, b",30,", b",%b," % value)) == (set() if is_within else {"dat.value-in-range"})


@pytest.mark.parametrize("space", [b"\xa0", b"\xc2\xa0"])
def test_a_no_break_space_in_a_separator_is_named(space):
    reading = read(changed(changed(SINGLE, b"file type", b"file%btype" % space), b"Y: ", b"Y:" + space))
    assert [each.detail for each in reading.findings] == ["the separator has a no-break space"]
    np.testing.assert_array_equal(reading.record.values, VALUES)


@pytest.mark.parametrize(
    ("ft", "pieces"),
    [
        (b"ASCII", [b"1,0,10,-4,0\r\n\x1a", b"2,1000,99999,5,1\r\n", b"3,2000,30,6,0\r\n\x1a"]),
        (b"BINARY", [BINARY["r.dat"][:20], BINARY["r.dat"][20:]]),
    ],
)
def test_numbered_data_files_are_read_in_order_and_are_legal_before_2013(ft, pieces):
    data = dict(reversed([(f"r.D{number:02}", piece) for number, piece in enumerate(pieces)]))
    cfg = CFG.replace(b"ASCII", ft)
    reading = read({"r.cfg": cfg.replace(b"2013", b"1999").partition(b"-5h30")[0], **data})
    assert reading.findings == ()
    np.testing.assert_array_equal(reading.record.values, VALUES)
    assert "file.extension" in broken({"r.cfg": cfg, **data})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r", "\r\r\n"])
def test_encodings_and_line_endings_do_not_change_values(encoding, end):
    files = {name: data.decode().replace("\r\n", end).encode(encoding) for name, data in TEXT.items()}
    np.testing.assert_array_equal(read(files).record.values, VALUES)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Estação", "cp1252"), ("Подстанция", "cp1251"), ("Подстанция", "cp866"), ("变电站保护", "gbk")],
)
def test_a_legacy_encoding_is_guessed_and_can_be_overridden(name, encoding):
    files = changed(TEXT, b"Station", name.encode(encoding))
    assert read(files).config.station_name == name
    assert read(files, encoding="latin-1").config.station_name == name.encode(encoding).decode("latin-1")


@pytest.mark.parametrize(
    ("revision", "ft"), [(1991, "ASCII"), (1999, "ASCII"), (2001, "BINARY"), *((2013, ft) for ft in DataType)]
)
def test_what_is_written_is_clean_and_read_alike_by_a_peer(revision, ft, tmp_path):
    record = read(TEXT).record
    record = replace(record, config=replace(record.config, revision=revision, ft=DataType(ft)))
    for cff in {False, revision == 2013}:
        reading = read(write(record, cff=cff))
        assert reading.findings == ()
        np.testing.assert_array_equal(reading.record.values, VALUES)
    for extension, data in write(replace(record, analog=np.nan_to_num(record.analog))).items():
        (tmp_path / f"r.{extension}").write_bytes(data)
    assert [list(channel) for channel in peer.load(str(tmp_path / "r.cfg")).analog] == [[6, 1, 16], [-8, 10, 12]]


def test_the_writer_refuses_what_would_change():
    record = read(BINARY).record
    with pytest.raises(ValueError, match="not an integer"):
        write(replace(record, analog=np.full((3, 2), 40000)))


@pytest.mark.parametrize("ft", [DataType.ASCII, DataType.BINARY])
def test_blocks_join_up_across_rates_and_repeats_are_counted(ft):
    record, rows = read(TEXT).record, np.arange(100_000)
    config = replace(record.config, ft=ft, rates=(Rate(1000, 80_000), Rate(500, 100_000)))
    stamps = 1000.0 * (rows + np.maximum(rows - 80_000, 0))
    files = write(type(record)(config, rows + 1, stamps, np.full((len(rows), 2), 850), np.zeros((len(rows), 1), "<u2")))
    times = []
    reading = scan(files, lambda block: times.append(block.times_s))
    assert len(times) > 1
    np.testing.assert_allclose(np.concatenate(times), stamps / 1e6)
    assert [(f.rule, f.line, f.count) for f in reading.findings] == [(rules.DAT_VALUE_IN_RANGE, 1, 100_000)]


@pytest.mark.filterwarnings("error")
def test_no_bytes_raise():
    chance = random.Random(1)
    pieces = [
        b"",
        b",",
        b"\r\n",
        b"\n",
        b"\x1a",
        b"\0",
        b"\xff\xfe",
        b"9" * 30,
        b"1e308",
        b"1e-320",
        b"-",
        b".",
        b"0",
        b" ",
    ]
    for _ in range(600):
        files = dict(chance.choice([TEXT, BINARY, SINGLE]))
        for name in chance.choices(list(files), k=chance.randint(1, 3)):
            at = chance.randrange(len(files[name]) + 1)
            files[name] = files[name][:at] + chance.choice(pieces) + files[name][at + chance.choice([0, 1, 2, 4, 30]) :]
        reading = read(files)
        if reading.record is None:
            assert reading.findings
        else:
            assert len(reading.record.values) == len(reading.record.times_s) == reading.rows
