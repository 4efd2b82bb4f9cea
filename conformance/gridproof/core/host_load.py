"""How long this host may have held anything up: us, its network stack, or a device that runs on it."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_INTERVAL_S = 0.02
_Floats = NDArray[np.float64]


class CpuTimes(NamedTuple):
    """Summed over the processors, since the host started."""

    idle_s: float
    stolen_s: float
    """By the machine that a virtual one runs on."""


def cpu_times() -> CpuTimes | None:
    """None where the system does not tell."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, ValueError), Path("/proc/stat").open("rb") as file:
            _, _, _, idle, iowait, _, _, stolen = map(int, file.readline().split()[1:9])
            ticks_per_s = os.sysconf("SC_CLK_TCK")
            return CpuTimes((idle + iowait) / ticks_per_s, stolen / ticks_per_s)
    return None


class HostLoad:
    """Follows a loop that polls. The host is busy while that loop stalls, or while no processor is idle."""

    def __init__(self, now: float) -> None:
        self._ends = [now]
        """Of short intervals. The two lists below have an entry for each."""
        self._longest_gaps_s: list[float] = []
        self._crowded_s: list[float] = []
        self._polled_at, self._longest_gap_s = now, 0.0
        self._cpu = cpu_times()

    def polled(self, now: float) -> None:
        self._longest_gap_s = max(self._longest_gap_s, now - self._polled_at)
        self._polled_at = now
        if (length_s := now - self._ends[-1]) < _INTERVAL_S:
            return
        before, self._cpu = self._cpu, cpu_times()
        crowded_s = 0.0
        if before and self._cpu:
            idle_s, stolen_s = np.subtract(self._cpu, before)
            crowded_s = max(length_s - idle_s, 0) + stolen_s
        self._ends.append(now)
        self._crowded_s.append(crowded_s)
        self._longest_gaps_s.append(self._longest_gap_s)
        self._longest_gap_s = 0.0

    def busy_s(self, starts: _Floats, ends: _Floats) -> _Floats:
        """For each span, the most of it that the host was busy. All that was not followed counts as busy."""
        gaps_s, edges = np.array(self._longest_gaps_s), np.array(self._ends)
        # The shortest is the loop's own pace, which the system's timers set.
        stalled_s = gaps_s - gaps_s.min(initial=_INTERVAL_S)
        so_far_s = np.concatenate([[0], np.cumsum(stalled_s + self._crowded_s)])
        first = np.maximum(np.searchsorted(edges, starts, "right") - 1, 0)
        # Stolen time is counted only once the processor is back, so one interval more is taken.
        last = np.minimum(np.searchsorted(edges, ends) + 1, len(edges) - 1)
        unfollowed_s = np.maximum(edges[0] - starts, 0) + np.maximum(ends - edges[-1], 0)
        return np.asarray(so_far_s[last] - so_far_s[first] + unfollowed_s)
