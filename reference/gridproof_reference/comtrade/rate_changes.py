"""The step from the last sample at one rate to the first at the next.

7.4.7 does not say which of the two rates governs it, and recorders differ, so the timestamps decide.
"""

from __future__ import annotations

import math
from dataclasses import replace

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.record import Array, Config, Record
from gridproof_reference.comtrade.report import Report

_ALIKE = 0.01
"""Periods that differ by less than this share are as good as equal."""


class RateChanges:
    """Takes the blocks in order. Where the timestamps do not tell, a change is timed as the one before it was."""

    def __init__(self, config: Config, report: Report) -> None:
        self.config, self.report = config, report
        """Its rates say how each change met so far is timed."""
        self._next = 1 if config.has_rates else len(config.rates)
        self._stamp = math.nan
        self._leads_in = False

    def timed(self, block: Record, lines: Array | range) -> Record:
        rates = list(self.config.rates)
        while self._next < len(rates) and (row := rates[self._next - 1].endsamp - block.first_row) < len(block):
            if row >= 0 and block.first_row + row:
                before = float(block.timestamps[row - 1]) if row else self._stamp
                self._decide((float(block.timestamps[row]) - before) * self.config.tick_s, int(lines[row]))
                rates[self._next] = replace(rates[self._next], leads_in=self._leads_in)
            self._next += 1
        self._stamp = float(block.timestamps[-1])
        if not any(rate.leads_in for rate in rates):
            return block
        self.config = replace(self.config, rates=tuple(rates))
        return replace(block, config=self.config)

    def _decide(self, step_s: float, line: int) -> None:
        earlier, later = self.config.rates[self._next - 1 : self._next + 1]
        earlier_s, later_s, tick_s = 1 / earlier.samp_hz, 1 / later.samp_hz, self.config.tick_s
        apart_s, shorter_s = abs(later_s - earlier_s), min(earlier_s, later_s)
        if not apart_s >= _ALIKE * shorter_s:
            return
        self.report.examined[rules.Scope.RATE_CHANGE] += 1
        from_earlier_s, from_later_s = abs(step_s - earlier_s), abs(step_s - later_s)
        error_s = min(from_earlier_s, from_later_s)
        if step_s > 0 and error_s <= max(tick_s, apart_s / 4) and apart_s >= tick_s * 0.999:
            self._leads_in = from_later_s < from_earlier_s
            if error_s <= max(tick_s, shorter_s / 2):
                return
        seen = "no timestamps show it" if math.isnan(step_s) else f"the timestamps give {step_s:.6g} s"
        detail = (
            f"the step from {earlier.samp_hz:g} Hz to {later.samp_hz:g} Hz may be {earlier_s:.6g} s or "
            f"{later_s:.6g} s, and {seen}; {later_s if self._leads_in else earlier_s:.6g} s is used"
        )
        self.report.add(rules.DAT_RATE_CHANGE, detail, line, "timestamp")
