"""Every reader ends in bounded time on damaged copies of sound files of a realistic size, and raises only UsageError.

Size matters: a reader takes other paths for a frame longer than its slice, or a file longer than its block. The bound
is on CPU time, which a busy host does not use up.
"""

import contextlib
import gzip
import random
import signal
import struct
from functools import cache

import pytest

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof.registry import REGISTRY
from gridproof.targets.files import file_benches
from gridproof_reference.c37118 import Framer, Piece, encode
from gridproof_reference.c37118.bulk import BulkFramer
from gridproof_reference.waveforms.modulation import Signal
from gridproof_vectors.c37118.building import cfg2_of, plain_pmu
from gridproof_vectors.comtrade import building
from support.captures import data_frames
from support.iec104 import START_CON, i_frame

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this system has no timer of CPU time")

CPU_LIMIT_S = 20
"""A copy takes well under a second."""
IRIGB = "M11100010M110000010M001001000M100100000M100000000M101000000M000010110M000001000M111100001M111001100M"
WWVB = "M10101000M001000011M001100110M011000010M010000001M011001100M"
WORDS = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\xaa\x01\xff\xff",
    b"999999999",
    b"-1",
    b"1e308",
    b",",
]


class TooSlow(BaseException):
    """No `except Exception` in a reader may swallow it."""


@contextlib.contextmanager
def cpu_limit():
    def stop(*_):
        raise TooSlow

    earlier = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_LIMIT_S)
    try:
        yield
    except TooSlow:
        pytest.fail(f"no end in {CPU_LIMIT_S} s of CPU time")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)


def damaged(data, rng):
    """Half of the places are near the start, where the counts and lengths are."""
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 30])):
        at = rng.randrange(min(len(data), rng.choice([200, len(data)])) + 1)
        kind = rng.choice(["bit", "bit", "bit", "word", "word", "insert", "delete", "repeat"])
        size, word = rng.choice([1, 2, 70, 3000]), rng.choice(WORDS)
        if kind == "bit":
            data[at : at + 1] = bytes(byte ^ 1 << rng.randrange(8) for byte in data[at : at + 1])
        elif kind == "word":
            data[at : at + len(word)] = word
        elif kind == "delete":
            del data[at : at + size]
        else:
            data[at:at] = rng.randbytes(size) if kind == "insert" else data[at : at + size]
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


@cache
def c37118(pmus):
    """About 100 kB. A concentrator of 60 PMUs has frames of over a kilobyte."""
    config = cfg2_of(*(plain_pmu(idcode=n + 1) for n in range(pmus)))
    return [encode(config), *data_frames(3000 // pmus + 30, config)]


@cache
def iec104():
    return [START_CON, *(i_frame(n, 0, "0d14 0300 0100" + "070000 0000c842 00" * 20) for n in range(500))]


def on_tcp(frames):
    stream = b"".join(frames)
    return [
        ethernet(6, struct.pack(">HHIIHHI", 4712, 50000, start, 0, 0x5018, 8192, 0) + stream[start : start + 1460])
        for start in range(0, len(stream), 1460)
    ]


def on_udp(frames, port=4713):
    return [ethernet(17, struct.pack(">HHHH", port, port, 8 + len(each), 0) + each) for each in frames]


def ethernet(protocol, payload):
    ip = struct.pack(">BBHIBBH4B4B", 0x45, 0, 20 + len(payload), 0, 64, protocol, 0, 127, 0, 0, 2, 127, 0, 0, 3)
    return bytes(12) + b"\x08\x00" + ip + payload


def mirrored(packets):
    tagged = [each[:12] + struct.pack(">HHH", 0x892F, 0, n) + each[12:] for n, each in enumerate(packets)]
    in_erspan = [ethernet(47, struct.pack(">HHI", 0x1000, 0x88BE, 0) + bytes(8) + each) for each in tagged]
    return on_udp([b"\1\0\0\1\1" + each for each in in_erspan], 37008)


def pcap(packets):
    records = (struct.pack("<4I", 1_700_000_000, n, len(each), len(each)) + each for n, each in enumerate(packets))
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records)


def pcapng(packets):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    blocks = [
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack("<HHIHHB", 1, 0, 0, 9, 1, 6)),
    ]
    for n, each in enumerate(packets):
        enhanced = block(6, struct.pack("<5I", 0, 395_812, n, len(each), len(each)) + each)
        blocks.append(enhanced if n % 5 else block(3, struct.pack("<I", len(each)) + each))
    return b"".join(blocks)


def comtrade(revision, ft, cff=False):
    rows = 2000
    analogs = [building.analog([row % 500 for row in range(rows)], ch_id=f"V{n}") for n in range(8)]
    statuses = [building.status([row // 99 % 2 for row in range(rows)], ch_id=f"S{n}") for n in range(20)]
    files = building.files_of(building.record(revision, ft, rows, analogs=analogs, statuses=statuses), cff=cff)
    return {f"r.{name.rpartition('.')[2]}": data for name, data in files.items()}


def recording(folder, symbols, count, form, rate_hz):
    write_waveform(path := folder / "sound.wav", [(symbols, None)] * count, count, Signal(form, rate_hz))
    return {path.name: path.read_bytes()}


SOUND_FILES = {
    "pcap-tcp": lambda _: {"c.pcap": pcap(on_tcp(c37118(60)))},
    "pcap-udp": lambda _: {"c.pcap": pcap(on_udp(c37118(1)))},
    "pcap-mirrored": lambda _: {"c.pcap": pcap(mirrored(on_udp(c37118(2))))},
    "pcap-gzip": lambda _: {"c.pcap.gz": gzip.compress(pcap(on_udp(c37118(60))), mtime=0)},
    "pcap-104": lambda _: {"c.pcap": pcap(on_tcp(iec104()))},
    "pcapng": lambda _: {"c.pcapng": pcapng(on_udp(c37118(60)))},
    "log": lambda _: {"log.bin": b"".join(c37118(1))},
    "log-long-frames": lambda _: {"log.bin": b"".join(c37118(150))},
    "log-104": lambda _: {"log.bin": b"".join(iec104())},
    "hex-log": lambda _: {"log.txt": "\n".join(each.hex(" ") for each in c37118(60)).encode()},
    "comtrade-ascii": lambda _: comtrade(1999, "ASCII"),
    "comtrade-binary": lambda _: comtrade(1999, "BINARY"),
    "comtrade-cff": lambda _: comtrade(2013, "FLOAT32", cff=True),
    "irigb-wav": lambda folder: recording(folder, IRIGB, 10, "am", 8000),
    "wwvb-wav": lambda folder: recording(folder, WWVB, 5, "envelope", 200),
    "irigb-symbols": lambda _: {"log.txt": f"{IRIGB}\n".encode() * 300},
    "wwvb-symbols": lambda _: {"log.txt": f"{WWVB}\n".encode() * 120},
}


def read(folder, files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    with cpu_limit():
        benches = file_benches(REGISTRY, [folder / min(files)], {})
        for bench in benches:
            if not bench.lost:
                for fixture in bench.fixtures:
                    getattr(bench, fixture)()
        return [bench.describe() for bench in benches]


@pytest.mark.parametrize("copies", [8, pytest.param(80, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", SOUND_FILES)
def test_a_damaged_file_is_judged_or_refused_in_bounded_time(kind, copies, tmp_path):
    files, rng, judged = SOUND_FILES[kind](tmp_path), random.Random(f"{kind} {copies}"), 0
    assert read(tmp_path, files)
    for _ in range(copies):
        name = rng.choice(sorted(files))
        with contextlib.suppress(UsageError):
            judged += bool(read(tmp_path, files | {name: damaged(files[name], rng)}))
    assert judged, "no copy got past the test of its format"


@pytest.mark.parametrize("pmus", [1, 60, 150])
def test_both_framers_agree_whichever_bit_of_framesize_or_chk_is_flipped(pmus):
    frames = c37118(pmus)[1:]
    before, frame, after = b"".join(frames[:9]), frames[9], b"".join(frames[10:])
    for offset in (2, 3, len(frame) - 1):
        for bit in range(8):
            data = before + frame[:offset] + bytes([frame[offset] ^ 1 << bit]) + frame[offset + 1 :] + after
            plain, bulk = Framer(), BulkFramer()
            with cpu_limit():
                expected = [each.offset for each in plain.feed(data) + plain.finish() if each.kind.name == "FRAME"]
                found = [*bulk.feed(data), *bulk.finish()]
            assert sum(map(whole_frames, found)) == len(expected) == len(frames) - 1


def whole_frames(found):
    return found.kind.name == "FRAME" if isinstance(found, Piece) else len(found.frames)
