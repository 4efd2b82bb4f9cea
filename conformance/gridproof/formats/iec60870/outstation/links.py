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
    Cutter,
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


class Silence(LinkClosed):
    """The link is still open, but must be given up."""


class Transport(ABC):
    def __init__(
        self, link: Link, profile: OutstationProfile, audit: StationAudit, evidence: Callable[[], Evidence]
    ) -> None:
        self.link, self.profile, self.audit, self.evidence = link, profile, audit, evidence
        self.timeout_s = profile.timeout_s
        self.on_asdu: Callable[[bytes], object] = audit.add_asdu
        self.last_sent = b""
        self.frames_heard = 0

    @abstractmethod
    def start(self) -> bool:
        """Open the link anew and bring it up. False if the outstation does not answer. Raises LinkClosed."""

    def send(self, asdu: bytes) -> None:
        if not may_send(asdu, self.profile):
            raise HarnessError(f"the profile's [allow] gives no leave for this ASDU of type {asdu[0]}")
        self._carry(asdu)

    def send_unframed(self, data: bytes, label: str) -> bytes:
        """Returns what came back in a moment. The link must be started again before anything else is sent."""
        if not may_send_unframed(data, self.profile):
            raise HarnessError("these bytes could be taken for a control, so they are never sent")
        self._write(data, label)
        self._end_unframed(data)
        heard = bytearray()
        with contextlib.suppress(LinkClosed):
            self.wait(lambda: heard, _POLL_S, lambda: heard.extend(b"".join(c.data for c in self.link.read(_POLL_S))))
        if heard:
            self.evidence().log("received", "in reply to them", bytes(heard))
        return bytes(heard)

    @abstractmethod
    def pump(self) -> None:
        """Let the outstation speak for a moment."""

    @abstractmethod
    def is_alive(self) -> bool: ...

    @abstractmethod
    def _carry(self, asdu: bytes) -> None: ...

    @abstractmethod
    def _end_unframed(self, data: bytes) -> None:
        """Keep what is sent next from completing a frame that `data` began."""

    def _write(self, data: bytes, label: str) -> None:
        self.evidence().log("sent", label, data)
        self.last_sent = data
        self.link.write(data)

    def wait(self, until: Callable[[], object], timeout_s: float, step: Callable[[], None] | None = None) -> bool:
        deadline = time.monotonic() + timeout_s
        while not until():
            late = time.monotonic() > deadline
            (step or self.pump)()
            if late:
                return bool(until())
        return True


class Transport104(Transport):
    def open(self) -> None:
        self.link.close()
        self.link.open(self.timeout_s)
        self.sent = self.acknowledged = 0
        """Our I frames, and how many of them it has acknowledged. Neither wraps."""
        self.received = self.unacknowledged = 0
        self.acknowledging = True
        self.confirmations: dict[int, int] = {}
        """For each that came, the value of `received` at the time."""
        self.audit.next_sent, self._cutter = 0, Cutter(apdu_size)

    def start(self) -> bool:
        self.open()
        return self.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)

    def is_alive(self) -> bool:
        return self.unnumbered(Unnumbered.TEST_ACT, Unnumbered.TEST_CON)

    def unnumbered(self, act: Unnumbered, con: Unnumbered) -> bool:
        self.confirmations.pop(con, None)
        self._write(encode_apdu(Apdu(function=act)), act.name)
        heard = self.frames_heard
        confirmed = self.wait(lambda: con in self.confirmations, self.timeout_s)
        if self._cutter.held and self.frames_heard == heard:  # A frame whose length lies has swallowed the reply.
            self._take(bytes(self._cutter.held))
            self._cutter.held.clear()
        return confirmed

    def _end_unframed(self, data: bytes) -> None:
        self.link.end_writing()

    def _carry(self, asdu: bytes) -> None:
        if not self.wait(lambda: self.sent - self.acknowledged < self.profile.k, self.timeout_s):
            raise Silence(f"the outstation left {self.profile.k} I frames unacknowledged")
        self._write(
            encode_apdu(Apdu(self.sent % MODULUS, self.received, asdu=asdu)),
            f"I frame, type {asdu[0] if asdu else 'none'}",
        )
        self.sent, self.unacknowledged = self.sent + 1, 0

    def acknowledge(self) -> None:
        if self.unacknowledged:
            self.unacknowledged = 0
            self._write(encode_apdu(Apdu(received=self.received)), "S frame")

    def pump(self) -> None:
        chunks = self.link.read(_POLL_S)
        for data in (piece for chunk in chunks for piece in self._cutter.feed(chunk.data)):
            self._take(data)
        # Acknowledging as soon as it pauses is well inside t2, and suits any k that it has.
        if not chunks and self.acknowledging:
            self.acknowledge()

    def _take(self, data: bytes) -> None:
        apdu = self.audit.add_apdu(data, unacknowledged=range(self.acknowledged, self.sent))
        self.evidence().log("received", _name_of(apdu), data)
        if apdu is None:
            return
        self.frames_heard += 1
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
    return "S frame" if apdu.sent is None else f"I frame, type {apdu.asdu[0] if apdu.asdu else 'none'}"


class Transport101(Transport):
    _fcb = 0
    _class_1_waiting = _busy = False

    def start(self) -> bool:
        self.link.close()
        self.link.open(self.timeout_s)
        if not (self.is_alive() and self.request(Request.RESET_LINK)):
            return False
        self._fcb = 0
        return True

    def is_alive(self) -> bool:
        return self.request(Request.LINK_STATUS) is not None

    def _end_unframed(self, data: bytes) -> None:
        self._write(bytes(_LONGEST_FT12 if START in data else 0) + bytes(_LONGEST_FIXED), "zeros, to end any frame")

    def _carry(self, asdu: bytes) -> None:
        def taken() -> bool:
            return not self._busy and self._counted(Request.DATA, asdu).function != Response.NACK

        if not self.wait(taken, self.timeout_s):
            raise Silence("the outstation took no more data")

    def pump(self) -> None:
        if not self._counted(Request.POLL_CLASS_1 if self._class_1_waiting else Request.POLL_CLASS_2).asdu:
            time.sleep(_IDLE_POLL_S * (not self._class_1_waiting))

    def poll_twice(self) -> tuple[Ft12, Ft12]:
        """The replies to a poll and to its repeat, as if the first reply had been lost."""
        poll = Request.POLL_CLASS_1 if self._class_1_waiting else Request.POLL_CLASS_2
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
                self.link.write(data)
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
            raise Silence(f"the outstation did not answer {function.name}, sent {_REPEATS} times")
        if reply.asdu:
            self.on_asdu(reply.asdu)
        return reply

    def _read_reply(self, request: Request) -> Ft12 | None:
        """A reply that does not suit the request may be left over from another, so it counts only as a last resort."""
        cutter = Cutter(partial(ft12_size, address_size=self.profile.link.address_size))
        replies: list[Ft12] = []

        def read() -> None:
            for data in (piece for chunk in self.link.read(_POLL_S) for piece in cutter.feed(chunk.data)):
                replies.extend(filter(None, [self._take(data, quiet=request >= Request.POLL_CLASS_1)]))

        def suitable() -> list[Ft12]:
            asked = request is Request.LINK_STATUS
            return [each for each in replies if (each.function == Response.LINK_STATUS) == asked]

        held = 0
        # On a slow line, a long frame may still be coming in.
        while not self.wait(suitable, self.timeout_s / 2, read) and len(cutter.held) > held:
            held = len(cutter.held)
        if cutter.held and not replies:
            self._take(bytes(cutter.held), quiet=False)
        return next(iter(suitable() or replies), None)

    def _take(self, data: bytes, *, quiet: bool) -> Ft12 | None:
        link = self.profile.link
        frame = decode_ft12(data, link.address_size)
        # A two-wire line echoes what we send, and other stations may share it.
        ours = frame and (not link.address_size or frame.address in (None, link.address))
        if frame and (frame.control & Control.PRIMARY or not ours):
            return None
        self.audit.add_frame(data, well_formed=frame is not None)
        if not (quiet and frame and not frame.asdu):
            self.evidence().log("received", f"function {frame.function}" if frame else "no well-formed frame", data)
        self.frames_heard += frame is not None
        return frame
