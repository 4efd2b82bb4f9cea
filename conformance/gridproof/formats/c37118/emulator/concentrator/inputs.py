"""The concentrator's side of one PMU: it connects, asks for the configuration and the data, and keeps up."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gridproof.core.errors import HarnessError
from gridproof.links.base import Link, LinkClosed
from gridproof_reference.c37118 import (
    Command,
    CommandFrame,
    Config2Frame,
    Framer,
    FrameType,
    Piece,
    PieceKind,
    PmuMeasurements,
    Stat,
    TimeQuality,
    decode,
    encode,
    scale,
)
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.layout import DataTable, data_frame_size

_RETRY_S = 0.02
_ASK_AGAIN_S = 0.5
_MOST_QUEUED = 1024


class Moment(NamedTuple):
    """In order of time, even through a leap second."""

    soc: int
    leap_occurred: bool
    fraction_s: float


class Report(NamedTuple):
    moment: Moment
    time_quality: int
    values: PmuMeasurements


def read_report(data: bytes, config: Config2Frame) -> Report | None:
    if len(data) != data_frame_size(config):
        return None
    values = scale(DataTable.from_bytes(data, config))
    quality = int(values.time_quality[0])
    moment = Moment(int(values.soc[0]), bool(quality & TimeQuality.LEAP_OCCURRED), float(values.fraction_s[0]))
    return Report(moment, quality, values.pmus[0])


def take(source: Input, piece: Piece) -> None:
    data = piece.data
    if piece.kind is not PieceKind.FRAME or int.from_bytes(data[4:6]) != source.idcode:
        return
    if frame_type_of(data) == FrameType.CFG2:
        config = decode(data).frame
        if isinstance(config, Config2Frame) and config.counts_per_second and config.pmus and config.pmus[0].phasors:
            source.config = config
            source.send(Command.DATA_ON)
    elif frame_type_of(data) == FrameType.DATA:
        # The layout changes as bit 10 rises in one edition, and as it falls in the other.
        flagged, source.flagged = source.flagged, bool(int.from_bytes(data[14:16]) & Stat.CONFIG_CHANGE)
        if flagged != source.flagged:
            source.parts.renew_config(source)
        elif source.config and (report := source.parts.read_report(data, source.config)):
            source.queue.append(report)


def renew_config(source: Input) -> None:
    source.config = None
    source.send(Command.SEND_CFG2)


@dataclass(frozen=True)
class InputParts:
    cutter: Callable[[], Callable[[bytes], list[Piece]]] = lambda: Framer().feed
    take: Callable[[Input, Piece], None] = take
    read_report: Callable[[bytes, Config2Frame], Report | None] = read_report
    renew_config: Callable[[Input], None] = renew_config
    transmit: Callable[[CommandFrame], bytes] = encode
    open: Callable[[Input], None] = lambda source: source.link.open(1)


class Input:
    def __init__(self, link: Link, idcode: int, parts: InputParts) -> None:
        self.link: Link = link
        self.idcode, self.parts = idcode, parts
        self.config: Config2Frame | None = None
        self.flagged = False
        self.queue: deque[Report] = deque(maxlen=_MOST_QUEUED)
        self.connections = 0
        self._open = False
        self._next_try = 0.0
        self._cut = parts.cutter()

    def send(self, cmd: Command) -> None:
        self.link.write(self.parts.transmit(CommandFrame(idcode=self.idcode, soc=int(time.time()), cmd=int(cmd))))
        self._next_try = time.monotonic() + _ASK_AGAIN_S

    def poll(self) -> bool:
        """Whether anything came."""
        try:
            if time.monotonic() >= self._next_try and (
                not self._open or self.config is None or not self.link.connected
            ):
                self._call()
            chunks = self.link.read(0) if self._open else []
            for chunk in chunks:
                self._next_try = max(self._next_try, time.monotonic() + _ASK_AGAIN_S * bool(self.config))
                for piece in (self.parts.cutter() if chunk.datagram else self._cut)(chunk.data):
                    self.parts.take(self, piece)
        except (LinkClosed, HarnessError):
            self.hang_up()
            return False
        return bool(chunks)

    def hang_up(self) -> None:
        self.link.close()
        self._open, self._next_try = False, time.monotonic() + _RETRY_S

    def _call(self) -> None:
        """Connect, or on a link that has fallen silent, start again."""
        if not self._open:
            self.parts.open(self)
            self._open, self.connections = True, self.connections + 1
        self._cut, self.flagged = self.parts.cutter(), False
        self.config = None
        self.send(Command.SEND_CFG2)
