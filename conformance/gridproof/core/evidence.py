"""What one check saw: the `evidence` fixture."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

from gridproof.core.record import AccuracyPoint, Drawing, Exchange, Margin, Plot

Direction = Literal["sent", "received", "event"]

_FIRST_KEPT = 4
_LAST_KEPT = 14
_BYTES_KEPT = 1024


@lru_cache(maxsize=64)  # Most rules of a stream show the same frame.
def _exchange(direction: Direction, label: str, data: bytes, at_s: float | None = None) -> Exchange:
    return Exchange(direction=direction, label=label, hex=data[:_BYTES_KEPT].hex(), size=len(data), at_s=at_s)


class Evidence:
    def __init__(self, on_progress: Callable[[str], None] = lambda _: None) -> None:
        self.summary = ""
        self.details: list[str] = []
        self.doubts: list[str] = []
        """What keeps the check from passing, though it found no fault. It then warns."""
        self.changes_data: bool | None = None
        """Whether the fault found changes what is read, or only its form, where the rule tells them apart."""
        self.margins: list[Margin] = []
        self.points: list[AccuracyPoint] = []
        self.plots: list[Plot] = []
        self.drawings: list[Drawing] = []
        self.progress = on_progress
        """Tells the user what a long check is doing."""
        self._started = time.monotonic()
        self._shown: list[Exchange] = []
        self._first: list[tuple[Direction, str, bytes, float]] = []
        self._last: deque[tuple[Direction, str, bytes, float]] = deque(maxlen=_LAST_KEPT)
        self._logged = 0

    def observed(self, summary: str) -> None:
        """Say what was seen, for the report of a check that passes."""
        self.summary = summary

    def show(self, label: str, data: bytes, direction: Direction = "received") -> None:
        """Put the bytes that decide the verdict in the report, in place of the running log."""
        self._shown.append(_exchange(direction, label, bytes(data)))

    def log(self, direction: Direction, label: str, data: bytes = b"") -> None:
        """Add to the running log, of which the start and the end are kept."""
        entry = (direction, label, bytes(data), round(time.monotonic() - self._started, 4))
        (self._first if self._logged < _FIRST_KEPT else self._last).append(entry)
        self._logged += 1

    def exchanges(self) -> list[Exchange]:
        if self._shown:
            return self._shown
        left_out = self._logged - len(self._first) - len(self._last)
        gap = [_exchange("event", f"{left_out} more entries", b"")] if left_out else []
        return [*(_exchange(*entry) for entry in self._first), *gap, *(_exchange(*entry) for entry in self._last)]
