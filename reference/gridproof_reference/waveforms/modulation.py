"""Turns frames of symbols into samples, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import (
    AMPLITUDE_RATIO,
    CARRIER_HZ,
    CELL_S,
    PHASE_CHANGE_S,
    PULSE_WIDTHS,
    Samples,
)

_BLOCK = 1 << 15
# Rounding must not move a sample that is exactly on an edge to before it.
_NUDGE_CELLS = 1e-7


class Form(NamedTuple):
    code: Code
    usual_rate_hz: int
    least_rate_hz: int
    channels: int = 1


FORMS = {
    "envelope": Form("wwvb", 1_000, 50),
    "baseband": Form("wwvb", 1_000, 50, channels=2),
    "carrier": Form("wwvb", 192_000, 125_000),
    "level": Form("irigb", 48_000, 1_000),
    "am": Form("irigb", 48_000, 4_000),
    "manchester": Form("irigb", 48_000, 8_000),
}


@dataclass(frozen=True)
class Signal:
    form: str
    rate_hz: int
    noise: float = 0.0
    """The rms of white noise on each channel, as a part of the full amplitude."""
    skew_ppm: float = 0.0
    """How fast the transmitter's clock runs."""
    jitter_s: float = 0.0
    """The rms error of each cell's start. The carrier's phase is not disturbed."""
    seed: int = 0
    widths: Mapping[str, float] = field(default_factory=lambda: PULSE_WIDTHS)
    amplitude_ratio: float | None = None
    """In place of the standard's."""


def modulate(frames: Iterable[tuple[str, str | None]], signal: Signal) -> Iterator[Samples]:
    """Each frame is its symbols and its PM bits, if any. A block has a column a channel, and a full amplitude of 1."""
    cell_s = CELL_S[FORMS[signal.form].code]
    cells_per_sample = (1 + signal.skew_ppm * 1e-6) / (signal.rate_hz * cell_s)
    random = np.random.default_rng(signal.seed)
    cells_sent = samples_sent = 0
    last_bit, last_error = "0", 0.0
    for symbols, pm in frames:
        # Jitter and Manchester's half chip reach into the cells on either side.
        widths = np.array([0.0, *(signal.widths.get(each, 0.0) for each in symbols + "M")])
        bits = last_bit + (pm or "").ljust(len(symbols), "0")
        signs = np.array([-1.0 if bit == "1" else 1.0 for bit in bits + bits[-1]])
        errors = np.append(last_error, random.normal(0, signal.jitter_s / cell_s, len(symbols)).clip(-0.2, 0.2))
        end = math.ceil((cells_sent + len(symbols) - _NUDGE_CELLS) / cells_per_sample)
        for first in range(samples_sent, end, _BLOCK):
            steady = np.arange(first, min(first + _BLOCK, end)) * cells_per_sample - cells_sent
            cells = steady + (1 + _NUDGE_CELLS)
            if signal.jitter_s:
                cells -= np.interp(steady, np.arange(len(errors)), errors)
            block = _shape(signal, cells, steady * cell_s, widths, signs)
            yield block + random.normal(0, signal.noise, block.shape) if signal.noise else block
        cells_sent, samples_sent, last_bit, last_error = cells_sent + len(symbols), end, bits[-1], errors[-1]


def _shape(signal: Signal, cells: Samples, seconds: Samples, widths: Samples, signs: Samples) -> Samples:
    """`cells` is the time of each sample, as an index into `widths` and `signs`."""
    code = FORMS[signal.form].code
    if signal.form == "manchester":
        # The edge on each millisecond carries the chip, so a chip begins half a millisecond early.
        chip, within = np.divmod(cells * 10 + 0.5, 1)
        high = (chip % 10 + 0.5) / 10 < widths[chip.astype(int) // 10]
        return np.where(high == (within >= 0.5), 1.0, -1.0)[:, None]
    whole = cells.astype(int)
    pulse: NDArray[np.bool_] = cells - whole < widths[whole]
    if signal.form == "level":
        return pulse.astype(float)[:, None]
    wave = np.where(pulse == (code == "irigb"), 1.0, 1 / (signal.amplitude_ratio or AMPLITUDE_RATIO[code]))
    if signal.form in ("baseband", "carrier"):
        wave *= signs[(cells - PHASE_CHANGE_S).astype(int)]
    if signal.form in ("am", "carrier"):
        wave *= np.sin(2 * np.pi * CARRIER_HZ[code] * seconds)
    return np.column_stack((wave, np.zeros_like(wave))) if signal.form == "baseband" else wave[:, None]
