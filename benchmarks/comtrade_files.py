"""Reading COMTRADE beside numpy and two other readers, and checking a record ten times the size."""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import comtrade
import numpy as np
from comtrade_io.parser.comtrade_file import ComtradeFile
from measuring import best_of, run_measured

from gridproof.formats.comtrade.records.finding import record_files
from gridproof.formats.comtrade.records.verdicts import audit_record
from gridproof_reference.comtrade import (
    AnalogChannel,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
    read,
    write,
)


def cpu_s(times, work):
    return best_of(times, work, time.process_time)


def make(path, ft, rows, times=1):
    analogs = tuple(AnalogChannel(f"V{n}", uu="V", a=0.5, b=1) for n in range(16))
    statuses = tuple(StatusChannel(f"S{n}") for n in range(32))
    start, rates = Stamp(2020, 1, 2), (Rate(10_000, rows * times),)
    config = Config("Station", "Device", 1999, analogs, statuses, 50, rates, start, start, ft)
    chance, n = np.random.default_rng(1), np.arange(rows)
    record = Record(
        config, n, n, chance.integers(-32767, 32767, (rows, 16), "i2"), chance.integers(0, 65536, (rows, 2), "u2")
    )
    with path.with_suffix(".dat").open("wb") as dat:
        for first in range(0, rows * times, rows):
            files = write(replace(record, numbers=n + first + 1, timestamps=(n + first) * 100.0))
            dat.write(files["dat"][:-1] if ft is DataType.ASCII else files["dat"])
        dat.write(b"\x1a" * (ft is DataType.ASCII))
    path.write_bytes(files["cfg"])
    return config


def compare(path, ft, rows):
    config, dat = make(path, ft, rows), path.with_suffix(".dat")
    a, b = np.full(16, 0.5), np.ones(16)

    def ours():
        return read({"cfg": path.read_bytes(), "dat": np.fromfile(dat, np.uint8).data}).record.values

    if ft is DataType.ASCII:
        # Neither np.loadtxt nor comtrade-io can read the final 0x1A.
        dat.write_bytes(dat.read_bytes()[:-1])
        plain = {
            "np.loadtxt": lambda: np.loadtxt(dat, delimiter=","),
            "np.loadtxt as integers": lambda: np.loadtxt(dat, np.int64, delimiter=","),
        }
        np.testing.assert_array_equal(ours(), plain["np.loadtxt as integers"]()[:, 2:18] * a + b)
    else:
        plain = {"np.fromfile plus scaling": lambda: np.fromfile(dat, config.row_dtype)["analog"] * a + b}
        np.testing.assert_array_equal(ours(), plain["np.fromfile plus scaling"]())
    ours_s, *plain_s = np.min([[cpu_s(1, work) for work in (ours, *plain.values())] for _ in range(5)], axis=0)
    print(f"{ft}, {rows} samples: {ours_s:.3f} s", flush=True)
    for name, seconds in zip(plain, plain_s, strict=True):
        print(f"  {name}: {seconds:.3f} s; ours takes {ours_s / seconds:.2f} times as long", flush=True)
    peers = {
        "comtrade": lambda: comtrade.load(str(path), use_numpy_arrays=True),
        "comtrade-io": lambda: ComtradeFile.from_file(str(path)),
    }
    for name, load in peers.items():
        peer_s = cpu_s(2, load)
        print(f"  {name}: {peer_s:.2f} s, {peer_s / ours_s:.1f} times ours", flush=True)


def check(path, what, status=0):
    audit_s = cpu_s(2, lambda: audit_record(record_files(path), None))
    command = [sys.executable, "-m", "gridproof", "check", path, "--out", path.with_name("out")]
    seconds, megabytes = run_measured(command, statuses=(status,))
    print(f"  checking {what}: {audit_s:.3f} s; the command: {seconds:.1f} s in {megabytes:.0f} MB", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.cfg")
        for ft, rows in ((DataType.BINARY, 1_000_000), (DataType.ASCII, 200_000)):
            compare(path, ft, rows)
            for times in (1, 10):
                make(path, ft, rows, times)
                check(path, f"{rows * times} samples")
            make(path, ft, 3)
            cfg = path.read_bytes()
            claims = {"samples": (b"10000,3", b"10000,9999999999"), "channels": (b"48,16A", b"4000000032,4000000000A")}
            for name, claim in claims.items():
                path.write_bytes(cfg.replace(*claim))
                check(path, f"a claim of billions of {name}", status=1)


if __name__ == "__main__":
    main()
