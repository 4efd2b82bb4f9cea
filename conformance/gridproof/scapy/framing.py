"""The words that all frames share, and how frames lie in segments and datagrams."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from scapy.fields import (
    BitEnumField,
    BitField,
    IntField,
    PacketListField,
    ShortField,
    ThreeBytesField,
    XByteField,
    XShortField,
)
from scapy.layers.inet import TCP, UDP
from scapy.packet import NoPayload, Packet, Padding, Raw, bind_bottom_up, bind_layers, bind_top_down

from gridproof.scapy.bodies import LAYERS, layer_of
from gridproof_reference import c37118 as oracle
from gridproof_reference.c37118.decoder import find_damage
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import CHK_SIZE, HEAD_SIZE, MIN_FRAME_SIZE, SYNC_BYTE

_TCP_PORT, _UDP_PORT = 4712, 4713
_CONFIGS_KEPT = 4096
_configs: dict[tuple[Any, ...], oracle.Config2Frame | oracle.Config3Frame] = {}


def forget_configs() -> None:
    """Call between two captures in which one address stands for different devices."""
    _configs.clear()


def frames(packet: Packet) -> list[C37118]:
    """Every frame in a packet, in order."""
    found = []
    for layer in packet.iterpayloads():
        found += [
            each for each in (layer.frames if isinstance(layer, C37118More) else [layer]) if isinstance(each, C37118)
        ]
    return found


class _Trailer(XShortField):
    """Shown with the head, though its bytes follow the body."""

    def addfield(self, pkt: Packet, s: bytes, val: int | None) -> bytes:
        return s


class C37118(Packet):
    name = "C37.118"
    fields_desc = [  # noqa: RUF012
        XByteField("sync", SYNC_BYTE),
        BitField("reserved", 0, 1),
        BitEnumField("type", 0, 3, {each.value: each.name for each in oracle.FrameType}),
        BitField("version", 1, 4),
        ShortField("framesize", None),
        ShortField("idcode", 1),
        IntField("soc", 0),
        XByteField("time_quality", 0),
        ThreeBytesField("fraction", 0),
        _Trailer("chk", None),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        return cls if not _pkt or _frame_at(_pkt, 0) else C37118More

    @classmethod
    def tcp_reassemble(cls, data: bytes, metadata: dict[str, Any], session: dict[str, Any]) -> Packet | None:
        # scapy clears the metadata before it offers what was left over.
        transport = metadata["original"][TCP] if "original" in metadata else None
        *_, last = _pieces(data) if data else [b""]
        whole = len(data) - len(last) if _unfinished(last) and not metadata.get("tcp_end") else len(data)
        if not whole:
            return None
        packet = cls(data[:whole], _underlayer=transport)
        if whole < len(data):
            packet.add_payload(Padding(data[whole:]))
        return packet

    def dissect(self, s: bytes) -> None:
        size = int.from_bytes(s[2:4])
        frame = s[:size]
        self.do_dissect(frame[:HEAD_SIZE] + frame[-CHK_SIZE:])
        self.raw_packet_cache = None  # With it, scapy would skip `post_build`, which puts CHK in its place.
        if body := frame[HEAD_SIZE:-CHK_SIZE]:
            self.add_payload(self._decoded(frame) or Raw(body))
        if rest := s[size:]:
            self.add_payload(C37118More(rest, _underlayer=self.underlayer))

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        size, layer = 0, self.payload
        while not isinstance(layer, NoPayload | C37118 | C37118More):
            size, layer = size + len(layer.self_build()), layer.payload
        if self.framesize is None:
            pkt = pkt[:2] + (MIN_FRAME_SIZE + size).to_bytes(2) + pkt[4:]
        checked = pkt + pay[:size]
        chk: int = oracle.crc(checked) if self.chk is None else self.chk
        return checked + chk.to_bytes(CHK_SIZE) + pay[size:]

    def mysummary(self) -> str:
        return self.sprintf("C37.118 %type% idcode=%idcode%")

    def _decoded(self, frame: bytes) -> Any:
        """None unless the layer would give the same bytes back. A bad CHK hides nothing, but teaches nothing."""
        keys, sealed = self._config_keys(), seal(frame)
        heard_at = keys[:2] if isinstance(self.underlayer, UDP) else keys[:1]  # Its commands may have gone by TCP.
        config = next((_configs[key] for key in heard_at if key in _configs), None)
        value = oracle.decode(sealed, config).frame
        if isinstance(value, oracle.Config2Frame | oracle.Config3Frame) and sealed == frame:
            for key in keys:
                _configs.pop(key, None)
                _configs[key] = value
            while len(_configs) > _CONFIGS_KEPT:
                del _configs[next(iter(_configs))]
        with contextlib.suppress(oracle.EncodeError):
            if value and oracle.encode(value, config) == sealed:
                return layer_of(value, config=config) if isinstance(value, oracle.DataFrame) else layer_of(value)
        return None

    def _config_keys(self) -> list[tuple[Any, ...]]:
        """The stream as known by its sender's port, by its sender's host, and for bytes outside any packet."""
        transport = self.underlayer
        host = getattr(transport.underlayer, "src", None) if transport else None
        return [(self.idcode, host, getattr(transport, "sport", None)), (self.idcode, host), (self.idcode, None, None)]


class C37118More(Packet):
    """The rest of a segment: frames, and `Raw` for what is none. A chain of so many would overflow the stack."""

    name = "C37.118, more"
    fields_desc = [PacketListField("frames", [], C37118)]  # noqa: RUF012

    def dissect(self, s: bytes) -> None:
        transport = self.underlayer
        self.frames = [C37118(each, _underlayer=transport) if _frame_at(each, 0) else Raw(each) for each in _pieces(s)]


def _frame_at(data: bytes, start: int) -> bytes:
    """A frame with a bad CHK is taken for one only where another, or the end, follows it."""
    size = int.from_bytes(data[start + 2 : start + 4])
    if data[start] != SYNC_BYTE or not MIN_FRAME_SIZE <= size <= len(data) - start:
        return b""
    frame = data[start : start + size]
    return frame if start + size == len(data) or data[start + size] == SYNC_BYTE or not find_damage(frame) else b""


def _unfinished(piece: bytes) -> bool:
    return piece[:1] == bytes([SYNC_BYTE]) and (len(piece) < 4 or int.from_bytes(piece[2:4]) > len(piece))


def _pieces(data: bytes) -> Iterator[bytes]:
    """Frames, and the runs of other bytes between them."""
    start = 0
    while start < len(data):
        piece = _frame_at(data, start) or data[start : _next_intact(data, start)]
        yield piece
        start += len(piece)


def _next_intact(data: bytes, start: int) -> int:
    while (start := data.find(SYNC_BYTE, start + 1)) > 0:
        if (frame := _frame_at(data, start)) and not find_damage(frame):
            return start
    return len(data)


def _bind() -> None:
    for transport, usual_port in ((TCP, _TCP_PORT), (UDP, _UDP_PORT)):
        for port in (_TCP_PORT, _UDP_PORT):
            bind_bottom_up(transport, C37118, sport=port)
            bind_bottom_up(transport, C37118, dport=port)
        bind_layers(transport, C37118, sport=usual_port, dport=usual_port)
    for mirrored, layer in LAYERS.items():
        if issubclass(mirrored, oracle.Frame):
            version = 2 if mirrored.frame_type == oracle.FrameType.CFG3 else 1
            bind_top_down(C37118, layer, type=int(mirrored.frame_type), version=version)


_bind()
