"""What one data source, or one client, sent in a capture."""

from __future__ import annotations

import bisect
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.formats.c37118.capture.clock import StampOffsets, usable_times
from gridproof.formats.c37118.capture.statistics import PlotBudget, Statistics
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof.pcap.containers import Integers
from gridproof.pcap.network import FlowKey
from gridproof_reference.c37118 import Frame, FrameType, Piece, PieceKind
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.config_rules import content
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import HEAD_SIZE, Edition, Stat
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import DataTable, data_frame_size

_COMMANDS_KEPT = 100_000
_CONFIGS_KEPT = 4096

TableSink = Callable[["Source", DataTable, Integers], None]
"""Takes data frames of known configuration, with their packet numbers."""


class Announcement(NamedTuple):
    place: int
    config: Config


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
        self,
        key: FlowKey | None,
        idcode: int,
        edition: Edition,
        *,
        lossy: bool,
        sink: TableSink | None,
        plots: PlotBudget,
    ) -> None:
        """With a `sink` the values go there, and nothing is checked."""
        self.key, self.idcode = key, idcode
        self.audit = StreamAudit(edition, idcode, lossy=lossy, judging=sink is None)
        self.statistics = Statistics(plots)
        self.offsets = StampOffsets()
        self.latest: dict[int, Reply] = {}
        self.last_data = b""
        self.data_frames = 0
        self.described_frames = 0
        self.damaged_frames = 0
        self.losses = 0
        """Places at which the capture lacks some of its bytes."""
        self.unframed_bytes = 0
        """Of frames whose start or end the capture lacks."""
        self.announcements: list[Announcement] = []
        self.first_data_size = 0
        self.first_change: int | None = None
        """The place of the first data frame with no configuration that had another size, or STAT bit 10 set."""
        self.announced_elsewhere: Callable[[Source], list[Announcement]] = lambda source: []
        """Asked once, if data comes before any configuration."""
        self.has_borrowed = False
        self._to_borrow: deque[Announcement] = deque()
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
            if self.audit.config is None:
                self._note_changes(np.frombuffer(piece.data, np.uint8)[None], np.array([place]))
            while self._to_borrow and self._to_borrow[0].place <= place:
                self._borrow()
        frame: Frame | None = self.audit.add(piece, place)
        if frame is not None and frame_type is not None:
            self.latest[frame_type] = Reply(frame, piece.data)
            if frame is self.audit.config and self.audit.config:
                self._note_config(self.audit.config, place)

    def add_run(self, frames: NDArray[np.uint8], places: Integers, commands: list[int]) -> None:
        self.audit.flush()
        self._note_data(frames[-1].tobytes(), len(frames))
        if self.audit.config is None:
            self._note_changes(frames, places)
        while self._to_borrow and self._to_borrow[0].place <= places[-1]:
            if before := int(places.searchsorted(self._to_borrow[0].place)):
                self._judge_run(frames[:before], places[:before], commands)
                frames, places = frames[before:], places[before:]
            self._borrow()
        self._judge_run(frames, places, commands)

    def _judge_run(self, frames: NDArray[np.uint8], places: Integers, commands: list[int]) -> None:
        """The stream may rightly stop and start around any command, so continuity is not checked across one."""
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
        if not self.data_frames:
            self.first_data_size = len(frame)
            if self.audit.config is None:
                self._to_borrow.extend(self.announced_elsewhere(self))
        self.last_data = frame
        self.data_frames += count
        if self._after_loss and self.audit.config and len(frame) != data_frame_size(self.audit.config):
            self.audit.expect_new_config()  # The notice of a change may be what was lost.
        self._after_loss = False

    def _note_changes(self, frames: NDArray[np.uint8], places: Integers) -> None:
        if self.first_change is None:
            changed = (frames[:, HEAD_SIZE] & Stat.CONFIG_CHANGE >> 8 != 0) | (frames.shape[1] != self.first_data_size)
            if changed.any():
                self.first_change = int(places[changed.argmax()])

    def _note_config(self, config: Config, place: int) -> None:
        if len(self.announcements) >= _CONFIGS_KEPT:
            return
        if self.announcements and content(config) == content(self.announcements[-1].config):
            config = self.announcements[-1].config  # A repeat then costs no memory.
        self.announcements.append(Announcement(place, config))

    def _borrow(self) -> None:
        self.audit.use_config(self._to_borrow.popleft().config)
        self.has_borrowed = True

    def _take_table(self, table: DataTable, places: NDArray[Any]) -> None:
        self.described_frames += len(table.rows)
        if self._sink:
            self._sink(self, table, places)
        else:
            captured_s = usable_times(self.times_of(places))
            self.statistics.add(table, captured_s)
            self.offsets.add(table, captured_s, places)
