"""A small PMU or concentrator in real time, written with `struct` alone."""

import contextlib
import math
import select
import socket
import struct
import threading
import time
from binascii import crc_hqx
from dataclasses import dataclass, field


@dataclass
class StreamingPmu:
    idcode: int = 1
    pmus: int = 1
    phasors: int = 3
    rate: int = 30
    station: bytes = b"BAY"
    stat: int = 0
    cfgcnt: int = 0
    unasked: bool = False
    """It starts each connection with its CFG-2 and its data."""
    deaf: bool = False
    hangs_up_on_damage: bool = False
    heard: list = field(default_factory=list)
    before_frame: object = None
    """Called with the PMU and the count of frames due so far. Returns "skip", "hang up" or None."""
    due: int = 0

    def frame(self, kind, body, number=None):
        soc, within = divmod(int(time.time()) * self.rate if number is None else number, self.rate)
        head = struct.pack(
            ">BBHHII", 0xAA, kind << 4 | 1, len(body) + 16, self.idcode, soc, round(within * 1e6 / self.rate)
        )
        return head + body + crc_hqx(head + body, 0xFFFF).to_bytes(2)

    def config(self, kind=3):
        names = b"".join(f"V{number}".encode().ljust(16) for number in range(self.phasors))
        blocks = [
            (self.station + b" %d" % index).ljust(16)
            + struct.pack(">5H", self.idcode + index, 0xF, self.phasors, 0, 0)
            + names
            + struct.pack(">I", 1) * self.phasors
            + struct.pack(">HH", 0, self.cfgcnt)
            for index in range(self.pmus)
        ]
        return self.frame(kind, struct.pack(">IH", 10**6, self.pmus) + b"".join(blocks) + struct.pack(">h", self.rate))

    def data(self, number):
        """7200 V at 60 Hz, with each phasor 120 degrees behind the last."""
        angles = (math.remainder(-index * math.tau / 3, math.tau) for index in range(self.phasors))
        values = b"".join(struct.pack(">ff", 7200, angle) for angle in angles) + struct.pack(">ff", 60, 0)
        return self.frame(0, (self.stat.to_bytes(2) + values) * self.pmus, number)

    def serve(self, peer):
        """Until the connection ends."""
        self.peer, self.on, waiting = peer, self.unasked, b""
        if self.unasked:
            peer.sendall(self.config())
        number = int(time.time() * self.rate) + 1
        while True:
            if select.select([peer], [], [], max(0, number / self.rate - time.time()))[0]:
                if not (data := peer.recv(4096)) or (waiting := self._obey(waiting + data)) is None:
                    return
                continue
            if self.on:
                self.due += 1
                fate = self.before_frame and self.before_frame(self, self.due)
                if fate == "hang up":
                    return
                if fate != "skip":
                    peer.sendall(self.data(number))
            number += 1

    def _obey(self, waiting):
        while len(waiting) >= 18:
            frame = waiting[:18]
            if crc_hqx(frame, 0xFFFF):
                if self.hangs_up_on_damage:
                    return None
                waiting = waiting[1:]
                continue
            waiting, command = waiting[18:], int.from_bytes(frame[14:16])
            self.heard.append(command)
            if self.deaf or frame[1] >> 4 != 4 or int.from_bytes(frame[4:6]) != self.idcode:
                continue
            if command in (1, 2):
                self.on = command == 2
            elif command == 3:
                self.peer.sendall(self.frame(1, b"a test PMU"))
            elif command in (4, 5):
                self.peer.sendall(self.config(command - 2))
        return waiting


@contextlib.contextmanager
def dialling(pmu, *, calls=1, late_s=0.0):
    """Yields the URL at which to await the PMU. Its port stays ours throughout."""
    ended = threading.Event()

    def dial():
        made = 0
        ended.wait(late_s)
        while made < calls and not ended.wait(0.05):
            with contextlib.suppress(OSError), socket.create_connection(held.getsockname()) as peer:
                made += 1
                pmu.serve(peer)

    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        threading.Thread(target=dial, daemon=True).start()
        try:
            yield f"pmu+tcp-listen://127.0.0.1:{held.getsockname()[1]}"
        finally:
            ended.set()
