"""The emulated PMU: takes commands, and sends what it measures."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.pmu.meter import Meter, Terminals
from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof.formats.c37118.emulator.pmu.status import Status
from gridproof.targets.actuators import Request, Unsupported
from gridproof.targets.signal_requests import requested_signal
from gridproof_reference.c37118 import (
    Command,
    Config2Frame,
    Config3Frame,
    DataFrame,
    Frame,
    Framer,
    FrameType,
    HeaderFrame,
    Piece,
    PieceKind,
    encode,
    encode_fragments,
)
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import HEAD_SIZE, MIN_FRAME_SIZE
from gridproof_reference.c37118.leap import LeapSecond
from gridproof_reference.c37118.scaling import quantise
from gridproof_reference.phasor.signals import Signal

_MINUTE_S = 60
_TRIGGER_S = 1.25
_LONGEST_CATCH_UP_S = 10
_FRAME_PATIENCE_S = 1.0
# Small enough that the emulator's CFG-3 comes in fragments, so that their rules are exercised.
_FRAGMENT_SIZE = 256


@dataclass
class Session:
    """One client. Its data may travel apart from its replies."""

    peer: Peer
    data_peer: Peer
    streams: int = 0
    """How many copies of the data stream it is sent: one or none, unless a fault is planted."""
    data_from: float = -math.inf


def cut_frames(session: Session) -> Callable[[bytes], list[Piece]]:
    """A frame is given up at the end of its datagram, or when its bytes stop coming."""
    framer, heard_at = Framer(), time.monotonic()

    def cut(data: bytes) -> list[Piece]:
        nonlocal framer, heard_at
        if session.peer.datagrams or time.monotonic() - heard_at > _FRAME_PATIENCE_S:
            framer = Framer()
        heard_at = time.monotonic()
        return framer.feed(data)

    return cut


def command_in(piece: Piece, idcode: int) -> int | None:
    """CMD, if the piece is an intact command for this IDCODE."""
    data = piece.data
    if piece.kind is not PieceKind.FRAME or len(data) < MIN_FRAME_SIZE + 2:
        return None
    ours = frame_type_of(data) == FrameType.COMMAND and int.from_bytes(data[4:6]) == idcode
    return int.from_bytes(data[HEAD_SIZE : HEAD_SIZE + 2]) if ours else None


def obey(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
    settings = pmu.settings
    match command_in(piece, settings.idcode):
        case Command.DATA_OFF:
            session.streams = 0
        case Command.DATA_ON:
            session.streams = 1
        case Command.SEND_HEADER:
            pmu.reply(session, HeaderFrame(idcode=settings.idcode, text=settings.header_text))
        case Command.SEND_CFG1:
            pmu.reply(session, settings.cfg1)
        case Command.SEND_CFG2:
            pmu.reply(session, settings.cfg2)
        case Command.SEND_CFG3 if settings.edition >= 2011:
            pmu.reply(session, settings.cfg3)


def transmit(frame: Frame, config: Config2Frame) -> list[bytes]:
    return encode_fragments(frame, _FRAGMENT_SIZE) if isinstance(frame, Config3Frame) else [encode(frame, config)]


def act(pmu: EmulatedPmu, request: Request) -> Request:
    """What a test set or an operator would do to a real PMU."""
    now, status, settings = pmu.now, pmu.status, pmu.settings
    match request["action"]:
        case "apply_signal" | "apply_dynamic_signal":
            signal, epoch_soc = requested_signal(request)
            pmu.terminals.apply(signal, epoch_soc - status.offset_s, now)
            return {"applied_at": now + status.offset_s}
        case "lose_sync":
            status.unlocked = (now, math.inf)
        case "restore_sync":
            status.unlocked = (status.unlocked[0], now)
        case "trigger":
            status.triggered = (now, now + max(_TRIGGER_S, settings.period_s))
        case "leap_second":
            status.leap = LeapSecond(int(request["midnight_soc"]), request["direction"] == "delete")
            status.offset_s = int(request["start_soc"]) - int(now)
        case "restore_time":
            status.leap, status.offset_s = None, 0
        case "change_configuration" | "restore_configuration":  # It has two, and goes to the other.
            pmu.change(replace(settings, analog_count=3 - settings.analog_count), announce=True)
        case "set_rate":
            nominal_hz, rate = int(request["nominal_hz"]), int(request["rate"])
            if refusal := replace(settings, nominal_hz=nominal_hz, rate=rate).refusal:
                raise Unsupported(refusal)
            if nominal_hz != settings.nominal_hz:
                pmu.terminals.apply(Signal(nominal_hz, nominal_hz), int(now), now)
            pmu.change(replace(settings, nominal_hz=nominal_hz, rate=rate), announce=False)
        case "restart":
            pmu.restart()
        case unknown:
            raise Unsupported(f"the emulator has no action {unknown!r}")
    return {}


@dataclass(frozen=True)
class Parts:
    """What a planted fault wraps or replaces."""

    cut_frames: Callable[[Session], Callable[[bytes], list[Piece]]] = cut_frames
    obey: Callable[[EmulatedPmu, Session, Piece], None] = obey
    transmit: Callable[[Frame, Config2Frame], list[bytes]] = transmit
    act: Callable[[EmulatedPmu, Request], Request] = act
    drift: float = 0
    """Seconds that its clock gains in a second."""
    meter: Meter = field(default_factory=Meter)
    source_uncertainty_percent: float = 0.001
    """The emulator's source is arithmetic, so this is generous."""


class EmulatedPmu:
    def __init__(self, settings: Settings, parts: Parts, now: float) -> None:
        self.settings = settings
        self.parts = self._parts_as_built = parts
        self.now = self._started = now
        self.status = Status(settings.edition)
        self.terminals = Terminals(Signal(settings.nominal_hz, settings.nominal_hz), int(now))
        self.data_peer: Peer | None = None
        """Where every client's data goes, if not back to the client."""
        self._sessions: list[Session] = []
        self._pushed_to: Session | None = None
        self._push_due = now
        self._coming: tuple[float, Settings] | None = None
        self._reported_until = now

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        session = Session(peer, self.data_peer or peer)
        self._sessions.append(session)
        cut = self.parts.cut_frames(session)

        def receive(data: bytes) -> None:
            for piece in cut(data):
                self.parts.obey(self, session, piece)

        return receive

    def stream_unasked(self, peer: Peer) -> None:
        """Spontaneous transmission, with CFG-2 pushed every minute and after each change."""
        self._pushed_to = Session(peer, peer, streams=1)
        self._sessions.append(self._pushed_to)

    def act(self, request: Request) -> Request:
        return self.parts.act(self, request)

    def restart(self) -> None:
        """Stop every stream, and undo whatever a fault has done to the parts."""
        self.parts = self._parts_as_built
        for session in self._sessions:
            session.streams = int(session is self._pushed_to)

    def change(self, settings: Settings, *, announce: bool) -> None:
        """In 2011 an announced change waits for its minute of STAT bit 10; in 2005 the minute follows it."""
        settings = replace(settings, cfgcnt=(self.settings.cfgcnt + 1) & 0xFFFF)
        start = self._reported_until
        if announce or settings.edition == 2005:
            self.status.change_flagged = (start, start + _MINUTE_S)
        self._coming = (start + _MINUTE_S if announce and settings.edition >= 2011 else start, settings)

    def reply(self, session: Session, frame: Frame) -> None:
        second, fraction_s = int(self.now), self.now % 1
        soc, quality, _ = self.status.label(second, fraction_s)
        fraction = int(fraction_s * self.settings.cfg2.time_base)
        stamped = replace(frame, soc=soc, fraction=fraction, time_quality=quality)
        for data in self.parts.transmit(stamped, self.settings.cfg2):
            session.peer.send(data)

    def run_until(self, now: float) -> None:
        self.now = now = now + self.parts.drift * (now - self._started)
        self._sessions = [session for session in self._sessions if not session.peer.closed]
        due = now - self.parts.meter.latency_s(self.settings)
        if self._coming and self._coming[0] <= max(due, self._reported_until):
            (changes_at, settings), self._coming = self._coming, None
            self._report_until(changes_at)
            self.settings, self._push_due = settings, now
            due = now - self.parts.meter.latency_s(settings)
        self._report_until(due)
        if self._pushed_to and now >= self._push_due:
            self._push_due = now + _MINUTE_S
            self.reply(self._pushed_to, self.settings.cfg2)

    def _report_until(self, end: float) -> None:
        """Send the frames tagged from the last call's `end` up to this one."""
        start, self._reported_until = (
            max(self._reported_until, end - _LONGEST_CATCH_UP_S),
            max(self._reported_until, end),
        )
        listeners = [session for session in self._sessions if session.streams and session.data_from <= self.now]
        if not listeners:
            return
        settings, config = self.settings, self.settings.cfg2
        per_second, seconds_each = max(settings.rate, 1), max(-settings.rate, 1)
        first, last = (math.ceil(moment * per_second / seconds_each) for moment in (start, end))
        if first >= last:
            return
        values = self.parts.meter.measure(self.terminals, settings, np.arange(first, last))
        moments = [divmod(tick * seconds_each, per_second) for tick in range(first, last)]
        labels = [self.status.label(second, number / per_second) for second, number in moments]
        values.stat[:] = [stat for _, _, stat in labels]
        for block, (_, number), (soc, quality, _) in zip(quantise(values), moments, labels, strict=True):
            fraction = round(number * config.time_base / per_second)
            frame = DataFrame(idcode=settings.idcode, soc=soc, fraction=fraction, time_quality=quality, blocks=(block,))
            for data in self.parts.transmit(frame, config):
                for session in listeners:
                    for _ in range(session.streams):
                        session.data_peer.send(data)
