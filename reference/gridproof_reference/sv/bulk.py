"""Many frames of one stream as an array, with a row of bytes for each."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from gridproof_reference.sv.codec import encode
from gridproof_reference.sv.frames import DATASET_SIZE, QUANTITIES, Frame

Rows = NDArray[np.uint8]


class Layout:
    """The fields have fixed widths, so a stream's frames differ only in smpCnt and the data, each at a fixed place."""

    def __init__(self, frame: Frame) -> None:
        """Its ASDUs are all of one size, and hold the dataset of 9-2 LE."""

        def filled(smp_cnt: int, byte: int) -> Rows:
            asdus = (replace(each, smp_cnt=smp_cnt, data=bytes([byte] * DATASET_SIZE)) for each in frame.asdus)
            return np.frombuffer(encode(replace(frame, asdus=tuple(asdus))), np.uint8)

        self.template = np.frombuffer(encode(frame), np.uint8)
        self.asdus = len(frame.asdus)
        in_counts, in_data = filled(0, 0) != filled(0xFFFF, 0), filled(0, 0) != filled(0, 0xFF)
        self._fixed = ~(in_counts | in_data)
        self._count_at, self._data_at = int(in_counts.argmax()), int(in_data.argmax())
        self._asdu_size = int(np.flatnonzero(in_counts)[2]) - self._count_at if self.asdus > 1 else 0

    def fits(self, rows: Rows) -> NDArray[np.bool_]:
        """Which rows are of this stream."""
        return np.asarray((rows[:, self._fixed] == self.template[self._fixed]).all(axis=1))

    def counts(self, rows: Rows) -> NDArray[Any]:
        """A view of smpCnt, by frame and ASDU."""
        first = rows[:, self._count_at : self._count_at + 2].view(">u2")
        return as_strided(first, (len(rows), self.asdus), (rows.strides[0], self._asdu_size))

    def values(self, rows: Rows) -> NDArray[Any]:
        """A view of the values, by frame, ASDU and quantity. It steps over the quality words."""
        first = rows[:, self._data_at : self._data_at + DATASET_SIZE].view(">i4")
        return as_strided(first, (len(rows), self.asdus, len(QUANTITIES)), (rows.strides[0], self._asdu_size, 8))
