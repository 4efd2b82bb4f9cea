"""The link to a PMU being fuzzed, which counts the replies that the PMU must and may give."""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable
from enum import StrEnum
from functools import partial

from gridproof.core.categories import Category
from gridproof.core.evidence import Direction
from gridproof.formats.c37118.fuzz.pacing import LONGEST_PAUSE_S, Pacing
from gridproof.formats.c37118.fuzz.pmu_habits import Failure, Habits
from gridproof.formats.c37118.fuzz.pmu_model import Expectation
from gridproof.formats.c37118.fuzz.response_monitor import ResponseMonitor
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.fuzzer.bench import FuzzBench, Symptom
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, FrameType, encode
from gridproof_reference.c37118.fields import REPLY_TO, frame_name

_DATAGRAM_TRIES = 8
_POLL_S = 0.005
_LINGER_S = 0.02
_LARGEST_DATAGRAM = 60_000
_COMMANDS = "C37.118-2005 6.6"


class Stream(StrEnum):
    """What the commands sent so far require of the data."""

    ON = "data on"
    OFF = "data off"
    EITHER = "data on or off"


_AFTER_OBEYING = {Command.DATA_ON: Stream.ON, Command.DATA_OFF: Stream.OFF}


class PmuFuzzLink:
    def __init__(self, pmu: Pmu, requests: list[Command], bench: FuzzBench, while_waiting: Callable[[], None]) -> None:
        """`while_waiting` is called each time that the device has been given work."""
        self._while_waiting = while_waiting
        self.raw, self.clock = pmu.link.raw, pmu.link.clock
        log_received = partial(self.log, "received")
        self.monitor = ResponseMonitor(pmu.edition, pmu.config, lossy=self.raw.lossy, log=log_received)
        self.stream = Stream.EITHER
        self.only_valid = True
        """Nothing sent on this connection entitles the device to close it."""
        self.unprobed_bytes = 0
        self.needs_pauses = True
        """Until it has been seen to take commands back to back."""
        self.long_pauses = False
        """Set where no request can follow each command to show that it was read."""
        self.careful = False
        """Set where asking again would hide the fault that is looked for."""
        self.maybe_unread = False
        """No reply has yet shown that it read the last write before a pause."""
        self._pacing = Pacing()
        self.unsolicited: set[int] = set()
        """Frame types that the device sends of its own accord."""
        self._retried: Counter[int] = Counter()
        self._bench = bench
        self._answered = {REPLY_TO[cmd]: (cmd, encode(pmu.command_frame(cmd))) for cmd in requests}
        self.expect(Habits())
        self.odd_replies: list[FrameType] = []
        """Those that were too many, or missing, at the last symptom."""
        self._owed: Counter[int] = Counter()
        self._allowed: Counter[int] = Counter()
        self._queued: list[bytes] = []

    def expect(self, habits: Habits) -> None:
        self._extra_replies = habits.extra_replies
        self._requests = {reply: request for reply, request in self._answered.items() if reply not in habits.unanswered}

    def open(self) -> None:
        self.raw.close()
        self.raw.open(self._bench.timeout_s)
        self.log("event", "a fresh link")
        self.monitor.new_connection(mid_stream=self.raw.joins_mid_stream)
        self._owed.clear()
        self._allowed.clear()
        self._queued.clear()
        self._retried.clear()
        self.stream, self.only_valid, self.unprobed_bytes = Stream.EITHER, True, 0
        self.maybe_unread = False

    def log(self, direction: Direction, label: str, data: bytes = b"") -> None:
        if self._bench.reproducing:
            self._bench.evidence.log(direction, label, data)

    def queue(self, data: bytes, expected: Expectation) -> None:
        """Add to the next write, and count the replies that it calls for."""
        self.log("sent", expected.name, data)
        self._queued.append(data)
        self.unprobed_bytes += len(data)
        self.only_valid &= expected.valid
        for cmd in expected.must:
            if cmd in _AFTER_OBEYING:
                self.stream = _AFTER_OBEYING[cmd]
            elif REPLY_TO[cmd] in self._requests:
                self._owed[REPLY_TO[cmd]] += 1
            else:  # A request that the device never answers is for `gridproof run` to report.
                self._allowed[REPLY_TO[cmd]] += 1
        for reply_type in self._optional_replies(expected):
            self._allowed[reply_type] += 1
        if any(_AFTER_OBEYING.get(cmd, self.stream) is not self.stream for cmd in expected.may):
            self.stream = Stream.EITHER

    def flush(self) -> None:
        queued, self._queued = self._queued, []
        if not self.raw.sends_datagrams:
            queued = [b"".join(queued)] if queued else []
        for data in queued:
            size = _LARGEST_DATAGRAM if self.raw.sends_datagrams else len(data)
            for start in range(0, len(data), size):
                self.raw.write(data[start : start + size])

    def can_probe_after(self, expected: Expectation) -> bool:
        """Whether some request would still have a reply that cannot be mistaken for an optional one."""
        optional = self._optional_replies(expected)
        return not (optional and {*self._allowed, *optional}.issuperset(self._requests))

    def would_hide(self, expected: Expectation) -> bool:
        """Whether a reply that one case may cause could be taken for the reply to another that should cause none."""
        optional = bool(self._optional_replies(expected))
        return optional != any(self._allowed.values())

    def _optional_replies(self, expected: Expectation) -> list[FrameType]:
        """Some devices open their stream with a CFG-2."""
        replies = [REPLY_TO[cmd] for cmd in expected.may if cmd in REPLY_TO]
        replies += [reply for cmd, reply in self._extra_replies for sent in expected.must + expected.may if sent is cmd]
        return [*replies, FrameType.CFG2] if Command.DATA_ON in expected.must + expected.may else replies

    def probe(self, timeout_s: float, *, any_reply: bool = False) -> list[Symptom] | None:
        """Follow what was sent with a good request, and judge the replies. None if it goes unanswered."""
        certain = [each for each in self._requests if not self._allowed[each]]
        # A second request of another type shows an extra reply of the first's type.
        for reply_type in (certain or list(self._requests))[: 2 if self._bench.reproducing else 1]:
            cmd, request = self._requests[reply_type]
            self.queue(request, Expectation(cmd.name, must=(cmd,), valid=True))
            if not self._collect(timeout_s):
                self.odd_replies = [FrameType(each) for each in self._owed - self.monitor.replies]
                return None
            if self.monitor.replies - self._owed - self._allowed:
                break  # The extra reply would pass for the answer to the next request.
        if (self._bench.reproducing and not self._bench.hurried) or not certain:
            self.wait(lambda: False, _LINGER_S)
        return self.judge_replies(any_reply=any_reply)

    @property
    def _hasty(self) -> bool:
        return self.raw.connected and not self.careful and (self._bench.hurried or not self._bench.reproducing)

    def pause(self, expected: Expectation) -> None:
        """Let a device that drops commands which come back to back read the last one. Its reply ends the pause."""
        replies, asked = self.monitor.replies.total(), any(REPLY_TO.get(cmd) in self._requests for cmd in expected.must)
        self.flush()
        pause_s = self._pacing.pause_s
        if asked or self.long_pauses:
            pause_s = max(pause_s, self._pacing.reply_wait_s)
        end = time.monotonic() + (pause_s if self._hasty else LONGEST_PAUSE_S)
        while self.monitor.replies.total() == replies and (left_s := end - time.monotonic()) > 0:
            self.monitor.feed(self.raw.read(left_s))
        self.maybe_unread = self.monitor.replies.total() == replies

    @property
    def may_lose_a_case(self) -> bool:
        """A repeated request may still be unread, and take the next write with it or excuse its reply."""
        return self.needs_pauses and self.raw.connected and bool(self._retried)

    def _waits_s(self, timeout_s: float) -> list[float]:
        """For each try at a reply. A datagram may be lost, and so may a request that came too soon after a case."""
        if self.raw.sends_datagrams:
            return [timeout_s / _DATAGRAM_TRIES] * _DATAGRAM_TRIES
        if self.needs_pauses and self._hasty:
            first_s = self._pacing.reply_wait_s
            return [first_s, 4 * first_s, LONGEST_PAUSE_S, timeout_s]
        return [timeout_s]

    def _collect(self, timeout_s: float) -> bool:
        """Wait for the replies owed, and ask again for any that may have been lost."""
        began = time.monotonic()
        for attempt, wait_s in enumerate(self._waits_s(timeout_s)):
            for reply_type, count in (self._owed - self.monitor.replies).items() if attempt else ():
                self._ask_again(FrameType(reply_type), count)
            self.flush()
            self._while_waiting()
            if self.wait(lambda: self.monitor.replies >= self._owed, wait_s):
                if attempt:
                    self._pacing.asked_again()
                else:
                    self._pacing.answered(time.monotonic() - began)
                return True
        return False

    def _ask_again(self, reply_type: FrameType, count: int) -> None:
        cmd, request = self._requests[reply_type]
        self._retried[reply_type] += count
        for _ in range(count):
            self._queued.append(request)
            if self.needs_pauses and self._hasty:
                self.pause(Expectation(cmd.name, must=(cmd,)))

    def judge_replies(self, *, any_reply: bool = False) -> list[Symptom]:
        surplus = self.monitor.replies - self._owed - self._allowed
        extra = [each for each in surplus - self._retried if each not in self.unsolicited]
        self._retried -= surplus
        for count in (self.monitor.replies, self._owed, self._allowed):
            count.clear()
        self.unprobed_bytes, self.maybe_unread = 0, False
        if any_reply or not extra:
            return []
        self.odd_replies = [FrameType(each) for each in extra]
        category = Category.WRONG_REPLY if self.only_valid else Category.OBEYED_INVALID
        observed = f"it sent a {frame_name(extra[0])} frame that no valid request asked for"
        return [Symptom(category, Failure.EXTRA_REPLY, observed, _COMMANDS)]

    def wait(self, until: Callable[[], object], timeout_s: float, device_s: float = 0) -> bool:
        deadline = time.monotonic() + timeout_s
        while not until():
            late = time.monotonic() > deadline
            chunks = self.raw.read(0 if late or device_s else min(timeout_s, _POLL_S))
            if device_s and not chunks and not late:
                self.clock.allow(device_s)
                chunks = self.raw.read(_POLL_S)
            self.monitor.feed(chunks)
            if late:
                self.monitor.skip_stalled()
                return bool(until())
        return True

    def half_close_and_drain(self) -> None:
        """End our side of the connection, and read what the device says before it ends its own."""
        with contextlib.suppress(LinkClosed):
            self.flush()
            self.raw.end_writing()
            self._while_waiting()
            self.wait(lambda: False, _LINGER_S * (5 if self._bench.reproducing else 1))
