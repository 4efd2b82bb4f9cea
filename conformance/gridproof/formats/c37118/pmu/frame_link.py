"""Frames on a PMU's link. Everything heard is audited, and nothing heard can hold up a wait for long."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from gridproof.core.clock import Clock
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import not_measured
from gridproof.formats.c37118.pmu.setbacks import SKIPPED_BYTES, Setbacks
from gridproof.links.base import Chunk, Link, LinkClosed
from gridproof_reference.c37118 import Config3Fragment, Frame, Framer, FrameType, Piece, PieceKind, rules
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import frame_name
from gridproof_reference.c37118.fragments import is_fragment

NO_COMMANDS = "needs commands, which a spontaneous link does not carry"
_POLL_S = 0.02
_STALL_S = 0.3
# How long to go on reading a backlog after a deadline. A host that was busy must not miss a reply.
_BACKLOG_S = 0.5
_STARTUP_S = 0.25
_COMMANDS_NAMED = 4
_WRITES_KEPT = 32


class Reply(NamedTuple):
    frame: Frame | None
    """None if it came damaged or cannot be read."""
    data: bytes


class FrameLink:
    def __init__(self, raw: Link, clock: Clock, audit: StreamAudit, evidence: Callable[[], Evidence]) -> None:
        self.raw, self.clock, self.audit = raw, clock, audit
        self.is_open = False
        self.openings = 0
        self.replies: Counter[int] = Counter()
        """Frames other than data, by type. A fragmented CFG-3 counts once."""
        self.latest: dict[int, Reply] = {}
        self.data_count = 0
        self.newest_data = b""
        self.newest_fragment = b""
        self.on_data: Callable[[bytes], None] | None = None
        self.bytes_heard = 0
        self.heard_own_idcode = False
        self.other_idcode: int | None = None
        self.time_may_jump = False
        self.setbacks = Setbacks(evidence)
        self.last_command = ""
        """Leaving out the requests that only ask whether the device is alive."""
        self.written: dict[str, bytes] = {}
        """By its label, the latest of each of the last few kinds of write."""
        self._unanswered: dict[str, None] = {}
        self._data_count_at_open = 0
        self._before_first_frame = False
        self._evidence = evidence
        self._framers: dict[bool, Framer] = {}
        self._progress_at = 0.0
        self._write_not_before = 0.0
        self._unjudged_frames = 0
        self._log_next_data = True

    @property
    def evidence(self) -> Evidence:
        """That of the running check."""
        return self._evidence()

    def log(self, event: str) -> None:
        self._evidence().log("event", event)

    def open(self, timeout_s: float) -> None:
        self.close()
        self.raw.open(timeout_s)
        self.is_open = True
        self.openings += 1
        # A terminal server passes on a line that is still sending, from whatever byte it has reached.
        mid_stream = self.raw.joins_mid_stream or self.data_count > self._data_count_at_open
        self._framers = {False: Framer(mid_stream=mid_stream), True: Framer(mid_stream=True)}
        self._data_count_at_open, self._before_first_frame = self.data_count, self.raw.connected
        self.log(f"opened {self.raw.description}")
        self.disturb()

    def close(self) -> None:
        self.raw.close()
        self.is_open = False

    def disturb(self) -> None:
        """Judge no continuity for a moment: frames from before a command may trail in after it."""
        self.audit.break_run()
        self.audit.judge_timing = False
        config = self.audit.config
        self._unjudged_frames = 2 + int(_STARTUP_S / config.period_s) if config and config.data_rate > 0 else 1
        self._log_next_data = True

    def require_commands(self) -> None:
        if not self.raw.can_send:
            not_measured(NO_COMMANDS, needed=False)

    @property
    def last_commands(self) -> str:
        """What may have stopped a device: all that was sent since its last reply, or else the command before."""
        return ", then ".join(list(self._unanswered)[:_COMMANDS_NAMED]) or self.last_command or "SEND_CFG2"

    def write(self, data: bytes, label: str, *, gap_s: float | None = None, probe: bool = False) -> None:
        """`gap_s` is the least time before the next write, unless a reply comes first.

        A `probe` only asks whether the device is alive, so it is not named as the cause if it is not.
        """
        self.require_commands()
        while (wait_s := self._write_not_before - time.monotonic()) > 0:
            self.pump(wait_s)
        self.disturb()
        self._evidence().log("sent", label, data)
        self.written.pop(label, None)
        self.written[label] = data
        if len(self.written) > _WRITES_KEPT:
            del self.written[next(iter(self.written))]
        try:
            self.raw.write(data)
        except LinkClosed as closed:
            raise self._after_commands(closed) from None
        if not probe:
            self.last_command, self._unanswered[label] = label, None
        self._write_not_before = time.monotonic() + (self.clock.command_gap_s if gap_s is None else gap_s)

    def listen(
        self, until: Callable[[], object], timeout_s: float, device_s: Callable[[], float] | None = None
    ) -> bool:
        """Read until the condition holds or the time is up. `device_s` is how much device time it needs."""
        deadline = time.monotonic() + timeout_s
        while not until():
            if time.monotonic() > deadline:
                self.drain()
                return bool(until())
            if not self.pump(0):
                if device_s:
                    self.clock.allow(device_s())
                self.pump(_POLL_S)
        return True

    def drain(self) -> None:
        deadline = time.monotonic() + _BACKLOG_S
        while self.pump(0) and time.monotonic() < deadline:
            pass

    def pump(self, timeout_s: float = _POLL_S) -> bool:
        """Read once, and say whether anything came."""
        try:
            chunks = self.raw.read(timeout_s)
        except LinkClosed as closed:
            raise self._after_commands(closed) from None
        for chunk in chunks:
            self._take_chunk(chunk)
        if time.monotonic() - self._progress_at > _STALL_S:
            self._progress_at = time.monotonic()
            for framer in self._framers.values():
                self._take(framer.skip_stalled())
        return bool(chunks)

    def _after_commands(self, closed: LinkClosed) -> LinkClosed:
        return LinkClosed(f"{closed} after {self.last_commands}") if self.last_command else closed

    def _take_chunk(self, chunk: Chunk) -> None:
        self.bytes_heard += len(chunk.data)
        framer = self._framers[chunk.datagram]
        if pieces := framer.feed(chunk.data):
            self._progress_at = time.monotonic()
            self._take(pieces)
        if chunk.datagram:
            self.audit.ledger.examined[rules.Scope.DATAGRAM] += 1
            if framer.waiting:
                finding = rules.WHOLE_DATAGRAMS.broken(f"a datagram ends {framer.waiting} bytes into a frame")
                self.audit.ledger.record([finding], chunk.data, 0)

    def _take(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            if piece.kind in (PieceKind.FRAME, PieceKind.BAD_CRC):
                if self._before_first_frame and piece.offset:
                    self.setbacks.add(SKIPPED_BYTES, piece.offset)
                self._before_first_frame = False
                self._take_frame(piece)
                continue
            self._evidence().log("received", "bytes that are not a frame", piece.data)
            if self._before_first_frame:
                detail = f"the connection began with {len(piece.data)} stray bytes, perhaps the end of a frame"
                self.audit.ledger.record([rules.SYNC.broken(detail, lenient=True)], piece.data, 0)
            else:
                self.audit.add(piece)

    def _take_frame(self, piece: Piece) -> None:
        data, intact = piece.data, piece.kind is PieceKind.FRAME
        frame_type, idcode = frame_type_of(data), int.from_bytes(data[4:6])
        own = idcode == self.audit.idcode
        if frame_type != FrameType.COMMAND:  # Those may be our own, echoed.
            self.heard_own_idcode |= own
            if intact and not own:
                self.other_idcode = idcode
                if not self.raw.can_send:
                    return  # Several PMUs may send to one port.
        frame = self.audit.add(piece)
        if intact and frame_type == FrameType.DATA:
            self._take_data(data)
            return
        self._evidence().log("received", f"{frame_name(frame_type)} frame{'' if intact else ', bad CHK'}", data)
        unfinished = is_fragment(data) and (frame is None or isinstance(frame, Config3Fragment))
        if unfinished:
            self.newest_fragment = data
        if frame_type != FrameType.DATA and (intact or own) and not unfinished:
            self.replies[frame_type] += 1
            self.latest[frame_type] = Reply(frame, data)
            self._write_not_before = 0.0
            self._unanswered.clear()

    def _take_data(self, data: bytes) -> None:
        self.data_count += 1
        self.newest_data = data
        if self._log_next_data:
            self._log_next_data = False
            self._evidence().log("received", "data frame (those that follow are not logged)", data)
        if self._unjudged_frames and not self.time_may_jump:
            self._unjudged_frames -= 1
            if not self._unjudged_frames:
                self.audit.break_run()
                self.audit.judge_timing = True
        if self.on_data:
            self.on_data(data)
