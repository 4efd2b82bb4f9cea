"""The waveform of a planned record, a second at a time, so that a long one takes no more memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridproof.playback.manifest import MARK_PU, PlannedRecord
from gridproof_reference.phasor.signals import Floats, Signal


class Second(NamedTuple):
    soc: int
    voltages_pu: Floats
    """A row a phase."""
    current_gain: Floats


def seconds_of(record: PlannedRecord, nominal_hz: int, sample_hz: int) -> Iterator[Second]:
    rated = Signal(nominal_hz, nominal_hz).sample(np.arange(sample_hz) / sample_hz)
    spans = [(slot, [round(each * sample_hz) for each in slot.applied_s]) for slot in record.slots]
    for soc in range(record.start_soc, record.start_soc + record.seconds):
        voltages, gain = rated * (MARK_PU if soc == record.mark_soc else 1), np.ones(sample_hz)
        for slot, (applied_from, applied_until) in spans:
            zero = (soc - slot.epoch_soc) * sample_hz
            first, end = max(applied_from, zero), min(applied_until, zero + sample_hz)
            if first < end:
                voltages[:, first - zero : end - zero] = slot.signal.sample(np.arange(first, end) / sample_hz)
                gain[first - zero : end - zero] = slot.signal.current_gain
        yield Second(soc, voltages, gain)
