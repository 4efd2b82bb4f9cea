"""The rules on samples that hold for every type of data file, applied a block at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.record import Array, Config, DataType, Record, contiguous
from gridproof_reference.comtrade.report import Report
from gridproof_reference.comtrade.rules import FileRule

NO_TIMES, LOST_SAMPLES = "time axis", "gap in n"
"""The fields of two findings after which the times of the samples are not to be trusted."""
DAMAGED_END = "last sample"
"""The field of a finding after which the values of the last sample are not to be trusted."""


def add_where(
    report: Report,
    rule: FileRule,
    mask: Array,
    lines: Array | range,
    field: str,
    describe: Callable[..., str],
    *,
    data: bool | None = None,
) -> None:
    """Report the true entries of a mask whose rows are samples. `describe` gets the first one's indices."""
    if count := int(np.count_nonzero(mask)):
        first = np.unravel_index(mask.argmax(), mask.shape)
        report.add(rule, describe(*first), int(lines[int(first[0])]), field, count, data=data)


def _extremes(analog: Array) -> tuple[Array, Array]:
    """Each column's least and greatest value, NaN if it has one. Folding rows side by side is much faster."""
    fold = 64 if len(analog) % 64 == 0 else 1
    wide = contiguous(analog).reshape(len(analog) // fold, -1)
    return wide.min(axis=0).reshape(fold, -1).min(axis=0), wide.max(axis=0).reshape(fold, -1).max(axis=0)


@lru_cache(maxsize=1024)
def _rounding(limit: float) -> float:
    """How far a limit may be from the real that it stands for, if printed to six decimals or six digits, or more."""
    if not math.isfinite(limit):
        return 0.0
    digits = Decimal(repr(limit)).normalize()
    last_place = min(int(digits.as_tuple().exponent), max(digits.adjusted() - 5, -6) if limit else -6, 0)
    return 10.0**last_place / 2


class SampleChecks:
    def __init__(self, config: Config, report: Report) -> None:
        self.config, self.report = config, report
        self.rows = 0
        self.last_time_s = np.nan
        self._number, self._timestamp = 0.0, np.nan
        self._offset_s: float | None = None
        self._stamp_steps = self._advances = 0
        self._min, self._max = np.array([c.min for c in config.analogs]), np.array([c.max for c in config.analogs])
        self._least = self._min - [_rounding(c.min) for c in config.analogs]
        self._most = self._max + [_rounding(c.max) for c in config.analogs]

    def check(self, block: Record, lines: Array | range) -> None:
        with np.errstate(all="ignore"):
            self._numbers(block, lines)
            self._times(block, lines)
            if self.config.analogs:
                self._values(block, lines)
        self.rows += len(block)

    def finish(self) -> None:
        if self.rows != self.config.endsamp:
            detail = f"there are {self.rows} samples, and endsamp is {self.config.endsamp}; those present are read"
            self.report.add(rules.DAT_SAMPLE_COUNT, detail)
        if 2 * self._advances < self._stamp_steps and not self.config.has_rates:
            detail = (
                f"there is no rate, and the timestamp advances in {self._advances} of {self._stamp_steps} steps: "
                "the samples have no times"
            )
            self.report.add(rules.DAT_TIMESTAMP, detail, field=NO_TIMES)

    def _numbers(self, block: Record, lines: Array | range) -> None:
        numbers = block.numbers.astype(np.float64)
        steps = np.diff(numbers, prepend=self._number)
        self._number = numbers[-1]
        if (steps == 1).all():
            return

        def describe(row: int) -> str:
            return f"sample {self.rows + row + 1} is numbered {numbers[row]:.0f}; its position is used"

        lost = self._follows_a_gap(block, steps)
        add_where(self.report, rules.DAT_SAMPLE_NUMBER, (steps != 1) & ~lost, lines, "n", describe)
        add_where(self.report, rules.DAT_SAMPLE_NUMBER, lost, lines, LOST_SAMPLES, describe, data=True)

    def _follows_a_gap(self, block: Record, steps: Array) -> Array:
        """Where a rate puts a sample too early: its number skips, and no timestamp shows that only the number does."""
        if not self.config.has_rates:
            return np.zeros(len(block), bool)
        stamp_steps_s = np.diff(block.timestamps, prepend=self._timestamp) * self.config.tick_s
        periods_s = np.diff(block.times_s, prepend=self.last_time_s)
        on_time = (stamp_steps_s > 0) & (stamp_steps_s < 1.5 * periods_s)
        # One wrong number makes a skip and a step back, and the count goes on as it was.
        undone = (steps + np.append(steps[1:], 1) == 2) | (steps + np.append(1, steps[:-1]) == 2)
        lost: Array = (steps > 1) & np.isfinite(periods_s) & ~on_time & ~undone
        return lost

    def _times(self, block: Record, lines: Array | range) -> None:
        config, report, stamps = self.config, self.report, block.timestamps
        if not self.rows and abs(stamps[0]) > 0:
            report.add(
                rules.DAT_FIRST_TIMESTAMP, f"the first timestamp is {stamps[0]:.0f}, not 0", int(lines[0]), "timestamp"
            )
        add_where(
            report, rules.DAT_TIMESTAMP, stamps < 0, lines, "timestamp", lambda row: f"{stamps[row]:.0f} is negative"
        )
        steps = np.diff(stamps, prepend=self._timestamp)
        back = steps < 0
        add_where(
            report,
            rules.DAT_TIMESTAMP_ORDER,
            back,
            lines,
            "timestamp",
            lambda row: f"it goes back from {stamps[row] - steps[row]:.0f} to {stamps[row]:.0f}",
        )
        self._timestamp = stamps[-1]
        times = block.times_s
        self.last_time_s = times[-1]
        if not config.has_rates:
            self._stamp_steps += int(np.count_nonzero(np.isfinite(steps)))
            self._advances += int(np.count_nonzero(steps > 0))
            add_where(
                report,
                rules.DAT_TIMESTAMP,
                np.isnan(stamps),
                lines,
                NO_TIMES,
                lambda _: "there is neither a timestamp nor a rate",
            )
            return
        drift = block.stamp_times_s - times
        if self._offset_s is None:
            known = drift[np.isfinite(drift)]
            if not len(known):
                return
            self._offset_s = float(known[0])
        drift -= self._offset_s
        periods = np.array([1 / rate.samp_hz for rate in config.rates])
        if len(periods) > 1:
            # What drifts at a slow rate stays after it, so allow the longest period met so far.
            ends = np.array([float(rate.endsamp) for rate in config.rates[:-1]])
            periods = np.maximum.accumulate(periods)[np.searchsorted(ends, self.rows + np.arange(len(block)), "right")]
        add_where(
            report,
            rules.DAT_TIMESTAMPS_MATCH_RATE,
            np.abs(drift) > np.maximum(periods, config.tick_s) * 1.000001,
            lines,
            "timestamp",
            lambda row: f"the timestamp is {drift[row]:+.6g} s from the rate's time, which is used and hides any gap",
        )

    def _values(self, block: Record, lines: Array | range) -> None:
        config, report, analog = self.config, self.report, block.analog
        least, most = self._least, self._most
        if config.ft is DataType.FLOAT32:
            # The limits are decimal text, so check them at the precision of the data.
            least, most = least.astype(np.float32), most.astype(np.float32)
        low, high = _extremes(analog)
        if not ((low >= least) & (high <= most)).all():
            outside = ((analog < least) | (analog > most)) & ~block.missing
            if config.revision == 1991 and config.ft is DataType.BINARY:
                outside &= analog != -1
            add_where(
                report,
                rules.DAT_VALUE_IN_RANGE,
                outside,
                lines,
                "analog",
                lambda row, column: (
                    f"channel {column + 1} holds {analog[row, column]:.10g}, "
                    f"outside {self._min[column]:.10g} to {self._max[column]:.10g}; it is kept"
                ),
            )
        if config.ft is DataType.FLOAT32 and not np.isfinite([low, high]).all():
            add_where(
                report,
                rules.BINARY_FINITE,
                ~np.isfinite(analog),
                lines,
                "analog",
                lambda row, column: f"channel {column + 1} holds {analog[row, column]}, which is not finite",
            )
        if config.ft is not DataType.BINARY:
            return
        if config.revision == 1991:
            add_where(
                report,
                rules.DAT_MISSING_MARKER,
                analog == -1,
                lines,
                "analog",
                lambda _, column: (
                    f"channel {column + 1} holds 0xFFFF, which is -1 or missing in 1991; it is read as -1"
                ),
            )
        elif (doubtful := (low == -32768) & (self._min == -32768)).any():
            add_where(
                report,
                rules.DAT_MISSING_MARKER,
                block.missing & doubtful,
                lines,
                "analog",
                lambda _, column: (
                    f"channel {column + 1} holds -32768, both its min and the marker; it is read as missing"
                ),
            )
