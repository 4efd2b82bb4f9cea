"""The controlling station's side of a link that carries ASDUs, and of a 104 connection."""

from __future__ import annotations

import contextlib
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from enum import Enum, auto

from gridproof.core.errors import HarnessError
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.permission import may_send, may_send_unframed
from gridproof.formats.iec60870.outstation.profile import OutstationProfile
from gridproof.links.base import Link, LinkClosed
from gridproof_reference.dissection import FrameField
from gridproof_reference.iec60870.asdu_types import TypeId
from gridproof_reference.iec60870.audit import Connection, StationAudit
from gridproof_reference.iec60870.dissector import dissect_apdu
from gridproof_reference.iec60870.frames import (
    MODULUS,
    Apdu,
    Framer,
    Unnumbered,
    apdu_size,
    encode_apdu,
)

POLL_S = 0.02
_PAUSE_S = 0.5
_LONGEST_BACKLOG_TIMEOUTS = 100
_LONGEST_BACKLOG_ASDUS = 50_000


class LinkTimeout(LinkClosed):
    """The link is still open, but must be given up."""


class Backlog(Enum):
    """The outstation's queue of events, behind which an answer may have to wait."""

    PENDING = auto()
    CLEAR = auto()
    ENDLESS = auto()
    """It outlasted the longest wait, and is not waited for again."""


class AsduLink(ABC):
    """Carries ASDUs over `link`, which is a TCP connection or a serial port."""

    def __init__(
        self, link: Link, profile: OutstationProfile, audit: StationAudit, evidence: Callable[[], Evidence]
    ) -> None:
        self._link, self.profile, self.audit, self.evidence = link, profile, audit, evidence
        self.timeout_s = profile.timeout_s
        self.on_asdu: Callable[[bytes], object] = audit.add_asdu
        self.last_sent = b""
        self.frames_received = self.asdus_received = 0
        self.backlog = Backlog.PENDING
        self.queue_was_empty = False
        """Until then, an event may be older than the answers that came before it."""
        self.incidents: Counter[str] = Counter()
        """What was repeated or skipped, for the report."""
        self._has_read = False

    @property
    def description(self) -> str:
        return self._link.description

    @property
    def answer_timeout_s(self) -> float:
        """The time-out, with the time that an answer takes on the line."""
        return self.timeout_s

    @abstractmethod
    def dissect(self, frame: bytes) -> list[FrameField]: ...

    def remarks(self) -> dict[str, str]:
        remarks = {name: str(count) for name, count in self.incidents.items()}
        if self.backlog is Backlog.ENDLESS:
            remarks["Queue of events"] = "never found empty, so not all of it was read; the wait grows with timeout_s"
        return remarks

    def close(self) -> None:
        self._link.close()

    @abstractmethod
    def start(self) -> bool:
        """Open the link anew and bring it up. False if the outstation does not answer. Raises LinkClosed."""

    def send(self, asdu: bytes) -> None:
        if not may_send(asdu, self.profile):
            raise HarnessError(f"the profile's [allow] gives no permission for this ASDU of type {asdu[0]}")
        if asdu.startswith(bytes([TypeId.READ])):
            self._has_read = True
        self._send_asdu(asdu)

    def send_unframed(self, data: bytes, label: str) -> bytes:
        """Returns what came back in a moment. The link must be started again before anything else is sent."""
        if not may_send_unframed(data, self.profile):
            raise HarnessError("these bytes could be taken for a control, so they are never sent")
        self._write(data, label)
        self._end_unframed(data)
        reply = bytearray()
        with contextlib.suppress(LinkClosed):
            self.wait(lambda: reply, POLL_S, lambda: reply.extend(b"".join(c.data for c in self._link.read(POLL_S))))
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
        self._link.write(data)

    def wait(self, until: Callable[[], object], timeout_s: float, step: Callable[[], None] | None = None) -> bool:
        deadline = time.monotonic() + timeout_s
        while not until():
            late = time.monotonic() > deadline
            (step or self.pump)()
            if late:
                return bool(until())
        return True

    def wait_behind_backlog(self, until: Callable[[], object]) -> bool:
        """As `wait`, but the time-out starts once the queued events have come."""
        if self.backlog is Backlog.PENDING and self.drain_backlog(until):
            return True
        return self.wait(until, self.answer_timeout_s)

    def drain_backlog(self, until: Callable[[], object] = bool, timeouts: int = _LONGEST_BACKLOG_TIMEOUTS) -> bool:
        """Receive queued events until there are no more. True if `until` ended it first."""
        started, first, announced = time.monotonic(), self.asdus_received, False
        while self.backlog is Backlog.PENDING:
            if until():
                return True
            self.pump()
            elapsed_s = time.monotonic() - started
            if elapsed_s > self.answer_timeout_s and not announced:
                announced = True
                self.evidence().progress("reading the outstation's queue of events")
            if elapsed_s > timeouts * self.answer_timeout_s or self.asdus_received - first > _LONGEST_BACKLOG_ASDUS:
                self.backlog = Backlog.ENDLESS
        return False

    def note_answered(self) -> None:
        """A whole answer has come, so whatever is still queued does not hold answers up."""
        if self.backlog is Backlog.PENDING:
            self.backlog = Backlog.CLEAR

    def _note_queue_empty(self) -> None:
        self.backlog, self.queue_was_empty = Backlog.CLEAR, True

    def _deliver(self, asdu: bytes) -> None:
        self.asdus_received += 1
        self.on_asdu(asdu)
        if not self._has_read:
            self.audit.blame_unrequested(self.audit.connection.requested)

    def _reopen(self) -> None:
        self._link.close()
        self._link.open(self.timeout_s)
        self.audit.connection = Connection(from_start=True)


class Link104(AsduLink):
    def open(self) -> None:
        self._reopen()
        self.sent = self.acknowledged = 0
        """Our I frames, and how many of them it has acknowledged. Neither wraps."""
        self.received = self.unacknowledged = 0
        self.acknowledging = True
        self.confirmations: dict[int, int] = {}
        """For each that came, the value of `received` at the time."""
        self.newest_i_frame = b""
        self._framer = Framer(apdu_size)
        self._quiet_since = time.monotonic()

    def start(self) -> bool:
        self.open()
        return self.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)

    def dissect(self, frame: bytes) -> list[FrameField]:
        return dissect_apdu(frame)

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
        self._link.end_writing()

    def _send_asdu(self, asdu: bytes) -> None:
        if not self.wait_behind_backlog(lambda: self.sent - self.acknowledged < self.profile.k):
            raise LinkTimeout(f"the outstation left {self.profile.k} I frames unacknowledged")
        apdu = Apdu(self.sent % MODULUS, self.received, asdu=asdu)
        self._write(encode_apdu(apdu), _name_of(apdu))
        self.sent, self.unacknowledged = self.sent + 1, 0

    def acknowledge(self) -> None:
        if self.unacknowledged:
            self.unacknowledged = 0
            self._write(encode_apdu(Apdu(received=self.received)), "S frame")

    def pump(self) -> None:
        chunks = self._link.read(POLL_S)
        for data in (piece for chunk in chunks for piece in self._framer.feed(chunk.data)):
            self._receive(data)
        # Acknowledging as soon as it pauses is well inside t2, and suits any k that it has.
        if not chunks and self.acknowledging:
            self.acknowledge()
            # 104 has no word for an empty queue, so a pause stands for it.
            if time.monotonic() - self._quiet_since > min(_PAUSE_S, self.timeout_s):
                self._note_queue_empty()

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
            self._quiet_since, self.newest_i_frame = time.monotonic(), data
            self._deliver(apdu.asdu)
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
