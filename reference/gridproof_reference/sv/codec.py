"""Between the bytes of an Ethernet frame, without its checksum, and a `Frame`."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from gridproof_reference.findings import Finding, Rule
from gridproof_reference.sv.frames import ETHERTYPE, Asdu, Frame

HEADER = Rule("sv.header", "IEC 61850-9-2", "A frame has its EtherType, and a Length that counts from APPID.", "frame")
SAV_PDU = Rule("sv.savpdu", "IEC 61850-9-2", "savPdu has its fields in order, each of its size, in BER.", "frame")

_ADDRESSES_SIZE = 12
_VLAN = b"\x81\x00"
_HEAD = struct.Struct(">5H")
"""EtherType, APPID, Length and the two reserved words."""
_LENGTH_BEFORE_PDU = 8
_PDU, _NO_ASDU, _SEQ_ASDU, _ASDU = 0x60, 0x80, 0xA2, 0x30
_SECURITY = 0x81


class _Field(NamedTuple):
    name: str
    kind: type
    size: int = 0
    """Fixed, where BER would take the shortest form. 0 is any."""
    optional: bool = False


_FIELDS = {
    0x80: _Field("sv_id", str),
    0x81: _Field("dat_set", str, optional=True),
    0x82: _Field("smp_cnt", int, 2),
    0x83: _Field("conf_rev", int, 4),
    0x84: _Field("refr_tm", bytes, 8, optional=True),
    0x85: _Field("smp_synch", int, 1),
    0x86: _Field("smp_rate", int, 2, optional=True),
    0x87: _Field("data", bytes),
    0x88: _Field("smp_mod", int, 2, optional=True),
    0x89: _Field("gm_identity", bytes, 8, optional=True),
}


def encode(frame: Frame) -> bytes:
    """Raises ValueError for a value that its field cannot hold."""
    if (len(frame.destination), len(frame.source)) != (6, 6):
        raise ValueError("an Ethernet address has 6 bytes")
    count = len(frame.asdus)
    parts = [_item(_NO_ASDU, count.to_bytes(count.bit_length() // 8 + 1))]
    if frame.security is not None:
        parts.append(_item(_SECURITY, frame.security))
    try:
        parts.append(_item(_SEQ_ASDU, b"".join(map(_encode_asdu, frame.asdus))))
        pdu = _item(_PDU, b"".join(parts))
        tag = b"" if frame.tci is None else _VLAN + frame.tci.to_bytes(2)
        head = _HEAD.pack(ETHERTYPE, frame.appid, _LENGTH_BEFORE_PDU + len(pdu), frame.reserved1, frame.reserved2)
    except (OverflowError, struct.error) as error:
        raise ValueError(f"a value does not fit its field: {error}") from None
    return b"".join([frame.destination, frame.source, tag, head, pdu, frame.trailer])


def _encode_asdu(asdu: Asdu) -> bytes:
    items = []
    for tag, field in _FIELDS.items():
        value = getattr(asdu, field.name)
        if value is None:
            continue
        if field.kind is int:
            value = value.to_bytes(field.size)
        elif field.kind is str:
            value = value.encode("latin-1")
        if field.size not in (0, len(value)):
            raise ValueError(f"{field.name} has {field.size} bytes")
        items.append(_item(tag, value))
    return _item(_ASDU, b"".join(items))


def _item(tag: int, value: bytes) -> bytes:
    size = len(value)
    if size < 0x80:
        return bytes([tag, size]) + value
    width = (size.bit_length() + 7) // 8
    return bytes([tag, 0x80 | width]) + size.to_bytes(width) + value


class _Unreadable(Exception):
    def __init__(self, detail: str, offset: int, rule: Rule = SAV_PDU) -> None:
        self.finding = rule.broken(detail, offset)


class _Item(NamedTuple):
    tag: int
    start: int
    """Of its value."""
    end: int


def appid_of(data: bytes) -> int | None:
    """That of any frame of Sampled Values, even one that cannot be decoded."""
    start = _head_start(data)
    if len(data) < start + 4 or int.from_bytes(data[start : start + 2]) != ETHERTYPE:
        return None
    return int.from_bytes(data[start + 2 : start + 4])


def _head_start(data: bytes) -> int:
    return _ADDRESSES_SIZE + 4 if data.startswith(_VLAN, _ADDRESSES_SIZE) else _ADDRESSES_SIZE


def decode(data: bytes) -> tuple[Frame | None, list[Finding]]:
    """Never raises. The frame is None if it cannot be read."""
    findings: list[Finding] = []
    try:
        return _decode(data, findings), findings
    except _Unreadable as why:
        return None, [*findings, why.finding]


def _decode(data: bytes, findings: list[Finding]) -> Frame:
    start = _head_start(data)
    if len(data) <= start + _HEAD.size:
        raise _Unreadable(f"the frame ends after {len(data)} bytes, before savPdu", len(data), HEADER)
    ethertype, appid, length, reserved1, reserved2 = _HEAD.unpack_from(data, start)
    if ethertype != ETHERTYPE:
        raise _Unreadable(f"the EtherType is {ethertype:#06x}, not {ETHERTYPE:#06x}", start, HEADER)
    pdu = next(_items(data, start + _HEAD.size, len(data)))
    if pdu.tag != _PDU:
        raise _Unreadable(f"the tag of savPdu is {pdu.tag:#04x}, not {_PDU:#04x}", start + _HEAD.size)
    if length != (true_length := pdu.end - start - 2):
        findings.append(HEADER.broken(f"Length is {length}, and {true_length} bytes run from APPID on", start + 4))
    parts = list(_items(data, pdu.start, pdu.end))
    if [each.tag for each in parts] not in ([_NO_ASDU, _SEQ_ASDU], [_NO_ASDU, _SECURITY, _SEQ_ASDU]):
        raise _Unreadable("savPdu should hold noASDU, perhaps security, and seqASDU", pdu.start)
    count, *security, sequence = parts
    asdus = tuple(_decode_asdu(data, each) for each in _items(data, sequence.start, sequence.end))
    if int.from_bytes(data[count.start : count.end]) != len(asdus):
        findings.append(SAV_PDU.broken(f"noASDU is not {len(asdus)}, the number in seqASDU", count.start))
    return Frame(
        destination=data[:6],
        source=data[6:_ADDRESSES_SIZE],
        tci=int.from_bytes(data[start - 2 : start]) if start > _ADDRESSES_SIZE else None,
        appid=appid,
        reserved1=reserved1,
        reserved2=reserved2,
        security=data[security[0].start : security[0].end] if security else None,
        asdus=asdus,
        trailer=data[pdu.end :],
    )


def _decode_asdu(data: bytes, asdu: _Item) -> Asdu:
    if asdu.tag != _ASDU:
        raise _Unreadable(f"the tag of an ASDU is {asdu.tag:#04x}, not {_ASDU:#04x}", asdu.start)
    values: dict[str, Any] = {}
    last_tag = 0
    for tag, start, end in _items(data, asdu.start, asdu.end):
        if tag not in _FIELDS or tag <= last_tag:
            raise _Unreadable(f"the tag {tag:#04x} has no place here in an ASDU", start)
        last_tag, field, value = tag, _FIELDS[tag], data[start:end]
        # Some senders put a zero before a number whose top bit is set.
        if field.kind is int and len(value) == field.size + 1 and value[0] == 0:
            value = value[1:]
        if field.size not in (0, len(value)):
            raise _Unreadable(f"{field.name} has {len(value)} bytes, not {field.size}", start)
        if field.kind is int:
            values[field.name] = int.from_bytes(value)
        else:
            values[field.name] = value.decode("latin-1") if field.kind is str else value
    if absent := [field.name for field in _FIELDS.values() if not field.optional and field.name not in values]:
        raise _Unreadable(f"an ASDU lacks {', '.join(absent)}", asdu.start)
    return Asdu(**values)


def _items(data: bytes, position: int, end: int) -> Iterator[_Item]:
    while position < end:
        start = position + 2
        size = data[position + 1] if start <= end else 0
        if size == 0x80:
            raise _Unreadable("a length is of the indefinite form", position + 1)
        if size > 0x80:
            start += size & 0x7F
            size = int.from_bytes(data[position + 2 : start])
        if start + size > end:
            raise _Unreadable(f"the item with the tag {data[position]:#04x} runs beyond what holds it", position)
        yield _Item(data[position], start, start + size)
        position = start + size
