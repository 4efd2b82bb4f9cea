"""Decoding and checking speed beside PyPI `synchrophasor`, a bare numpy loop and tshark, all in one run.

python benchmarks/captures.py [--frames 1000000] [--large 10000000]
"""

import argparse
import collections
import collections.abc
import struct
import sys
import tempfile
from binascii import crc_hqx
from pathlib import Path

import numpy as np
from measuring import best_of, run_measured

from gridproof.captures import read_c37118
from gridproof_reference.c37118 import decode
from gridproof_reference.c37118.layout import DataTable
from gridproof_vectors.c37118.examples import annex_d

collections.Sequence = collections.abc.Sequence
from synchrophasor.frame import CommonFrame  # noqa: E402

CONFIG, FRAME = annex_d("config").data, annex_d("data").data
SIZE = len(FRAME)


def frames(first, count):
    """Annex D's data frame at 30 a second, with a wandering frequency."""
    matrix = np.tile(np.frombuffer(FRAME, np.uint8), (count, 1))
    rows, numbers = (
        matrix.reshape(-1).view(DataTable.from_bytes(FRAME, decode(CONFIG).frame).rows.dtype),
        np.arange(first, first + count),
    )
    rows["soc"], rows["fracsec"] = 1_700_000_000 + numbers // 30, np.rint(numbers % 30 * 1e6 / 30)
    rows["pmu0"]["freq"] = 20 * np.sin(numbers / 5000)
    data = matrix.tobytes()
    rows["chk"] = [crc_hqx(data[start : start + SIZE - 2], 0xFFFF) for start in range(0, len(data), SIZE)]
    return matrix


def packet_head(size, sequence):
    ip = struct.pack(">BBHIBBH4B4B", 0x45, 0, 40 + size, 0, 64, 6, 0, 127, 0, 0, 2, 127, 0, 0, 3)
    tcp = struct.pack(">HHIIHHI", 4712, 50000, sequence, 1, 0x5018, 0xFFFF, 0)
    return struct.pack("<4I", 1_700_000_000, 0, 54 + size, 54 + size) + bytes(12) + b"\x08\x00" + ip + tcp


def write_capture(path, count):
    """One frame to a TCP segment, on Ethernet."""
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + packet_head(len(CONFIG), 0) + CONFIG)
        for first in range(0, count, 500_000):
            numbers = np.arange(first, min(first + 500_000, count))
            heads = np.tile(np.frombuffer(packet_head(SIZE, 0), np.uint8), (len(numbers), 1))
            times = np.stack([1_700_000_000 + numbers // 30, numbers % 30 * 33_333 + 9000], axis=1)
            heads[:, :8] = times.astype("<u4").view(np.uint8)
            heads[:, 54:58] = (len(CONFIG) + SIZE * numbers[:, None]).astype(">u4").view(np.uint8)
            file.write(np.hstack([heads, frames(first, len(numbers))]).tobytes())


def bare_loop(path):
    """The least that checks each CRC and scales each value, for this one layout."""
    data = path.read_bytes()[len(CONFIG) :]
    assert not any(crc_hqx(data[start : start + SIZE], 0xFFFF) for start in range(0, len(data), SIZE))
    layout = [
        ("head", "V14"),
        ("stat", ">u2"),
        ("phasors", ">i2", (4, 2)),
        ("freq", ">i2", 2),
        ("analogs", ">f4", 3),
        ("rest", "V4"),
    ]
    rows = np.frombuffer(data, layout)
    phasors = (rows["phasors"][..., 0] + 1j * rows["phasors"][..., 1]) * [9.15527, 9.15527, 9.15527, 0.45776]
    return phasors, rows["freq"] * [1e-3, 1e-2] + [60, 0], rows["analogs"].astype(float)


def peer_loop(rows):
    config = CommonFrame.convert2frame(CONFIG)
    for row in rows:
        CommonFrame.convert2frame(row, config).get_measurements()


def decoding(folder, count):
    matrix, log = frames(0, count), folder / "log.bin"
    log.write_bytes(CONFIG + matrix.tobytes())
    assert np.allclose(read_c37118(log)[0].measurements.pmus[0].phasors, bare_loop(log)[0])
    sample = [row.tobytes() for row in matrix[:10_000]]
    ours, bare = (count / best_of(3, lambda read=read: read(log)) for read in (read_c37118, bare_loop))
    peer = len(sample) / best_of(3, lambda: peer_loop(sample))
    print(f"decoding: {ours:,.0f} frames/s; {ours / peer:.0f} times synchrophasor ({peer:,.0f}/s); ", end="")
    print(f"{ours / bare:.2f} times the bare loop ({bare:,.0f}/s)")


def check(folder, count):
    write_capture(folder / "c.pcap", count)
    return run_measured([sys.executable, "-m", "gridproof", "check", folder / "c.pcap", "--out", folder / "report"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--large", type=int, default=10_000_000, help="0 leaves this part out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        decoding(folder, arguments.frames)
        ours_s, ours_mb = check(folder, arguments.frames)
        tshark_s, _ = run_measured(["tshark", "-n", "-r", folder / "c.pcap", "-T", "fields", "-e", "synphasor.soc"])
        print(
            f"check: {ours_s:.1f} s and {ours_mb:.0f} MB; tshark {tshark_s:.1f} s, {tshark_s / ours_s:.1f} times ours"
        )
        if arguments.large:
            large_s, large_mb = check(folder, arguments.large)
            print(f"large: {large_s:.1f} s, {large_s / ours_s:.1f} times as long, and {large_mb:.0f} MB")


if __name__ == "__main__":
    main()
