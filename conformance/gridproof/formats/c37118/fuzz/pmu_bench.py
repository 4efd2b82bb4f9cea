"""Fuzzes a PMU.

A step is {"send": HEX} with an optional "cut", or {"do": "watch"} with optional "seconds", or {"do": "reconnect"}.
"""

from __future__ import annotations

import contextlib
import operator
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.fuzz.pmu_cases import (
    BATCH,
    PLAIN_WATCH_S,
    PmuCases,
    explore_commands,
    plain_sequences,
    simpler_sends,
)
from gridproof.formats.c37118.fuzz.pmu_exchanges import LONGEST_PERIOD_S, MAPPING, PmuExchanges
from gridproof.formats.c37118.fuzz.pmu_habits import Failure, Habits, Manner, ShrunkCase, explanations
from gridproof.formats.c37118.fuzz.pmu_link import PmuFuzzLink
from gridproof.formats.c37118.fuzz.pmu_model import PmuModel
from gridproof.formats.c37118.fuzz.pmu_survey import answers
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.fuzzer.bench import ExchangeAborted, FuzzCase, RunCases, Step, Symptom, Traits
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, CommandFrame, FrameType, encode
from gridproof_reference.c37118.fields import REPLY_TO, frame_name
from gridproof_vectors.c37118.building import SOC

_BYTES_IN_FLIGHT = 4096
_DATAGRAM_BYTES_IN_FLIGHT = 512
_CHANCE_CONFIRMATIONS = 4
_LONGEST_PLAIN_PERIOD_S = 0.2
_STAMP = slice(12, 28)
# A fault that a few bytes of extended data bring about is taken to follow any extended frame.
_WITH_A_PAYLOAD = {f"long {Command.EXTENDED.name}"}


class PmuFuzzBench(PmuExchanges):
    def start(self) -> None:
        try:
            self._learn(self._bench.pmu())
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(f"no good exchange to start from: {why}") from None

    def plain_sequences(self) -> Iterator[list[Step]]:
        return plain_sequences(self._plain, watch=self._period_s <= _LONGEST_PLAIN_PERIOD_S)

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        before, sent = self._habits, [self._expect(step["send"]) for step in steps if "send" in step]
        case = ShrunkCase(
            symptom,
            traits=[self.traits(step) - _WITH_A_PAYLOAD for step in steps],
            ordinary=all(map(self.is_ordinary, steps)),
            plain=plain,
            commands=[cmd for each in sent for cmd in each.must + each.may],
            replies=self._link.odd_replies,
        )
        for habits, words in explanations(before, case, connected=self._link.raw.connected):
            self._adopt(habits)
            if habits.broken_rules != before.broken_rules or not still_fails():
                return words
        self._adopt(before)
        return ""

    def on_false_alarm(self, symptom: Symptom) -> None:
        if symptom.timed_out:
            self._patience_s *= 2

    def case(self, seed: int, number: int) -> FuzzCase:
        self._isolate_cases = number < self._cases.sequences_from
        self._in_sequence = self._cases.sequences_from <= number < self.systematic_count
        return self._cases.case(seed, number)

    def explore(self, seed: int, run: RunCases) -> None:
        self._isolate_cases, self._in_sequence = False, True
        explore_commands(self._plain, seed, run)

    def classify(self, step: Step) -> str:
        if "do" in step:
            if not 0 <= step.get("seconds", 0) <= PLAIN_WATCH_S:
                raise ValueError(f"seconds is at most {PLAIN_WATCH_S}")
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
                link.wait(lambda: link.monitor.replies, self.time_for(min(seconds, self.timeout_s)))
                link.unsolicited |= link.monitor.replies.keys() & {FrameType.CFG2}

    def _learn(self, pmu: Pmu) -> None:
        if not pmu.link.raw.can_send:
            raise UsageError("a spontaneous link carries nothing to the device, so there is nothing to fuzz")
        self._period_s = pmu.config.period_s
        if self._period_s > LONGEST_PERIOD_S:
            self.oddities.append("its DATA_RATE is 0 or too low, so its data is not waited for")
        self._new_model = partial(PmuModel, pmu.idcode, pmu.edition, pmu.config)
        self._plain = CommandFrame(idcode=pmu.idcode, soc=SOC, cmd=int(Command.SEND_CFG2))
        self.address, self._habits = f"IDCODE {pmu.idcode}", Habits()
        self._use_model()
        try:
            requests = self._survey(pmu)
        except LinkClosed as lost:
            with contextlib.suppress(DeviceLost):
                self._reopen(pmu)
            raise DeviceLost(f"no good exchange to start from: {lost}") from None
        self._stop = encode(replace(self._plain, cmd=int(Command.DATA_OFF)))
        self._plain_stamp = self._stop.hex()[_STAMP]
        self._cases = PmuCases(self._plain, self.may_send)
        self.systematic_count = self._cases.systematic_count
        self._link = PmuFuzzLink(pmu, requests, self, self._cases.prefetch)
        pmu.link.audit.flush()
        self.known_failures = set(pmu.link.audit.ledger.broken_rules())
        self._adopt(self._habits)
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
            except LinkClosed:
                answered = False
                self._reopen(pmu)
            if answered:
                requests.append(cmd)
            else:
                self.oddities.append(f"it gives {cmd.name} no {frame_name(REPLY_TO[cmd])} frame")
        # A fixed stamp keeps the cases the same from run to run, unless the device insists on a current one.
        pmu.write(encode(self._plain))
        if not pmu.await_reply(pmu.config.frame_type):
            self._reopen(pmu)
            self._plain = pmu.command_frame(int(Command.SEND_CFG2))
        return [*requests, Command.SEND_CFG2]

    def _reopen(self, pmu: Pmu) -> None:
        def connect(_attempt: int) -> bool:
            pmu.link.close()
            pmu.link.open(self.timeout_s)
            return pmu.ask(Command.SEND_CFG2) is not None

        try:
            self._connect_in_time(connect, MAPPING)
        except ExchangeAborted as aborted:
            raise DeviceLost(f"the device was lost on plain requests: {aborted.symptom.observed}") from None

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
        link = self._link.raw
        self._in_flight = _BYTES_IN_FLIGHT if link.connected else _DATAGRAM_BYTES_IN_FLIGHT
        self.batch_size = BATCH if link.connected else BATCH // 8
        self._link.needs_pauses = False
        if not self._takes_commands_back_to_back():
            self.batch_size, self._link.needs_pauses = BATCH // 8, True
            self._adopt(replace(self._habits, ignored=frozenset([Manner.MERGED])))
            self.oddities.append("it drops commands that come back to back, so each is followed by a pause")
        self.reset()

    def _takes_commands_back_to_back(self) -> bool:
        request = encode(self._plain)
        try:
            for _ in range(4):
                self._link.queue(request, self._expect(request.hex()))
            return self._link.probe(self._wait_s()) is not None
        except LinkClosed:
            return False
