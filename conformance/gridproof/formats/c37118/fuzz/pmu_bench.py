"""Fuzzes a PMU.

A step is {"send": HEX} with an optional "cut", or {"do": "watch"} or {"do": "reconnect"}.
"""

from __future__ import annotations

import contextlib
import itertools
import operator
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.record import Device
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.fuzz.pmu_cases import BATCH, PmuCases
from gridproof.formats.c37118.fuzz.pmu_link import EXTRA_REPLY, Line
from gridproof.formats.c37118.fuzz.pmu_machine import explore_commands
from gridproof.formats.c37118.fuzz.pmu_model import PmuModel, Reading
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.fuzzer.bench import Driver, Play, Step, Symptom, Trial
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target
from gridproof_reference.c37118 import Command, CommandFrame, FrameType, encode
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, frame_name
from gridproof_vectors.c37118.building import SOC
from gridproof_vectors.c37118.mutator import simpler_than

_BYTES_IN_FLIGHT = 4096
_DATAGRAM_BYTES_IN_FLIGHT = 512
_CHANCE_CONFIRMATIONS = 4
_SPLIT_GAP_S = 0.001
_CLOSINGS_TOLERATED = 20
_RETRY_S = 0.02
_STOP_WITHIN_S = 4
_STATES = {True: "data on", False: "data off", None: "data on or off"}
_MAPPING = "C37.118-2005 6.6, Annex I"


class _Derailed(Exception):
    """The exchange broke off with these symptoms, and the link must be reset."""

    def __init__(self, *symptoms: Symptom) -> None:
        self.symptoms = list(symptoms)


class PmuDriver(Driver):
    def __init__(self, target: Target) -> None:
        super().__init__(target.profile.timeout_s)
        self._bench = target.bench_of_type(PmuBench)
        self._bench.transcript = self.transcript
        self.resources.callback(self._bench.close)
        self._closings = 0
        self._ever_closed = self._started = False
        self._thorough = False
        """A systematic case comes only once, so no other may hide what it causes."""

    def start(self) -> None:
        try:
            self._learn(self._bench.pmu())
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(f"no good exchange to start from: {why}") from None

    def describe(self) -> Device:
        return self._bench.describe()

    def trial(self, seed: int, number: int) -> Trial:
        self._thorough = number < self._cases.sequences_from
        return self._cases.trial(seed, number)

    def explore(self, seed: int, play: Play) -> None:
        self._thorough = False
        explore_commands(self._plain, seed, play)

    def classify(self, step: Step) -> str:
        if "do" in step:
            return {"watch": "watching the data", "reconnect": "a reconnection"}[step["do"]]
        if not step["send"] or not 0 <= operator.index(step.get("cut", 0)) < len(step["send"]) // 2:
            raise ValueError("send is empty, or cut lies outside it")
        return self._read(step["send"]).name + (" in two writes" if step.get("cut") else "")

    def may_send(self, step: Step) -> bool:
        return "do" in step or not self._read(step["send"]).forbidden

    def confirmations(self, symptom: Symptom) -> int:
        by_chance = symptom.key == EXTRA_REPLY or self._line.link.lossy
        return _CHANCE_CONFIRMATIONS if by_chance else 1

    def is_plain(self, step: Step) -> bool:
        return "do" in step or (self._read(step["send"]).valid and not step.get("cut") and len(step["send"]) == 36)

    def simpler(self, step: Step) -> Iterator[Step]:
        if step.get("cut"):
            yield {"send": step["send"]}
        elif "send" in step:
            yield from ({"send": data.hex()} for data in simpler_than(bytes.fromhex(step["send"]), encode(self._plain)))

    def restart(self) -> bool:
        return self._bench.restart()

    def reset(self) -> bool:
        """A fault that outlasts a new connection would be laid to whichever cases came next."""
        for _ in range(2):
            self._line.ear.forget()
            if self._fresh_link():
                return False
            if not (self._line.ear.symptoms() and self._line.link.connected and self._started):
                return True
        return False

    def play(self, steps: Sequence[Step]) -> list[Symptom]:
        began = time.monotonic()
        symptoms = self._play(steps, extended_apart=False)
        if not self.careful or [each.key for each in symptoms] != [EXTRA_REPLY]:
            return symptoms
        # Two innocent causes are ruled out: frames that it sends anyway, and a reply to an extended frame.
        self._listen_unasked(2 * (time.monotonic() - began))
        return self._play(steps, extended_apart=True)

    def _listen_unasked(self, seconds: float) -> None:
        line = self._line
        with contextlib.suppress(LinkClosed):
            if self.reset():
                line.wait(lambda: line.ear.replies, min(seconds, self.timeout_s))
                line.unasked |= line.ear.replies.keys() & {FrameType.CFG2}

    def _play(self, steps: Sequence[Step], *, extended_apart: bool) -> list[Symptom]:
        symptoms: list[Symptom] = []
        try:
            in_time = itertools.takewhile(lambda _: time.monotonic() < self.deadline, steps)
            for step in itertools.chain(in_time, [None]):
                try:
                    symptoms += self._settle() if step is None else self._do(step, extended_apart)
                except LinkClosed as closed:
                    symptoms += self._after_closing(closed)
        except _Derailed as derailed:
            symptoms += derailed.symptoms
        symptoms += self._line.ear.symptoms()
        return list({each[:2]: each for each in symptoms}.values())

    def _learn(self, pmu: Pmu) -> None:
        if not pmu.link.raw.can_send:
            raise UsageError("a spontaneous link carries nothing to the device, so there is nothing to fuzz")
        requests = [cmd for cmd in (Command.SEND_HEADER, Command.SEND_CFG1) if pmu.request(cmd)] + [Command.SEND_CFG2]
        self._period_s = min(pmu.config.period_s, 30)
        # A fixed stamp keeps the cases the same from run to run, unless the device insists on a current one.
        self._plain = CommandFrame(idcode=pmu.idcode, soc=SOC, cmd=int(Command.SEND_CFG2))
        pmu.write(encode(self._plain))
        if not pmu.await_reply(pmu.config.frame_type):
            self._plain = pmu.command_frame(int(Command.SEND_CFG2))
        self._stop = encode(replace(self._plain, cmd=int(Command.DATA_OFF)))
        self._model = model = PmuModel(pmu.idcode, pmu.edition, pmu.config)
        self._read = lru_cache(maxsize=4 * BATCH)(lambda data: model.read(bytes.fromhex(data)))
        self._cases = PmuCases(self._plain, self.may_send)
        self.systematic_count = self._cases.systematic_count
        self._line = Line(pmu, requests, self, self._cases.work_ahead)
        pmu.link.audit.flush()
        self.address = f"IDCODE {pmu.idcode}"
        self.excused = self._line.ear.excused = set(pmu.link.audit.ledger.broken_rules())
        self._in_flight = 0
        if not self.reset():
            raise DeviceLost("the device took no second connection")
        self._find_pace()
        self._started = True

    def _find_pace(self) -> None:
        """Send many cases to a write only if the device takes commands back to back."""
        link, request = self._line.link, {"send": encode(self._plain).hex()}
        self._in_flight = _BYTES_IN_FLIGHT if link.connected else _DATAGRAM_BYTES_IN_FLIGHT
        self.batch_size = BATCH if link.connected else BATCH // 8
        if self.play([request] * 4):
            self._in_flight, self.batch_size = 0, 1
            self.reset()

    def _do(self, step: Step, extended_apart: bool) -> list[Symptom]:
        line = self._line
        if "do" in step:
            return self._settle() + (self._watch() if step["do"] == "watch" else self._reconnect())
        data, reading = bytes.fromhex(step["send"]), self._read(step["send"])
        if reading.forbidden:
            return []
        self.states_seen.add(_STATES[line.streaming])
        # What an extended frame means is the maker's business, so any reply to it is right.
        extended = extended_apart and Command.EXTENDED in reading.may
        alone = extended or not reading.in_step or line.unsettled_bytes + len(data) > self._in_flight
        alone = alone or (self._thorough and line.would_hide(reading))
        symptoms = self._settle() if alone or not line.can_settle_after(reading) else []
        self._send(data, reading, 0 if line.link.sends_datagrams else step.get("cut", 0))
        if not reading.in_step:
            return symptoms + self._get_in_step(data, anything_goes=extended)
        return symptoms + self._settle(anything_goes=True) if extended else symptoms

    def _send(self, data: bytes, reading: Reading, cut: int) -> None:
        line = self._line
        if not line.link.connected and (cut or (line.link.sends_datagrams and len(data) != int.from_bytes(data[2:4]))):
            # A pause on a serial line, or several frames in a datagram, need not be understood.
            reading = reading._replace(must=(), may=reading.must + reading.may)
        if cut:
            line.queue(data[:cut], Reading(f"the first {cut} bytes of the next", valid=True))
            line.flush()
            time.sleep(_SPLIT_GAP_S * (10 if self.careful else 1))
        line.queue(data[cut:], reading)
        if not self._in_flight:
            line.flush()
            line.wait(lambda: line.ear.replies, 0.05)

    def _settle(self, *, anything_goes: bool = False) -> list[Symptom]:
        line = self._line
        if not line.unsettled_bytes:
            return []
        symptoms = line.settle(anything_goes=anything_goes)
        if symptoms is not None:
            return symptoms
        missing = " or ".join(map(frame_name, line.missing()))
        line.log("event", f"no {missing} frame in {self.timeout_s:g} s")
        category = Category.WRONG_REPLY if line.only_valid else Category.NO_RECOVERY
        unanswered = Symptom(category, "no reply", f"it did not answer a good request for {missing}", _MAPPING)
        raise _Derailed(self._fresh_link() or unanswered)

    def _get_in_step(self, data: bytes, *, anything_goes: bool) -> list[Symptom]:
        """A sound device may be waiting for the rest of a frame, so liveness is judged only after that."""
        line = self._line
        self.states_seen.add("inside an unfinished frame")
        if line.link.connected:
            line.hear_out()
            return line.close_account(anything_goes=anything_goes) + self._reconnect(in_passing=True)
        line.queue(bytes(self._model.bytes_to_finish(data)), Reading("zeros, to end any frame"))
        return self._settle(anything_goes=anything_goes)

    def _after_closing(self, closed: LinkClosed) -> list[Symptom]:
        """A device may close the connection on a bad frame, as long as it takes a new one."""
        only_valid, self._ever_closed = self._line.only_valid, True
        self._line.log("event", str(closed))
        self._reconnect()
        if only_valid:
            return [Symptom(Category.WRONG_REPLY, "closed", "it closed the connection on valid commands", _MAPPING)]
        if not self.careful:
            self._closings += 1
            if self._closings > _CLOSINGS_TOLERATED:  # The cases after the one that closes it are never read.
                self._in_flight, self.batch_size = min(self._in_flight, 1), min(self.batch_size, 8)
        return []

    def _reconnect(self, *, in_passing: bool = False) -> list[Symptom]:
        """`in_passing` leaves it to the good exchange after the next cases to show that the device is alive."""
        self.states_seen.add("a fresh link")
        if in_passing and self._in_flight > 1 and not (self.careful or self._ever_closed):
            self._line.open()
            self._queue_stop()
            return []
        if fatal := self._fresh_link():
            raise _Derailed(fatal)
        return []

    def _fresh_link(self) -> Symptom | None:
        """Open the link anew, turn the data off and make a good exchange. Returns why that failed."""
        line, deadline = self._line, time.monotonic() + self.timeout_s
        # The flush takes a minute on a slow serial line, so it is the second resort.
        flush, serial = False, not (line.link.connected or line.link.sends_datagrams)
        while True:
            try:
                line.open()
                if flush:
                    line.queue(bytes(MAX_FRAME_SIZE), Reading("zeros, to end any frame", valid=True))
                    line.flush()
                    line.wait(lambda: False, 0.02)
                    line.close_account()
                self._queue_stop()
                if not self._in_flight:
                    line.flush()
                    time.sleep(0.05)
                if line.settle() is not None:
                    return None
                failure = Symptom(Category.HANG, "hang", "it answers nothing, even on a fresh link", _MAPPING)
            except LinkClosed as closed:
                failure = Symptom(Category.CRASH, "crash", f"it takes no new connection: {closed}", _MAPPING)
                time.sleep(_RETRY_S)
            if time.monotonic() > deadline and flush == serial:
                return failure
            flush = serial

    def _queue_stop(self) -> None:
        self._line.queue(self._stop, Reading(Command.DATA_OFF.name, must=(Command.DATA_OFF,), valid=True))

    def _watch(self) -> list[Symptom]:
        """The data flows if it was turned on, and stops if it was turned off."""
        line, ear, period_s = self._line, self._line.ear, self._period_s

        def more_data(frames: int, timeout_s: float) -> bool:
            wanted = ear.data_count + frames
            return line.wait(lambda: ear.data_count >= wanted, timeout_s, frames * period_s)

        if line.streaming and not more_data(1, self.timeout_s + 3 * period_s):
            return [Symptom(Category.BROKEN_STREAM, "stopped", "it sends no data, though it was turned on", _MAPPING)]
        if line.streaming:
            ear.audit.break_run()
            ear.audit.judge_timing = True
            more_data(2, self.timeout_s + 4 * period_s)
            ear.audit.flush()
            ear.audit.judge_timing = False
        elif line.streaming is not None:
            deadline = line.clock.now() + _STOP_WITHIN_S + 2 * period_s
            while more_data(1, (5 if self.careful else 1.5) * period_s):
                if line.clock.now() > deadline:
                    category = Category.BROKEN_STREAM if line.only_valid else Category.OBEYED_INVALID
                    return [Symptom(category, "not stopped", "it sends data, though it was turned off", _MAPPING)]
        return []
