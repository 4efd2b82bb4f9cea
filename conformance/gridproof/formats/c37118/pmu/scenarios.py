"""Puts a PMU through an event and records its flags: the `scenarios` fixture.

Each is played once, however many checks judge it, since on hardware one takes a minute or two.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from gridproof.core.errors import HarnessError
from gridproof.core.verdicts import Concluded, not_measured
from gridproof.formats.c37118.pmu.control import CHANGE_WAIT_S, Control
from gridproof.formats.c37118.pmu.stream import NoData, soc_of
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Config2Frame, Stat
from gridproof_reference.c37118.fields import HEAD_SIZE
from gridproof_reference.c37118.leap import LeapSecond

_Recording = TypeVar("_Recording")

SYNC_FLAG_LIMIT_S = 60
# Reports lag the event that we cause, and our own notice of it lags too.
SLACK_S = 2
UNLOCKED_WATCH_S = 14
RESYNC_WAIT_S = 180
_LEAP_LEAD_S = 65
_LEAP_TRAIL_S = 4
_CLOCK_SET_WAIT_S = 30
_LATEST_REORDERING_S = 0.4


class Sample(NamedTuple):
    """What a scenario needs of a data frame. STAT is that of the first PMU in it."""

    soc: int
    fraction_s: float
    quality: int
    stat: int
    frame: bytes

    def seconds_after(self, other: Sample) -> float:
        return self.soc - other.soc + self.fraction_s - other.fraction_s

    def is_stale_after(self, other: Sample) -> bool:
        """A copy of the other, or a frame that it overtook. SOC may be a leap second out."""
        return (other.fraction_s - self.fraction_s) % 1 < _LATEST_REORDERING_S and abs(self.seconds_after(other)) < 2


@dataclass(frozen=True)
class SyncLoss:
    unlocked: list[Sample]
    restored: list[Sample]


@dataclass(frozen=True)
class ConfigChange:
    before: Config2Frame
    after: Config2Frame
    samples: list[Sample]
    """From before the change until well after it."""


def _stat(frame: bytes) -> int:
    return int.from_bytes(frame[HEAD_SIZE : HEAD_SIZE + 2])


class Scenarios:
    def __init__(self, control: Control, nominals_hz: list[int]) -> None:
        self.control = control
        self.nominals_hz = nominals_hz
        self._pmu = control.pmu
        self._played: dict[Hashable, Any] = {}

    def sync_loss(self) -> SyncLoss:
        return self._once("sync", self._lose_sync)

    def leap_second(self, *, deleted: bool) -> tuple[LeapSecond, list[Sample]]:
        return self._once(("leap", deleted), lambda: self._leap(deleted))

    def config_change(self) -> ConfigChange:
        return self._once("config", self._change_config)

    def trigger(self) -> list[Sample]:
        self._pmu.read_frames(1)
        with self._pmu.recording() as frames:
            self.control.act("trigger")
            self._pmu.read_frames(4 + 2 * self._pmu.period_s)
        return self._samples(frames)

    def _once(self, key: Hashable, play: Callable[[], _Recording]) -> _Recording:
        if key not in self._played:
            try:
                self._played[key] = play()
            except (Concluded, HarnessError) as ended:
                self._played[key] = ended
        if isinstance(self._played[key], Exception):
            raise self._played[key]
        recording: _Recording = self._played[key]
        return recording

    def _samples(self, frames: list[bytes]) -> list[Sample]:
        """Frames that a network repeats or reorders are left out, since they would make a flag flicker."""
        pmu = self._pmu
        sift = pmu.link.raw.lossy and pmu.period_s < 1
        samples: list[Sample] = []
        for frame in frames:
            sample = Sample(*pmu.stamp_of(frame), frame[10], _stat(frame), frame)
            if not (sift and samples and sample.is_stale_after(samples[-1])):
                samples.append(sample)
        return samples

    def _await(self, seconds: float, until: Callable[[bytes], object]) -> list[bytes]:
        """Read frames after an action, which the device may pause or restart to take."""
        with self.control.may_restart():
            try:
                return self._pmu.read_frames(seconds, until)
            except (LinkClosed, NoData) as interruption:
                self._pmu.reconnect(str(interruption))
                return self._pmu.read_frames(seconds, until)

    def _lose_sync(self) -> SyncLoss:
        pmu = self._pmu
        if _stat(pmu.read_frames(0)[-1]) & Stat.SYNC_LOST:
            not_measured("the device was out of sync before the test began", needed=False)
        self.control.act("lose_sync")
        try:
            with pmu.recording() as unlocked:
                pmu.read_frames(SYNC_FLAG_LIMIT_S + 2 * SLACK_S, until=lambda frame: _stat(frame) & Stat.SYNC_LOST)
                pmu.read_frames(UNLOCKED_WATCH_S)
        finally:
            self.control.act("restore_sync")
        with self.control.time_may_jump():
            restored = self._await(RESYNC_WAIT_S, until=lambda f: not (_stat(f) & Stat.SYNC_LOST or f[10] & 0xF))
        return SyncLoss(self._samples(unlocked), self._samples(restored))

    def _leap(self, deleted: bool) -> tuple[LeapSecond, list[Sample]]:
        pmu, control = self._pmu, self.control
        if pmu.period_s > 1:
            not_measured("needs at least one frame a second", needed=False)
        # Far from today and from each other, so that neither is mistaken for real time or for the other.
        year = datetime.fromtimestamp(soc_of(pmu.read_frames(0)[-1]), UTC).year % 2100 + 2
        leap = LeapSecond(int(datetime(max(year, 2000), 7 if deleted else 1, 1, tzinfo=UTC).timestamp()), deleted)
        start, end = leap.midnight_soc - _LEAP_LEAD_S, leap.midnight_soc + _LEAP_TRAIL_S

        def near(frame: bytes) -> bool:
            return abs(soc_of(frame) - start) < 10 * _LEAP_LEAD_S

        with control.time_may_jump():
            direction = "delete" if deleted else "add"
            control.act("leap_second", direction=direction, midnight_soc=leap.midnight_soc, start_soc=start)
        try:
            with control.time_may_jump():
                self._await(_CLOCK_SET_WAIT_S, until=near)
                # Datagrams from before the jump may still trail in.
                arrived = pmu.read_frames(_LATEST_REORDERING_S)[-1]
            if not near(arrived) or soc_of(arrived) > leap.midnight_soc - _LEAP_TRAIL_S:
                not_measured("after leap_second, the device's time was not shortly before that midnight")
            frames = pmu.read_frames(end - soc_of(arrived) + _LEAP_TRAIL_S, until=lambda frame: soc_of(frame) >= end)
        finally:
            with control.time_may_jump():
                control.act("restore_time")
                self._await(_CLOCK_SET_WAIT_S, until=lambda frame: not near(frame))
        return leap, self._samples(frames)

    def _change_config(self) -> ConfigChange:
        pmu = self._pmu
        # An earlier change, of rate perhaps, may still be flagged.
        pmu.read_frames(CHANGE_WAIT_S, until=lambda frame: not _stat(frame) & Stat.CONFIG_CHANGE)
        pmu.refresh_config()
        before = pmu.config
        with self.control.time_may_jump(), pmu.recording() as frames:
            pmu.read_frames(0)
            self.control.act("change_configuration")
            self._watch_change(frames)
        pmu.refresh_config()
        return ConfigChange(before, pmu.config, self._samples(frames))

    def _watch_change(self, frames: list[bytes]) -> None:
        """Until bit 10 has risen and fallen, each in its own time."""

        def flagged(frame: bytes) -> bool:
            return bool(_stat(frame) & Stat.CONFIG_CHANGE)

        if not any(map(flagged, frames)):
            self._await(CHANGE_WAIT_S, until=flagged)
        if any(map(flagged, frames)):
            self._await(_LATEST_REORDERING_S, until=lambda _: False)
            self._await(CHANGE_WAIT_S, until=lambda frame: not flagged(frame))
