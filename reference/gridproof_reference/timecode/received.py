"""One frame of a time code, as it was found in a recording or on a link."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

LEAD_IN = 3
"""How many symbols are kept of the cut frame with which a recording opens."""


@dataclass(frozen=True)
class Pulses:
    """What was measured of one frame of a waveform. In hiss, each width is the usual one of its kind."""

    widths_s: tuple[float, ...]
    """One for each symbol: WWVB's time at low power, or IRIG-B's time high."""
    resolution_s: float
    """How far a width may be off through sampling and demodulation alone."""
    amplitude_ratio: float | None
    """High to low. None where the form has none: level shift, Manchester, or an envelope of logic levels."""


@dataclass(frozen=True)
class Doubts:
    """How far to trust each symbol of a noisy waveform."""

    chances: tuple[float, ...]
    """That it was misread."""
    runners_up: str
    """What it would then be."""
    in_burst: bool
    """The frame met more than a steady hiss."""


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
    skipped: int = 0
    """Where it follows no frame, how many symbols, or places for one, were skipped to find it."""
    skipped_clear: int = 0
    """Those of them that were neither silence nor noise."""
    doubts: Doubts | None = None
    no_signal: bool = False
    """The signal starts or stops within it, or is not there at all."""
    duration_s: float | None = None
    """By the recording's clock."""
    arrived: datetime | None = None
    """By the host's clock, if it came live."""

    @property
    def is_damaged(self) -> bool:
        """A burst or a break has spoilt it so far that its symbols are no evidence."""
        return self.doubt >= 1 and (self.no_signal or self.doubts is None or self.doubts.in_burst)

    @property
    def doubt(self) -> float:
        """The chance that any symbol was misread. It is 1 in noise that could not be measured."""
        if not self.noisy:
            return 0.0
        return min(1.0, sum(self.doubts.chances)) if self.doubts else 1.0
