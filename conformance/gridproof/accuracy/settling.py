"""How long TVE is over 1 % after a step, which C37.118-2005 has measured and sets no limit."""

from __future__ import annotations

import numpy as np

from gridproof.accuracy.errors import ErrorMeter, errors_of
from gridproof.accuracy.measurements import offset_of
from gridproof.accuracy.runs import Run, line_of, show_frame
from gridproof.accuracy.signal_bench import Sample, Setting
from gridproof.accuracy.steps import TIME_AXIS
from gridproof.core.evidence import Evidence
from gridproof.core.numbers import against, duration
from gridproof.core.record import Plot
from gridproof.core.verdicts import not_measured, warn
from gridproof_reference.phasor import transients
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT, TVE
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Floats


def measure_transients(meter: ErrorMeter, run: Run, evidence: Evidence) -> None:
    """A device that never comes back gets a warning."""
    for setting in meter.bench.settings:

        def work(point: Point, setting: Setting = setting) -> None:
            run.keep(Sample(setting, point, meter.measure(run, setting, point).seen))

        meter.each_point(run, setting, work)
    if not run.samples:
        not_measured(next(iter(run.missing.values())), needed=False)
    longest: dict[str, tuple[float, Setting]] = {}
    unsettled: list[str] = []
    for sample in run.samples:
        name, setting, settled_s = sample.point.series, sample.setting, _settled_s(sample)
        if settled_s is None:
            if not unsettled:
                _show_last_over(sample, evidence)
            unsettled.append(_why_unsettled(sample))
            continue
        over = sample.seen.seconds[_tve(sample) > LEVEL_TVE_PERCENT]
        outside = f"{len(over)} reports over it, from {1e3 * over[0]:+.0f} ms" if over.size else "none over it"
        evidence.details.append(f"{name}, {setting}: within 1 % from {1e3 * settled_s:.0f} ms on; {outside}")
        longest[name] = max(longest.get(name, (settled_s, setting)), (settled_s, setting))
    for name in dict.fromkeys(sample.point.series for sample in run.samples):
        evidence.plots.append(_plot(name, [sample for sample in run.samples if sample.point.series == name]))
    evidence.details += run.gaps
    if unsettled:
        warn(unsettled[0], unsettled[1:])
    if run.missing:
        not_measured(f"measured only in part: {next(iter(run.missing.values()))}", needed=False)
    times = "; ".join(f"{1e3 * s:.0f} ms after a {name} ({setting})" for name, (s, setting) in longest.items())
    evidence.observed(f"TVE is back within 1 %, at the slowest, {times}")


def all_settle(samples: list[Sample]) -> bool:
    return all(_settled_s(sample) is not None for sample in samples)


def _tve(sample: Sample) -> Floats:
    return np.asarray(errors_of(sample.point.signal, sample.seen).of[TVE].max(axis=0))


def _settled_s(sample: Sample) -> float | None:
    tve = _tve(sample)
    return None if np.isinf(tve).any() else transients.settles_at(sample.seen.seconds, tve, LEVEL_TVE_PERCENT)


def _show_last_over(sample: Sample, evidence: Evidence) -> None:
    seen = sample.seen
    tve = errors_of(sample.point.signal, seen).of[TVE]
    over = np.flatnonzero(tve.max(axis=0) > LEVEL_TVE_PERCENT)
    if over.size and (frame := seen.frame(over[-1])):
        about = f"the last TVE over 1 % after a {sample.point.series}, {sample.setting}"
        show_frame(evidence, about, frame, offset_of(TVE, seen.readings[tve[:, over[-1]].argmax()]))


def _why_unsettled(sample: Sample) -> str:
    tve, step = _tve(sample), f"a {sample.point.series} ({sample.setting})"
    if np.isinf(tve).any():
        return f"a phasor is not a number in the response to {step}"
    last = np.flatnonzero(tve > LEVEL_TVE_PERCENT)[-1:]
    if not last.size:
        return f"too few reports came after {step} to show that TVE stays under 1 %"
    size, when = against(tve[last[0]], LEVEL_TVE_PERCENT), duration(sample.seen.seconds[last[0]])
    return f"TVE never came back under 1 % to stay after {step}: {when} later, it was still {size} %"


def _plot(name: str, samples: list[Sample]) -> Plot:
    return Plot(
        title=f"TVE in a {name}; it should come back under the line",
        x_label=TIME_AXIS,
        y_label="TVE (%)",
        series=[line_of(str(sample.setting), sample.seen.seconds, _tve(sample)) for sample in samples],
        limit=LEVEL_TVE_PERCENT,
        over_limit=not all_settle(samples),
    )
