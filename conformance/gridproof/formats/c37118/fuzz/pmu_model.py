"""What the oracle says a PMU must, may and must not do with the bytes that it is sent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gridproof.formats.c37118.fuzz.pmu_habits import Flaw, Manner
from gridproof_reference.c37118 import Command, FrameType, decode
from gridproof_reference.c37118.decoder import find_damage, frame_type_of
from gridproof_reference.c37118.fields import (
    MAX_FRAME_SIZE,
    MIN_FRAME_SIZE,
    SYNC_BYTE,
    Edition,
    frame_name,
    is_reserved_command,
)
from gridproof_reference.c37118.frames import Config

_COMMANDS = {int(each): each for each in Command}
_ANY_COMMAND = tuple(Command)
_NO_ROOM = "a command frame with no room for CMD"
_SIZE_CLASSES = ((17, "short "), (18, ""), (255, "long "), (MAX_FRAME_SIZE, "very long "))


class Expectation(NamedTuple):
    name: str
    """In a few words, with nothing that varies between cases of one fault."""
    must: tuple[Command, ...] = ()
    may: tuple[Command, ...] = ()
    """Commands in frames that break a sender's rule, which a device is free to obey or to drop."""
    valid: bool = False
    in_sync: bool = True
    """False if a sound device may now be waiting for the rest of a frame."""
    forbidden: bool = False
    """Holds a code whose meaning is the maker's. It could do anything, so it is never sent."""
    parts: frozenset[str] = frozenset()
    """Its traits beside its name: its commands, its flaws, and the names of the frames within it."""

    @property
    def traits(self) -> frozenset[str]:
        return self.parts | {self.name}

    def made_optional(self) -> Expectation:
        return self._replace(must=(), may=self.must + self.may)


def _size_class(size: int) -> str:
    return next(name for most, name in _SIZE_CLASSES if size <= most)


class PmuModel:
    def __init__(
        self, idcode: int, edition: Edition, config: Config, overlooked: frozenset[Flaw] = frozenset()
    ) -> None:
        self._overlooked = overlooked
        self._idcode, self._edition, self._config = idcode.to_bytes(2), edition, config

    def expect(self, data: bytes) -> Expectation:
        size = int.from_bytes(data[2:4])
        if size < MIN_FRAME_SIZE or size > len(data) or data[0] != SYNC_BYTE:
            name = "bytes that are no whole frame" if data[:1] == b"\xaa" else "garbage"
            return self._out_of_sync(data, name, frozenset([Flaw.NO_FRAME]))
        first = self._expect_of_frame(data[:size])
        # A device that drops a frame may hunt through it for the next AA.
        if not first.valid and data.find(SYNC_BYTE, 1, size) > 0:
            return self._out_of_sync(data, first.name, first.parts)
        if size == len(data):
            return first
        rest = self.expect(data[size:])
        name = f"{first.name} merged with {rest.name}"
        parts = first.traits | rest.traits | {Manner.MERGED}
        if not rest.in_sync:
            return self._out_of_sync(data, name, parts)
        valid, forbidden = first.valid and rest.valid, first.forbidden or rest.forbidden
        return Expectation(name, first.must + rest.must, first.may + rest.may, valid, forbidden=forbidden, parts=parts)

    def bytes_to_finish(self, data: bytes) -> int:
        """How many zeros end every frame that may have begun in `data`."""
        ends = (start + int.from_bytes(data[start + 2 : start + 4].ljust(2, b"\0")) for start in _starts(data))
        return max(max(ends, default=0) - len(data), 0) + MIN_FRAME_SIZE

    def _out_of_sync(self, data: bytes, name: str, parts: frozenset[str] = frozenset()) -> Expectation:
        """Any whole command within it may be found, even one that only the zeros after it complete."""
        padded = data + bytes(self.bytes_to_finish(data))
        frames = (padded[start : start + int.from_bytes(padded[start + 2 : start + 4])] for start in _starts(data))
        found = [
            self._expect_of_frame(frame)
            for frame in frames
            if (frame[4:6] == self._idcode or self._overlooked) and len(frame) >= MIN_FRAME_SIZE
        ]
        may = tuple(cmd for each in found for cmd in each.must + each.may)
        if Flaw.NO_FRAME in self._overlooked:  # It may make any command of them, even the last one again.
            may += _ANY_COMMAND
        parts = parts.union(*(each.traits for each in found if each.name != Flaw.BAD_CHK))
        return Expectation(name, may=may, in_sync=False, forbidden=any(each.forbidden for each in found), parts=parts)

    def _expect_of_frame(self, frame: bytes) -> Expectation:
        if find_damage(frame):
            return self._flawed(frame, Flaw.BAD_CHK)
        sized, frame_type = _size_class(len(frame)), frame_type_of(frame)
        if frame_type != FrameType.COMMAND:
            return self._flawed(frame, Flaw.OTHER_TYPE)._replace(name=f"a {frame_name(frame_type)} frame")
        if frame[4:6] != self._idcode:
            return self._flawed(frame, Flaw.OTHER_IDCODE)
        if len(frame) < 18:
            return Expectation(_NO_ROOM)
        code = int.from_bytes(frame[14:16])
        cmd = _COMMANDS.get(code)
        if cmd is None:
            # 2005 only reserves the high bits, so a device of that edition may mask them.
            masked = _COMMANDS.get(code & 0xF) if self._edition == 2005 else None
            may = (masked,) if masked else ()
            reserved = self._flawed(frame, Flaw.RESERVED)
            return reserved._replace(may=reserved.may or may, forbidden=not is_reserved_command(code, 2011))
        name, parts = f"{sized}{cmd.name}", frozenset([cmd.name])
        if findings := decode(frame, self._config, self._edition).findings:
            return Expectation(f"{name} that breaks {findings[0].rule.id}", may=(cmd,), parts=parts)
        # An unlocked or wrong clock is legal in a command, but devices that distrust one exist and only warn.
        usual = not sized and not frame[10] and cmd not in (Command.SEND_CFG3, Command.EXTENDED)
        if usual:
            return Expectation(name, must=(cmd,), valid=True)
        return Expectation(name, may=(cmd,), parts=parts)

    def _flawed(self, frame: bytes, flaw: Flaw) -> Expectation:
        """A device that overlooks the flaw may obey what stands in CMD's place, or its low bits."""
        parts = frozenset([flaw.value])
        if flaw is Flaw.OTHER_IDCODE and len(frame) < 18:
            parts |= {_NO_ROOM}
        if flaw not in self._overlooked or len(frame) < 18:
            return Expectation(flaw.value, parts=parts)
        code = int.from_bytes(frame[14:16])
        codes = {code, code & 0xF, code & 0x7} if Flaw.RESERVED in self._overlooked else {code}
        may = tuple(_COMMANDS[each] for each in sorted(codes) if each in _COMMANDS)
        forbidden = code not in _COMMANDS and not is_reserved_command(code, 2011)
        return Expectation(flaw.value, may=may, forbidden=forbidden, parts=parts)


def _starts(data: bytes) -> Iterator[int]:
    start = data.find(SYNC_BYTE)
    while start >= 0:
        yield start
        start = data.find(SYNC_BYTE, start + 1)
