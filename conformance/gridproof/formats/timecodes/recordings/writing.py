"""Writes frames of a time code as symbol text or as a WAV file."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from gridproof.core.errors import UsageError
from gridproof.core.text import counted, printable
from gridproof.formats.timecodes.recordings.symbol_text import frame_text, header
from gridproof.formats.timecodes.recordings.wav import MOST_RATE_HZ, write_wav
from gridproof.targets.files import writing
from gridproof_reference.waveforms.framing import LAYOUTS, Code
from gridproof_reference.waveforms.modulation import FORMS, Signal, modulate
from gridproof_reference.waveforms.signals import CELL_S

Frames = Iterable[tuple[str, str | None]]
"""The symbols of each frame, and its PM bits if it has any."""

_USUAL_FORMS: dict[Code, str] = {"wwvb": "envelope", "irigb": "am"}


class Impairments(NamedTuple):
    """As in `Signal`."""

    noise: float = 0.0
    skew_ppm: float = 0.0
    jitter_s: float = 0.0
    seed: int = 0


def write_code(
    code: Code,
    frames: Frames,
    count: int,
    file: Path | None,
    folder: Path | None,
    form: str | None,
    rate_hz: int | None,
    impairments: Impairments,
) -> None:
    """Writes what the options of `gridproof generate` ask for."""
    form = form or (_USUAL_FORMS[code] if file and file.suffix.lower() == ".wav" else "symbols")
    forms = ["symbols", *(name for name, each in FORMS.items() if each.code == code)]
    if form not in forms:
        raise UsageError(f"--form: should be one of {', '.join(forms)}, not {form!r}")
    suffix = "txt" if form == "symbols" else "wav"
    path = folder / (file or f"{code}.{suffix}") if folder else file
    if (form != "symbols") != (path is not None and path.suffix.lower() == ".wav"):
        raise UsageError(f"--form {form}: a waveform, and only a waveform, goes to a file whose name ends in .wav")
    if form == "symbols" and (rate_hz or any(impairments[:3])):
        raise UsageError("--rate, --noise, --skew-ppm and --jitter-ms are for a waveform; name a .wav file")
    try:
        if path is None:
            sys.stdout.write(header(code))
            sys.stdout.writelines(frame_text(symbols, pm) for symbols, pm in frames)
        elif form == "symbols":
            write_symbols(path, code, frames)
        else:
            write_waveform(path, frames, count, _signal(form, rate_hz, impairments))
    except ValueError as error:  # Something that the code cannot carry.
        raise UsageError(str(error)) from None
    if path:
        print(printable(f"{path}: {counted(count, 'frame')}. Next: gridproof check {path}"))


def _signal(form: str, rate_hz: int | None, impairments: Impairments) -> Signal:
    least_hz, rate_hz = FORMS[form].least_rate_hz, FORMS[form].usual_rate_hz if rate_hz is None else rate_hz
    if not least_hz <= rate_hz <= MOST_RATE_HZ:
        raise UsageError(f"--rate: {form} needs {least_hz} to {MOST_RATE_HZ} samples/s, not {rate_hz}")
    if not all(map(math.isfinite, impairments[:3])):
        raise UsageError("--noise, --skew-ppm and --jitter-ms should be numbers")
    return Signal(form, rate_hz, *impairments)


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
