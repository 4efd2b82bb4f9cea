"""The figures that define the signals: NIST's enhanced WWVB format, section 2, and C37.118-2005 Annex F."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.waveforms.framing import Code

Samples = NDArray[np.float64]
Baseband = NDArray[np.complex128]

CELL_S: dict[Code, float] = {"wwvb": 1.0, "irigb": 0.01}
FRAME_S: dict[Code, float] = {"wwvb": 60.0, "irigb": 1.0}
CARRIER_HZ: dict[Code, float] = {"wwvb": 60_000.0, "irigb": 1_000.0}
AMPLITUDE_RATIO: dict[Code, float] = {"wwvb": 7.0, "irigb": 10 / 3}
# As parts of a cell, and the same in both codes. WWVB's pulse is low power; IRIG-B's is the high level.
PULSE_WIDTHS = {"0": 0.2, "1": 0.5, "M": 0.8}
PHASE_CHANGE_S = 0.1
