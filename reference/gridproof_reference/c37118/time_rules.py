"""The rules of a run of consecutive data frames: spacing, continuity, and flags that must last."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.fields import LOW_24_BITS, Edition, Stat, TimeQuality
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.leap import DAY_S, EARLIEST_PENDING_S
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.findings import Breach

# A stamp may be rounded or truncated to a count, or to a microsecond and then converted.
_ROUNDING_S = 1e-6
# 4.4: the time error that alone gives 1 % TVE at 60 Hz. A stamp off by less is a warning.
_HARMLESS_S = 26e-6
_COARSE_STAMP_S = 1e-3
_HOUR_S = 3600
_STEPS_TO_SHOW_A_RATE = 3
_LOSSY_STEPS_TO_SHOW_A_RATE = 8
# Three random losses are evenly spaced about once in a hundred times; five, about once in a million.
_EVENTS_TO_SHOW_A_PATTERN = 5
# No network holds a frame back for so long, and a longer step is easier to read as dates than as periods.
_LONGEST_DETOUR_S = 60


def utc_date(soc: float) -> str:
    return f"{datetime.fromtimestamp(0, UTC) + timedelta(seconds=soc // 1):%Y-%m-%d %H:%M:%S}"


def _after_first(step_mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Put each step's verdict on the frame that ends it."""
    return np.concatenate([[False], step_mask])


class Timeline:
    """The time stamps of a table whose TIME_BASE and DATA_RATE are usable."""

    def __init__(self, table: DataTable) -> None:
        self._table = table
        self._counts = table.config.counts_per_second
        self._period_s = table.config.period_s
        self._per_second = max(table.config.data_rate, 1)
        fracsec = table.rows["fracsec"].astype(np.uint32)
        self.soc = table.rows["soc"].astype(np.int64)
        self.fraction = (fracsec & LOW_24_BITS).astype(np.int64)
        self.quality = (fracsec >> 24).astype(np.uint8)
        self.number = (2 * self.fraction * self._per_second + self._counts) // (2 * self._counts)
        """The nearest frame number, which is N for a stamp just before the next second."""

    def stamp(self, index: int) -> str:
        return f"{utc_date(int(self.soc[index]))} + {self.fraction[index]}/{self._counts} s"

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """Reporting periods from each frame to the next, with leap seconds allowed for."""
        seconds = np.diff(self.soc) + np.diff(self.fraction) / self._counts
        before, after = self.quality[:-1], self.quality[1:]
        announced = (before & TimeQuality.LEAP_PENDING != 0) | (after & ~before & TimeQuality.LEAP_OCCURRED != 0)
        for index in np.flatnonzero(announced):
            if (self.soc[index + 1] + 1) % DAY_S <= 1 + self._period_s:
                # Which way the second leapt is the leap checks' business, not a gap or a repeat.
                readings = seconds[index] + np.array([0, 1, -1])
                seconds[index] = readings[np.abs(readings - self._period_s).argmin()]
        return seconds / self._period_s

    @cached_property
    def _judged_steps(self) -> NDArray[np.bool_]:
        """A clock may step as it gains or loses its lock, and a slow rate may restart on the hour."""
        locked = self.quality & TimeQuality.CODE == 0
        judged: NDArray[np.bool_] = locked[1:] == locked[:-1]
        if len(self._table.blocks) == 1:
            judged &= np.diff(self._table.blocks[0].values["stat"] & Stat.SYNC_LOST) == 0
        if self._period_s > 1 and _HOUR_S % self._period_s:
            judged &= self.soc[1:] % _HOUR_S != 0
        return judged

    @cached_property
    def _trigger_lengths(self) -> list[tuple[NDArray[np.intp], NDArray[np.float64]]]:
        """For each PMU, the frames at which bit 11 fell, and the longest that it can have been set."""
        elapsed = np.concatenate([[0], np.cumsum(self.steps)]) * self._period_s
        lengths = []
        for block in self._table.blocks:
            stat = block.values["stat"]
            edges = np.diff((stat & Stat.TRIGGER != 0).astype(np.int8))
            last_clear, falls = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) + 1
            falls = falls[falls > last_clear[0]] if len(last_clear) else falls[:0]
            last_clear = last_clear[: len(falls)]
            # Reordered frames, a stepped clock and a concentrator's filler all make edges that are not real.
            filler = stat & Stat.DATA_INVALID != 0
            doubts = np.cumsum(_after_first((self.steps <= 0) | ~self._judged_steps | filler[1:] | filler[:-1]))
            sure = doubts[falls] == doubts[last_clear]
            lengths.append((falls[sure], (elapsed[falls] - elapsed[last_clear] - self._period_s)[sure]))
        return lengths

    def examined(self) -> Iterator[tuple[Scope, NDArray[np.bool_]]]:
        """The frames that count towards each scope."""
        yield Scope.STAMP, np.ones(len(self.soc), bool)
        yield Scope.FRAME_ZERO, self.number % self._per_second == 0
        yield Scope.STEP, _after_first(self._judged_steps)
        yield Scope.FORWARD_STEP, _after_first(self._judged_steps & (self.steps > 0))
        yield Scope.LEAP_PENDING, self.quality & TimeQuality.LEAP_PENDING != 0
        yield Scope.AFTER_LEAP, _after_first(self.quality[:-1] & TimeQuality.LEAP_OCCURRED != 0)
        for falls, _ in self._trigger_lengths:
            yield Scope.TRIGGER, self._mask_of(falls)

    def breaches(self, edition: Edition, *, lossy: bool) -> Iterator[Breach]:
        """`lossy` says that the path itself may lose, repeat or reorder frames."""
        yield from self._grid(edition)
        yield from self._continuity(lossy)
        yield from self._leap_flags()
        for block, (falls, lengths) in zip(self._table.blocks, self._trigger_lengths, strict=True):
            yield Breach(
                rules.TRIGGER_HELD,
                self._mask_of(falls[lengths < 1 - min(self._period_s, 1) / 2]),
                lambda i: f"bit 11 fell at {self.stamp(i)}, less than a second after it rose",
                block.offset,
            )

    def _mask_of(self, indices: NDArray[np.intp]) -> NDArray[np.bool_]:
        mask = np.zeros(len(self.soc), bool)
        mask[indices] = True
        return mask

    def _grid(self, edition: Edition) -> Iterator[Breach]:
        error_s = self.fraction / self._counts - self.number / self._per_second
        excess_s = np.abs(error_s) - 1 / self._counts

        def off_grid(index: int) -> str:
            return f"{self.stamp(index)} is {error_s[index] * 1e6:+.1f} µs from the time of frame {self.number[index]}"

        # 5.1.2 places the reports of N frames a second, and says nothing of slower rates.
        unplaced = edition < 2011 and self._period_s > 1
        yield Breach(rules.ON_GRID, excess_s > _HARMLESS_S, off_grid, 11, unplaced)
        yield Breach(rules.ON_GRID, (excess_s > _ROUNDING_S) & (excess_s <= _HARMLESS_S), off_grid, 11, True)
        yield Breach(
            rules.FRAME_ZERO,
            (self.number % self._per_second == 0) & (self.fraction != 0),
            lambda i: f"the frame nearest the second is stamped {self.stamp(i)}, not with the count 0",
            11,
            unplaced,
        )
        if edition >= 2011 and self._period_s > 1 and _HOUR_S % self._period_s == 0:
            off_hour = self.soc % int(self._period_s) != 0
            yield Breach(rules.ON_GRID, off_hour, lambda i: f"{self.stamp(i)} is not in step with the hour", 6)

    def _continuity(self, lossy: bool) -> Iterator[Breach]:
        steps, judged = self.steps, self._judged_steps

        def step(index: int) -> str:
            before, after = self.soc[index - 1 : index + 1].tolist()
            if abs(after - before) > _LONGEST_DETOUR_S + self._period_s:
                return f"the stamps go from {utc_date(before)} to {utc_date(after)} UTC"
            return f"{steps[index - 1]:.4g} periods from {self.stamp(index - 1)} to {self.stamp(index)}, not 1"

        def excused(index: int) -> str:
            if -_LONGEST_DETOUR_S <= steps[index - 1] * self._period_s <= _HOUR_S:
                return f"{step(index)}; the network may be the cause"
            return step(index)

        for rule, wrong in ((rules.NO_GAPS, steps > 1.5), (rules.NO_REPEATS, steps <= 0)):
            mask = _after_first(wrong & judged)
            if lossy and not _is_regular(mask):
                yield Breach(rule, mask, excused, 6, lenient=True)
            else:
                yield Breach(rule, mask, step, 6)

        forward = steps[judged & (steps > 0)]
        if len(forward) >= (_LOSSY_STEPS_TO_SHOW_A_RATE if lossy else _STEPS_TO_SHOW_A_RATE):
            # Lost frames lengthen some steps, so the short ones show the rate. Coarse stamps make them uneven.
            quartile = (len(forward) - 1) // 4
            typical = float(np.partition(forward, quartile)[quartile])
            short = forward[np.abs(forward - typical) < typical / 2]
            wrong_rate = self._is_off_rate(short) and self._is_off_rate(forward)
            declared, seen = 1 / self._period_s, 1 / (short.mean() * self._period_s)
            yield Breach(
                rules.RATE_AS_DECLARED,
                _after_first((steps == typical) & wrong_rate),
                lambda _: f"the stamps show {seen:.4g} frames/s, and DATA_RATE declares {declared:.4g}",
                6,
            )

    def _is_off_rate(self, steps: NDArray[np.float64]) -> bool:
        """Whether their mean is further from one period than the rounding of the first and last stamps explains."""
        rounding = max(np.ptp(steps), _COARSE_STAMP_S / self._period_s) / len(steps)
        return bool(abs(steps.mean() - 1) > max(0.02, 2 / (self._counts * self._period_s), rounding))

    def _leap_flags(self) -> Iterator[Breach]:
        second_of_day = self.soc % DAY_S

        def flags(fault: str, index: int) -> str:
            hours, seconds = divmod(int(second_of_day[index]), _HOUR_S)
            clock = f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}"
            return f"the time quality byte is {self.quality[index]:02X} at {clock} UTC: {fault}"

        pending = self.quality & TimeQuality.LEAP_PENDING != 0
        outside = (second_of_day > 0) & (second_of_day < DAY_S - EARLIEST_PENDING_S)
        yield Breach(rules.LEAP_PENDING_WINDOW, outside & pending, partial(flags, "pending before 23:59:00"), 10)
        before, after = self.quality[:-1], self.quality[1:]
        changed = (before ^ after) & (TimeQuality.LEAP_OCCURRED | TimeQuality.LEAP_DELETE) != 0
        # The bit rises at any time in the day's first second, so its 24 hours may end as late as 00:00:01.
        near_midnight = (second_of_day == DAY_S - 1) | (second_of_day <= max(self._period_s, 1))
        last_pending_soc = np.maximum.accumulate(np.where(pending, self.soc, -DAY_S))
        day_is_over = (near_midnight & (self.soc - last_pending_soc > DAY_S // 2))[1:]
        wrong = (before & TimeQuality.LEAP_OCCURRED != 0) & changed & ~day_is_over & (np.abs(self.steps - 1) < 0.5)
        fault = "the occurred or the direction bit changed within 24 hours of the leap second"
        yield Breach(rules.LEAP_FLAGS_HELD, _after_first(wrong), partial(flags, fault), 10)


def _is_regular(events: NDArray[Any]) -> bool:
    """Networks lose frames at random. Evenly spaced losses are the sender's."""
    indices = np.flatnonzero(events)
    return len(indices) >= _EVENTS_TO_SHOW_A_PATTERN and len(set(np.diff(indices).tolist())) == 1
