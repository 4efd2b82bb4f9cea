"""Mutates ASDUs field by field, and the frames of 104 and 101 round them."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridproof_reference.iec60870.asdu import MOST_OBJECTS, Asdu, Sizes, encode_asdu
from gridproof_reference.iec60870.asdu_types import TYPES

LONGEST_ASDU = 249
"""What a frame of 104 holds; one of 101 holds a little more."""
_FRAME_SHARE = 0.15
_SMALL_FIELD = 6


class Mutation(NamedTuple):
    data: bytes
    touched: tuple[str, ...]
    framed: bool = False
    """It stands for the whole frame, and not for the ASDU in it."""


class Slot(NamedTuple):
    """A field's bits, with the whole read as one little-endian number."""

    name: str
    shift: int
    width: int

    def put(self, data: bytes, bits: int) -> bytes:
        word = int.from_bytes(data, "little") & ~((1 << self.width) - 1 << self.shift) | bits << self.shift
        return (word % (1 << 8 * len(data))).to_bytes(len(data), "little")

    def edges(self, data: bytes) -> list[int]:
        """Every value of a small field. Of a wider one, its ends, its middle and the neighbours of its value."""
        size = 1 << self.width
        if self.width <= _SMALL_FIELD:
            return list(range(size))
        own = (int.from_bytes(data, "little") >> self.shift) % size
        return sorted({each % size for each in (0, 1, 2, -2, -1, size // 2 - 1, size // 2, own - 1, own + 1)})


def slots_of(type_id: int, sizes: Sizes) -> list[Slot]:
    """Those of the header and the first object."""
    slots = [Slot("type", 0, 8), Slot("count", 8, 7), Slot("SQ", 15, 1), Slot("cause", 16, 6)]
    slots += [Slot("negative", 22, 1), Slot("test", 23, 1), *[Slot("originator", 24, 8)] * (sizes.cause - 1)]
    slots += [Slot("common address", 8 * (2 + sizes.cause), 8 * sizes.common_address)]
    slots += [Slot("object address", 8 * sizes.header, 8 * sizes.address)]
    shift = 8 * (sizes.header + sizes.address)
    for element in TYPES[type_id].values():
        slots += [Slot(element.name, shift + field.shift, field.width) for field in element.fields]
        shift += 8 * element.size
    return slots


class Mutator:
    def __init__(self, requests: Sequence[Asdu], others: Sequence[Asdu], frames: Sequence[bytes], sizes: Sizes) -> None:
        """`requests` are what an outstation acts on. It should only refuse the `others`, so they get fewer cases."""
        self._sizes, self._frames = sizes, frames
        self._seeds = [(encode_asdu(each, sizes), slots_of(each.type_id, sizes)) for each in (*requests, *others)]
        self._weights = [3 / len(requests)] * len(requests) + [1 / len(others)] * len(others)
        # The frames come early, since a slow link may never get through the requests.
        cases = [*self._of_asdu(*self._seeds[0]), *(case for frame in frames for case in _of_frame(frame))]
        cases += [case for seed in self._seeds[1 : len(requests)] for case in self._of_asdu(*seed)]
        cases += [case for data, _ in self._seeds[len(requests) :] for case in self._filled(data)]
        self._systematic = list({(case.data, case.framed): case for case in cases}.values())
        self.systematic_count = len(self._systematic)

    def case(self, seed: int, number: int) -> Mutation:
        if number < self.systematic_count:
            return self._systematic[number]
        rng = random.Random(f"{seed}/{number}")
        return self._random_frame(rng) if rng.random() < _FRAME_SHARE else self._random_asdu(rng)

    def _of_asdu(self, data: bytes, slots: list[Slot]) -> Iterator[Mutation]:
        yield Mutation(data, ())
        yield from (Mutation(data[:size], ("size",)) for size in range(len(data)))
        yield from (Mutation(data.ljust(size, b"\xff"), ("size",)) for size in (len(data) + 1, LONGEST_ASDU))
        yield from self._filled(data)
        yield from (Mutation(slot.put(data, bits), (slot.name,)) for slot in slots for bits in slot.edges(data))

    def _filled(self, data: bytes) -> Iterator[Mutation]:
        """With one object and with as many as fit, each with its own address and in sequence."""
        header, address = self._sizes.header, self._sizes.address
        yield Mutation(data, ())
        for sequence, repeated in ((0, data[header:]), (0x80, data[header + address :])):
            count = min(1 + (LONGEST_ASDU - len(data)) // max(len(repeated), 1), MOST_OBJECTS)
            yield Mutation(data[:1] + bytes([sequence | count]) + data[2:] + repeated * (count - 1), ("count", "SQ"))

    def _random_asdu(self, rng: random.Random) -> Mutation:
        ((data, slots),) = rng.choices(self._seeds, self._weights)
        if rng.random() < 0.1:
            data = rng.choice(list(self._filled(data))).data
        chosen = rng.sample(slots, rng.choice((0, 1, 1, 2, 3)))
        for slot in chosen:
            data = slot.put(data, rng.choice(slot.edges(data)) if rng.random() < 0.5 else rng.getrandbits(slot.width))
        touched = tuple(slot.name for slot in chosen)
        if rng.random() < 0.15:
            return Mutation(_resized(data, rng)[:LONGEST_ASDU], (*touched, "size"))
        return Mutation(data, touched)

    def _random_frame(self, rng: random.Random) -> Mutation:
        data = bytearray(b"".join(rng.choices(self._frames, k=rng.choice((1, 1, 2, 3)))))
        for _ in range(rng.randrange(3)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        changed = _resized(bytes(data), rng) if rng.random() < 0.3 else bytes(data)
        return Mutation(changed or rng.randbytes(300), ("frame",), framed=True)


def _of_frame(frame: bytes) -> Iterator[Mutation]:
    """The first six octets are the header on either link, and the last two end a frame of 101."""
    places = sorted({*range(min(6, len(frame))), len(frame) - 2, len(frame) - 1})
    slots = [Slot("frame", 8 * place, 8) for place in places]
    changed = [slot.put(frame, bits) for slot in slots for bits in slot.edges(frame)]
    cut = [frame[:size] for size in range(1, len(frame))]
    return (Mutation(each, ("frame",), framed=True) for each in [*changed, *cut, frame * 20, b"\xff" + frame])


def _resized(data: bytes, rng: random.Random) -> bytes:
    if rng.random() < 0.5:
        return data[: rng.randrange(len(data))]
    return data + rng.randbytes(rng.choice((1, 2, 16, 300)))


def simpler_than(data: bytes, plain: bytes) -> Iterator[bytes]:
    """Each is shorter, or has one more octet of `plain`."""
    for size in sorted({len(plain), len(data) // 2, len(data) - 1}):
        if len(plain) <= size < len(data):
            yield data[:size]
    for place, (octet, wanted) in enumerate(zip(data, plain, strict=False)):
        if octet != wanted:
            yield data[:place] + bytes([wanted]) + data[place + 1 :]
