"""An outstation in plain bytes, which shares no code with Gridproof."""

import socket

from support.iec104 import apdus, i_frame

POINT = "01 01 1400 0100 070000 01"


class Mock:
    """Sound, unless a subclass says otherwise. It keeps no window."""

    points = (POINT,)
    profile = ""

    def __init__(self, client):
        self.client, self.sent, self.received = client, 0, 0
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with client.makefile("rb") as stream:
            for frame in apdus(stream):
                self.handle(frame)

    def handle(self, frame):
        if frame[2] in (0x07, 0x13, 0x43):
            self.client.sendall(bytes([0x68, 4, (frame[2] - 3) * 2 + 3, 0, 0, 0]))
        elif not frame[2] & 1:
            self.received += 1
            self.answer(frame[6:])

    def answer(self, asdu):
        if asdu[0] != 100 or asdu[4] != 1:
            self.mirror(asdu, 0x40 | 44)
            return
        self.mirror(asdu, 7)
        self.report()
        self.mirror(asdu, 10)

    def report(self):
        for each in self.points:
            self.send(each)

    def mirror(self, asdu, cause):
        self.send(asdu[:2] + bytes([cause]) + asdu[3:])

    def send(self, asdu):
        self.client.sendall(i_frame(self.sent, self.received, asdu))
        self.sent += 1
