"""Ways to wrap a part of the emulated PMU."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from gridproof.emulators.faults import Fault
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts, Session, command_in
from gridproof.targets.actuators import Request
from gridproof_reference.c37118 import Config2Frame, DataFrame, Frame, Piece

Plant = Callable[[Parts], Parts]
_Frame = TypeVar("_Frame", bound=Frame)


def fault(
    name: str, check: str, text: str, plant: Plant, verdict: str = "fail", after: str = "", **needs: str | int
) -> Fault[Parts]:
    return Fault(name, f"c37118.{check}", text, plant, verdict, needs, after and f"c37118.{after}")


def sending(kind: type[_Frame], change: Callable[[_Frame, list[bytes]], list[bytes]]) -> Plant:
    """Change the bytes in which frames of one kind go out."""

    def plant(parts: Parts) -> Parts:
        def transmit(frame: Frame, config: Config2Frame) -> list[bytes]:
            encoded = parts.transmit(frame, config)
            return change(frame, encoded) if isinstance(frame, kind) else encoded

        return replace(parts, transmit=transmit)

    return plant


def editing(kind: type[_Frame], change: Callable[[_Frame], Frame]) -> Plant:
    """Change frames of one kind before they are encoded."""

    def plant(parts: Parts) -> Parts:
        def transmit(frame: Frame, config: Config2Frame) -> list[bytes]:
            return parts.transmit(change(frame) if isinstance(frame, kind) else frame, config)

        return replace(parts, transmit=transmit)

    return plant


def setting(kind: type[Frame], **fields: Any) -> Plant:
    return editing(kind, lambda frame: replace(frame, **fields))


def with_pmu(config: Any, **fields: Any) -> Any:
    return replace(config, pmus=(replace(config.pmus[0], **fields),))


def setting_pmu(kind: type[Frame], **fields: Any) -> Plant:
    return editing(kind, lambda config: with_pmu(config, **fields))


def setting_channels(kind: type[Frame], channels: str, /, **fields: Any) -> Plant:
    def change(config: Any) -> Any:
        changed = tuple(replace(each, **fields) for each in getattr(config.pmus[0], channels))
        return with_pmu(config, **{channels: changed})

    return editing(kind, change)


def editing_block(change: Callable[[Any], dict[str, Any]]) -> Plant:
    return editing(
        DataFrame, lambda frame: replace(frame, blocks=(replace(frame.blocks[0], **change(frame.blocks[0])),))
    )


def editing_stat(change: Callable[[int, DataFrame], int]) -> Plant:
    def changed(frame: DataFrame) -> DataFrame:
        return replace(frame, blocks=(replace(frame.blocks[0], stat=change(frame.blocks[0].stat, frame)),))

    return editing(DataFrame, changed)


def obeying(react: Callable[[EmulatedPmu, Session, Piece, Callable[[Piece], None]], None]) -> Plant:
    """Stand before the command handler, which is the last argument of `react`."""

    def plant(parts: Parts) -> Parts:
        def obey(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
            react(pmu, session, piece, lambda passed: parts.obey(pmu, session, passed))

        return replace(parts, obey=obey)

    return plant


def on_command(cmd: int, instead: Callable[[EmulatedPmu, Session], object] = lambda pmu, session: None) -> Plant:
    def react(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Callable[[Piece], None]) -> None:
        if command_in(piece, pmu.settings.idcode) == cmd:
            instead(pmu, session)
        else:
            obey(piece)

    return obeying(react)


def unmoved_by(ignored: Callable[[Request], bool]) -> Plant:
    """The device does not respond to some of what is done to it."""
    return lambda parts: replace(parts, act=lambda pmu, request: {} if ignored(request) else parts.act(pmu, request))
