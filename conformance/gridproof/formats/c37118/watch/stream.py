"""What has been heard of a watched stream, in memory that does not grow with it."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.core.clock import Clock
from gridproof.core.evidence import Evidence
from gridproof.formats.c37118.capture.statistics import Statistics
from gridproof.formats.c37118.pmu.frame_link import FrameLink
from gridproof.links.base import Link
from gridproof_reference.c37118 import FrameType, Piece, PieceKind, config_rules
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import LOW_24_BITS
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import HEAD, DataTable, data_frame_size

_RATE_WINDOW_S = 5
_RATE_PERIODS = 3


class Arrival(NamedTuple):
    at_s: float
    frames: int
    """Up to and including this one."""


class Delays:
    """From a frame's time stamp to its arrival, by this host's clock."""

    def __init__(self) -> None:
        self.count = 0
        self.newest_s = math.nan
        self._total_s, self._least_s, self._most_s = 0.0, math.inf, -math.inf

    def add(self, delay_s: float) -> None:
        self.count += 1
        self.newest_s = delay_s
        self._total_s += delay_s
        self._least_s, self._most_s = min(self._least_s, delay_s), max(self._most_s, delay_s)

    def __str__(self) -> str:
        mean_ms = 1e3 * self._total_s / self.count
        return f"{mean_ms:.1f} ms on average, from {1e3 * self._least_s:.1f} to {1e3 * self._most_s:.1f} ms"


class WatchedStream(FrameLink):
    """An audit with no IDCODE takes that of the first frame heard."""

    def __init__(self, raw: Link, audit: StreamAudit, tell: Callable[[str], None]) -> None:
        unread_log = Evidence()
        super().__init__(raw, Clock(), audit, lambda: unread_log)
        self.statistics, self.delays = Statistics(), Delays()
        self.config: Config | None = audit.config
        """The last one known. The audit's is None while a change is awaited."""
        self.config_changes = 0
        self.newest_row: DataTable | None = None
        self.other_streams: Counter[int] = Counter()
        """Frames left out, by IDCODE, on a port to which several PMUs send."""
        self._tell = tell
        self._arrivals: deque[Arrival] = deque()
        self._newest_arrival_s = 0.0
        self._just_opened = False
        audit.on_table, audit.on_steps = self._take_table, self.statistics.add_steps

    @property
    def period_s(self) -> float:
        return self.config.period_s if self.config and self.config.data_rate else 1.0

    def open(self, timeout_s: float) -> None:
        super().open(timeout_s)
        self._just_opened = True

    def measure_rate(self) -> float:
        """Frames a second by this host's clock, over the last few seconds. NaN until two have come."""
        arrivals, oldest_s = self._arrivals, time.monotonic() - max(_RATE_WINDOW_S, _RATE_PERIODS * self.period_s)
        if self.data_count:
            arrivals.append(Arrival(self._newest_arrival_s, self.data_count))
        while arrivals and arrivals[0].at_s < oldest_s:
            arrivals.popleft()
        if not arrivals or arrivals[-1].at_s == arrivals[0].at_s:
            return math.nan
        return (arrivals[-1].frames - arrivals[0].frames) / (arrivals[-1].at_s - arrivals[0].at_s)

    def _take_frame(self, piece: Piece) -> None:
        data, audit = piece.data, self.audit
        frame_type, idcode = frame_type_of(data), int.from_bytes(data[4:6])
        if piece.kind is PieceKind.FRAME and frame_type != FrameType.COMMAND:
            if audit.idcode is None:
                audit.idcode = idcode
                self._tell(f"the stream's IDCODE is {idcode}")
            if idcode != audit.idcode and not self.raw.can_send:
                self.other_streams[idcode] += 1
            elif frame_type == FrameType.DATA and self._just_opened:
                self._just_opened = False
                if audit.config and self.data_count and len(data) != data_frame_size(audit.config):
                    audit.expect_new_config()  # The notice of the change came while the link was down.
        super()._take_frame(piece)
        if audit.config and audit.config is not self.config:
            self._take_config(audit.config)

    def _take_config(self, config: Config) -> None:
        earlier, self.config = self.config, config
        if earlier is None:
            return
        # A CFG-3 says the same as a CFG-2 in other terms.
        compared = config_rules.content if type(earlier) is type(config) else config_rules.revision
        if compared(earlier) != compared(config):
            self.config_changes += 1
            self.newest_row = None
            self._tell("the configuration changed")

    def _take_data(self, data: bytes) -> None:
        super()._take_data(data)
        self._newest_arrival_s = time.monotonic()
        if (config := self.audit.config) and config.counts_per_second:
            _, _, _, soc, fracsec = HEAD.unpack_from(data)
            # The host's clock as it is disciplined: over days, one that is carried forward would drift.
            self.delays.add(time.time() - soc - (fracsec & LOW_24_BITS) / config.counts_per_second)

    def _take_table(self, table: DataTable, places: NDArray[Any]) -> None:
        self.statistics.add(table, np.full(len(places), np.nan))
        self.newest_row = DataTable(table.config, table.rows[-1:])
