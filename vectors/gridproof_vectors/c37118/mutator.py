"""A seeded, field-aware mutator of C37.118 frames. Case N follows from the seed and N alone."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from gridproof_reference.c37118 import FrameType, crc
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import HEAD_SIZE, MAX_FRAME_SIZE, MIN_FRAME_SIZE, NAME_SIZE, frame_name

_SIZES = (16, 17, 19, 20, 32, 64, 128, 255, 256, 257, 258, 260, 512, 1024, 1026, 1462, 4096, 32767, 32768, 65534, 65535)
_FLOATS = (0x7FC00000, 0x7F800000, 0xFF800000, 0x7F7FFFFF, 0x00800000)
_GARBAGE = (
    b"\x00",
    b"\xff" * 20,
    b"\xaa",
    b"\xaa\xaa\xaa\xaa",
    b"\xaa\x41\x00\x00",
    b"\xaa\x41\xff\xff",
    b"GET / \r\n\r\n",
)
_FILL = bytes(range(0x30, 0x70)) * (MAX_FRAME_SIZE // 0x40 + 1)


class Field(NamedTuple):
    name: str
    offset: int
    size: int


class Mutation(NamedTuple):
    data: bytes
    base: int
    """The index of the frame that it was made from."""
    frame_name: str
    touched: tuple[str, ...]
    """The fields changed, or what was done to the frame as a whole."""
    cut: int = 0
    """Where to split it between two writes, if anywhere."""


_SYNC, _FRAMESIZE = Field("SYNC", 0, 1), Field("FRAMESIZE", 2, 2)
_COMMON = (
    Field("type and version", 1, 1),
    Field("IDCODE", 4, 2),
    Field("SOC", 6, 4),
    Field("time quality", 10, 1),
    Field("fraction", 11, 3),
)


def fields_of(frame: bytes) -> list[Field]:
    """Those of a legal frame that can change without breaking its framing. Of several PMUs, the first."""
    end, position, fields = len(frame) - 2, HEAD_SIZE, list(_COMMON)

    def take(name: str, size: int, count: int = 1) -> int:
        nonlocal position
        if count and position + size <= end:
            fields.append(Field(name, position, size))
        value, position = int.from_bytes(frame[position : position + size]), position + size * count
        return value

    match frame_type_of(frame):
        case FrameType.COMMAND:
            take("CMD", 2)
            take("EXTFRAME", 2)
        case FrameType.HEADER:
            take("text", 1)
        case FrameType.DATA:
            take("STAT", 2)
            for _ in range(min((end - position) // 4, 12)):
                take("values", 4)
            fields += [Field("values", offset, 2) for offset in range(HEAD_SIZE + 2, min(end, 48), 2)]
        case frame_type:
            third = frame_type == FrameType.CFG3
            take("CONT_IDX", 2, third)
            take("TIME_BASE", 4)
            take("NUM_PMU", 2)
            station = take("STN", 1)
            position += station if third else 15
            take("source IDCODE", 2)
            take("G_PMU_ID", 4, 4 * third)
            take("FORMAT", 2)
            phnmr, annmr, dgnmr = (take(name, 2) for name in ("PHNMR", "ANNMR", "DGNMR"))
            for index in range(phnmr + annmr + 16 * dgnmr):
                if index == 0:
                    fields.append(Field("CHNAM", position, 1))
                position += 1 + frame[position] if third else NAME_SIZE
            take("PHSCALE" if third else "PHUNIT", 4, phnmr * (3 if third else 1))
            take("ANSCALE" if third else "ANUNIT", 4, annmr * (2 if third else 1))
            take("DIGUNIT", 4, dgnmr)
            for name, size in (
                ("PMU_LAT", 4),
                ("PMU_LON", 4),
                ("PMU_ELEV", 4),
                ("SVC_CLASS", 1),
                ("WINDOW", 4),
                ("GRP_DLY", 4),
            ):
                take(name, size, third)
            take("FNOM", 2)
            take("CFGCNT", 2)
            fields.append(Field("DATA_RATE", end - 2, 2))
    return fields


def _boundaries(frame: bytes, field: Field) -> list[int]:
    if field.name == "type and version":
        return [kind << 4 | version for kind in (*range(8), 0xC) for version in (1, 2, 0, 15)]
    own, bits = int.from_bytes(frame[field.offset : field.offset + field.size]), 8 * field.size
    half = 1 << bits - 1
    values = [
        0,
        1,
        -1,
        -2,
        half - 1,
        half,
        own - 1,
        own + 1,
        2 * own,
        *(own ^ 1 << bit for bit in range(min(bits, 16))),
    ]
    values += {"CMD": range(16), "FRAMESIZE": range(2, 20), "values": _FLOATS}.get(field.name, ())
    return list(dict.fromkeys(value % (1 << bits) for value in values if value % (1 << bits) != own))


def _with(frame: bytes, field: Field, value: int) -> bytes:
    return frame[: field.offset] + value.to_bytes(field.size) + frame[field.offset + field.size :]


def with_crc(frame: bytes) -> bytes:
    return frame[:-2] + crc(frame[:-2]).to_bytes(2)


def resized(frame: bytes, size: int) -> bytes:
    """Cut or filled out to `size`, with FRAMESIZE and CHK made right."""
    return seal((frame[:-2] + _FILL[: max(size - len(frame), 0)])[: size - 2] + bytes(2))


class Mutator:
    """Systematic cases come first, then random ones. Most keep a right size and CRC, to get past the first test."""

    def __init__(self, frames: Sequence[bytes], weights: Sequence[int] | None = None) -> None:
        """`frames` are legal ones to start from. In the random cases each is drawn by its weight."""
        self._frames = list(frames)
        self._names = [frame_name(frame_type_of(frame)) for frame in frames]
        self._fields = [[(field, _boundaries(frame, field)) for field in fields_of(frame)] for frame in frames]
        self._draws = [index for index in range(len(frames)) for _ in range(weights[index] if weights else 1)]
        # Taken in turn from each frame, so that a short run on a slow link still meets them all.
        by_turn = itertools.zip_longest(*(self._systematic_of(index) for index in range(len(frames))))
        self._systematic = [case for turn in by_turn for case in turn if case]

    @property
    def systematic_count(self) -> int:
        return len(self._systematic)

    def case(self, seed: int, number: int) -> Mutation:
        if number < len(self._systematic):
            return self._systematic[number]
        return self._random(Random(seed << 64 | number))

    def _made(self, base: int, data: bytes, *touched: str, cut: int = 0) -> Mutation:
        return Mutation(data, base, self._names[base], touched, cut)

    def _systematic_of(self, base: int) -> Iterator[Mutation]:
        frame = self._frames[base]
        yield self._made(base, frame)
        yield self._made(base, frame[:-1] + bytes([frame[-1] ^ 1]), "CHK")
        yield self._made(base, frame + frame, "merged")
        for size in _SIZES:
            yield self._made(base, resized(frame, size), "resized")
        for field, values in [*self._fields[base], *((each, _boundaries(frame, each)) for each in (_FRAMESIZE, _SYNC))]:
            for value in values:
                yield self._made(base, with_crc(_with(frame, field, value)), field.name)
        for place in sorted({*range(1, MIN_FRAME_SIZE), len(frame) - 2, len(frame) - 1}):
            yield self._made(base, frame, "split", cut=place)
            yield self._made(base, frame[:place], "truncated")
        for garbage in _GARBAGE:
            yield self._made(base, garbage + frame, "garbage")

    def _random(self, rng: Random) -> Mutation:
        def pick(count: int) -> int:
            return int(rng.random() * count)

        base = self._draws[pick(len(self._draws))]
        frame, fields, touched = self._frames[base], self._fields[base], []
        for _ in range(1 + pick(3)):
            field, values = fields[pick(len(fields))]
            value = values[pick(len(values))] if pick(3) else rng.getrandbits(8 * field.size)
            frame = _with(frame, field, value)
            touched.append(field.name)
        frame, roll = with_crc(frame), pick(1000)
        if roll < 60:
            size = MIN_FRAME_SIZE + pick(MAX_FRAME_SIZE - MIN_FRAME_SIZE + 1 if roll == 0 else 1 << pick(11))
            return self._made(base, resized(frame, size), *touched, "resized")
        if roll < 100:
            return self._made(base, frame[:-2] + rng.randbytes(2), *touched, "CHK")
        if roll < 130:
            return self._made(base, frame + self._frames[self._draws[pick(len(self._draws))]], *touched, "merged")
        if roll < 132:
            return self._made(base, frame, *touched, "split", cut=1 + pick(len(frame) - 1))
        if roll < 137:
            return self._made(base, with_crc(_with(frame, _FRAMESIZE, pick(1 << 1 + pick(16)))), *touched, "FRAMESIZE")
        if roll < 141:
            return self._made(base, frame[: 1 + pick(len(frame) - 1)], *touched, "truncated")
        if roll < 145:
            return self._made(base, rng.randbytes(1 + pick(40)) + frame, *touched, "garbage")
        return self._made(base, frame, *touched)


def simpler_than(data: bytes, plain: bytes) -> Iterator[bytes]:
    """For shrinking: shorter forms of `data`, then forms with more in common with the legal frame `plain`."""
    size = int.from_bytes(data[2:4])
    whole = size == len(data) >= MIN_FRAME_SIZE
    reseal = seal if whole and crc(data) == 0 else bytes
    if MIN_FRAME_SIZE <= size < len(data):
        yield from (data[:size], data[size:])
    if len(data) > len(plain):
        excess = len(data) - len(plain)
        for shorter in dict.fromkeys(len(data) - max(excess >> shift, 1) for shift in range(excess.bit_length())):
            yield resized(data, shorter) if reseal is seal else data[:shorter]
    if not whole and len(data) > 1:
        yield from (data[: len(data) // 2], data[:-1], data[1:])
    if len(data) >= MIN_FRAME_SIZE:
        for field in _COMMON:
            restored = reseal(_with(data, field, int.from_bytes(plain[field.offset : field.offset + field.size])))
            if restored != data:
                yield restored
