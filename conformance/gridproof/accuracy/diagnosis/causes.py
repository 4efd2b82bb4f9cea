"""Which of the causes that fit the reports explain which checks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gridproof.accuracy.diagnosis import channel_errors
from gridproof.accuracy.diagnosis.fixed_filter import fixed_filter
from gridproof.accuracy.diagnosis.suspects import Suspect
from gridproof.accuracy.diagnosis.swapped_phases import swapped_phases
from gridproof.accuracy.diagnosis.timing import time_offset
from gridproof.accuracy.signal_bench import Sample
from gridproof.core.record import Cause

Finder = Callable[[list[Sample]], Suspect | None]
MetWithout = Callable[[Sequence[Suspect]], bool]
"""Whether a check would be within its limits with these taken out."""

OF_WIRING: tuple[Finder, ...] = (
    channel_errors.angle_sign,
    swapped_phases,
    channel_errors.peak_for_rms,
    channel_errors.ratio_error,
)
EVERY_KIND: tuple[Finder, ...] = (*OF_WIRING, time_offset, channel_errors.phase_error, fixed_filter)
"""Each is looked for in what those before it leave."""
_TOGETHER = "Some of these checks need the other cause put right as well."


def causes_of(
    samples: list[Sample], checks: Mapping[str, MetWithout], finders: Sequence[Finder] = EVERY_KIND
) -> list[Cause]:
    suspects, causes = [], []
    with np.errstate(all="ignore"):
        for find in finders:
            if suspect := find(samples):
                suspects.append(suspect)
                samples = [sample for sample in suspect.taken_from(samples) if sample.seen.seconds.size]
            if not samples:
                return []
        curable = {check: met for check, met in checks.items() if suspects and met(suspects)}
        for suspect in suspects:
            others = [each for each in suspects if each is not suspect]
            alone = [check for check, met in curable.items() if not others or met([suspect])]
            explains = [check for check, met in curable.items() if check in alone or not met(others)]
            advice = suspect.advice if explains == alone else f"{suspect.advice} {_TOGETHER}"
            if explains:
                causes.append(Cause(name=suspect.name, summary=suspect.summary, advice=advice, explains=explains))
    return causes


def without(suspects: Sequence[Suspect], samples: list[Sample]) -> list[Sample]:
    for suspect in suspects:
        samples = suspect.taken_from(samples)
    return samples
