"""`gridproof check` of one small file, a large folder and a capture of many streams, beside an earlier release.

python benchmarks/checking.py EARLIER_GRIDPROOF [--records 500] [--streams 1000]
"""

import argparse
import math
import struct
import subprocess
import sys
import tempfile
from binascii import crc_hqx
from pathlib import Path

from measuring import run_measured

from gridproof_vectors.c37118.examples import annex_d

OURS = Path(sys.executable).with_name("gridproof")
SECONDS, RATE = 2, 30
SAMPLES = 1200


def write_record(path):
    """Six analog and four status channels in ASCII. Its lines end in LF, as those of many real records do."""
    lines = [f"{path.stem},Recorder,1999", "10,6A,4D"]
    lines += [f"{n},V{n},,,V,0.01,0,0,-32767,32767,1,1,P" for n in range(1, 7)]
    lines += [f"{n},S{n},,,0" for n in range(1, 5)]
    lines += ["60", "1", f"4000,{SAMPLES}", "01/02/2020,03:04:05.000000", "01/02/2020,03:04:05.100000", "ASCII", "1"]
    path.with_suffix(".cfg").write_text("\n".join(lines) + "\n")
    rows = []
    for n in range(SAMPLES):
        values = [round(9000 * math.cos(math.tau * (60 * n / 4000 - phase / 3))) for phase in range(6)]
        rows.append(",".join(map(str, [n + 1, 250 * n, *values, int(n > 400), 0, 0, 1])))
    path.with_suffix(".dat").write_text("\n".join(rows) + "\n")
    return path.with_suffix(".cfg")


def write_folder(folder, count):
    folder.mkdir()
    for number in range(count):
        write_record(folder / f"record-{number}")
    return folder


def restamped(frame, idcode, number):
    head = struct.pack(">HII", idcode, 1_700_000_000 + number // RATE, round(number % RATE * 1e6 / RATE))
    body = frame[:4] + head + frame[14:-2]
    if frame[1] >> 4:  # A configuration repeats the IDCODE in its PMU block.
        body = body[:36] + head[:2] + body[38:]
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def write_capture(path, streams):
    """Each stream is a TCP connection with Annex D's configuration and two seconds of its data, at 60 Hz."""
    config, data = annex_d("config").data, annex_d("data").data
    data = data[:32] + bytes(2) + data[34:]
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        sequence = 0
        for place, frame in enumerate([config, *[data] * (SECONDS * RATE)]):
            number, size = max(0, place - 1), len(frame)
            when = struct.pack(
                "<4I", 1_700_000_000 + number // RATE, number % RATE * 33_333 + 9000, 54 + size, 54 + size
            )
            tcp = struct.pack(">HHIIHHI", 4712, 50000, sequence, 1, 0x5018, 0xFFFF, 0)
            for stream in range(1, streams + 1):
                ip = struct.pack(">BBHIBBHII", 0x45, 0, 40 + size, 0, 64, 6, 0, 0x7F010000 + stream, 0x7F000001)
                file.write(when + bytes(12) + b"\x08\x00" + ip + tcp + restamped(frame, stream, number))
            sequence += size
    return path


def write_recording(path):
    """Ten seconds of IRIG-B, as AM at 48 kHz."""
    subprocess.run([OURS, "generate", "irigb", path, "--start", "2024-01-01", "--seconds", "10"], check=True)
    return path


def measure(program, path, out, times):
    runs = [run_measured([program, "check", path, "--out", out], (0, 1)) for _ in range(times)]
    seconds, megabytes = min(runs)
    return seconds, megabytes, (out / "report.html").stat().st_size / 1e6


def compare(title, earlier, path, times=1):
    out = path.parent / "out"
    before, now = measure(earlier, path, out, times), measure(OURS, path, out, times)
    figures = "{:.2f} s, {:.0f} MB, {:.2f} MB of HTML"
    print(f"{title}: {figures.format(*now)}; earlier {figures.format(*before)}; {before[0] / now[0]:.1f} times as fast")
    return now[0]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("earlier", help="The gridproof command of an earlier release.")
    parser.add_argument("--records", type=int, default=500)
    parser.add_argument("--streams", type=int, default=1000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compare("One record", options.earlier, write_record(folder / "one"), 5)
        compare("One stream", options.earlier, write_capture(folder / "one.pcap", 1), 5)
        compare("One recording", options.earlier, write_recording(folder / "one.wav"), 5)
        for noun, write, count in (
            ("records", write_folder, options.records),
            ("streams", write_capture, options.streams),
        ):
            seconds = compare(f"{count} {noun}", options.earlier, write(folder / noun, count))
            tenth, *_ = measure(OURS, write(folder / f"few-{noun}", count // 10), folder / "out", 1)
            print(f"  {seconds / tenth:.1f} times as long as {count // 10} {noun}")


if __name__ == "__main__":
    main()
