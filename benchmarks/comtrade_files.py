"""Reading COMTRADE beside numpy and two other readers, and checking a record ten times the size."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import comtrade
import numpy as np
from comtrade_io.parser.comtrade_file import ComtradeFile
from measuring import best_of, run_measured

from gridproof_reference.comtrade import (
    AnalogChannel,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
    read,
    scan,
    write,
)


class SlicedFile:
    def __init__(self, path):
        self.path = path

    def __len__(self):
        return self.path.stat().st_size

    def __getitem__(self, span):
        start, stop, _ = span.indices(len(self))
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(stop - start)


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

    def plain():
        if ft is DataType.ASCII:
            return np.loadtxt(dat, delimiter=",", max_rows=rows)
        return np.fromfile(dat, config.row_dtype)["analog"] * a + b

    np.testing.assert_array_equal(ours(), plain()[:, 2:18] * a + b if ft is DataType.ASCII else plain())
    ours_s, plain_s = np.min([(best_of(1, ours), best_of(1, plain)) for _ in range(5)], axis=0)
    print(f"{ft}, {rows} samples: {ours_s:.3f} s, {ours_s / plain_s:.2f} times numpy's {plain_s:.3f} s", flush=True)
    peers = {
        "comtrade": lambda: comtrade.load(str(path), use_numpy_arrays=True),
        "comtrade-io": lambda: ComtradeFile.from_file(str(path)),
    }
    for name, load in peers.items():
        peer_s = best_of(1, load)
        print(f"  {name}: {peer_s:.2f} s, {peer_s / ours_s:.1f} times ours", flush=True)


def check(path):
    return scan({"cfg": path.read_bytes(), "dat": SlicedFile(path.with_suffix(".dat"))})


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.cfg")
        for ft, rows in ((DataType.BINARY, 1_000_000), (DataType.ASCII, 200_000)):
            compare(path, ft, rows)
            small_s = best_of(2, lambda: check(path))
            make(path, ft, rows, 10)
            large_s = best_of(1, lambda: check(path))
            _, megabytes = run_measured([sys.executable, __file__, path])
            print(f"  checking: {small_s:.2f} s; ten times the size: {large_s:.2f} s in {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    sys.exit(len(check(Path(sys.argv[1])).findings)) if sys.argv[1:] else main()
