"""A PMU's data stream: turning it on and off, and reading its frames."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gridproof.core.verdicts import Concluded, not_measured
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.session import Session
from gridproof.formats.c37118.pmu.setbacks import RETRIES
from gridproof_reference.c37118 import Command, Measurements, scale
from gridproof_reference.c37118.fields import LOW_24_BITS
from gridproof_reference.c37118.layout import HEAD, DataTable, data_frame_size

_LONGEST_PERIOD_S = 30
STOP_WAIT_S = 4
# The standard sets no time in which data must start.
_START_TIMEOUTS = 5
_LOOKS_AT_START = 20
_MOST_COPIES = 3
_MAX_KEPT_BYTES = 256 << 20


class NoData(Concluded):
    """The device is alive, but its data did not come."""

    def __init__(self) -> None:
        super().__init__(
            "not-measured",
            "the device sent no data frames when it should have; if it is only slow, raise timeout_s",
            needed=True,
            blocked_by=prerequisites.OF_DATA,
        )


class DeafAfterDataOff(Concluded):
    def __init__(self) -> None:
        super().__init__(
            "not-measured",
            "the device answered nothing after DATA_OFF; if it is only slow, raise timeout_s",
            needed=True,
            blocked_by=prerequisites.of(Command.DATA_OFF),
        )


class Pmu(Session):
    start_delay_s: float | None = None
    """The longest that data has taken to follow DATA_ON, once it has."""
    stop_delay_s = 0.0
    """The longest that data has gone on after DATA_OFF."""
    _silent_at = -1
    _failed_to_start = False

    @property
    def start_wait_s(self) -> float:
        return _START_TIMEOUTS * self.timeout_s

    @property
    def period_s(self) -> float:
        period_s = self.config.period_s
        if math.isinf(period_s) or not self.config.counts_per_second:
            not_measured("CFG-2 gives no usable DATA_RATE and TIME_BASE", blocked_by=prerequisites.OF_CONFIG)
        if period_s > _LONGEST_PERIOD_S:
            not_measured(f"one frame in {period_s:g} s is too few to test; set the device to a faster rate")
        return period_s

    @property
    def flowing(self) -> bool:
        """Data is on, and the newest frame came since we last disturbed it."""
        return self.streaming and self.link.audit.judge_timing

    def stamp_of(self, frame: bytes) -> tuple[int, float]:
        """A frame's SOC and fraction of a second."""
        _, _, _, soc, fracsec = HEAD.unpack_from(frame)
        config = self.link.audit.config or self.config
        return soc, (fracsec & LOW_24_BITS) / max(config.counts_per_second, 1)

    def start(self) -> None:
        """Have data flowing."""
        if self.link.raw.can_send and not self.streaming:
            self.send(Command.DATA_ON)

    def stop(self) -> None:
        if self.link.raw.can_send:
            self.send(Command.DATA_OFF)

    def collect(self, seconds: float) -> Measurements:
        """The next `seconds` of data in engineering units, with the stream turned on if need be."""
        return self.measurements(self.read_frames(seconds))

    def measurements(self, frames: list[bytes]) -> Measurements:
        return scale(DataTable.from_bytes(b"".join(self.described(frames)), self.config))

    def described(self, frames: list[bytes]) -> list[bytes]:
        """Those that have the size which CFG-2 gives."""
        size = data_frame_size(self.config)
        described = [frame for frame in frames if len(frame) == size]
        if not described:
            not_measured(
                "the data frames do not match CFG-2, so their values cannot be read", blocked_by=prerequisites.OF_DATA
            )
        return described

    def read_frames(self, seconds: float, until: Callable[[bytes], object] | None = None) -> list[bytes]:
        """Data frames for `seconds` of the device's time, or until one meets the condition."""
        period_s, link = self.period_s, self.link
        wanted = math.ceil(seconds / period_s - 1e-9) + 1
        met = False
        stamps: set[bytes] = set()

        def missing() -> int:
            """A network's copies of a frame cover no time. Stamps that stand still must not hold us up, though."""
            return wanted - (max(len(stamps), len(frames) // _MOST_COPIES) if link.raw.lossy else len(frames))

        def watch(frame: bytes) -> None:
            nonlocal met
            stamps.add(frame[6:14])
            met = met or bool(until and until(frame))

        # A DATA_ON may be lost. Once data has come, sending another would hide a stream that stopped.
        resends = self.attempts - 1 if link.raw.sends_datagrams and not self.streaming else 0
        starting = link.raw.can_send and not self.streaming
        self.start()
        asked_at = link.clock.now()
        # A device slower than it declares, or one that floods, ends the wait as surely as a sound one.
        patience_s = self.timeout_s + 2 * period_s
        deadline = time.monotonic() + 2 * seconds + 2 * patience_s
        with self.recording(watch) as frames:
            while missing() > 0 and not met and time.monotonic() < deadline:
                if (
                    frames
                    and soc_of(frames[-1]) - soc_of(frames[0]) > seconds + period_s + 1
                    and not link.time_may_jump
                ):
                    break
                delay_s = asked_at + (self.start_delay_s or 0) - link.clock.now() if starting else 0
                if not self._await_data(patience_s, max(missing() * period_s, delay_s / _LOOKS_AT_START)):
                    if resends and not frames:
                        resends -= 1
                        deadline += patience_s
                        link.setbacks.add(RETRIES)
                        self.send(Command.DATA_ON)
                        continue
                    if not self._await_late_start():
                        self.confirm_alive()
                        raise NoData
                    deadline += self.start_wait_s
                if starting:
                    starting = False
                    self.start_delay_s = max(self.start_delay_s or 0, link.clock.now() - asked_at)
        return frames

    @contextmanager
    def recording(self, watch: Callable[[bytes], None] | None = None) -> Iterator[list[bytes]]:
        """Keep the data frames that come inside the block. Recordings may nest."""
        frames: list[bytes] = []
        outer, size = self.link.on_data, 0

        def keep(frame: bytes) -> None:
            nonlocal size
            size += len(frame) + 64
            if size <= _MAX_KEPT_BYTES:
                frames.append(frame)
            for listener in (watch, outer):
                if listener:
                    listener(frame)

        self.link.on_data = keep
        try:
            yield frames
        finally:
            self.link.on_data = outer

    def sends_data(self, longer_s: float = 0) -> bool:
        """Whether any data frame comes in the next second and two reporting periods, or that much longer."""
        link, seen = self.link, self.link.data_count
        end = link.clock.now() + 1 + 2 * self.period_s + longer_s

        def done() -> bool:
            return link.data_count > seen or link.clock.now() >= end

        link.listen(done, end - link.clock.now() + self.timeout_s, lambda: 0.5)
        if link.data_count == seen:
            # Silence from a dead device proves nothing, and this reply also flushes what was on its way.
            self.confirm_alive()
            link.drain()
        return link.data_count > seen

    def stop_data(self) -> bool:
        """Turn data off, and say whether it stops. The standard sets no time, so several seconds are allowed."""
        self.link.require_commands()
        if self._silent_at == self.link.data_count and not self.streaming:
            return True
        revivals = self.revivals

        def require_hearing() -> None:
            if self.revivals > revivals:
                raise DeafAfterDataOff

        self.stop()
        self.confirm_alive()
        require_hearing()
        for waited_s in range(STOP_WAIT_S):
            self.link.drain()
            window_end = self.link.clock.now() + 1
            sends = self.sends_data()
            require_hearing()
            if not sends:
                self._silent_at = self.link.data_count
                self.stop_delay_s = max(self.stop_delay_s, waited_s)
                return True
            self.pass_time(window_end - self.link.clock.now())
            if self.link.raw.lossy:
                self.stop()
        return False

    def pass_time(self, seconds: float) -> None:
        clock, end = self.link.clock, self.link.clock.now() + seconds
        self.link.listen(lambda: clock.now() >= end, seconds + self.timeout_s, lambda: end - clock.now() + 1e-3)

    def _await_late_start(self) -> bool:
        """Whether data comes in what is left of its time to start. One that never has is waited for only once."""
        link, seen = self.link, self.link.data_count
        end = self.data_on_at + self.start_wait_s
        if link.clock.now() >= end or (self._failed_to_start and not seen):
            return False
        link.listen(lambda: link.data_count > seen or link.clock.now() >= end, self.start_wait_s, lambda: 0.5)
        link.drain()
        self._failed_to_start = link.data_count == seen
        return not self._failed_to_start

    def _await_data(self, timeout_s: float, needed_s: float) -> bool:
        link, seen = self.link, self.link.data_count
        return link.listen(lambda: link.data_count > seen, timeout_s, lambda: needed_s)


def soc_of(frame: bytes) -> int:
    return int.from_bytes(frame[6:10])
