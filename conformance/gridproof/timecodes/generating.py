"""Writes frames of a time code as symbol text or as a WAV file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from gridproof.files import writing
from gridproof.timecodes.symbol_text import frame_text, header
from gridproof.timecodes.wav import write_wav
from gridproof_reference.waveforms.framing import LAYOUTS, Code
from gridproof_reference.waveforms.modulation import FORMS, Signal, modulate
from gridproof_reference.waveforms.signals import CELL_S

Frames = Iterable[tuple[str, str | None]]
"""The symbols of each frame, and its PM bits if it has any."""


def write_symbols(path: Path, code: Code, frames: Frames) -> None:
    with writing(path) as (unfinished,), unfinished.open("w", encoding="utf-8", newline="\n") as file:
        file.write(header(code))
        file.writelines(frame_text(symbols, pm) for symbols, pm in frames)


def write_waveform(path: Path, frames: Frames, count: int, signal: Signal) -> None:
    """`count` is the number of frames."""
    form = FORMS[signal.form]
    # A cell more for each frame is room for any leap seconds.
    most_s = count * (len(LAYOUTS[form.code]) + 1) * CELL_S[form.code] / (1 + signal.skew_ppm * 1e-6)
    gain = 0.9 / (1 + 4 * signal.noise)  # Leaves room for the noise's peaks.
    with writing(path) as (unfinished,), unfinished.open("wb") as file:
        blocks = (block * gain for block in modulate(frames, signal))
        write_wav(file, blocks, signal.rate_hz, form.channels, round(most_s * signal.rate_hz))
