"""`gridproof check` of captures of 104, beside the first release in the same run. Linux only.

python benchmarks/iec104_captures.py PATH-OF-THE-FIRST-RELEASE'S-gridproof [--objects 300000]
"""

import argparse
import json
import random
import resource
import struct
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2024, 2, 28, 23, 0)
# By type: its share of the ASDUs, and its elements apart from a time tag.
TYPES = {
    36: (40, lambda rng: struct.pack("<fB", rng.gauss(230, 5), quality(rng))),
    13: (20, lambda rng: struct.pack("<fB", rng.gauss(50, 0.02), quality(rng))),
    9: (10, lambda rng: struct.pack("<hB", rng.randrange(-32768, 32768), quality(rng))),
    35: (10, lambda rng: struct.pack("<hB", rng.randrange(-3000, 3000), quality(rng))),
    30: (10, lambda rng: bytes([rng.randrange(2) | quality(rng)])),
    31: (5, lambda rng: bytes([rng.randrange(1, 3) | quality(rng)])),
    37: (5, lambda rng: struct.pack("<iB", rng.randrange(1 << 30), rng.randrange(32))),
}


def quality(rng):
    return rng.choice((0x10, 0x20, 0x40, 0x80)) if rng.random() < 0.05 else 0


def time_tag(moment):
    milliseconds = moment.second * 1000 + moment.microsecond // 1000
    day = moment.day | moment.isoweekday() << 5
    return struct.pack("<H5B", milliseconds, moment.minute, moment.hour, day, moment.month, moment.year % 100)


def segments(objects, most_in_one):
    """Whether each is the outstation's, its time and its frame. Every eighth I frame is acknowledged."""
    rng, moment, sent = random.Random(1), START, 0
    yield False, moment, b"\x68\4\x07\0\0\0"
    yield True, moment, b"\x68\4\x0b\0\0\0"
    while objects:
        (type_id,) = rng.choices(list(TYPES), [share for share, _ in TYPES.values()])
        count = min(rng.randint(1, most_in_one), objects)
        asdu = struct.pack("<BBHH", type_id, count, 3, 1)
        for _ in range(count):
            moment += timedelta(seconds=rng.expovariate(2))
            asdu += (1000 * type_id + rng.randrange(500)).to_bytes(3, "little") + TYPES[type_id][1](rng)
            asdu += time_tag(moment) if type_id >= 30 else b""
        yield True, moment, struct.pack("<BBHH", 0x68, 4 + len(asdu), sent % 32768 * 2, 0) + asdu
        sent, objects = sent + 1, objects - count
        if sent % 8 == 0:
            yield False, moment, struct.pack("<BBHH", 0x68, 4, 1, sent % 32768 * 2)


def write_capture(path, objects, most_in_one):
    """One frame to a TCP segment, on Ethernet."""
    sequence = {True: 1, False: 1}
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for up, moment, frame in segments(objects, most_in_one):
            hosts, ports = ((2, 3), (2404, 50000)) if up else ((3, 2), (50000, 2404))
            ip = struct.pack(">BBHIBBH", 0x45, 0, 40 + len(frame), 0, 64, 6, 0)
            ip += b"".join(bytes([127, 0, 0, host]) for host in hosts)
            tcp = struct.pack(">HHIIHHI", *ports, sequence[up], sequence[not up], 0x5018, 0xFFFF, 0)
            packet = bytes(12) + b"\x08\x00" + ip + tcp + frame
            head = struct.pack("<4I", int(moment.timestamp()), moment.microsecond, len(packet), len(packet))
            file.write(head + packet)
            sequence[up] += len(frame)


def check(command, capture):
    """CPU seconds, start-up and reports included, and the verdict and summary of each element rule."""
    out = capture.with_name("report")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*command, "check", capture, "--out", out], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    results = json.loads((out / "report.json").read_text(encoding="utf-8"))["results"]
    judged = {
        (each["device"], each["id"]): (each["verdict"], each["summary"])
        for each in results
        if each["id"].startswith(("iec60870.element.", "iec60870.time."))
    }
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, judged


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first_release", type=Path)
    parser.add_argument("--objects", type=int, default=300_000)
    arguments = parser.parse_args()
    objects, ours = arguments.objects, [sys.executable, "-m", "gridproof"]
    with tempfile.TemporaryDirectory() as name:
        capture = Path(name) / "c.pcap"
        for most_in_one in (1, 15):
            write_capture(capture, objects, most_in_one)
            (now_s, now), (first_s, first) = check(ours, capture), check([arguments.first_release], capture)
            if not now or now != first:
                raise SystemExit(f"the results differ: {now} and {first}")
            print(
                f"up to {most_in_one} objects to an ASDU: {now_s:.1f} s, {objects / now_s:,.0f} objects/s; "
                f"first release {first_s:.1f} s, {objects / first_s:,.0f}/s; {first_s / now_s:.1f} times faster",
                flush=True,
            )
        write_capture(capture, 10 * objects, most_in_one)
        large_s, _ = check(ours, capture)
        print(f"ten times the objects: {large_s:.1f} s, {large_s / now_s:.1f} times as long")


if __name__ == "__main__":
    main()
