"""The rate of a code, by the clock of its recording."""

from __future__ import annotations

from dataclasses import dataclass

from gridproof_reference.timecode.received import Received

RATE_WARNS_PPM = 1000
"""Neither text gives a tolerance. A recorder's crystal is good to about a tenth of this."""

_END_ERROR_CELLS, _END_LAG_CELLS = 0.05, 8


@dataclass
class Rate:
    cell_s: float
    _cells: int = 0
    _recorded_s: float = 0.0
    _runs: int = 0
    _last: int | None = None

    def add(self, frame: Received, number: int) -> None:
        """The errors in the lengths of successive frames cancel, so only the ends of each run count."""
        if frame.duration_s:
            self._cells += len(frame.symbols)
            self._recorded_s += frame.duration_s
            self._runs += not (frame.follows and self._last == number - 1)
            self._last = number

    @property
    def measured(self) -> bool:
        return self._cells > 0

    @property
    def fast_ppm(self) -> float:
        return 1e6 * (self._cells * self.cell_s / self._recorded_s - 1)

    @property
    def uncertainty_ppm(self) -> float:
        # A cell's start is found with the help of its neighbours, which at an end all lie on one side.
        end_error_cells = _END_ERROR_CELLS + _END_LAG_CELLS * min(0.01, abs(self.fast_ppm) / 1e6)
        return 1e6 * 2 * end_error_cells * self._runs / self._cells

    def __str__(self) -> str:
        return f"{round(self.fast_ppm):+d} ppm (± {max(1, round(self.uncertainty_ppm))}) against the recording's clock"
