"""Input past each limit of docs/limits.md is refused, under caps on memory and on processor time."""

import os
import resource
import struct
import zipfile

import pytest

from support.cli import gridproof

CFG = (
    b"S,D,1999\r\n1,1A,0D\r\n1,V,,,V,1,0,0,-9,9,1,1,P\r\n60\r\n1\r\n100,1\r\n"
    b"01/01/2020,00:00:00.000000\r\n01/01/2020,00:00:00.000000\r\nASCII\r\n1\r\n"
)
PCAP = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + struct.pack("<4I", 0, 0, 2**31, 2**31)
WAV = (
    b"RIFF\xff\xff\xff\x7fWAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 20_000_000, 0, 2, 16) + b"data\xff\xff\xff\x7f"
)


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (500 << 20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize(
    ("name", "start", "arguments", "status", "message"),
    [
        ("pmu.toml", b'url = "emulator://pmu"', "run pmu.toml", 2, "larger than 1048576 bytes"),
        ("report.json", b"{", "diff report.json report.json", 2, "256 MiB"),
        ("known.json", b"{", "run emulator://pmu --baseline known.json", 2, "256 MiB"),
        ("finding.json", b"{", "replay finding.json", 2, "256 MiB"),
        ("big.pcap", PCAP, "check big.pcap", 3, "a record claims"),
        ("r.cfg", CFG, "check r.cfg", 3, "64 MiB of text"),
        ("r.inf", b"[a]", "check r.cfg", 3, "64 MiB of text"),
        ("r.cff", b"--- file type: CFG ---\r\n" + CFG, "check r.cff", 3, "64 MiB of text"),
        ("r.dat", b"1,0,", "check r.cfg", 1, "no row ends in"),
        ("r.dat", b"1,0,1\r\n", "convert r.cfg r.csv", 2, "2 GiB"),
        ("fast.wav", WAV, "check fast.wav --format irigb", 2, "20000000 samples/s is unusable"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_a_file_of_three_gigabytes(name, start, arguments, status, message, tmp_path):
    for each, content in {"r.cfg": CFG, "r.dat": b"1,0,1\r\n", name: start}.items():
        (tmp_path / each).write_bytes(content)
    os.truncate(tmp_path / name, 3 << 30)  # Sparse, so it takes no room.
    run = gridproof(*arguments.split(), cwd=tmp_path, preexec_fn=capped)
    assert (run.status, message in run.stdout + run.stderr) == (status, True), run.stdout[-600:] + run.stderr


def test_a_pack_that_unzips_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "pack.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack:
        pack.writestr("manifest.json", bytes(129 << 20))
    run = gridproof("vectors", "--verify", tmp_path / "pack.zip", preexec_fn=capped)
    assert (run.status, "128 MiB" in run.stderr) == (2, True)
