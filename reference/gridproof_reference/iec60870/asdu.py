"""The ASDU of 101 and 104: a header, and information objects made of elements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import link_rules
from gridproof_reference.iec60870.asdu_types import CAUSES, REFUSALS, TYPES, object_size
from gridproof_reference.iec60870.elements import Element, Values
from gridproof_reference.iec60870.fields import EncodeError


class Sizes(NamedTuple):
    """Octets of each field. The defaults are those of 104."""

    cause: int = 2
    common_address: int = 2
    address: int = 3

    @property
    def header(self) -> int:
        return 2 + self.cause + self.common_address


SIZES_104 = Sizes()
MOST_OBJECTS = 0x7F


class InformationObject(NamedTuple):
    address: int
    data: bytes


@dataclass(frozen=True)
class Asdu:
    type_id: int
    cause: int
    common_address: int
    objects: tuple[InformationObject, ...]
    negative: bool = False
    test: bool = False
    originator: int = 0
    sequence: bool = False
    """The objects have consecutive addresses, and only the first is sent."""

    def elements(self, item: InformationObject) -> Iterator[tuple[str, Element, bytes]]:
        """Each element's role, declaration and octets."""
        start = 0
        for role, element in TYPES[self.type_id].items():
            yield role, element, item.data[start : start + element.size]
            start += element.size

    def values(self, item: InformationObject) -> dict[str, Values]:
        return {role: element.decode(data).values or {} for role, element, data in self.elements(item)}


def make_object(type_id: int, address: int, **roles: Mapping[str, Any]) -> InformationObject:
    """From each element's values by its role, legal or not. What is left out is zero."""
    parts = (element.encode(roles.get(role, {}), allow_illegal=True) for role, element in TYPES[type_id].items())
    return InformationObject(address, b"".join(parts))


def encode_asdu(asdu: Asdu, sizes: Sizes = SIZES_104) -> bytes:
    if len(asdu.objects) > MOST_OBJECTS:
        raise EncodeError(f"an ASDU holds up to {MOST_OBJECTS} objects, not {len(asdu.objects)}")
    try:
        cause = asdu.cause | asdu.negative << 6 | asdu.test << 7 | asdu.originator << 8
        parts = [
            bytes([asdu.type_id, len(asdu.objects) | asdu.sequence << 7]),
            cause.to_bytes(sizes.cause, "little"),
            asdu.common_address.to_bytes(sizes.common_address, "little"),
        ]
        for index, (address, data) in enumerate(asdu.objects):
            parts += [b"" if asdu.sequence and index else address.to_bytes(sizes.address, "little"), data]
    except (OverflowError, ValueError):
        raise EncodeError(f"an address or the cause does not fit fields of {sizes}") from None
    return b"".join(parts)


def is_refusal(data: bytes) -> bool:
    """It mirrors what was refused, which need not be well-formed."""
    return len(data) > 2 and (bool(data[2] & 0x40) or data[2] & 0x3F in REFUSALS)


def size_due(data: bytes, sizes: Sizes) -> int:
    """Of an ASDU of a known type, by its first two octets."""
    count = data[1] & MOST_OBJECTS
    return sizes.header + count * object_size(data[0]) + sizes.address * (min(count, 1) if data[1] & 0x80 else count)


def decode_asdu(data: bytes, sizes: Sizes = SIZES_104) -> tuple[Asdu | None, list[Finding]]:
    """The structure alone; each element has its own findings. No input raises."""
    if len(data) < sizes.header:
        return None, [link_rules.ASDU_SIZE.broken(f"{len(data)} octets are too few for the header")]
    type_id, count, sequence = data[0], data[1] & MOST_OBJECTS, bool(data[1] & 0x80)
    cause = int.from_bytes(data[2 : 2 + sizes.cause], "little")
    findings = (
        [] if cause & 0x3F in CAUSES else [link_rules.ASDU_CAUSE.broken(f"cause {cause & 0x3F} is not defined", 2)]
    )
    if type_id not in TYPES:
        return None, [*findings, link_rules.ASDU_TYPE.broken(f"type {type_id} is not one that is known")]
    size, body, due = object_size(type_id), data[sizes.header :], size_due(data, sizes) - sizes.header
    if len(body) != due:
        detail = f"type {type_id} with a count of {count} takes {due} octets, not {len(body)}"
        return None, [*findings, link_rules.ASDU_SIZE.broken(detail, 1)]
    objects, position, address = [], 0, 0
    for index in range(count):
        if sequence and index:
            address += 1
        else:
            address = int.from_bytes(body[position : position + sizes.address], "little")
            position += sizes.address
        objects.append(InformationObject(address, body[position : position + size]))
        position += size
    common_address = int.from_bytes(data[2 + sizes.cause : sizes.header], "little")
    flags = bool(cause & 0x40), bool(cause & 0x80), cause >> 8, sequence
    return Asdu(type_id, cause & 0x3F, common_address, tuple(objects), *flags), findings
