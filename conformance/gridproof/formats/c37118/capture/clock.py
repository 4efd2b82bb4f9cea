"""A stream's time stamps against the capture's clock, which may itself be the wrong one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import not_measured, warn
from gridproof.formats.c37118.pmu.timekeeping import likely_cause
from gridproof_reference.c37118 import Stat, TimeQuality
from gridproof_reference.c37118.fields import LOW_24_BITS
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.time_rules import utc_date

FAR_S = 1800
"""More than a neglected clock or any latency explains, and less than a time zone."""
_START_OF_1995 = 788_918_400
"""No synchrophasor standard is older, so a clock that shows an earlier date was never set."""
_END_OF_SOC = 1 << 32
_NOT_SET = 0xB
_AHEAD_S, _USUAL_LATENCY_S, _BEYOND_ANY_LATENCY_S = 1, 2, 60


class FarStamp(NamedTuple):
    stamp_s: float
    captured_s: float
    locked: bool
    frame: bytes
    place: int


def usable_times(captured_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where the capturing host's clock was not set."""
    return np.where((captured_s >= _START_OF_1995) & (captured_s < _END_OF_SOC), captured_s, np.nan)


class StampOffsets:
    def __init__(self) -> None:
        self.stamps = self.not_set = self.far = self.compared = 0
        self.first_far: FarStamp | None = None
        self.least_age_s, self.most_age_s = math.inf, -math.inf

    def add(self, table: DataTable, captured_s: NDArray[np.float64], places: NDArray[Any]) -> None:
        fracsec, soc = table.rows["fracsec"].astype(np.uint32), table.rows["soc"].astype(np.float64)
        counts = table.config.counts_per_second
        stamps_s = soc + (fracsec & LOW_24_BITS) / counts if counts else soc
        code, age_s = fracsec >> 24 & TimeQuality.CODE, captured_s - stamps_s
        is_set = code < _NOT_SET
        far = is_set & ((np.abs(age_s) > FAR_S) | (soc < _START_OF_1995))
        compared = age_s[is_set & ~np.isnan(age_s)]
        self.stamps += len(soc)
        self.not_set += len(soc) - int(np.count_nonzero(is_set))
        self.far += int(np.count_nonzero(far))
        self.compared += len(compared)
        self.least_age_s = float(compared.min(initial=self.least_age_s))
        self.most_age_s = float(compared.max(initial=self.most_age_s))
        if self.first_far is None and far.any():
            row = int(far.argmax())
            in_sync = any(not block.values["stat"][row] & Stat.SYNC_LOST for block in table.blocks)
            locked, frame = in_sync and not code[row], table.rows[row].tobytes()
            self.first_far = FarStamp(float(stamps_s[row]), float(captured_s[row]), locked, frame, int(places[row]))


@dataclass(frozen=True)
class CapturedClock:
    """The `clock_offset` fixture of a capture."""

    offsets: StampOffsets
    place_name: Callable[[int], str]

    def require_utc(self, evidence: Evidence) -> None:
        offsets = self.offsets
        if far := offsets.first_far:
            evidence.show(self.place_name(far.place), far.frame, field="SOC")
            summary = f"{self.place_name(far.place)}: {_described(far)} ({offsets.far} of {offsets.stamps} time stamps)"
            warn(summary, [] if far.stamp_s < _START_OF_1995 else ["the capture's clock may be the wrong one"])
        if not offsets.stamps:
            not_measured("the capture holds no data frame of known configuration", needed=False)
        if offsets.not_set == offsets.stamps:
            not_measured("the device says that its clock is not set", needed=False)
        if not offsets.compared:
            not_measured("the file has no clock of its own to compare the stamps with", needed=False)
        seen = (
            f"{offsets.compared} of {offsets.stamps} time stamps were compared with the capture's clock, "
            f"and are {offsets.least_age_s:.3f} to {offsets.most_age_s:.3f} s old by it"
        )
        if cause := likely_cause(-offsets.least_age_s):
            warn(f"{seen}, which fits {cause}", ["the capture's clock may be the wrong one"])
        if not -_AHEAD_S <= offsets.least_age_s <= _USUAL_LATENCY_S or offsets.most_age_s > _BEYOND_ANY_LATENCY_S:
            not_measured(f"{seen}; a capture's clock is often out by as much", needed=False)
        evidence.observed(seen)


def _described(far: FarStamp) -> str:
    words = f"stamped {utc_date(far.stamp_s)} UTC"
    if not math.isnan(far.captured_s):
        words += f" and captured at {utc_date(far.captured_s)} UTC"
        if cause := likely_cause(far.stamp_s - far.captured_s):
            words += f", which fits {cause}"
    return f"{words}; the device says that it is {'locked' if far.locked else 'out of sync'}"
