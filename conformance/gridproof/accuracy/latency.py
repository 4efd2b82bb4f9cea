"""Reporting latency: from a frame's time tag to its arrival."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.measurements import Measurement
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import Latencies, Setting
from gridproof.core.text import counted
from gridproof_reference.phasor.classes import LATENCY_FRAMES
from gridproof_reference.phasor.limits import LATENCY
from gridproof_reference.phasor.signals import Floats

_PLOTTED_POINTS = 50


def run_latency(meter: ErrorMeter, run: Run, setting: Setting) -> None:
    limit_s = meter.claims.limit(run.test, LATENCY, run.accuracy_class, setting) or 0

    def work(_: object) -> None:
        timed = meter.bench.latencies(setting, LATENCY_FRAMES, limit_s)
        least_s, most_s = _own_latency_s(timed, limit_s), timed.most_s
        run.signals, run.frames = run.signals + 1, run.frames + len(most_s)
        for stretch in np.array_split(np.arange(len(most_s)), min(_PLOTTED_POINTS, len(most_s))):
            least, most = float(least_s[stretch].max()), float(most_s[stretch].max())
            where = f"frames {stretch[0] + 1} to {stretch[-1] + 1}"
            # The value shown is the bound that decides.
            deciding_s = np.where(least_s > limit_s, timed.least_s, 0) if least > limit_s else most_s
            worst = stretch[deciding_s[stretch].argmax()]
            found = Measurement(LATENCY, float(deciding_s[worst]), least, most, limit_s, setting, where)
            run.measurements.append(found._replace(x=float(stretch[0] + 1), frame=timed.frames[worst]))
        if excused := np.count_nonzero((timed.least_s > limit_s) & (least_s <= limit_s)):
            run.missing[f"{counted(int(excused), 'frame')}, {setting}"] = (
                f"{excused} of {len(most_s)} frames came late while this host was so busy that it may have been the "
                "cause; measure latency again on a quiet host"
            )

    meter.each_point(run, setting, work)


def _own_latency_s(timed: Latencies, limit_s: float) -> Floats:
    """The least that each frame would have taken on a quiet host. Load delays some frames, never every one."""
    always_late = timed.most_s.min() > limit_s and np.median(timed.least_s) > limit_s
    return timed.least_s if always_late else timed.least_s - timed.busy_s
