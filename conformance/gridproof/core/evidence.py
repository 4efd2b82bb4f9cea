"""What one check saw: the `evidence` fixture."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

from gridproof.core.frame_fields import FieldAtFault, decoded_fields
from gridproof.core.record import AccuracyPoint, Drawing, Exchange, Margin, Plot
from gridproof_reference.dissection import Dissector

Direction = Literal["sent", "received", "event"]

_FIRST_KEPT = 4
_LAST_KEPT = 14
_KEPT_BEFORE_A_DOUBT = 8
_BYTES_KEPT = 1024


@lru_cache(maxsize=64)  # Most rules of a stream show the same frame.
def _exchange(direction: Direction, label: str, data: bytes, at_s: float | None = None) -> Exchange:
    return Exchange(direction=direction, label=label, hex=data[:_BYTES_KEPT].hex(), size=len(data), at_s=at_s)


class _Entry(NamedTuple):
    direction: Direction
    label: str
    data: bytes = b""
    at_s: float | None = None
    field: FieldAtFault = None
    dissect: Dissector | None = None

    def plain(self) -> Exchange:
        return _exchange(self.direction, self.label, self.data, self.at_s)

    def decoded(self, usual: Dissector) -> Exchange:
        fields = (self.dissect or usual)(self.data) if self.data else []
        return self.plain().model_copy(update={"fields": decoded_fields(self.data, fields, self.field)})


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
        self._shown: list[_Entry] = []
        self._before_doubt: list[_Entry] = []
        self._first: list[_Entry] = []
        self._last: deque[_Entry] = deque(maxlen=_LAST_KEPT)
        self._logged = 0

    def observed(self, summary: str) -> None:
        """Say what was seen, for the report of a check that passes."""
        self.summary = summary

    def show(
        self,
        label: str,
        data: bytes,
        direction: Direction = "received",
        *,
        field: FieldAtFault = None,
        dissect: Dissector | None = None,
    ) -> None:
        """Put the bytes that decide the verdict in the report, in place of the running log.

        `field` is the one at fault. `dissect` is for bytes that the bench would no longer read right.
        """
        self._shown.append(_Entry(direction, label, bytes(data), None, field, dissect))

    def show_event(self, label: str) -> None:
        """As `show`, for what has no bytes, such as a reply that never came."""
        self.show(label, b"", "event")

    def log(self, direction: Direction, label: str, data: bytes = b"") -> None:
        """Add to the running log, of which the start and the end are kept."""
        entry = _Entry(direction, label, bytes(data), round(time.monotonic() - self._started, 4))
        (self._first if self._logged < _FIRST_KEPT else self._last).append(entry)
        self._logged += 1

    def restart_log(self) -> None:
        """What came before was only the opening of the session."""
        self._first.clear()
        self._last.clear()
        self._logged = 0

    def doubt(self, reason: str) -> None:
        """Keep the check from passing. What led up to the first doubt is kept, however long the check goes on."""
        self.doubts.append(reason)
        self._before_doubt = self._before_doubt or self._running_log()[-_KEPT_BEFORE_A_DOUBT:]

    def exchanges(self, dissect: Dissector | None = None, *, of_doubt: bool = False) -> list[Exchange]:
        """With `dissect`, what was shown is decoded by field. `of_doubt` says that a doubt decided the verdict."""
        if dissect and of_doubt and self._before_doubt:
            return [each.decoded(dissect) if each.direction == "sent" else each.plain() for each in self._before_doubt]
        if dissect and self._shown:
            return [each.decoded(dissect) for each in self._shown]
        return [each.plain() for each in self._shown or self._running_log()]

    def _running_log(self) -> list[_Entry]:
        left_out = self._logged - len(self._first) - len(self._last)
        gap = [_Entry("event", f"{left_out} more entries")] if left_out else []
        return [*self._first, *gap, *self._last]
