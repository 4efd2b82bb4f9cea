"""Reporting latency: from a frame's time tag to its arrival."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.errors import ErrorMeter
from gridproof.accuracy.measurements import Measurement
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import Setting
from gridproof_reference.phasor.classes import LATENCY_FRAMES
from gridproof_reference.phasor.limits import LATENCY

_PLOTTED_POINTS = 50


def run_latency(meter: ErrorMeter, run: Run, setting: Setting) -> None:
    limit_s = meter.claims.limit(run.test, LATENCY, run.accuracy_class, setting) or 0

    def work(_: object) -> None:
        least_s, most_s = meter.bench.latencies(setting, LATENCY_FRAMES, limit_s)
        run.signals, run.frames = run.signals + 1, run.frames + len(most_s)
        for stretch in np.array_split(np.arange(len(most_s)), min(_PLOTTED_POINTS, len(most_s))):
            least, most = float(least_s[stretch].max()), float(most_s[stretch].max())
            where = f"frames {stretch[0] + 1} to {stretch[-1] + 1}"
            # The value shown is the bound that decides.
            value = least if least > limit_s else most
            run.measurements.append(
                Measurement(LATENCY, value, least, most, limit_s, setting, where, x=float(stretch[0] + 1))
            )

    meter.each_point(run, setting, work)
