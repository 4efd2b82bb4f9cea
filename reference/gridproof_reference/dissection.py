"""A frame cut into named fields, for a person to read. Nothing is judged here, and no input raises."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class FrameField(NamedTuple):
    name: str
    """As the standard has it. Several fields of a frame may share one."""
    offset: int
    size: int
    value: str


Dissector = Callable[[bytes], list[FrameField]]


class OutOfBytes(Exception):
    pass


class FieldCutter:
    """Takes fields one after another from `data[start:end]`."""

    def __init__(self, data: bytes, start: int = 0, end: int | None = None) -> None:
        self.fields: list[FrameField] = []
        self._data, self._position = data, start
        self._end = len(data) if end is None else end

    @property
    def left(self) -> int:
        return self._end - self._position

    def peek(self, size: int) -> bytes:
        if size > self.left:
            raise OutOfBytes
        return self._data[self._position : self._position + size]

    def take(self, name: str, size: int, describe: Callable[[bytes], object]) -> bytes:
        raw = self.peek(size)
        self.fields.append(FrameField(name, self._position, size, str(describe(raw))))
        self._position += size
        return raw

    def take_rest(self, name: str, value: str) -> None:
        if self.left > 0:
            self.take(name, self.left, lambda _: value)
