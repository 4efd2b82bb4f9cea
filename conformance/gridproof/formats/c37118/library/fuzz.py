"""C37.118 inputs for an adapter. That of `c37118.encode` is the frame's bytes, from which the request is made."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from hypothesis import strategies as st

from gridproof.formats.c37118.library.expectations import DECODE, ENCODE, SPLIT, case_for
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.library.fuzz_inputs import Inputs
from gridproof.library.suite import AdapterCase
from gridproof_reference.c37118 import Command, CommandFrame, Config1Frame, HeaderFrame, encode
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import Edition, frame_name
from gridproof_reference.c37118.frames import Config
from gridproof_vectors.c37118 import strategies
from gridproof_vectors.c37118.building import HEAD, cfg2_of, cfg3_of, data_of, plain_pmu
from gridproof_vectors.c37118.mutator import Mutator, simpler_than

_COMMAND = CommandFrame(**HEAD, cmd=int(Command.SEND_CFG2))
_PLAIN = encode(_COMMAND)
_EDITIONS: tuple[Edition, ...] = (2011, 2005)


class C37118Inputs(Inputs):
    def __init__(self, edition: str | None) -> None:
        super().__init__(edition)
        self._editions = [each for each in _EDITIONS if str(each) == edition] or list(_EDITIONS)
        configs: list[Config] = [cfg2_of(), cfg2_of(plain_pmu(15, (1, 1, 0)), plain_pmu(1, (1, 0, 0), idcode=8))]
        if 2011 in self._editions:
            configs.append(cfg3_of())
        others = [
            _COMMAND,
            replace(_COMMAND, cmd=int(Command.EXTENDED), extframe=b"\x01\x02"),
            HeaderFrame(**HEAD, text="header"),
            Config1Frame(**HEAD, data_rate=30, pmus=(plain_pmu(),)),
        ]
        pairs = [(encode(data_of(config), config), encode(config)) for config in configs]
        # With each frame to mutate: the configuration that describes it, and the data that it describes.
        self._bases = [
            *((encode(frame), b"", b"") for frame in others),
            *((data, config, b"") for data, config in pairs),
            *((config, b"", data) for data, config in pairs),
        ]
        self._mutator = Mutator([frame for frame, _, _ in self._bases])
        self.systematic_count = self._mutator.systematic_count

    def plain(self) -> Iterator[Step]:
        edition = self._editions[0]
        for frame, config, _ in self._bases:
            yield from (_step(op, edition, frame, config) for op in (DECODE, ENCODE))
        yield _splitting(edition, _PLAIN * 2, [len(_PLAIN)])

    def mutated(self, seed: int, number: int) -> list[FuzzCase]:
        case = self._mutator.case(seed, number)
        _, config, described = self._bases[case.base]
        edition = self._editions[(seed + number) % len(self._editions)]
        steps = [_step(op, edition, case.data, config) for op in (DECODE, ENCODE)]
        steps.append(_splitting(edition, case.data + _PLAIN, [case.cut]))
        if described:
            steps.append(_step(DECODE, edition, described, case.data))
        covers = [("Frame types", case.frame_name), *(("Fields", name) for name in case.touched)]
        return [FuzzCase(step, covers) for step in steps]

    def legal(self) -> st.SearchStrategy[list[FuzzCase]]:
        return self._legal

    @cached_property
    def _legal(self) -> st.SearchStrategy[list[FuzzCase]]:
        @st.composite
        def drawn(draw: st.DrawFn) -> list[FuzzCase]:
            edition = draw(st.sampled_from(self._editions))
            made, stream = [], b""
            for frame, config in draw(st.lists(strategies.frames(edition=edition), min_size=1, max_size=3)):
                data, described_by = encode(frame, config), encode(config) if config else b""
                covers = [("Frame types", frame_name(frame_type_of(data)))]
                made += [FuzzCase(_step(op, edition, data, described_by), covers) for op in (DECODE, ENCODE)]
                stream += described_by + data
            cuts = draw(st.lists(st.integers(0, len(stream)), max_size=12))
            return [*made, FuzzCase(_splitting(edition, stream, cuts))]

        return drawn()

    def adapter_case(self, step: Step) -> AdapterCase:
        return case_for(step["op"], step["input"])

    def simpler(self, step: Step) -> Iterator[Step]:
        op, given = step["op"], step["input"]
        if op == SPLIT:
            yield from ({"op": op, "input": given | {"chunks": each}} for each in _simpler_chunks(given["chunks"]))
            return
        data, config = bytes.fromhex(given["hex"]), bytes.fromhex(given.get("config_hex", ""))
        # A plain frame of the same type shows whether the values matter.
        for plain, its_config, _ in self._bases:
            if len(plain) + len(its_config) < len(data) + len(config) and plain[:2] == data[:2]:
                yield _step(op, given["edition"], plain, its_config)
        yield from (_step(op, given["edition"], each, config) for each in simpler_than(data, data[:2] + _PLAIN[2:]))


def _step(op: str, edition: int, data: bytes, config: bytes) -> Step:
    described = {"config_hex": config.hex()} if config and len(data) > 1 and not frame_type_of(data) else {}
    return {"op": op, "input": {"edition": edition, "hex": data.hex(), **described}}


def _splitting(edition: int, stream: bytes, cuts: Sequence[int]) -> Step:
    chunks = [stream[start:end].hex() for start, end in pairwise(sorted({0, *cuts, len(stream)}))]
    return {"op": SPLIT, "input": {"edition": edition, "chunks": chunks}}


def _simpler_chunks(chunks: list[str]) -> Iterator[list[str]]:
    for index in range(len(chunks) - 1):
        yield [*chunks[:index], chunks[index] + chunks[index + 1], *chunks[index + 2 :]]
    stream, start = "".join(chunks), 0
    while 0 < (size := 2 * int(stream[start + 4 : start + 8] or "0", 16)) < len(stream):
        kept, position = [], 0
        for chunk in chunks:
            kept.append(chunk[: max(start - position, 0)] + chunk[max(start + size - position, 0) :])
            position += len(chunk)
        yield [chunk for chunk in kept if chunk]
        start += size
