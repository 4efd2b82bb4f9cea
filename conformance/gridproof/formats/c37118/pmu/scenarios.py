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
from gridproof_reference.c37118.layout import data_frame_size, stat_offsets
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
TRIGGER_WAIT_S = 10
_TRIGGER_WATCH_S = 4


class Sample(NamedTuple):
    """What a scenario needs of a data frame."""

    soc: int
    fraction_s: float
    quality: int
    stats: tuple[int, ...]
    """STAT of each PMU block."""
    frame: bytes

    def blocks_with(self, bit: int) -> set[int]:
        return {block for block, stat in enumerate(self.stats) if stat & bit}

    def seconds_after(self, other: Sample) -> float:
        return self.soc - other.soc + self.fraction_s - other.fraction_s

    def is_stale_after(self, other: Sample) -> bool:
        """A copy of the other, or a frame that it overtook. SOC may be a leap second out."""
        return (other.fraction_s - self.fraction_s) % 1 < _LATEST_REORDERING_S and abs(self.seconds_after(other)) < 2


@dataclass(frozen=True)
class SyncLoss:
    unlocked: list[Sample]
    restored: list[Sample]
    blocks: list[int]
    """Those that were in sync before, and flagged the loss."""
    control_s: float
    """How long control.command took. The source went at some time in it."""


@dataclass(frozen=True)
class ConfigChange:
    before: Config2Frame
    after: Config2Frame
    samples: list[Sample]
    """From before the change until well after it."""


class Scenarios:
    def __init__(self, control: Control, nominals_hz: list[int]) -> None:
        self.control = control
        self.nominals_hz = nominals_hz
        self._pmu = control.pmu
        self._played: dict[Hashable, Any] = {}
        self._stat_offsets: dict[int, list[int]] = {}
        """By the size of a data frame."""

    def sync_loss(self) -> SyncLoss:
        return self._once("sync", self._lose_sync)

    def leap_second(self, *, deleted: bool) -> tuple[LeapSecond, list[Sample]]:
        return self._once(("leap", deleted), lambda: self._leap(deleted))

    def config_change(self) -> ConfigChange:
        return self._once("config", self._change_config)

    def show(self, label: str, sample: Sample, block: int) -> None:
        """Put a frame in the report, with the STAT of a block marked."""
        offsets = self._stat_offsets.get(len(sample.frame)) or [HEAD_SIZE]
        self._pmu.link.evidence.show(label, sample.frame, field=offsets[min(block, len(offsets) - 1)])

    def trigger(self) -> list[Sample]:
        """The frames in which bit 11 is set in a block that had it clear before the trigger."""
        pmu = self._pmu
        self._learn_layout()
        pmu.read_frames(1)
        last = pmu.read_frames(TRIGGER_WAIT_S, until=lambda frame: not self._with(Stat.TRIGGER, frame))[-1]
        already = self._with(Stat.TRIGGER, last)
        if len(already) == len(self._stats(last)):
            not_measured("bit 11 was set before the trigger, so that it could show nothing")

        def risen(frame: bytes) -> set[int]:
            return self._with(Stat.TRIGGER, frame) - already

        with pmu.recording() as frames:
            self.control.act("trigger")
            if not any(map(risen, frames)):
                pmu.read_frames(TRIGGER_WAIT_S + pmu.timeout_s + 2 * pmu.period_s, until=risen)
            pmu.read_frames(_TRIGGER_WATCH_S + 2 * pmu.period_s)
        return [each for each in self._samples(frames) if risen(each.frame)]

    def of_block(self, block: int) -> str:
        """Words that name a block, if there are several."""
        pmus = self._pmu.config.pmus
        return f" in the block of PMU {pmus[block].idcode}" if len(pmus) > max(block, 1) else ""

    def _learn_layout(self) -> None:
        config = self._pmu.config
        self._stat_offsets[data_frame_size(config)] = stat_offsets(config)

    def _stats(self, frame: bytes) -> tuple[int, ...]:
        """In a frame of unknown layout, only the first can be found."""
        offsets = self._stat_offsets.get(len(frame)) or [HEAD_SIZE]
        return tuple(int.from_bytes(frame[offset : offset + 2]) for offset in offsets)

    def _with(self, bit: int, frame: bytes) -> set[int]:
        return {block for block, stat in enumerate(self._stats(frame)) if stat & bit}

    def _once(self, key: Hashable, play: Callable[[], _Recording]) -> _Recording:
        if key not in self._played:
            try:
                self._learn_layout()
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
            sample = Sample(*pmu.stamp_of(frame), frame[10], self._stats(frame), frame)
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
        last = pmu.read_frames(0)[-1]
        already = self._with(Stat.SYNC_LOST, last)
        if len(already) == len(self._stats(last)):
            not_measured("the device was out of sync before the test began", needed=False)
        flagged: set[int] = set()

        def lost(frame: bytes) -> set[int]:
            return self._with(Stat.SYNC_LOST, frame) - already

        asked_at = pmu.link.clock.now()
        self.control.act("lose_sync")
        control_s = pmu.link.clock.now() - asked_at
        try:
            with pmu.recording(lambda frame: flagged.update(lost(frame))) as unlocked:
                pmu.read_frames(SYNC_FLAG_LIMIT_S + 2 * SLACK_S, until=lost)
                watched = None
                while watched != flagged:  # A block that flags later is watched for as long as the first.
                    watched = set(flagged)
                    pmu.read_frames(UNLOCKED_WATCH_S)
        finally:
            self.control.act("restore_sync")
        with self.control.time_may_jump():
            restored = self._await(RESYNC_WAIT_S, until=lambda frame: not (lost(frame) or frame[10] & 0xF))
        return SyncLoss(self._samples(unlocked), self._samples(restored), sorted(flagged), control_s)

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
        pmu.read_frames(CHANGE_WAIT_S, until=lambda frame: not self._with(Stat.CONFIG_CHANGE, frame))
        pmu.refresh_config()
        self._learn_layout()
        before = pmu.config
        with self.control.time_may_jump(), pmu.recording() as frames:
            pmu.read_frames(0)
            self.control.act("change_configuration")
            self._watch_change(frames)
        pmu.refresh_config()
        self._learn_layout()
        return ConfigChange(before, pmu.config, self._samples(frames))

    def _watch_change(self, frames: list[bytes]) -> None:
        """Until bit 10 has risen and fallen, each in its own time."""

        def flagged(frame: bytes) -> bool:
            return bool(self._with(Stat.CONFIG_CHANGE, frame))

        def unknown(frame: bytes) -> bool:
            return len(frame) not in self._stat_offsets

        if not any(map(flagged, frames)):
            self._await(CHANGE_WAIT_S, until=lambda frame: flagged(frame) or unknown(frame))
        if any(map(unknown, frames)):
            with self.control.may_restart():
                self._pmu.refresh_config()
            self._learn_layout()
        if frames and not any(map(flagged, frames)) and len(frames[0]) != len(frames[-1]):
            self._await(CHANGE_WAIT_S, until=flagged)
        if any(map(flagged, frames)):
            self._await(_LATEST_REORDERING_S, until=lambda _: False)
            self._await(CHANGE_WAIT_S, until=lambda frame: not flagged(frame))
