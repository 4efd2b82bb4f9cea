"""Fuzzes a receiver, by acting as its PMU.

A step is {"send": HEX} with an optional "cut", or {"do": "drop"} or {"do": "format", "word": N}. A frame that bears
the mutator's fixed time stamp is given the present one as it is sent, or a concentrator would not look at it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum

from hypothesis import strategies as st

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.fuzz.pmu_cases import case_of, simpler_sends
from gridproof.formats.c37118.fuzz.receiver_output import fate_of_good_frames
from gridproof.formats.c37118.receiver.bench import ReceiverBench
from gridproof.formats.c37118.receiver.feeder import Sent, Stamp
from gridproof.formats.c37118.receiver.session import Fate, Tick
from gridproof.fuzzer.bench import FuzzBench, FuzzCase, RunCases, Step, Symptom, Traits
from gridproof.fuzzer.hypothesis_engine import run_examples
from gridproof.targets.profile import Target
from gridproof_reference.c37118 import CommandFrame, Framer, FrameType, HeaderFrame, PieceKind, Stat, crc, encode
from gridproof_reference.c37118.decoder import find_damage, frame_type_of
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, MIN_FRAME_SIZE, SYNC_BYTE, frame_name
from gridproof_vectors.c37118.building import SOC, cfg3_of
from gridproof_vectors.c37118.mutator import Mutator

_CLAUSE = "C37.118-2005 6.1, 6.2.1"
_STAMP = slice(6, 14)
_FIXED_STAMP = SOC.to_bytes(4) + bytes(4)
_DATAGRAM = 60_000
_SLOWER_RECOVERY_BORNE = 3
_GAP_S, _SURE_GAP_S = 0.002, 0.02


class Failure(StrEnum):
    """The keys of a receiver's symptoms. Findings store them."""

    CRASH = "crash"
    HANG = "hang"
    STUCK = "stuck"
    BAD_CHK = "bad CHK"
    WRONG_VALUES = "wrong values"


def _crash(observed: str) -> Symptom:
    return Symptom(Category.CRASH, Failure.CRASH, observed, _CLAUSE, timed_out=True)


class ReceiverFuzzBench(FuzzBench):
    batch_size = 16

    def __init__(self, target: Target) -> None:
        self._bench = target.bench_of_type(ReceiverBench)
        super().__init__(self._bench, target.profile.timeout_s)
        self._tolerated: set[str] = set()
        """The keys of the symptoms that it is expected to show."""
        self._misreads = False
        """At the last look, good frames came out with wrong values."""
        self._slowest_recovery_s = 0.0

    def start(self) -> None:
        self._receiver = receiver = self._bench.receiver()
        feeder = receiver.feeder
        if receiver.observer is None and not feeder.link.connected:
            raise UsageError("on this link, fuzzing needs [output] or [adapter] to see that the receiver is alive")
        self._first_config, self.address = feeder.config, f"IDCODE {feeder.idcode}"
        self.reset()
        if death := self.death:
            self.death = None
            raise DeviceLost(f"no good exchange to start from: {death.observed}")
        head = {"idcode": feeder.idcode, "soc": SOC}
        self._plain = feeder.frame(Stamp(SOC, 0))
        self._frames = [
            self._plain.data,
            encode(replace(feeder.config, soc=SOC)),
            encode(HeaderFrame(idcode=feeder.idcode, soc=SOC, text="header")),
            encode(cfg3_of(**head, fraction=0)),
            encode(CommandFrame(idcode=feeder.idcode, soc=SOC, cmd=5)),
        ]
        self._mutator = Mutator(self._frames, weights=[8, 3, 1, 1, 1])
        self.systematic_count = self._mutator.systematic_count

    def plain_sequences(self) -> Iterator[list[Step]]:
        yield [{"send": self._plain.data.hex()}]

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        if symptom.key == Failure.BAD_CHK:
            words = "whether it drops a frame with a bad CHK"
        elif symptom.key == Failure.WRONG_VALUES and all(map(self.is_ordinary, steps)):
            words = "its values, and a bad CHK in a frame that it misreads"
        else:
            return ""
        self._tolerated.add(symptom.key)
        return words

    def case(self, seed: int, number: int) -> FuzzCase:
        return case_of(self._mutator.case(seed, number))

    def explore(self, seed: int, run: RunCases) -> None:
        data, _, header, *_ = self._frames
        events = st.one_of(
            st.builds(lambda word: {"do": "format", "word": word}, st.integers(0, 15)),
            st.builds(lambda cut: {"send": data.hex(), "cut": cut}, st.integers(1, len(data) - 1)),
            st.sampled_from([{"do": "drop"}, {"send": header.hex()}, {"send": (data[:-1] + b"\0").hex()}]),
        )

        def run_all(steps: list[Step]) -> None:
            all(run(FuzzCase(step, [("Sequence steps", self.classify(step))])) for step in steps)

        run_examples(st.lists(events, min_size=1, max_size=6), run_all, seed, examples=3)

    def classify(self, step: Step) -> str:
        if "do" in step:
            return {"drop": "a dropped link", "format": "a change of FORMAT"}[step["do"]]
        data = bytes.fromhex(step["send"])
        if damage := find_damage(data):
            return f"bytes that break {damage.rule.id}"
        name = frame_name(frame_type_of(data))
        return f"a long {name} frame" if len(data) > 1024 else f"a {name} frame"

    def traits(self, step: Step) -> Traits:
        traits = {self.classify(step)}
        if "word" in step:
            traits.add(f"FORMAT {step['word']}")
        if step.get("cut"):
            traits.add("in two writes")
        if "send" in step and bytes.fromhex(step["send"]) not in self._frames:
            traits.add("changed")
        return frozenset(traits)

    def is_ordinary(self, step: Step) -> bool:
        return "do" in step or self.classify(step) == "a data frame"

    def simpler(self, step: Step) -> Iterator[Step]:
        return simpler_sends(step, self._plain_like)

    def _plain_like(self, data: bytes) -> bytes:
        return next((frame for frame in self._frames if frame[:2] == data[:2]), self._frames[0])

    def reset(self) -> bool:
        self._receiver.feeder.config = self._first_config
        self._share_deadline()
        for _ in range(2):  # A crash that the last case caused may only now come to light.
            try:
                self.death = self._fresh_start()
                break
            except Concluded as gone:
                self.death = _crash(f"its output is gone: {gone}")
            except DeviceLost as gone:
                self.death = _crash(f"its output is gone: {gone}")
                break
        return self.death is None

    def _share_deadline(self) -> None:
        if self._receiver.observer:
            self._receiver.observer.deadline = -math.inf if self.hurried else self.deadline

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        self._bench.evidence = self.evidence
        self._share_deadline()
        damaged: list[Sent] = []
        needs_resync = False
        try:
            for step in self.in_time(steps):
                self.states_seen.add(f"FORMAT {self._receiver.feeder.pmu.format}")
                if "do" in step:
                    if death := self._act(step):
                        return [death]
                    needs_resync = True
                else:
                    needs_resync |= self._send(bytes.fromhex(step["send"]), step.get("cut", 0), damaged)
            return self._judge(damaged, needs_resync)
        except (DeviceLost, Concluded) as gone:
            return [_crash(f"its output is gone: {gone}")]

    def _act(self, step: Step) -> Symptom | None:
        if step["do"] == "drop":
            self._receiver.drop_link()
        else:
            self._receiver.feeder.change(data_format=int(step["word"]) & 0xF)
        return self._fresh_start()

    def _send(self, data: bytes, cut: int, damaged: list[Sent]) -> bool:
        """Returns whether a sound receiver may now be out of sync, or have another idea of the stream."""
        receiver, link = self._receiver, self._receiver.feeder.link
        good = receiver.feeder.frame(receiver.stamps(1)[0])
        if data[:-2] == self._plain.data[:-2] and data != self._plain.data:
            # Only its CHK is wrong. It gets values that no other case has, so that nothing else can pass for it.
            if good.phasor == self._plain.phasor:
                good = receiver.feeder.frame(receiver.stamps(1)[0])
            data = good.data[:-1] + bytes([good.data[-1] ^ 1])
            damaged.append(good)
        elif data[_STAMP] == _FIXED_STAMP and len(data) >= MIN_FRAME_SIZE:
            data = _restamped(data, good.data[_STAMP])
        pieces = (framer := Framer()).feed(data) + framer.finish()
        whole = len(pieces) == 1 and len(pieces[0].data) == len(data) and pieces[0].kind is not PieceKind.UNFINISHED
        bad_chk = whole and pieces[0].kind is PieceKind.BAD_CRC
        writes = [data[:_DATAGRAM] if link.lossy else data]
        if cut and not link.sends_datagrams:
            writes = [data[:cut], data[cut:]]
        self.evidence.log("sent", self.classify({"send": data.hex()}), data)
        # A receiver that takes one frame from each read would drop a case that came with the frame before it.
        time.sleep(_SURE_GAP_S if self.reproducing else _GAP_S)
        receiver.play([Tick(good.stamp, writes)])
        harmless = bad_chk or (whole and pieces[0].kind is PieceKind.FRAME and frame_type_of(data) == FrameType.HEADER)
        return not harmless or SYNC_BYTE in data[1:]

    def _judge(self, damaged: list[Sent], needs_resync: bool) -> list[Symptom]:
        receiver, symptoms = self._receiver, []
        stuck = not needs_resync and receiver.observer is not None and not self._follows(self.time_for(self.timeout_s))
        if stuck:
            self.raise_if_time_is_up()
        unexpected = self._misreads and Failure.WRONG_VALUES not in self._tolerated
        if stuck or needs_resync or unexpected or receiver.observer is None:
            if death := self._fresh_start():
                return [death]
            stuck = stuck or (unexpected and not needs_resync and not self._misreads)
        if stuck:
            observed = "after frames that it need only skip, good ones did not come out until a fresh start"
            symptoms.append(Symptom(Category.NO_RECOVERY, Failure.STUCK, observed, _CLAUSE, timed_out=True))
        if self._misreads:
            observed = "good frames come out with other values, even after a fresh start"
            symptoms.append(Symptom(Category.WRONG_REPLY, Failure.WRONG_VALUES, observed, _CLAUSE))
        if any(map(self._came_out, damaged)):
            observed = "a frame with a bad CHK came out as good"
            symptoms.append(Symptom(Category.OBEYED_INVALID, Failure.BAD_CHK, observed, _CLAUSE))
        return [each for each in symptoms if each.key not in self._tolerated]

    def _came_out(self, sent: Sent) -> bool:
        """A block that was sorted by arrival may be another frame's."""
        placed = any(each.stat & Stat.SORTED_BY_ARRIVAL for each in self._receiver.sightings(sent))
        return self._receiver.fate(sent) is Fate.RIGHT and not placed

    def _follows(self, timeout_s: float) -> bool:
        fate = fate_of_good_frames(self._receiver, timeout_s, misreads=Failure.WRONG_VALUES in self._tolerated)
        self._misreads = fate is Fate.WRONG
        return fate is not Fate.MISSING

    def _fresh_start(self) -> Symptom | None:
        """How it is dead, if it is."""
        feeder, began = self._receiver.feeder, time.monotonic()
        clients = feeder.clients
        if self._recovers(self._recovery_wait_s()):
            self._slowest_recovery_s = max(self._slowest_recovery_s, time.monotonic() - began)
            return None
        if feeder.link.connected and feeder.clients == clients:
            return _crash("it does not connect again")
        observed = "good frames no longer come out, even after a fresh start"
        return Symptom(Category.HANG, Failure.HANG, observed, _CLAUSE, timed_out=True)

    def _recovery_wait_s(self) -> float:
        """Near the deadline, and in shrinking, it gets only a few times as long as it has ever needed."""
        profile = self._receiver.profile
        if not self._slowest_recovery_s:
            return profile.connect_wait_s
        ample_s = self.timeout_s + _SLOWER_RECOVERY_BORNE * self._slowest_recovery_s
        left_s = 0 if self.hurried else self.deadline - time.monotonic()
        return min(profile.connect_wait_s, max(left_s, ample_s))

    def _recovers(self, wait_s: float) -> bool:
        """Give it a fresh start, and see that it follows good frames or, unobserved, at least asks for them."""
        receiver, feeder = self._receiver, self._receiver.feeder
        asked = feeder.configs_sent
        if receiver.observer:
            receiver.play([Tick(stamp) for stamp in receiver.stamps(2)])
        if not receiver.renew():
            for _ in range(MAX_FRAME_SIZE // _DATAGRAM + 1):
                feeder.link.write(bytes(_DATAGRAM))
            receiver.change_config()
        elif not receiver.feed_until(lambda: feeder.configs_sent > asked and feeder.wants_data, wait_s):
            return False
        try:
            return receiver.observer is None or self._follows(wait_s)
        except (DeviceLost, Concluded) as ended:
            if isinstance(ended, Concluded) and ended.verdict == "fail":
                raise
            return False


def _restamped(data: bytes, stamp: bytes) -> bytes:
    """With its CHK as right, or as wrong, as it was."""
    changed = data[: _STAMP.start] + stamp + data[_STAMP.stop : -2]
    return changed + (int.from_bytes(data[-2:]) ^ crc(data[:-2]) ^ crc(changed)).to_bytes(2)
