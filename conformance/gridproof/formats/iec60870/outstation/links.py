"""The controlling station's side of a 104 connection, and of an unbalanced 101 link."""

from __future__ import annotations

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from gridproof.core.errors import HarnessError
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.permission import may_send, may_send_unframed
from gridproof.formats.iec60870.outstation.profile import OutstationProfile
from gridproof.links.base import Link, LinkClosed
from gridproof_reference.iec60870.audit import StationAudit
from gridproof_reference.iec60870.frames import (
    MODULUS,
    START,
    Apdu,
    Control,
    Framer,
    Ft12,
    Request,
    Response,
    Unnumbered,
    apdu_size,
    decode_ft12,
    encode_apdu,
    encode_ft12,
    ft12_size,
)

_POLL_S = 0.02
_IDLE_POLL_S = 0.005
_REPEATS = 3
_LONGEST_FT12, _LONGEST_FIXED = 261, 6


class LinkTimeout(LinkClosed):
    """The link is still open, but must be given up."""


class AsduLink(ABC):
    """Carries ASDUs over `wire`, which is a TCP connection or a serial port."""

    def __init__(
        self, wire: Link, profile: OutstationProfile, audit: StationAudit, evidence: Callable[[], Evidence]
    ) -> None:
        self.wire, self.profile, self.audit, self.evidence = wire, profile, audit, evidence
        self.timeout_s = profile.timeout_s
        self.on_asdu: Callable[[bytes], object] = audit.add_asdu
        self.last_sent = b""
        self.frames_received = 0

    @abstractmethod
    def start(self) -> bool:
        """Open the link anew and bring it up. False if the outstation does not answer. Raises LinkClosed."""

    def send(self, asdu: bytes) -> None:
        if not may_send(asdu, self.profile):
            raise HarnessError(f"the profile's [allow] gives no permission for this ASDU of type {asdu[0]}")
        self._send_asdu(asdu)

    def send_unframed(self, data: bytes, label: str) -> bytes:
        """Returns what came back in a moment. The link must be started again before anything else is sent."""
        if not may_send_unframed(data, self.profile):
            raise HarnessError("these bytes could be taken for a control, so they are never sent")
        self._write(data, label)
        self._end_unframed(data)
        reply = bytearray()
        with contextlib.suppress(LinkClosed):
            self.wait(lambda: reply, _POLL_S, lambda: reply.extend(b"".join(c.data for c in self.wire.read(_POLL_S))))
        if reply:
            self.evidence().log("received", "in reply to them", bytes(reply))
        return bytes(reply)

    @abstractmethod
    def pump(self) -> None:
        """Receive for a moment."""

    @abstractmethod
    def is_alive(self) -> bool: ...

    @abstractmethod
    def _send_asdu(self, asdu: bytes) -> None: ...

    @abstractmethod
    def _end_unframed(self, data: bytes) -> None:
        """Keep what is sent next from completing a frame that `data` began."""

    def _write(self, data: bytes, label: str) -> None:
        self.evidence().log("sent", label, data)
        self.last_sent = data
        self.wire.write(data)

    def wait(self, until: Callable[[], object], timeout_s: float, step: Callable[[], None] | None = None) -> bool:
        deadline = time.monotonic() + timeout_s
        while not until():
            late = time.monotonic() > deadline
            (step or self.pump)()
            if late:
                return bool(until())
        return True


class Link104(AsduLink):
    def open(self) -> None:
        self.wire.close()
        self.wire.open(self.timeout_s)
        self.sent = self.acknowledged = 0
        """Our I frames, and how many of them it has acknowledged. Neither wraps."""
        self.received = self.unacknowledged = 0
        self.acknowledging = True
        self.confirmations: dict[int, int] = {}
        """For each that came, the value of `received` at the time."""
        self.audit.next_sent, self._framer = 0, Framer(apdu_size)

    def start(self) -> bool:
        self.open()
        return self.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)

    def is_alive(self) -> bool:
        return self.unnumbered(Unnumbered.TEST_ACT, Unnumbered.TEST_CON)

    def unnumbered(self, act: Unnumbered, con: Unnumbered) -> bool:
        self.confirmations.pop(con, None)
        self._write(encode_apdu(Apdu(function=act)), act.name)
        before = self.frames_received
        confirmed = self.wait(lambda: con in self.confirmations, self.timeout_s)
        if self._framer.held and self.frames_received == before:  # A frame whose length lies has swallowed the reply.
            self._receive(bytes(self._framer.held))
            self._framer.held.clear()
        return confirmed

    def _end_unframed(self, data: bytes) -> None:
        self.wire.end_writing()

    def _send_asdu(self, asdu: bytes) -> None:
        if not self.wait(lambda: self.sent - self.acknowledged < self.profile.k, self.timeout_s):
            raise LinkTimeout(f"the outstation left {self.profile.k} I frames unacknowledged")
        apdu = Apdu(self.sent % MODULUS, self.received, asdu=asdu)
        self._write(encode_apdu(apdu), _name_of(apdu))
        self.sent, self.unacknowledged = self.sent + 1, 0

    def acknowledge(self) -> None:
        if self.unacknowledged:
            self.unacknowledged = 0
            self._write(encode_apdu(Apdu(received=self.received)), "S frame")

    def pump(self) -> None:
        chunks = self.wire.read(_POLL_S)
        for data in (piece for chunk in chunks for piece in self._framer.feed(chunk.data)):
            self._receive(data)
        # Acknowledging as soon as it pauses is well inside t2, and suits any k that it has.
        if not chunks and self.acknowledging:
            self.acknowledge()

    def _receive(self, data: bytes) -> None:
        apdu = self.audit.add_apdu(data, unacknowledged=range(self.acknowledged, self.sent))
        self.evidence().log("received", _name_of(apdu), data)
        if apdu is None:
            return
        self.frames_received += 1
        if apdu.function == Unnumbered.TEST_ACT:
            self._write(encode_apdu(Apdu(function=Unnumbered.TEST_CON)), Unnumbered.TEST_CON.name)
        elif apdu.function:
            self.confirmations[apdu.function] = self.received
        if apdu.received is not None:
            self.acknowledged = min(self.acknowledged + (apdu.received - self.acknowledged) % MODULUS, self.sent)
        if apdu.sent is not None:
            # A wrong number has been reported. Following it lets the rest be tested.
            self.received, self.unacknowledged = (apdu.sent + 1) % MODULUS, self.unacknowledged + 1
            self.on_asdu(apdu.asdu)
            if self.acknowledging and self.unacknowledged >= self.profile.w:
                self.acknowledge()


def _name_of(apdu: Apdu | None) -> str:
    if apdu is None:
        return "no well-formed frame"
    if apdu.function:
        return Unnumbered(apdu.function).name
    if apdu.sent is None:
        return "S frame"
    return f"I frame, type {apdu.asdu[0] if apdu.asdu else 'none'}"


class Link101(AsduLink):
    _fcb = 0
    _class_1_waiting = _busy = False

    def start(self) -> bool:
        self.wire.close()
        self.wire.open(self.timeout_s)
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

        if not self.wait(accepted, self.timeout_s):
            raise LinkTimeout("the outstation took no more data")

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
            if function < Request.POLL_CLASS_1:
                self._write(data, function.name)
            else:
                self.last_sent = data
                self.wire.write(data)
            if reply := self._read_reply(function):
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
            self.on_asdu(reply.asdu)
        return reply

    def _read_reply(self, request: Request) -> Ft12 | None:
        """A reply that does not suit the request may be left over from another, so it counts only as a last resort."""
        framer = Framer(partial(ft12_size, address_size=self.profile.link.address_size))
        replies: list[Ft12] = []

        def read() -> None:
            for data in (piece for chunk in self.wire.read(_POLL_S) for piece in framer.feed(chunk.data)):
                replies.extend(filter(None, [self._receive(data, quiet=request >= Request.POLL_CLASS_1)]))

        def suitable() -> list[Ft12]:
            asked = request is Request.LINK_STATUS
            return [each for each in replies if (each.function == Response.LINK_STATUS) == asked]

        held = 0
        # On a slow line, a long frame may still be coming in.
        while not self.wait(suitable, self.timeout_s / 2, read) and len(framer.held) > held:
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
            return None
        self.audit.add_frame(data, well_formed=frame is not None)
        if not (quiet and frame and not frame.asdu):
            self.evidence().log("received", f"function {frame.function}" if frame else "no well-formed frame", data)
        self.frames_received += frame is not None
        return frame
