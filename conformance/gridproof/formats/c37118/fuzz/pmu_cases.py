"""The cases for a PMU: the mutator's, every short sequence of commands, and longer ones drawn by Hypothesis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from gridproof.fuzzer.bench import FuzzCase, RunCases, Step
from gridproof.fuzzer.hypothesis_engine import run_machine
from gridproof_reference.c37118 import Command, CommandFrame, HeaderFrame, encode
from gridproof_vectors.c37118.building import cfg2_of, cfg3_of, data_of, plain_pmu
from gridproof_vectors.c37118.mutator import Mutation, Mutator, simpler_than

BATCH = 128
PLAIN_WATCH_S = 1.1
"""Long enough to hold each frame of a second."""
_AHEAD = 12
_PLAIN_COMMANDS = (Command.DATA_ON, Command.DATA_OFF, Command.SEND_CFG2, Command.SEND_CFG3)
_REQUESTS = st.sampled_from([Command.SEND_CFG2, Command.SEND_HEADER, Command.SEND_CFG1, Command.SEND_CFG3])
_SWITCHES = st.sampled_from([Command.DATA_ON, Command.DATA_OFF])


def case_of(case: Mutation) -> FuzzCase:
    step = {"send": case.data.hex(), "cut": case.cut} if case.cut else {"send": case.data.hex()}
    return FuzzCase(step, [("Frame types", case.frame_name), *(("Fields", name) for name in case.touched)])


def simpler_sends(step: Step, plain_for: Callable[[bytes], bytes]) -> Iterator[Step]:
    """The same bytes in one write, or else bytes nearer to a plain frame."""
    if step.get("cut"):
        yield {"send": step["send"]}
    elif "send" in step:
        data = bytes.fromhex(step["send"])
        yield from ({"send": each.hex()} for each in simpler_than(data, plain_for(data)))


class PmuCases:
    def __init__(self, plain: CommandFrame, prepare: Callable[[Step], object]) -> None:
        """`prepare` is whatever else can be done for a case before its turn."""
        self._mutator, self._prepare = _mutator_for(plain), prepare
        # They come in fours, as batches do, so that no good exchange falls inside one.
        self.sequences_from = math.ceil(self._mutator.systematic_count / BATCH) * BATCH
        self._sequences = short_sequences(plain)
        self.systematic_count = self.sequences_from + len(self._sequences)
        self._ready: dict[tuple[int, int], FuzzCase] = {}
        self._coming = (0, 0)

    def case(self, seed: int, number: int) -> FuzzCase:
        self._coming = (seed, max(self._coming[1], number + 1))
        return self._ready.pop((seed, number), None) or self._make(seed, number)

    def prefetch(self) -> None:
        """Make a few of the next cases while the device is busy with the last."""
        seed, first = self._coming
        if first and len(self._ready) < BATCH:
            for number in range(first, first + _AHEAD):
                self._ready[seed, number] = case = self._make(seed, number)
                self._prepare(case.step)
            self._coming = (seed, first + _AHEAD)

    def _make(self, seed: int, number: int) -> FuzzCase:
        if self.sequences_from <= number < self.systematic_count:
            return self._sequences[number - self.sequences_from]
        return case_of(self._mutator.case(seed, number))


def _mutator_for(plain: CommandFrame) -> Mutator:
    head = {"idcode": plain.idcode, "soc": plain.soc}
    config = cfg2_of(plain_pmu(0, (1, 1, 0), idcode=plain.idcode), **head)
    frames = [
        *(encode(replace(plain, cmd=cmd)) for cmd in (5, 3, 4, 6, 2, 1)),
        encode(replace(plain, cmd=int(Command.EXTENDED), extframe=b"\x01\x02")),
        encode(data_of(config), config),
        encode(HeaderFrame(idcode=plain.idcode, soc=plain.soc, text="header")),
        encode(config),
        encode(cfg3_of(**head)),
    ]
    return Mutator(frames, weights=[4, 4, 2, 1, 4, 4, 4, 2, 2, 2, 1])


class CommandMachine(RuleBasedStateMachine):
    """Sequences of commands, drawn by Hypothesis. The bench's model says what each should cause."""

    def __init__(self, plain: CommandFrame, run: RunCases) -> None:
        super().__init__()
        self._plain, self._run = plain, run
        self._cases: list[FuzzCase] = []

    def _step(self, name: str, step: Step) -> None:
        self._cases.append(FuzzCase(step, [("Sequence steps", name)]))

    def _send(self, name: str, data: bytes) -> None:
        self._step(name, {"send": data.hex()})

    def _command(self, cmd: Command, extframe: bytes = b"") -> bytes:
        return encode(replace(self._plain, cmd=int(cmd), extframe=extframe))

    @initialize()
    def connect(self) -> None:
        self.reconnect()

    @rule(cmd=_REQUESTS, times=st.integers(1, 3))
    def request(self, cmd: Command, times: int) -> None:
        for _ in range(times):
            self._send(cmd.name, self._command(cmd))

    @rule(cmd=_SWITCHES)
    def switch_data(self, cmd: Command) -> None:
        self._send(cmd.name, self._command(cmd))

    @rule()
    def watch_data(self) -> None:
        self._step("watch the data", {"do": "watch"})

    @rule(words=st.integers(0, 8) | st.integers(0, 600))
    def extended(self, words: int) -> None:
        self._send(Command.EXTENDED.name, self._command(Command.EXTENDED, b"\x01\x02" * words))

    @rule(cmd=_SWITCHES | _REQUESTS)
    def bad_chk(self, cmd: Command) -> None:
        self._send("bad CHK", _with_bad_chk(replace(self._plain, cmd=int(cmd))))

    @rule(cmd=_SWITCHES | _REQUESTS)
    def other_idcode(self, cmd: Command) -> None:
        self._send("other IDCODE", _for_other_idcode(replace(self._plain, cmd=int(cmd))))

    @rule(cmd=_SWITCHES | _REQUESTS, cut=st.integers(1, 17))
    def in_two_writes(self, cmd: Command, cut: int) -> None:
        self._step("split", {"send": self._command(cmd).hex(), "cut": cut})

    @rule()
    def reconnect(self) -> None:
        self._step("reconnect", {"do": "reconnect"})

    def teardown(self) -> None:
        self.watch_data()
        # Run whole, since a good exchange after each step would hide what one command does to the next.
        self._run(*self._cases)


def short_sequences(plain: CommandFrame) -> list[FuzzCase]:
    """In fours, each from data off: every three commands in a row, then the data watched after each command.

    Last, the data is watched after each switch that must be ignored, since obeying one brings no reply.
    """
    frames = {cmd.name: encode(replace(plain, cmd=int(cmd))) for cmd in Command}
    frames[Command.EXTENDED.name] = encode(replace(plain, cmd=int(Command.EXTENDED), extframe=b"\x01\x02"))
    frames["bad CHK"] = _with_bad_chk(plain)
    cases = {name: _sequence_case(name, data) for name, data in frames.items()}
    on, off = cases[Command.DATA_ON.name], cases[Command.DATA_OFF.name]
    watch = FuzzCase({"do": "watch"}, [("Sequence steps", "watch the data")])
    runs = [*itertools.product(cases.values(), repeat=3), *((each, on, watch) for each in cases.values())]
    for before, cmd in ((off, Command.DATA_ON), (on, Command.DATA_OFF)):
        switch = replace(plain, cmd=int(cmd))
        runs.append((before, _sequence_case("bad CHK", _with_bad_chk(switch)), watch))
        runs.append((before, _sequence_case("other IDCODE", _for_other_idcode(switch)), watch))
    return [case for run in runs for case in (off, *run)]


def _sequence_case(name: str, data: bytes) -> FuzzCase:
    return FuzzCase({"send": data.hex()}, [("Sequence steps", name)])


def _with_bad_chk(frame: CommandFrame) -> bytes:
    good = encode(frame)
    return good[:-1] + bytes([good[-1] ^ 1])


def _for_other_idcode(frame: CommandFrame) -> bytes:
    return encode(replace(frame, idcode=frame.idcode ^ 0x4000))


def plain_sequences(plain: CommandFrame, *, watch: bool) -> Iterator[list[Step]]:
    """What any client might do. Without `watch`, nothing waits for data."""
    sends = {cmd: {"send": encode(replace(plain, cmd=int(cmd))).hex()} for cmd in Command}
    on, off, cfg2, cfg3 = (sends[cmd] for cmd in _PLAIN_COMMANDS)
    yield from ([sends[Command.SEND_HEADER]], [sends[Command.SEND_CFG1]], [cfg2], [cfg3], [cfg3, cfg3])
    yield from ([{**cfg2, "cut": 9}], [{"send": cfg2["send"] * 2}], [sends[Command.EXTENDED]])
    yield from ([off], [on], [on, off])
    if watch:
        yield [on, {"do": "watch", "seconds": PLAIN_WATCH_S}]
        yield [on, off, {"do": "watch"}]
        yield [on, {"do": "reconnect"}, on, {"do": "watch"}]
        yield [off]


def explore_commands(plain: CommandFrame, seed: int, run: RunCases) -> None:
    run_machine(lambda: CommandMachine(plain, run), seed, examples=3)
