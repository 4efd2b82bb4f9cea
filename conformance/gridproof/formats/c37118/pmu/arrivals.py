"""Times the arrival of data frames, in a way that a busy host cannot turn against the device."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.signal_bench import Latencies, TaggedFrame, Unavailable
from gridproof.core.host_load import HostLoad
from gridproof.formats.c37118.pmu.setbacks import UNTIMED
from gridproof.formats.c37118.pmu.stream import NoData, Pmu
from gridproof_reference.phasor.signals import Floats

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
    timed: list[TaggedFrame] = []
    load = HostLoad(clock.now())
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
            load.polled(now)
            heard_at = now if arrived else heard_at
            if now - heard_at > 2 * (pmu.timeout_s + limit_s):
                raise NoData
            for frame in arrived:
                soc, fraction_s = pmu.stamp_of(frame)
                timed.append(TaggedFrame(soc, fraction_s, frame))
                least_s = (empty_at - soc) - fraction_s - clock_uncertainty_s
                most_s = (now - soc) - fraction_s + clock_uncertainty_s
                if most_s < 0:
                    raise Unavailable("frames come before their time tags, so the two clocks do not agree")
                bounds.append((least_s, most_s))
                run_start = len(bounds) if least_s <= limit_s < most_s else run_start
            arrived.clear()
    least, most = np.array(bounds).T
    tags = np.array([each.soc + each.fraction_s for each in timed])
    busy_s = load.busy_s(*_late_spells(tags, most, limit_s)) if clock.real_time else np.zeros(len(tags))
    kept = slice(None) if least.max() > limit_s else slice(-frames, None)
    if left_out := len(timed) - len(timed[kept]):
        link.setbacks.add(UNTIMED, left_out)
    return Latencies(least[kept], most[kept], busy_s[kept], timed[kept])


def _late_spells(tags: Floats, latencies_s: Floats, limit_s: float) -> tuple[Floats, Floats]:
    """From when, and until when, a delay could touch each frame. It may queue behind the late ones before it."""
    follows_a_late_one = np.concatenate([[False], latencies_s[:-1] > limit_s])
    first = np.maximum.accumulate(np.where(follows_a_late_one, 0, np.arange(len(tags))))
    return tags[first], tags + latencies_s
