"""One frame of a time code, as it was found in a recording or on a link."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

LEAD_IN = 3
"""How many symbols are kept of the cut frame with which a recording opens."""


@dataclass(frozen=True)
class Pulses:
    """What was measured of one frame of a clean waveform."""

    widths_s: tuple[float, ...]
    """One for each symbol: WWVB's time at low power, or IRIG-B's time high."""
    resolution_s: float
    """How far a width may be off through sampling and demodulation alone."""
    amplitude_ratio: float | None
    """High to low. None where the form has none: level shift, Manchester, or an envelope of logic levels."""


@dataclass(frozen=True)
class Received:
    symbols: str
    """0, 1, M, or ? for unreadable; for WWVB, the AM symbols. It runs to the next frame, whatever length that makes."""
    place: str
    """Such as "line 12" or "61.000 s"."""
    follows: bool
    """It starts where the frame before it ended."""
    pm: str | None = None
    noisy: bool = False
    """Faults in it may be the reception's, not the transmitter's."""
    utc: datetime | None = None
    """WWVB only: the minute on which it and its neighbours agree."""
    pulses: Pulses | None = None
    lead_in: str = ""
    """Where it follows no frame, the last symbols before it, if they were read clearly."""
