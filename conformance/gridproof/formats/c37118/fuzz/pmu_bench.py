"""Fuzzes a PMU.

A step is {"send": HEX} with an optional "cut", or {"do": "watch"} with optional "seconds", or {"do": "reconnect"}.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import operator
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.fuzz.pmu_cases import BATCH, PmuCases, explore_commands, simpler_sends
from gridproof.formats.c37118.fuzz.pmu_habits import Failure, Habits, Manner, ShrunkCase, explanations
from gridproof.formats.c37118.fuzz.pmu_link import PmuFuzzLink, Stream
from gridproof.formats.c37118.fuzz.pmu_model import Expectation, PmuModel
from gridproof.formats.c37118.fuzz.pmu_survey import answers
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.fuzzer.bench import ExchangeAborted, FuzzBench, FuzzCase, RunCases, Step, Symptom, Traits, distinct
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target
from gridproof_reference.c37118 import Command, CommandFrame, FrameType, encode
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, REPLY_TO, frame_name
from gridproof_vectors.c37118.building import SOC

_BYTES_IN_FLIGHT = 4096
_DATAGRAM_BYTES_IN_FLIGHT = 512
_CHANCE_CONFIRMATIONS = 4
_SPLIT_GAP_S = 0.001
_CLOSINGS_TOLERATED = 20
_STEPS_ONE_BY_ONE = 64
_STOP_WITHIN_S = 4
_LEAST_PATIENCE_S = 0.5
# Long enough to hold each frame of a second.
_PLAIN_WATCH_S = 1.1
_STAMP = slice(12, 28)
# A fault that a few bytes of extended data bring about is taken to follow any extended frame.
_WITH_A_PAYLOAD = {f"long {Command.EXTENDED.name}"}
_MAPPING = "C37.118-2005 6.6, Annex I"


class PmuFuzzBench(FuzzBench):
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
        self._ever_closed = self._started = False
        self._isolate_cases = False
        """A systematic case comes only once, so no other may hide what it causes."""

    def start(self) -> None:
        try:
            self._learn(self._bench.pmu())
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(f"no good exchange to start from: {why}") from None

    def plain_sequences(self) -> Iterator[list[Step]]:
        for cmd in (Command.SEND_HEADER, Command.SEND_CFG1, Command.SEND_CFG2):
            yield [self._step(cmd)]
        yield [self._step(Command.DATA_ON), {"do": "watch", "seconds": _PLAIN_WATCH_S}]
        yield [self._step(Command.DATA_ON), self._step(Command.DATA_OFF), {"do": "watch"}]

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        before, sent = self._habits, [self._expect(step["send"]) for step in steps if "send" in step]
        case = ShrunkCase(
            symptom,
            traits=[self.traits(step) - _WITH_A_PAYLOAD for step in steps],
            ordinary=all(map(self.is_ordinary, steps)),
            commands=[cmd for each in sent for cmd in each.must + each.may],
            replies=self._link.odd_replies,
        )
        for habits, words in explanations(before, case, connected=self._link.raw.connected):
            self._adopt(habits)
            if symptom.rules or not still_fails():
                return words
        self._adopt(before)
        return ""

    def on_false_alarm(self, symptom: Symptom) -> None:
        if symptom.timed_out:
            self._patience_s *= 2

    def case(self, seed: int, number: int) -> FuzzCase:
        self._isolate_cases = number < self._cases.sequences_from
        return self._cases.case(seed, number)

    def explore(self, seed: int, run: RunCases) -> None:
        self._isolate_cases = False
        explore_commands(self._plain, seed, run)

    def classify(self, step: Step) -> str:
        if "do" in step:
            if not 0 <= step.get("seconds", 0) <= _PLAIN_WATCH_S:
                raise ValueError(f"seconds is at most {_PLAIN_WATCH_S}")
            return {"watch": "watching the data", "reconnect": "a reconnection"}[step["do"]]
        if not step["send"] or not 0 <= operator.index(step.get("cut", 0)) < len(step["send"]) // 2:
            raise ValueError("send is empty, or cut lies outside it")
        return self._expect(step["send"]).name + (" in two writes" if step.get("cut") else "")

    def traits(self, step: Step) -> Traits:
        if "do" in step:
            return frozenset([self.classify(step)])
        expected = self._expect(step["send"])
        traits = expected.traits
        if step.get("cut"):
            traits |= {Manner.SPLIT}
        if expected.must and step["send"][_STAMP] != self._plain_stamp:
            traits |= {Manner.OTHER_STAMP}
        return traits

    def may_send(self, step: Step) -> bool:
        return "do" in step or not self._expect(step["send"]).forbidden

    def confirmations(self, symptom: Symptom) -> int:
        by_chance = symptom.key == Failure.EXTRA_REPLY or self._link.raw.lossy
        return _CHANCE_CONFIRMATIONS if by_chance else 1

    def is_ordinary(self, step: Step) -> bool:
        return "do" in step or (self._expect(step["send"]).valid and self.traits(step).isdisjoint(Manner))

    def simpler(self, step: Step) -> Iterator[Step]:
        if self.is_ordinary(step):
            return iter(())
        return simpler_sends(step, lambda _: encode(self._plain))

    def reset(self) -> bool:
        """A fault that outlasts a new connection would be blamed on whichever cases came next."""
        for _ in range(2):
            self._link.monitor.reset()
            try:
                self._fresh_link()
            except ExchangeAborted:
                return False
            if not (self._link.monitor.symptoms() and self._link.raw.connected and self._started):
                return True
        return False

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        began = time.monotonic()
        symptoms = self._run(steps, extended_apart=False)
        if not self.reproducing or [each.key for each in symptoms] != [Failure.EXTRA_REPLY]:
            return symptoms
        # Two innocent causes are ruled out: frames that it sends anyway, and a reply to an extended frame.
        if not self.hurried:
            self._learn_unsolicited(2 * (time.monotonic() - began))
        elif not any(Command.EXTENDED in self._expect(step["send"]).may for step in steps if "send" in step):
            return symptoms
        return self._run(steps, extended_apart=True)

    def _learn_unsolicited(self, seconds: float) -> None:
        link = self._link
        with contextlib.suppress(LinkClosed):
            if self.reset():
                link.wait(lambda: link.monitor.replies, min(seconds, self.timeout_s))
                link.unsolicited |= link.monitor.replies.keys() & {FrameType.CFG2}

    def _run(self, steps: Sequence[Step], *, extended_apart: bool) -> list[Symptom]:
        symptoms: list[Symptom] = []
        try:
            in_time = itertools.takewhile(lambda _: not self.is_late(), steps)
            for step in itertools.chain(in_time, [None]):
                try:
                    symptoms += self._probe() if step is None else self._do(step, extended_apart)
                except LinkClosed as closed:
                    symptoms += self._after_closing(closed)
        except ExchangeAborted as aborted:
            symptoms.append(aborted.symptom)
        return distinct(symptoms + self._link.monitor.symptoms())

    def _learn(self, pmu: Pmu) -> None:
        if not pmu.link.raw.can_send:
            raise UsageError("a spontaneous link carries nothing to the device, so there is nothing to fuzz")
        self._period_s = min(pmu.config.period_s, 30)
        self._new_model = partial(PmuModel, pmu.idcode, pmu.edition, pmu.config)
        self._plain = CommandFrame(idcode=pmu.idcode, soc=SOC, cmd=int(Command.SEND_CFG2))
        self.address, self._habits = f"IDCODE {pmu.idcode}", Habits()
        self._use_model()
        try:
            requests = self._survey(pmu)
        except (DeviceLost, LinkClosed) as lost:
            self.death = Symptom(Category.CRASH, "crash", f"it was lost: {lost}", _MAPPING)
            raise
        self._stop = encode(replace(self._plain, cmd=int(Command.DATA_OFF)))
        self._plain_stamp = self._stop.hex()[_STAMP]
        self._cases = PmuCases(self._plain, self.may_send)
        self.systematic_count = self._cases.systematic_count
        self._link = PmuFuzzLink(pmu, requests, self, self._cases.prefetch)
        pmu.link.audit.flush()
        self.known_failures = set(pmu.link.audit.ledger.broken_rules())
        self._adopt(self._habits)
        self._in_flight = 0
        self.steps_of_start += [{"do": "reconnect"}]
        if not self.reset():
            raise DeviceLost("the device took no second connection")
        self._choose_batch_size()
        self._started = True

    def _survey(self, pmu: Pmu) -> list[Command]:
        """Returns the requests that it answers."""
        requests = []
        for cmd in (Command.SEND_HEADER, Command.SEND_CFG1):
            self.steps_of_start.append(self._step(cmd))
            try:
                answered = answers(pmu, cmd)
            except LinkClosed as closed:
                answered = False
                pmu.reopen(str(closed))
            if answered:
                requests.append(cmd)
            else:
                self.oddities.append(f"it gives {cmd.name} no {frame_name(REPLY_TO[cmd])} frame")
        # A fixed stamp keeps the cases the same from run to run, unless the device insists on a current one.
        pmu.write(encode(self._plain))
        if not pmu.await_reply(pmu.config.frame_type):
            pmu.confirm_alive()
            self._plain = pmu.command_frame(int(Command.SEND_CFG2))
        return [*requests, Command.SEND_CFG2]

    def _step(self, cmd: Command) -> Step:
        return {"send": encode(replace(self._plain, cmd=int(cmd))).hex()}

    def _use_model(self) -> None:
        self._model = model = self._new_model(self._habits.overlooked)
        self._expect = lru_cache(maxsize=8 * BATCH)(lambda data: model.expect(bytes.fromhex(data)))

    def _adopt(self, habits: Habits) -> None:
        self._habits = habits
        self._use_model()
        self._link.expect(habits)
        self._link.monitor.known_failures = self.known_failures | habits.broken_rules

    def _choose_batch_size(self) -> None:
        """Send many cases to a write only if the device takes commands back to back."""
        link, request = self._link.raw, {"send": encode(self._plain).hex()}
        self._in_flight = _BYTES_IN_FLIGHT if link.connected else _DATAGRAM_BYTES_IN_FLIGHT
        self.batch_size = BATCH if link.connected else BATCH // 8
        if self.execute([request] * 4):
            self._in_flight, self.batch_size = 0, 1
            self.oddities.append("it drops commands that come back to back, so each is followed by a pause")
            self.reset()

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
        ends_link = False
        if self._habits.ignored or self._habits.link_enders:
            traits = self.traits(step)
            expected = expected if traits.isdisjoint(self._habits.ignored) else expected.made_optional()
            ends_link = self._ends_link(traits)
        one_by_one = self._one_by_one > 0 and not self.reproducing
        self._one_by_one -= one_by_one
        # What an extended frame means is the maker's business, so any reply to it is right.
        extended = extended_apart and Command.EXTENDED in expected.may
        alone = extended or ends_link or one_by_one or not expected.in_sync
        alone = alone or link.unprobed_bytes + len(data) > self._in_flight
        alone = alone or (self._isolate_cases and link.would_hide(expected))
        symptoms = self._probe() if alone or not link.can_probe_after(expected) else []
        self._send(data, expected, 0 if link.raw.sends_datagrams else step.get("cut", 0))
        self._last_sent = expected.traits if one_by_one else frozenset()
        if ends_link or not expected.in_sync:
            return symptoms + self._resync(data, any_reply=extended)
        return symptoms + self._probe(any_reply=extended) if extended or one_by_one else symptoms

    def _ends_link(self, traits: Traits) -> bool:
        for ender in self._habits.link_enders:
            done = self._progress.get(ender, 0)
            if ender[done] <= traits:
                if done + 1 == len(ender):
                    return True
                self._progress[ender] = done + 1
        return False

    def _send(self, data: bytes, expected: Expectation, cut: int) -> None:
        link = self._link
        if not link.raw.connected and (cut or (link.raw.sends_datagrams and len(data) != int.from_bytes(data[2:4]))):
            # A pause on a serial line, or several frames in a datagram, need not be understood.
            expected = expected.made_optional()
        if cut:
            link.queue(data[:cut], Expectation(f"the first {cut} bytes of the next", valid=True))
            link.flush()
            time.sleep(_SPLIT_GAP_S * (10 if self.reproducing else 1))
        link.queue(data[cut:], expected)
        if not self._in_flight:
            link.flush()
            link.wait(lambda: link.monitor.replies, 0.05)

    def _probe(self, *, any_reply: bool = False) -> list[Symptom]:
        link = self._link
        if not link.unprobed_bytes:
            return []
        symptoms = link.probe(self._wait_s(), any_reply=any_reply)
        if symptoms is not None:
            return symptoms
        missing = " or ".join(map(frame_name, link.odd_replies))
        link.log("event", f"no {missing} frame in {self.timeout_s:g} s")
        category = Category.WRONG_REPLY if link.only_valid else Category.NO_RECOVERY
        self._fresh_link()
        observed = f"it did not answer a good request for {missing}"
        raise ExchangeAborted(Symptom(category, Failure.NO_REPLY, observed, _MAPPING, timed_out=True))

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
                Symptom(Category.WRONG_REPLY, Failure.CLOSED, "it closed the connection on valid commands", _MAPPING)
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
        if defer_probe and self._in_flight > 1 and not (self.reproducing or self._ever_closed or self._one_by_one):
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
            if not self._in_flight:
                link.flush()
                time.sleep(0.05)
            return link.probe(self.timeout_s) is not None

        self._connect_in_time(connect, _MAPPING, least_attempts=2 if serial else 1)

    def _queue_stop(self) -> None:
        self._link.queue(self._stop, Expectation(Command.DATA_OFF.name, must=(Command.DATA_OFF,), valid=True))

    def _watch(self, seconds: float) -> list[Symptom]:
        """The data flows if it was turned on, and stops if it was turned off."""
        link, monitor, period_s = self._link, self._link.monitor, self._period_s
        expected_failures = self._habits.stream_failures

        def more_data(frames: int, timeout_s: float) -> bool:
            wanted, device_s = monitor.data_count + frames, frames * period_s
            link.wait(lambda: monitor.data_count >= wanted or self.is_late(), timeout_s, device_s)
            return monitor.data_count >= wanted

        if link.stream is Stream.ON and Failure.STOPPED not in expected_failures:
            if not more_data(1, self._wait_s() + 3 * period_s) and not self.is_late():
                observed = "it sends no data, though it was turned on"
                return [Symptom(Category.BROKEN_STREAM, Failure.STOPPED, observed, _MAPPING, timed_out=True)]
            monitor.audit.break_run()
            monitor.audit.judge_timing = True
            frames = max(2, math.ceil(seconds / period_s))
            more_data(frames, self._wait_s() + (frames + 2) * period_s)
            monitor.audit.flush()
            monitor.audit.judge_timing = False
        elif link.stream is Stream.OFF and Failure.NOT_STOPPED not in expected_failures:
            deadline = link.clock.now() + _STOP_WITHIN_S * self._wait_s() / self._full_timeout_s + 2 * period_s
            while more_data(1, (5 if self.reproducing else 1.5) * period_s):
                if link.clock.now() > deadline:
                    category = Category.BROKEN_STREAM if link.only_valid else Category.OBEYED_INVALID
                    observed = "it sends data, though it was turned off"
                    return [Symptom(category, Failure.NOT_STOPPED, observed, _MAPPING, timed_out=True)]
        return []
