"""Turns samples in per unit into the frames of one stream."""

from __future__ import annotations

import struct

import numpy as np

from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof_reference.phasor.signals import Floats
from gridproof_reference.sv import Asdu, Frame
from gridproof_reference.sv.bulk import Layout, Rows
from gridproof_reference.sv.frames import AMPERES_PER_COUNT, DERIVED, QUANTITIES, SIMULATED, VOLTS_PER_COUNT

ORDINARY_LIMITS = {
    "Limits with Sampled Values": "the ordinary ones were applied (for a class, those of P and M), not those of "
    "Annex E of IEC/IEEE 60255-118-1 for a PMU with digital inputs, which Gridproof does not have"
}
_AT_REST = b"".join(struct.pack(">iI", 0, DERIVED if name.endswith("N") else 0) for name in QUANTITIES)


class SvStream:
    def __init__(self, keys: SvKeys, primaries: Primaries, nominal_hz: int) -> None:
        self.rate, self._primaries = keys.rate_at(nominal_hz), primaries
        asdu = Asdu(sv_id=keys.sv_id, smp_cnt=0, conf_rev=keys.conf_rev, smp_synch=keys.smp_synch, data=_AT_REST)
        frame = Frame(
            destination=bytes.fromhex(keys.destination.replace("-", "").replace(":", "")),
            tci=keys.priority << 13 | keys.vlan if keys.tagged else None,
            appid=keys.appid,
            reserved1=SIMULATED if keys.simulated else 0,
            asdus=(asdu,) * self.rate.asdus,
        )
        self.layout = Layout(frame)

    def new_rows(self, first_sample: int, frames: int) -> Rows:
        """Frames with their smpCnt and no values yet. Samples are numbered from any UTC second."""
        rows = np.tile(self.layout.template, (frames, 1))
        numbers = first_sample % self.rate.sample_hz + np.arange(frames * self.rate.asdus)
        self.layout.counts(rows)[:] = (numbers % self.rate.sample_hz).reshape(frames, -1)
        return rows

    def fill(self, rows: Rows, voltages_pu: Floats, current_gain: Floats | float) -> None:
        """`voltages_pu` has a row a phase. Each neutral is the sum of its phases."""
        counts = np.empty((len(QUANTITIES), voltages_pu.shape[1]), np.int32)
        counts[:3] = np.rint(voltages_pu * (current_gain * self._primaries.amperes / AMPERES_PER_COUNT))
        counts[4:7] = np.rint(voltages_pu * (self._primaries.volts / VOLTS_PER_COUNT))
        counts[3], counts[7] = counts[0] + counts[1] + counts[2], counts[4] + counts[5] + counts[6]
        values = self.layout.values(rows)
        for quantity, row in enumerate(counts):
            values[:, :, quantity] = row.reshape(len(rows), -1)
