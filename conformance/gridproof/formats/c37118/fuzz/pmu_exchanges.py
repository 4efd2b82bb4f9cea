"""Does a PMU's steps on its link, and judges what follows each."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from gridproof.core.categories import Category
from gridproof.formats.c37118.fuzz.pmu_habits import Failure, Habits, Manner
from gridproof.formats.c37118.fuzz.pmu_link import PmuFuzzLink, Stream
from gridproof.formats.c37118.fuzz.pmu_model import Expectation, PmuModel
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.fuzzer.bench import ExchangeAborted, FuzzBench, Step, Symptom, Traits, distinct
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target
from gridproof_reference.c37118 import Command, FrameType
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, frame_name

_SPLIT_GAP_S, _SURE_SPLIT_GAP_S = 0.001, 0.02
_SEGMENT_BYTES = 1400
_CLOSINGS_TOLERATED = 20
_STEPS_ONE_BY_ONE = 64
_FRESH_LINKS_TO_SETTLE = 3
_STOP_WITHIN_S = 4
_LEAST_PATIENCE_S = 0.5
LONGEST_PERIOD_S = 30
MAPPING = "C37.118-2005 6.6, Annex I"


class PmuExchanges(FuzzBench):
    """The half of the bench that talks to the device. The other half learns the attributes declared here."""

    _link: PmuFuzzLink
    _model: PmuModel
    _habits: Habits
    _expect: Callable[[str], Expectation]
    _stop: bytes
    _period_s: float
    _in_flight: int
    """How many bytes may be sent before a good request must follow."""

    def __init__(self, target: Target) -> None:
        self._bench = target.bench_of_type(PmuBench)
        super().__init__(self._bench, target.profile.timeout_s)
        self._closings = self._one_by_one = 0
        self._full_timeout_s = self.timeout_s
        self._patience_s = max(self.timeout_s / 4, _LEAST_PATIENCE_S)
        """How long a silence on TCP is borne during the search. It is confirmed with the full time-out."""
        self._last_sent: Traits = frozenset()
        self._progress: dict[tuple[Traits, ...], int] = {}
        """For each sequence that ends the link, how many of its steps this link has carried."""
        self._ever_closed = self._ever_split = self._started = False
        self._isolate_cases = False
        """A systematic case comes only once, so no other may hide what it causes."""
        self._in_sequence = True
        """A good request between the cases would hide what one does to the next."""

    def _run(self, steps: Sequence[Step], *, extended_apart: bool) -> list[Symptom]:
        symptoms: list[Symptom] = []
        self._link.careful = not self._ever_split and any("cut" in step for step in steps)
        self._link.long_pauses = self.reproducing or self._in_sequence or any("do" in step for step in steps)
        try:
            for step in itertools.chain(self.in_time(steps), [None]):
                try:
                    symptoms += self._probe_twice() if step is None else self._do(step, extended_apart)
                except LinkClosed as closed:
                    symptoms += self._after_closing(closed)
        except ExchangeAborted as aborted:
            symptoms.append(aborted.symptom)
        return distinct(symptoms + self._link.monitor.symptoms())

    def _do(self, step: Step, extended_apart: bool) -> list[Symptom]:
        link = self._link
        if "do" in step:
            symptoms = self._probe()
            if step["do"] == "watch":
                return symptoms + self._watch(step.get("seconds", 0))
            self._reconnect()
            return symptoms
        data, expected = bytes.fromhex(step["send"]), self._expect(step["send"])
        if expected.forbidden:
            return []
        self.states_seen.add(link.stream.value)
        ends_link = misread = False
        if self._habits.ignored or self._habits.link_enders:
            traits = self.traits(step)
            expected = expected if traits.isdisjoint(self._habits.ignored) else expected.made_optional()
            # The network splits a long frame, whatever we do.
            split = len(data) > _SEGMENT_BYTES or Manner.SPLIT in traits
            # A device that takes each piece for a frame may make anything of it.
            misread = split and Manner.SPLIT in self._habits.ignored and link.raw.connected
            ends_link = misread or self._ends_link(traits)
        one_by_one = self._one_by_one > 0 and not self.reproducing
        self._one_by_one -= one_by_one
        # What an extended frame means is the maker's business, so any reply to it is right.
        extended = extended_apart and Command.EXTENDED in expected.may
        # After a short pause, only a reply shows that the last case was read.
        unread = link.maybe_unread and not link.long_pauses
        alone = extended or unread or ends_link or one_by_one or not expected.in_sync
        # The network would split a longer write, perhaps inside a command.
        in_flight = min(self._in_flight, _SEGMENT_BYTES) if Manner.SPLIT in self._habits.ignored else self._in_flight
        alone = alone or link.unprobed_bytes + len(data) > in_flight
        alone = alone or (self._isolate_cases and link.would_hide(expected))
        symptoms = self._probe() if alone or not link.can_probe_after(expected) else []
        if self._isolate_cases and not self.reproducing:
            symptoms += self._settle()
        self._send(data, expected, 0 if link.raw.sends_datagrams else step.get("cut", 0))
        self._last_sent = expected.traits if one_by_one else frozenset()
        if ends_link or not expected.in_sync:
            return symptoms + self._resync(data, any_reply=extended or misread)
        if extended:
            symptoms += self._probe(any_reply=True)
        return symptoms + self._probe_twice() if one_by_one else symptoms

    def _settle(self) -> list[Symptom]:
        """Get a link on which the next case is sure to be read."""
        symptoms: list[Symptom] = []
        for _ in range(_FRESH_LINKS_TO_SETTLE):
            if self._link.may_lose_a_case:
                symptoms += self._probe()
                self._fresh_link()
        return symptoms

    def _ends_link(self, traits: Traits) -> bool:
        for ender in self._habits.link_enders:
            done = self._progress.get(ender, 0)
            while ender[done] <= traits:
                done += 1
                if done == len(ender):
                    return True
                self._progress[ender] = done
                if Manner.MERGED not in traits:
                    break
        return False

    def _send(self, data: bytes, expected: Expectation, cut: int) -> None:
        link = self._link
        if not link.raw.connected and (cut or (link.raw.sends_datagrams and len(data) != int.from_bytes(data[2:4]))):
            # A pause on a serial line, or several frames in a datagram, need not be understood.
            expected = expected.made_optional()
        if cut:
            link.queue(data[:cut], Expectation(f"the first {cut} bytes of the next", valid=True))
            link.flush()
            # The first is a plain request, which a busy device must not be left to read whole.
            time.sleep(_SPLIT_GAP_S if self._ever_split and not self.reproducing else _SURE_SPLIT_GAP_S)
            self._ever_split = True
        link.queue(data[cut:], expected)
        if link.needs_pauses:
            link.pause(expected)

    def _probe(self, *, any_reply: bool = False) -> list[Symptom]:
        return self._good_exchange(any_reply=any_reply) if self._link.unprobed_bytes else []

    def _probe_twice(self) -> list[Symptom]:
        """A device may answer all of one read, and only then hang up or go deaf. The next case would get the blame."""
        return self._probe() + self._good_exchange()

    def _good_exchange(self, *, any_reply: bool = False) -> list[Symptom]:
        link = self._link
        symptoms = link.probe(self.time_for(self._wait_s()), any_reply=any_reply)
        if symptoms is not None:
            return symptoms
        self.raise_if_time_is_up()
        missing = " or ".join(map(frame_name, link.odd_replies))
        link.log("event", f"no {missing} frame in {self.timeout_s:g} s")
        category = Category.WRONG_REPLY if link.only_valid else Category.NO_RECOVERY
        self._fresh_link()
        observed = f"it did not answer a good request for {missing}"
        raise ExchangeAborted(Symptom(category, Failure.NO_REPLY, observed, MAPPING, timed_out=True))

    def _wait_s(self) -> float:
        searching = self._link.raw.connected and not self.reproducing
        return min(self._patience_s, self.timeout_s) if searching else self.timeout_s

    def _resync(self, data: bytes, *, any_reply: bool) -> list[Symptom]:
        """A sound device may be waiting for the rest of a frame, so liveness is judged only after that."""
        link = self._link
        self.states_seen.add("inside an unfinished frame")
        if link.raw.connected:
            link.half_close_and_drain()
            symptoms = link.judge_replies(any_reply=any_reply)
            self._reconnect(defer_probe=True)
            return symptoms
        link.queue(bytes(self._model.bytes_to_finish(data)), Expectation("zeros, to end any frame"))
        return self._probe(any_reply=any_reply)

    def _after_closing(self, closed: LinkClosed) -> list[Symptom]:
        """A device may close the connection on a bad frame, as long as it takes a new one."""
        only_valid, last_sent = self._link.only_valid, self._last_sent
        self._link.log("event", str(closed))
        self._reconnect()
        if only_valid:
            self._ever_closed = True
            return [
                Symptom(Category.WRONG_REPLY, Failure.CLOSED, "it closed the connection on valid commands", MAPPING)
            ]
        if self.reproducing:
            return []
        # The cases behind the one that closes it are never read, so find out which sort that is.
        self._one_by_one = _STEPS_ONE_BY_ONE
        if last_sent:
            self._habits = replace(self._habits, link_enders=self._habits.link_enders | {(last_sent,)})
        else:
            self._closings += 1
            self._ever_closed |= self._closings > _CLOSINGS_TOLERATED
        return []

    def _reconnect(self, *, defer_probe: bool = False) -> None:
        """`defer_probe` leaves it to the good exchange after the next cases to show that the device is alive."""
        self.states_seen.add("a fresh link")
        self._progress.clear()
        careful = self.reproducing or self._ever_closed or self._one_by_one or self._link.needs_pauses
        if defer_probe and not careful:
            self._link.open()
            self._queue_stop()
        else:
            self._fresh_link()

    def _fresh_link(self) -> None:
        """Open the link anew, turn the data off and make a good exchange. Raises ExchangeAborted."""
        link = self._link
        self._progress.clear()
        self._last_sent = frozenset()
        serial = not (link.raw.connected or link.raw.sends_datagrams)

        def connect(attempt: int) -> bool:
            link.open()
            # The flush takes a minute on a slow serial line, so it is the second resort.
            if serial and attempt > 1:
                link.queue(bytes(MAX_FRAME_SIZE), Expectation("zeros, to end any frame", valid=True))
                link.flush()
                link.wait(lambda: False, 0.02)
                link.judge_replies()
            self._queue_stop()
            return link.probe(self.timeout_s) is not None

        self._connect_in_time(connect, MAPPING, least_attempts=2 if serial else 1)

    def _queue_stop(self) -> None:
        self._send(self._stop, Expectation(Command.DATA_OFF.name, must=(Command.DATA_OFF,), valid=True), cut=0)

    def _watch(self, seconds: float) -> list[Symptom]:
        """The data flows if it was turned on, and stops if it was turned off."""
        link, monitor, period_s = self._link, self._link.monitor, self._period_s
        if period_s > LONGEST_PERIOD_S:
            return []
        expected_failures = self._habits.stream_failures

        def more_data(frames: int, timeout_s: float) -> bool:
            wanted, device_s = monitor.data_count + frames, frames * period_s
            link.wait(lambda: monitor.data_count >= wanted or self.is_late(), timeout_s, device_s)
            return monitor.data_count >= wanted

        if link.stream is Stream.ON and Failure.STOPPED not in expected_failures:
            if not more_data(1, self._wait_s() + 3 * period_s) and not self.is_late():
                observed = "it sends no data, though it was turned on"
                return [Symptom(Category.BROKEN_STREAM, Failure.STOPPED, observed, MAPPING, timed_out=True)]
            monitor.audit.break_run()
            monitor.audit.judge_timing = True
            frames = max(2, math.ceil(seconds / period_s))
            more_data(frames, self._wait_s() + (frames + 2) * period_s)
            monitor.audit.flush()
            monitor.audit.judge_timing = False
            if seconds and link.only_valid:  # Some devices repeat their CFG-2 among the data.
                link.unsolicited |= monitor.replies.keys() & {FrameType.CFG2}
        elif link.stream is Stream.OFF and Failure.NOT_STOPPED not in expected_failures:
            deadline = link.clock.now() + _STOP_WITHIN_S * self._wait_s() / self._full_timeout_s + 2 * period_s
            while more_data(1, (5 if self.reproducing else 1.5) * period_s):
                if link.clock.now() > deadline:
                    category = Category.BROKEN_STREAM if link.only_valid else Category.OBEYED_INVALID
                    observed = "it sends data, though it was turned off"
                    return [Symptom(category, Failure.NOT_STOPPED, observed, MAPPING, timed_out=True)]
        return []
