"""The numbered cases for a PMU: the mutator's, with every short sequence of commands after its systematic ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from gridproof.formats.c37118.fuzz.pmu_machine import short_sequences
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof_reference.c37118 import Command, CommandFrame, HeaderFrame, encode
from gridproof_vectors.c37118.building import cfg2_of, cfg3_of, data_of, plain_pmu
from gridproof_vectors.c37118.mutator import Mutation, Mutator, simpler_than

BATCH = 128
_AHEAD = 12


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
