"""FREQ and DFREQ under C37.118-2005, which sets them no limit. One that is plainly wrong still draws a warning."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.errors import INTEGER_DFREQ_SCALE, ErrorMeter
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import Observation, Reading, Setting
from gridproof.core.evidence import Evidence
from gridproof.core.numbers import against, plain
from gridproof.core.verdicts import not_measured, warn
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal

# Twenty times what a class allows of frequency, and ten times its strictest limit on ROCOF.
_WRONG_HZ = 0.1
_WRONG_HZ_S = 1.0
_NO_LIMIT = "C37.118-2005 sets it no limit"


def plainly_wrong(signal: Signal, seen: Observation) -> list[str]:
    """On a steady signal. The median is taken, so that noise is not held against the device."""
    for reading in seen.readings:
        hz, hz_s = np.median(reading.frequency_hz), np.median(reading.rocof_hz_s)
        if not abs(hz - signal.frequency_hz) < _WRONG_HZ:
            return [f"FREQ gives {hz:.6g} Hz for a signal of {signal.frequency_hz:.7g} Hz; {_NO_LIMIT}"]
        # Noise on a float DFREQ that comes in hundredths looks that much larger.
        if not abs(hz_s) < _WRONG_HZ_S * (10 if reading.float_dfreq else 1):
            return [f"DFREQ gives {plain(hz_s)} Hz/s for a steady signal of {signal.frequency_hz:.7g} Hz; {_NO_LIMIT}"]
    return []


def measure_rocof(meter: ErrorMeter, run: Run, evidence: Evidence) -> None:
    """On a ramp, which shows a DFREQ that is always zero, or of the wrong sign or scale."""
    found: dict[str, bool] = {}
    for setting in meter.bench.settings:

        def work(point: Point, setting: Setting = setting) -> None:
            for reading in meter.bench.observe(setting, point).readings:
                hz_s = float(np.median(reading.rocof_hz_s))
                said = f"DFREQ gives {against(hz_s, point.value)} Hz/s on a ramp of {point.value:g} Hz/s, {setting}"
                found[said] = _is_near(hz_s / point.value, reading)

        meter.each_point(run, setting, work)
    evidence.details += run.gaps
    if wrong := [said for said, near in found.items() if not near]:
        warn(f"{wrong[0]}; {_NO_LIMIT}", wrong[1:])
    if run.missing:
        not_measured(next(iter(run.missing.values())), needed=False)
    evidence.observed(next(iter(found)))


def _is_near(ratio: float, reading: Reading) -> bool:
    scales = (1, INTEGER_DFREQ_SCALE) if reading.float_dfreq else (1,)
    return any(0.5 < ratio / scale < 1.5 for scale in scales)
