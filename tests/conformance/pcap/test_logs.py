"""Hexadecimal logs, and files that are no log at all."""

import lzma
import shutil
import subprocess
import sys

import pytest
from scapy.utils import hexdump

from gridproof.captures import read_c37118
from gridproof.core.errors import UsageError
from gridproof_reference.c37118 import encode
from support.captures import CONFIG, benches_of, data_frames, failed_rules, save, spoilt, started
from support.iec104 import START_ACT, START_CON

FRAMES = [encode(CONFIG), *data_frames(120)]
STREAM = b"".join(FRAMES)


def lines(form, parts=FRAMES):
    return "".join(f"{form(n, each)}\r\n" for n, each in enumerate(parts))


def chunks(size):
    return [STREAM[start : start + size] for start in range(0, len(STREAM), size)]


FORMS = {
    "a-frame-a-line": lines(lambda n, frame: frame.hex().upper()),
    "one-line": STREAM.hex(),
    "wrapped": lines(lambda n, part: part.hex(), chunks(30)),
    "spaced": lines(lambda n, frame: frame.hex(" ")),
    "from-a-web-page": lines(lambda n, frame: frame.hex(" ").replace(" ", "\xa0")),
    "coloured": lines(lambda n, frame: f"\x1b[32m{frame[:2].hex(' ')}\x1b[0m {frame[2:].hex(' ')}"),
    "colons": lines(lambda n, frame: frame.hex(":")),
    "words": lines(lambda n, frame: frame.hex(" ", -2)),
    "c-array": lines(lambda n, part: "".join(f"0x{byte:02X}, " for byte in part), chunks(12)),
    "escapes": lines(lambda n, frame: "".join(f"\\x{byte:02x}" for byte in frame)),
    "brackets": lines(lambda n, frame: "".join(f"<{byte:02X}>" for byte in frame)),
    "suffixes": lines(lambda n, frame: " ".join(f"{byte:02X}h" for byte in frame)),
    "a-list-on-one-line": str([frame.hex() for frame in FRAMES]),
    "each-frame-twice": lines(lambda n, frame: f"{frame.hex()}\t{frame.hex()}"),
    "numbered": lines(lambda n, frame: f"{n + 1} {frame.hex(' ')}"),
    "csv": "time,bytes\n" + lines(lambda n, frame: f"{1700000000 + n},{frame.hex()}"),
    "terminal": "Log of 2023 at 96 00\n" + lines(lambda n, frame: f"[12:00:{n % 60:02}.123] RX: {frame.hex(' ')}"),
    "terminal-chunks": lines(lambda n, part: f"12:00:{n % 60:02} < {part.hex(' ')}", [STREAM[:-1], STREAM[-1:]]),
    "dump": hexdump(STREAM, dump=True),
    "dump-of-each-frame": lines(lambda n, frame: hexdump(frame, dump=True)),
}


def numbers(path):
    return read_c37118(path)[0].measurements.pmus[0].digitals[:, 0].tolist()


def assert_read_whole(path):
    (bench,) = benches_of(path)
    assert (failed_rules(bench), bench.lost, numbers(path)) == (set(), None, list(range(120)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_hexadecimal_is_read(form, encoding, tmp_path):
    (tmp_path / "log.txt").write_bytes(FORMS[form].encode(encoding))
    assert_read_whole(tmp_path / "log.txt")


def test_the_dump_of_od_is_read(tmp_path):
    if not shutil.which("od"):
        pytest.skip("od is not installed")
    dump = subprocess.run(["od", "-Ax", "-tx1z", "-v"], input=STREAM, capture_output=True, check=True).stdout
    (tmp_path / "log.txt").write_bytes(dump)
    assert_read_whole(tmp_path / "log.txt")


def test_a_fault_is_found_and_other_lines_are_counted(tmp_path):
    frames = [*FRAMES[:9], spoilt(FRAMES[9]), *FRAMES[10:]]
    (tmp_path / "log.txt").write_text("# From the bench\n" + lines(lambda n, frame: frame.hex(), frames))
    (bench,) = benches_of(tmp_path / "log.txt")
    assert failed_rules(bench) == {"c37118.frame.crc"}
    assert bench.describe().conclusions["Read as"].endswith("1 line held none")


@pytest.mark.parametrize("line", [FRAMES[9].hex()[1:], f"{FRAMES[9][:9].hex(' ')} ?? {FRAMES[9][10:].hex(' ')}"])
def test_a_spoilt_line_is_named_and_not_held_against_the_device(line, tmp_path):
    (tmp_path / "log.txt").write_text(lines(lambda n, frame: line if n == 9 else frame.hex(" ")), newline="")
    (bench,) = benches_of(tmp_path / "log.txt")
    assert failed_rules(bench) == set()
    assert "line 10 is not whole hexadecimal bytes" in bench.lost


def test_104_is_read_too(tmp_path):
    (tmp_path / "log.txt").write_text(f"TX {START_ACT.hex(' ')}\nRX {START_CON.hex(' ')}\n")
    assert [each.name for each in benches_of(tmp_path / "log.txt")] == ["log.txt: IEC 104"]


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    pairs = [FRAMES[n] + FRAMES[n + 1] for n in range(1, 21, 2)]
    return save(tmp_path_factory.mktemp("capture") / "c.pcap", started().pmu(*pairs).packets)


@pytest.mark.parametrize(
    ("form", "named"),
    [("netmon2", "Network Monitor"), ("snoop", "snoop"), ("k12text", "K12"), ("commview-ncf", "whole packets")],
)
def test_another_capture_format_is_named_with_the_way_to_convert_it(form, named, capture, tmp_path):
    if not shutil.which("editcap"):
        pytest.skip("editcap is not installed")
    subprocess.run(["editcap", "-F", form, capture, tmp_path / "other"], check=True)
    with pytest.raises(UsageError, match=f"{named}.*editcap -F pcapng"):
        benches_of(tmp_path / "other")


def test_a_dump_of_packets_and_a_compressed_capture_are_no_logs(capture, tmp_path):
    (tmp_path / "dump.txt").write_text("\n\n".join(hexdump(each, dump=True) for each in started().packets))
    (tmp_path / "c.pcap.xz").write_bytes(lzma.compress(capture.read_bytes()))
    for name, advice in (("dump.txt", "text2pcap"), ("c.pcap.xz", "xz -d")):
        with pytest.raises(UsageError, match=advice):
            benches_of(tmp_path / name)


def test_recognising_a_capture_or_plain_text_imports_no_numpy(capture):
    code = """
import pathlib, sys
from gridproof.registry import REGISTRY
from gridproof.targets.files import reader_of
reader, path = reader_of(REGISTRY.file_formats["capture"]), pathlib.Path(sys.argv[1])
print(reader.recognises(path, path.read_bytes()), reader.recognises(path, b"notes"), "numpy" in sys.modules)
"""
    shown = subprocess.run([sys.executable, "-c", code, capture], capture_output=True, text=True, check=True).stdout
    assert shown.split() == ["True", "False", "False"]


def test_a_raw_log_may_start_with_a_long_banner(tmp_path):
    (tmp_path / "log.bin").write_bytes(b"Booting\r\n" * 1000 + STREAM)
    assert_read_whole(tmp_path / "log.bin")
    assert "9000 bytes" in benches_of(tmp_path / "log.bin")[0].describe().conclusions["Frames"]
