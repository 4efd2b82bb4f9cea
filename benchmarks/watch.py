"""The memory of `gridproof watch` over a day's frames, and its CPU time on a concentrator's stream. Linux only.

python benchmarks/watch.py [--hours 24] [--seconds 30]
"""

import argparse
import contextlib
import json
import os
import pty
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from binascii import crc_hqx
from pathlib import Path

from gridproof_reference.c37118 import Config2Frame, DataFrame, encode
from gridproof_reference.c37118.frames import DataBlock, PhasorChannel, PmuConfig

RATE, PHASORS = 60, 8
TERMINAL = {"TERM": "xterm", "COLUMNS": "160", "LINES": "50"}


class Stream:
    """PMUs of eight floating-point polar phasors each, at 60 frames/s."""

    def __init__(self, pmus):
        channels = tuple(PhasorChannel(f"V{number}", factor=1) for number in range(PHASORS))
        blocks = tuple(PmuConfig(station=f"BAY {n}", idcode=n + 1, format=0xF, phasors=channels) for n in range(pmus))
        config = Config2Frame(idcode=1, data_rate=RATE, pmus=blocks)
        block = DataBlock(phasors=((7200.0, 0.5),) * PHASORS, freq=60.0, dfreq=0.0)
        self.config, self._frame = encode(config), encode(DataFrame(idcode=1, blocks=(block,) * pmus), config)

    def frame(self, number):
        soc, within = divmod(number, RATE)
        data = self._frame[:6] + struct.pack(">II", soc, round(within * 1e6 / RATE)) + self._frame[14:-2]
        return data + crc_hqx(data, 0xFFFF).to_bytes(2)


def discard(terminal):
    with contextlib.suppress(OSError):
        while os.read(terminal, 1 << 16):
            pass


@contextlib.contextmanager
def watching(stream):
    """The real command, drawing on a pseudo-terminal and recording nothing. Yields its connection and process id."""
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as out:
        ours, theirs = pty.openpty()
        threading.Thread(target=discard, args=(ours,), daemon=True).start()
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        command = [sys.executable, "-m", "gridproof", "watch", url, "--listen-only", "--timeout=30", "--out", out]
        with subprocess.Popen(command, stdout=theirs, env=os.environ | TERMINAL) as child, server.accept()[0] as peer:
            try:
                peer.sendall(stream.config)
                yield peer, child.pid
                time.sleep(3)  # For what is still in the socket's buffers.
            finally:
                child.terminate()
                child.wait()
        report = json.loads(Path(out, "report.json").read_text())
        print(f"  verdict: {report['verdict']}; {report['devices'][0]['conclusions']['Frames']}")


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def cpu_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def memory(hours):
    stream, per_hour = Stream(1), 3600 * RATE
    first, sizes = int(time.time()) * RATE, []
    print(f"One PMU, {hours * per_hour} frames, as fast as they are read")
    with watching(stream) as (peer, pid):
        for hour in range(hours):
            start = first + hour * per_hour
            peer.sendall(b"".join(map(stream.frame, range(start, start + per_hour))))
            sizes.append(resident_mb(pid))
        print(f"  resident MB after each hour: {' '.join(f'{size:.1f}' for size in sizes)}; {cpu_s(pid):.0f} s of CPU")


def processor(seconds):
    stream = Stream(100)
    print(f"100 PMUs, {seconds * RATE} frames of {len(stream.frame(0))} bytes, in real time")
    with watching(stream) as (peer, pid):
        first, started_s, spent_s = int(time.time() * RATE), time.monotonic(), cpu_s(pid)
        for number in range(first, first + seconds * RATE):
            time.sleep(max(0, number / RATE - time.time()))
            peer.sendall(stream.frame(number))
        print(f"  {(cpu_s(pid) - spent_s) / (time.monotonic() - started_s):.2f} of a core")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--seconds", type=int, default=30)
    given = parser.parse_args()
    processor(given.seconds)
    memory(given.hours)
