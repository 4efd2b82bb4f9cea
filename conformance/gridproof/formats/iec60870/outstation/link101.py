"""The controlling station's side of an unbalanced 101 link."""

from __future__ import annotations

import math
import time
from functools import partial

from gridproof.formats.iec60870.outstation.links import POLL_S, AsduLink, Backlog, LinkTimeout
from gridproof.formats.iec60870.outstation.profile import BAUD
from gridproof_reference.dissection import FrameField
from gridproof_reference.iec60870.asdu_types import Cause
from gridproof_reference.iec60870.dissector import dissect_ft12
from gridproof_reference.iec60870.frames import (
    START,
    Control,
    Framer,
    Ft12,
    Request,
    Response,
    decode_ft12,
    encode_ft12,
    ft12_size,
)

_IDLE_POLL_S = 0.005
_REPEATS = 3
_LONGEST_FT12, _LONGEST_FIXED = 261, 6
_BITS_PER_OCTET = 11
_SLOWEST_BAUD = 100


def _may_be_queued(asdu: bytes) -> bool:
    """Some outstations answer every poll of class 2 with present values, for want of anything else."""
    return len(asdu) > 2 and asdu[2] & 0x3F not in (Cause.CYCLIC, Cause.BACKGROUND)


class Link101(AsduLink):
    baud = BAUD
    _fcb = 0
    _class_1_waiting = _busy = False

    _measured_octet_s: float | None = None
    """The least that an octet has taken. A serial server's line may be slower than the URL says."""

    @property
    def answer_timeout_s(self) -> float:
        return self.timeout_s + self._line_time_s(_LONGEST_FIXED + _LONGEST_FT12)

    def _line_time_s(self, octets: int) -> float:
        measured_s = min(self._measured_octet_s or 0, _BITS_PER_OCTET / _SLOWEST_BAUD)
        return octets * max(_BITS_PER_OCTET / self.baud, measured_s)

    def _measure_line(self, elapsed_s: float, octets: int) -> None:
        self._measured_octet_s = min(elapsed_s / octets, self._measured_octet_s or math.inf)

    def start(self) -> bool:
        self._reopen()
        if not (self.is_alive() and self.request(Request.RESET_LINK)):
            return False
        self._fcb = 0
        return True

    def is_alive(self) -> bool:
        return self.request(Request.LINK_STATUS) is not None

    def _end_unframed(self, data: bytes) -> None:
        self._write(bytes(_LONGEST_FT12 if START in data else 0) + bytes(_LONGEST_FIXED), "zeros, to end any frame")

    def _send_asdu(self, asdu: bytes) -> None:
        def accepted() -> bool:
            return not self._busy and self._counted(Request.DATA, asdu).function != Response.NACK

        if not self.wait_behind_backlog(accepted):
            raise LinkTimeout("the outstation took no more data")

    def dissect(self, frame: bytes) -> list[FrameField]:
        return dissect_ft12(frame, self.profile.link.address_size)

    def pump(self) -> None:
        reply = self._counted(self._next_poll())
        if not reply.asdu and not self._class_1_waiting:
            time.sleep(_IDLE_POLL_S)

    def _next_poll(self) -> Request:
        return Request.POLL_CLASS_1 if self._class_1_waiting else Request.POLL_CLASS_2

    def poll_twice(self) -> tuple[Ft12, Ft12]:
        """The replies to a poll and to its repeat, as if the first reply had been lost."""
        poll = self._next_poll()
        first = self._counted(poll)
        self._fcb ^= Control.FCB
        return first, self._counted(poll)

    def request(self, function: Request, counted: int = 0, asdu: bytes = b"") -> Ft12 | None:
        """Sent again unchanged if no well-formed reply comes. Polls that bring nothing are left out of the evidence."""
        link = self.profile.link
        data = encode_ft12(Ft12(Control.PRIMARY | counted | function, link.address, asdu), link.address_size)
        for repeats in range(_REPEATS):
            if repeats:
                self.incidents["Requests sent again"] += 1
            sent_at = time.monotonic()
            if function < Request.POLL_CLASS_1:
                self._write(data, function.name)
            else:
                self.last_sent = data
                self._link.write(data)
            if reply := self._read_reply(function):
                if not repeats:
                    octets = len(data) + len(encode_ft12(reply, link.address_size))
                    self._measure_line(time.monotonic() - sent_at, octets)
                # A slow station answers the repeats too, and those must not pass for the replies to what follows.
                for _ in range(repeats):
                    reply = self._read_reply(function) or reply
                self._class_1_waiting, self._busy = bool(reply.control & Control.FCB), bool(reply.control & Control.FCV)
                return reply
        return None

    def _counted(self, function: Request, asdu: bytes = b"") -> Ft12:
        self._fcb ^= Control.FCB
        reply = self.request(function, Control.FCV | self._fcb, asdu)
        if reply is None:
            raise LinkTimeout(f"the outstation did not answer {function.name}, sent {_REPEATS} times")
        if reply.asdu:
            self._deliver(reply.asdu)
        self._follow_backlog(function, reply)
        return reply

    def _follow_backlog(self, request: Request, reply: Ft12) -> None:
        if self._class_1_waiting:
            if self.backlog is Backlog.CLEAR:
                self.backlog = Backlog.PENDING
        elif request is Request.POLL_CLASS_2 and not _may_be_queued(reply.asdu):
            self._note_queue_empty()

    def _read_reply(self, request: Request) -> Ft12 | None:
        """A reply that does not suit the request may be left over from another, so it counts only as a last resort."""
        framer = Framer(partial(ft12_size, address_size=self.profile.link.address_size))
        replies: list[Ft12] = []

        def read() -> None:
            for data in (piece for chunk in self._link.read(POLL_S) for piece in framer.feed(chunk.data)):
                replies.extend(filter(None, [self._receive(data, quiet=request >= Request.POLL_CLASS_1)]))

        def suitable() -> list[Ft12]:
            asked = request is Request.LINK_STATUS
            return [each for each in replies if (each.function == Response.LINK_STATUS) == asked]

        # A serial server may pass a frame on only when it has all of it.
        longest_reply = _LONGEST_FT12 if request >= Request.POLL_CLASS_1 else _LONGEST_FIXED
        timeout_s = self.timeout_s / 2 + self._line_time_s(len(self.last_sent) + longest_reply)
        held = 0
        # On a line that is slower still, a long frame may be coming in.
        while not self.wait(suitable, timeout_s, read) and len(framer.held) > held:
            held = len(framer.held)
        if framer.held and not replies:
            self._receive(bytes(framer.held), quiet=False)
        return next(iter(suitable() or replies), None)

    def _receive(self, data: bytes, *, quiet: bool) -> Ft12 | None:
        link = self.profile.link
        frame = decode_ft12(data, link.address_size)
        # A two-wire line echoes what we send, and other stations may share it.
        ours = frame and (not link.address_size or frame.address in (None, link.address))
        if frame and (frame.control & Control.PRIMARY or not ours):
            self.incidents["Echoes and other stations' frames, skipped"] += 1
            return None
        self.audit.add_frame(data, well_formed=frame is not None)
        if not (quiet and frame and not frame.asdu):
            self.evidence().log("received", f"function {frame.function}" if frame else "no well-formed frame", data)
        self.frames_received += frame is not None
        return frame
