"""The link to a PMU being fuzzed, with an account of the replies that it owes and may give."""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable

from gridproof.core.categories import Category
from gridproof.core.evidence import Direction
from gridproof.formats.c37118.fuzz.pmu_model import Reading, replies_to
from gridproof.formats.c37118.fuzz.response_monitor import Ear
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.fuzzer.bench import Driver, Symptom
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, FrameType, encode
from gridproof_reference.c37118.fields import REPLY_TO, frame_name

EXTRA_REPLY = "extra reply"
_DATAGRAM_TRIES = 8
_POLL_S = 0.005
_LINGER_S = 0.02
_LARGEST_DATAGRAM = 60_000
_COMMANDS = "C37.118-2005 6.6"


class Line:
    def __init__(self, pmu: Pmu, requests: list[Command], driver: Driver, meanwhile: Callable[[], None]) -> None:
        """`meanwhile` is called each time that the device has been given work."""
        self._meanwhile = meanwhile
        self.link, self.clock = pmu.link.raw, pmu.link.clock
        self.ear = Ear(pmu.edition, pmu.config, lossy=self.link.lossy, log=self._log_received)
        self.streaming: bool | None = None
        """What the model says of the data: on, off, or None where either is right."""
        self.only_valid = True
        """Nothing sent on this connection entitles the device to close it."""
        self.unsettled_bytes = 0
        self.unasked: set[int] = set()
        """Frame types that the device sends of its own accord."""
        self._asked_again: Counter[int] = Counter()
        self._driver = driver
        self._requests = {REPLY_TO[cmd]: (cmd, encode(pmu.command_frame(cmd))) for cmd in requests}
        self._owed: Counter[int] = Counter()
        self._allowed: Counter[int] = Counter()
        self._queued: list[bytes] = []

    def open(self) -> None:
        self.link.close()
        self.link.open(self._driver.timeout_s)
        self.log("event", "a fresh link")
        self.ear.start_again(mid_stream=self.link.joins_mid_stream)
        self._owed.clear()
        self._allowed.clear()
        self._queued.clear()
        self._asked_again.clear()
        self.streaming, self.only_valid, self.unsettled_bytes = None, True, 0

    def log(self, direction: Direction, label: str, data: bytes = b"") -> None:
        if self._driver.careful:
            self._driver.evidence.log(direction, label, data)

    def queue(self, data: bytes, reading: Reading) -> None:
        """Add to the next write, and to the account."""
        self.log("sent", reading.name, data)
        self._queued.append(data)
        self.unsettled_bytes += len(data)
        self.only_valid &= reading.valid
        for cmd in reading.must:
            if cmd in REPLY_TO:
                # A request that the device never answers is for `gridproof run` to report.
                answered = REPLY_TO[cmd] in self._requests
                (self._owed if answered else self._allowed)[REPLY_TO[cmd]] += 1
            else:
                self.streaming = cmd == Command.DATA_ON
        for reply_type in self._optional_replies(reading):
            self._allowed[reply_type] += 1
        if (Command.DATA_OFF if self.streaming else Command.DATA_ON) in reading.may:
            self.streaming = None

    def flush(self) -> None:
        queued, self._queued = self._queued, []
        if not self.link.sends_datagrams:
            queued = [b"".join(queued)] if queued else []
        for data in queued:
            size = _LARGEST_DATAGRAM if self.link.sends_datagrams else len(data)
            for start in range(0, len(data), size):
                self.link.write(data[start : start + size])

    def can_settle_after(self, reading: Reading) -> bool:
        """Whether some request would still have a reply that cannot be mistaken for an optional one."""
        optional = self._optional_replies(reading)
        return not (optional and {*self._allowed, *optional}.issuperset(self._requests))

    def would_hide(self, reading: Reading) -> bool:
        """Whether a reply that one case may cause could be taken for the reply to another that should cause none."""
        optional = bool(self._optional_replies(reading))
        return optional != any(self._allowed.values())

    def _optional_replies(self, reading: Reading) -> list[FrameType]:
        """Some devices open their stream with a CFG-2."""
        starts = Command.DATA_ON in reading.must or Command.DATA_ON in reading.may
        return [*replies_to(reading.may), *[FrameType.CFG2] * starts] if starts or reading.may else []

    def settle(self, *, anything_goes: bool = False) -> list[Symptom] | None:
        """Follow what was sent with a good request, and judge the replies. None if it goes unanswered."""
        certain = [each for each in self._requests if not self._allowed[each]]
        # A second request of another type shows an extra reply of the first's type.
        for reply_type in (certain or list(self._requests))[: 2 if self._driver.careful else 1]:
            cmd, request = self._requests[reply_type]
            self.queue(request, Reading(cmd.name, must=(cmd,), valid=True))
            if not self._collect():
                return None
        if self._driver.careful or not certain:
            self.wait(lambda: False, _LINGER_S)
        return self.close_account(anything_goes=anything_goes)

    def _collect(self) -> bool:
        """Wait for the replies owed. A datagram may be lost, so there the missing ones are asked for again."""
        tries = _DATAGRAM_TRIES if self.link.sends_datagrams else 1
        for attempt in range(tries):
            for reply_type, count in (self._owed - self.ear.replies).items() if attempt else ():
                self._queued += [self._requests[FrameType(reply_type)][1]] * count
                self._asked_again[reply_type] += count
            self.flush()
            self._meanwhile()
            if self.wait(lambda: self.ear.replies >= self._owed, self._driver.timeout_s / tries):
                return True
        return False

    def close_account(self, *, anything_goes: bool = False) -> list[Symptom]:
        surplus = self.ear.replies - self._owed - self._allowed
        extra = [] if anything_goes else [each for each in surplus - self._asked_again if each not in self.unasked]
        self._asked_again -= surplus
        for count in (self.ear.replies, self._owed, self._allowed):
            count.clear()
        self.unsettled_bytes = 0
        category = Category.WRONG_REPLY if self.only_valid else Category.OBEYED_INVALID
        return [
            Symptom(
                category,
                EXTRA_REPLY,
                f"it sent a {frame_name(each)} frame that no valid request asked for",
                _COMMANDS,
            )
            for each in extra
        ][:1]

    def missing(self) -> list[FrameType]:
        return [FrameType(each) for each in self._owed - self.ear.replies]

    def wait(self, until: Callable[[], object], timeout_s: float, device_s: float = 0) -> bool:
        deadline = time.monotonic() + timeout_s
        while not until():
            late = time.monotonic() > deadline
            chunks = self.link.read(0 if late or device_s else _POLL_S)
            if device_s and not chunks and not late:
                self.clock.allow(device_s)
                chunks = self.link.read(_POLL_S)
            self.ear.hear(chunks)
            if late:
                self.ear.give_up_waiting()
                return bool(until())
        return True

    def hear_out(self) -> None:
        """End our side of the connection, and read what the device says before it ends its own."""
        with contextlib.suppress(LinkClosed):
            self.flush()
            self.link.end_writing()
            self._meanwhile()
            self.wait(lambda: False, _LINGER_S * (5 if self._driver.careful else 1))

    def _log_received(self, label: str, data: bytes) -> None:
        self.log("received", label, data)
