"""What one data source, or one client, sent in a capture."""

from __future__ import annotations

import bisect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof.formats.c37118.capture.statistics import Statistics
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof.pcap.containers import Integers
from gridproof.pcap.network import FlowKey
from gridproof_reference.c37118 import Frame, FrameType, Piece, PieceKind
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import DataTable, data_frame_size

_COMMANDS_KEPT = 100_000

TableSink = Callable[["Source", DataTable, Integers], None]
"""Takes data frames of known configuration, with their packet numbers."""


class Client:
    """Its frames are few, and are checked at the end, when it is known what it had been told by then."""

    def __init__(self, key: FlowKey | None) -> None:
        self.key = key
        self.pieces: list[tuple[Piece, int]] = []
        self.command_places: list[int] = []
        self.idcodes: set[int] = set()
        self.left_out = 0
        self.lacks_bytes = False

    def add(self, piece: Piece, place: int) -> None:
        if len(self.pieces) >= _COMMANDS_KEPT:
            self.left_out += 1
            return
        self.pieces.append(
            (piece._replace(data=piece.data if piece.kind is not PieceKind.GARBAGE else piece.data[:1024]), place)
        )
        if piece.kind is PieceKind.FRAME:
            bisect.insort(self.command_places, place)
            self.idcodes.add(int.from_bytes(piece.data[4:6]))


class Source:
    def __init__(
        self, key: FlowKey | None, idcode: int, edition: Edition, *, lossy: bool, sink: TableSink | None
    ) -> None:
        """With a `sink` the values go there, and nothing is checked."""
        self.key, self.idcode = key, idcode
        self.audit = StreamAudit(edition, idcode, lossy=lossy, judging=sink is None)
        self.statistics = Statistics()
        self.latest: dict[int, Reply] = {}
        self.last_data = b""
        self.data_frames = 0
        self.described_frames = 0
        self.damaged_frames = 0
        self.losses = 0
        """Places at which the capture lacks some of its bytes."""
        self.first_config: tuple[Config, int] | None = None
        self.times_of: Callable[[Integers], NDArray[np.float64]] = lambda places: np.full(len(places), np.nan)
        self._sink = sink
        self._place = -1
        self._after_loss = False
        self.audit.on_table, self.audit.on_steps = self._take_table, self.statistics.add_steps

    def lose_bytes(self) -> None:
        self.audit.break_run()
        self.losses += 1
        self._after_loss = True

    def add(self, piece: Piece, place: int, commands: list[int]) -> None:
        if self._commands_until(place, commands):
            self.audit.break_run()
        self.damaged_frames += piece.kind in (PieceKind.BAD_CRC, PieceKind.CUT_SHORT)
        frame_type = frame_type_of(piece.data) if piece.kind is PieceKind.FRAME else None
        if frame_type == FrameType.DATA:
            self._note_data(piece.data, 1)
        frame: Frame | None = self.audit.add(piece, place)
        if frame is not None and frame_type is not None:
            self.latest[frame_type] = Reply(frame, piece.data)
            if frame is self.audit.config and self.audit.config and self.first_config is None:
                self.first_config = (self.audit.config, place)

    def add_run(self, frames: NDArray[np.uint8], places: Integers, commands: list[int]) -> None:
        """The stream may rightly stop and start around any command, so continuity is not checked across one."""
        self.audit.flush()
        self._note_data(frames[-1].tobytes(), len(frames))
        start = 0
        for cut in np.searchsorted(
            np.maximum.accumulate(places), self._commands_until(int(places.max()), commands)
        ).tolist():
            self.audit.add_data(frames[start:cut], places[start:cut])
            self.audit.break_run()
            start = cut
        self.audit.add_data(frames[start:], places[start:])

    def _commands_until(self, place: int, commands: list[int]) -> list[int]:
        since, self._place = self._place, max(self._place, place)
        return commands[bisect.bisect_right(commands, since) : bisect.bisect_right(commands, place)] if commands else []

    def _note_data(self, frame: bytes, count: int) -> None:
        self.last_data = frame
        self.data_frames += count
        if self._after_loss and self.audit.config and len(frame) != data_frame_size(self.audit.config):
            self.audit.expect_new_config()  # The notice of a change may be what was lost.
        self._after_loss = False

    def _take_table(self, table: DataTable, places: NDArray[Any]) -> None:
        self.described_frames += len(table.rows)
        if self._sink:
            self._sink(self, table, places)
        else:
            self.statistics.add(table, self.times_of(places))
