"""Faults in time stamps, and in the flags for sync, triggers and leap seconds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gridproof.formats.c37118.emulator.pmu.faults.wrappers import (
    Plant,
    editing,
    editing_stat,
    fault,
    sending,
    unmoved_by,
)
from gridproof_reference.c37118 import Config2Frame, DataFrame, Frame, Stat, TimeQuality
from gridproof_reference.c37118.leap import DAY_S

_LEAP_BITS = TimeQuality.LEAP_PENDING | TimeQuality.LEAP_OCCURRED | TimeQuality.LEAP_DELETE


def _editing_quality(change: Callable[[int, int], int]) -> Plant:
    """`change` takes the time quality byte and the second of the day."""
    return editing(DataFrame, lambda frame: replace(frame, time_quality=change(frame.time_quality, frame.soc % DAY_S)))


def _counts_through_leaps(frame: DataFrame) -> DataFrame:
    if not frame.time_quality & TimeQuality.LEAP_OCCURRED:
        return frame
    return replace(frame, soc=frame.soc + (-1 if frame.time_quality & TimeQuality.LEAP_DELETE else 1))


def _repeats_last_second(frame: DataFrame) -> DataFrame:
    inserted = frame.time_quality & TimeQuality.LEAP_PENDING and frame.soc % DAY_S == 0
    return replace(frame, soc=frame.soc - 1) if inserted else frame


def _shifted(counts: int) -> Callable[[DataFrame], DataFrame]:
    return lambda frame: replace(frame, fraction=frame.fraction + counts)


# fmt: off
FAULTS = [
    fault("stamps-in-milliseconds", "time.on-grid", "rounds its stamps down to a millisecond",
          editing(DataFrame, lambda frame: replace(frame, fraction=frame.fraction // 1000 * 1000))),
    fault("fraction-from-1", "time.frame-zero-on-second", "counts the fraction of a second from 1",
          editing(DataFrame, _shifted(1))),
    fault("skips-frame-0", "time.no-gaps", "leaves out one frame a second",
          sending(DataFrame, lambda frame, encoded: encoded if frame.fraction else [])),
    fault("repeats-frame-0", "time.no-repeats", "sends one frame a second twice",
          sending(DataFrame, lambda frame, encoded: encoded if frame.fraction else encoded * 2)),
    fault("declares-twice-its-rate", "time.rate-as-declared", "gives twice its real rate in DATA_RATE",
          editing(Config2Frame, lambda config: replace(config, data_rate=2 * config.data_rate))),
    fault("gps-time", "time.soc-is-utc", "counts SOC in GPS time, 18 s ahead",
          editing(DataFrame, lambda frame: replace(frame, soc=frame.soc + 18))),
    fault("clock-a-second-behind", "time.soc-is-utc", "stamps every frame a second early",
          editing(Frame, lambda frame: replace(frame, soc=frame.soc - 1))),
    fault("local-time", "time.soc-is-utc", "counts SOC in a time zone five hours behind UTC",
          editing(Frame, lambda frame: replace(frame, soc=frame.soc - 5 * 3600))),
    fault("clock-runs-slow", "time.keeps-real-time", "has a clock that runs 2 % slow",
          lambda parts: replace(parts, drift=-0.02)),
    fault("clock-runs-fast", "time.keeps-real-time", "has a clock that runs 2 % fast",
          lambda parts: replace(parts, drift=0.02)),
    fault("sync-loss-unnoticed", "sync.loss-flagged", "does not notice the loss of its time source",
          unmoved_by(lambda request: request["action"] == "lose_sync")),
    fault("sync-flag-for-ten-seconds", "sync.flag-held", "clears bit 13 after 10 s out of sync",
          editing_stat(lambda stat, _: stat & ~Stat.SYNC_LOST if stat & Stat.UNLOCKED_TIME else stat)),
    fault("second-block-drops-sync-flag", "sync.flag-held", "clears bit 13 after 10 s, in the second of two blocks",
          editing_stat(lambda stat, _: stat & ~Stat.SYNC_LOST if stat & Stat.UNLOCKED_TIME else stat),
          variant="concentrator"),
    fault("unlocked-time-stuck", "sync.unlocked-time-counts", "leaves STAT bits 5-4 at 00",
          editing_stat(lambda stat, _: stat & ~Stat.UNLOCKED_TIME)),
    fault("always-says-locked", "sync.time-quality-on-loss", "leaves the time quality code at 0",
          _editing_quality(lambda quality, _: quality & _LEAP_BITS), "warn"),
    fault("never-relocks", "sync.recovers", "stays out of sync once it has been",
          unmoved_by(lambda request: request["action"] == "restore_sync"), "warn"),
    fault("trigger-not-flagged", "stat.trigger-flagged", "never sets STAT bit 11",
          editing_stat(lambda stat, _: stat & ~Stat.TRIGGER)),
    fault("trigger-stuck", "stat.trigger-flagged", "keeps STAT bit 11 set, trigger or not",
          editing_stat(lambda stat, _: stat | Stat.TRIGGER), "not-measured"),
    fault("trigger-for-one-frame", "stat.trigger-held", "sets STAT bit 11 for a single frame",
          editing_stat(lambda stat, frame: stat & ~Stat.TRIGGER if frame.fraction else stat),
          after="stat.trigger-flagged"),
    fault("soc-counts-leap-seconds", "leap.soc-sequence", "counts SOC straight through a leap second",
          editing(DataFrame, _counts_through_leaps)),
    fault("repeats-23-59-59", "leap.soc-sequence", "gives an added second the SOC of 23:59:59",
          editing(DataFrame, _repeats_last_second), "warn"),
    fault("no-leap-pending", "leap.pending-bit", "never sets the pending bit",
          _editing_quality(lambda quality, _: quality & ~TimeQuality.LEAP_PENDING)),
    fault("leap-pending-early", "leap.pending-only-in-last-minute", "sets the pending bit from 23:58:00",
          _editing_quality(lambda quality, second: quality | TimeQuality.LEAP_PENDING * (second >= DAY_S - 120)),
          after="leap.pending-bit"),
    fault("no-leap-occurred", "leap.occurred-bit", "never sets the occurred bit",
          _editing_quality(lambda quality, _: quality & ~TimeQuality.LEAP_OCCURRED)),
    fault("leap-occurred-stuck", "leap.occurred-bit", "keeps the occurred bit set, leap second or not",
          _editing_quality(lambda quality, _: quality | TimeQuality.LEAP_OCCURRED), "not-measured"),
    fault("leap-occurred-briefly", "leap.flags-held", "clears the occurred bit after two seconds",
          _editing_quality(lambda quality, second: quality & ~TimeQuality.LEAP_OCCURRED if second >= 2 else quality),
          after="leap.occurred-bit"),
    fault("leap-always-added", "leap.direction-bit", "never sets the direction bit",
          _editing_quality(lambda quality, _: quality & ~TimeQuality.LEAP_DELETE)),
]
# fmt: on
