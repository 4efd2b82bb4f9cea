"""Times the arrival of data frames, in a way that a busy host cannot turn against the device."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.signal_bench import Latencies, Unavailable
from gridproof.formats.c37118.pmu.stream import NoData, Pmu

_LOOKS_PER_LIMIT = 8
_ATTEMPTS = 3


def time_arrivals(pmu: Pmu, frames: int, limit_s: float, clock_uncertainty_s: float) -> Latencies:
    """A frame came after the last look that found nothing, and before the look that found it.

    When the host looked away for so long that a frame may have been late, the count starts again.
    """
    link, clock = pmu.link, pmu.link.clock
    pmu.read_frames(0)
    link.drain()
    bounds: list[tuple[float, float]] = []
    empty_at, heard_at, run_start = -np.inf, clock.now(), 0
    with pmu.recording() as arrived:
        while len(bounds) < min(run_start + frames, _ATTEMPTS * frames):
            looked_at = clock.now()
            if not link.pump(0):
                empty_at = looked_at
                if looked_at - heard_at > pmu.timeout_s + limit_s:
                    pmu.confirm_alive()
                    raise NoData
                clock.wait(limit_s / _LOOKS_PER_LIMIT, link.pump)
            now = clock.now()
            heard_at = now if arrived else heard_at
            if now - heard_at > 2 * (pmu.timeout_s + limit_s):
                raise NoData
            for soc, fraction_s in map(pmu.stamp_of, arrived):
                least_s = (empty_at - soc) - fraction_s - clock_uncertainty_s
                most_s = (now - soc) - fraction_s + clock_uncertainty_s
                if most_s < 0:
                    raise Unavailable("frames come before their time tags, so the two clocks do not agree")
                bounds.append((least_s, most_s))
                run_start = len(bounds) if least_s <= limit_s < most_s else run_start
            arrived.clear()
    least, most = np.array(bounds).T
    kept = slice(None) if least.max() > limit_s else slice(-frames, None)
    return Latencies(least[kept], most[kept])
