"""Sound PMUs that behave unlike the plain emulator. Every check must accept each of them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts, Session
from gridproof.formats.c37118.emulator.pmu.faults.wrappers import Plant, obeying, sending
from gridproof_reference.c37118 import Config2Frame, DataFrame, Frame, Piece, Stat, TimeQuality
from gridproof_reference.c37118.frames import Config

VariantName = Literal["slow-start", "long-latency", "bursts", "concentrator", "terminal-server", "slow-to-listen"]

_START_DELAY_S = 10
_LATENCY_S = 3
_NOT_LISTENING_S = 4
_SOURCE_IDCODES = (101, 102)


def _start_late(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Callable[[Piece], None]) -> None:
    was_on = session.streams
    obey(piece)
    if session.streams and not was_on:
        session.data_from = pmu.now + _START_DELAY_S


def _in_bursts(parts: Parts) -> Parts:
    """Twice a second. What is held when a command comes is dropped."""
    held: list[bytes] = []

    def hold(frame: DataFrame, encoded: list[bytes]) -> list[bytes]:
        held.extend(encoded)
        if frame.fraction % 500_000:
            return []
        burst, held[:] = list(held), []
        return burst

    def react(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Callable[[Piece], None]) -> None:
        obey(piece)
        if not session.streams:
            held.clear()

    return obeying(react)(sending(DataFrame, hold)(parts))


def _with_two_blocks(config: Any) -> Any:
    return replace(config, pmus=tuple(replace(config.pmus[0], idcode=idcode) for idcode in _SOURCE_IDCODES))


def _as_concentrator(parts: Parts) -> Parts:
    """Only the second block follows what is done to the device's time source and trigger."""

    def transmit(frame: Frame, config: Config2Frame) -> list[bytes]:
        if isinstance(frame, Config):
            frame = _with_two_blocks(frame)
        elif isinstance(frame, DataFrame):
            (block,) = frame.blocks
            frame = replace(frame, blocks=(replace(block, stat=block.stat & Stat.CONFIG_CHANGE), block))
        own_clock = replace(frame, time_quality=frame.time_quality & ~TimeQuality.CODE)
        return parts.transmit(own_clock, _with_two_blocks(config))

    return replace(parts, transmit=transmit)


def _on_connection(parts: Parts, greet: Callable[[Session, Session], None]) -> Parts:
    """`greet` takes each session but the first, and the one before it."""
    latest: list[Session] = []

    def cut_frames(session: Session) -> Callable[[bytes], list[Piece]]:
        if latest:
            greet(session, latest[0])
        latest[:] = [session]
        return parts.cut_frames(session)

    return replace(parts, cut_frames=cut_frames)


def _behind_a_terminal_server(parts: Parts) -> Parts:
    newest = [b""]

    def remember(frame: DataFrame, encoded: list[bytes]) -> list[bytes]:
        newest[:] = encoded or newest
        return encoded

    def join_the_line(session: Session, earlier: Session) -> None:
        if earlier.streams:
            session.streams = 1
            session.peer.send(newest[-1][len(newest[-1]) // 2 :])

    return _on_connection(sending(DataFrame, remember)(parts), join_the_line)


def _slow_to_listen(parts: Parts) -> Parts:
    free_at = math.inf

    def refuse_for_a_while(session: Session, earlier: Session) -> None:
        nonlocal free_at
        free_at = min(free_at, time.monotonic() + _NOT_LISTENING_S)
        if time.monotonic() < free_at:
            session.peer.close()
        else:
            free_at = math.inf

    return _on_connection(parts, refuse_for_a_while)


VARIANTS: dict[VariantName, Plant] = {
    "slow-start": obeying(_start_late),
    "long-latency": lambda parts: replace(parts, meter=replace(parts.meter, working_s=_LATENCY_S)),
    "bursts": _in_bursts,
    "concentrator": _as_concentrator,
    "terminal-server": _behind_a_terminal_server,
    "slow-to-listen": _slow_to_listen,
}
