"""Reads the frames of a time code from a file: symbol text, WAV, or a receiver's log."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.recordings.symbol_text import HEADER, SymbolParser, encoding_of
from gridproof_reference.timecode.received import Pulses, Received
from gridproof_reference.waveforms.framing import Code

if TYPE_CHECKING:
    from gridproof.formats.timecodes.recordings.demodulating import Demodulated

__all__ = ["Code", "Pulses", "Received", "SymbolParser", "read_recording", "recognises", "shortfall"]

_HEAD_BYTES = 8192
_LEAST_RATE_HZ: dict[Code, int] = {"wwvb": 20, "irigb": 1000}
_GROUPS = re.compile("(?:[01]{9}M){5}")


def recognises(head: bytes) -> Code | None:
    """The code that a file holds, where its first bytes tell."""
    from gridproof.formats.timecodes.recordings import envelope_log, wav

    if wav.is_wav(head):
        return _code_of_wav(head)
    text = _text_of(head)
    if named := HEADER.search(text):
        return "wwvb" if named[2].lower() == "wwvb" else "irigb"
    if envelope_log.LINE.search(text):
        return "wwvb"
    symbols = re.sub(r"(?m)#.*|^\s*PM.*|^\s*AM|\s", "", text.upper()).replace("P", "M").replace("2", "M")
    if re.search("M[01]{8}M(?:[01]{9}M){9}", symbols):
        return "irigb"
    return "wwvb" if re.search("M[01]{8}M(?:[01]{9}M){5}(?:M|$)", symbols) else None


def read_recording(path: Path, code: Code) -> Iterator[Received]:
    """The frames of a file, in order. Raises `UsageError` at what cannot be read; a truncated file just ends."""
    from gridproof.formats.timecodes.recordings.demodulating import with_agreed_times

    try:
        with path.open("rb") as file:
            frames = _demodulated(file, code)
            yield from with_agreed_times(frames) if code == "wwvb" else (each.frame for each in frames)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def shortfall(path: Path) -> str | None:
    """What a WAV file that was cut off lacks. Call it on a file that `read_recording` has read."""
    from gridproof.formats.timecodes.recordings import wav

    with path.open("rb") as file:
        lacking = wav.open_wav(file).lacking_bytes if wav.is_wav(file.read(4)) else 0
    return f"{path} is cut short: {lacking} bytes of the samples that it declares are missing" if lacking else None


def _text_of(head: bytes) -> str:
    return head[:_HEAD_BYTES].decode(encoding_of(head), "replace").replace("\r", "\n")


def _demodulated(file: BinaryIO, code: Code) -> Iterator[Demodulated]:
    from gridproof.formats.timecodes.recordings import envelope_log, wav
    from gridproof.formats.timecodes.recordings.demodulating import Demodulated, demodulate
    from gridproof_reference.waveforms.tuning import Tuning, tune

    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if wav.is_wav(head):
        sound = wav.open_wav(file)
        if sound.rate_hz < _LEAST_RATE_HZ[code]:
            raise UsageError(f"{sound.rate_hz} samples/s is too slow for {code}, which needs {_LEAST_RATE_HZ[code]}")
        yield from demodulate(sound.blocks(), tune(code, sound.rate_hz, sound.excerpts()))
        return
    # Comments may be in any code page, so bytes that are not UTF-8 are no error in themselves.
    with io.TextIOWrapper(file, encoding_of(head), errors="replace") as text:
        if not envelope_log.LINE.search(_text_of(head)):
            parser = SymbolParser(code, strict=True)
            while line := text.readline(_HEAD_BYTES):
                yield from map(Demodulated, parser.feed(line))
            yield from map(Demodulated, parser.finish())
        elif code == "wwvb":
            # A receiver distorts the pulses even on a quiet night.
            for frame, fills in demodulate(envelope_log.samples_of(text), Tuning(code, envelope_log.RATE_HZ)):
                yield Demodulated(replace(frame, noisy=True, pulses=None), fills)
        else:
            raise UsageError(f"this is the log of a WWVB receiver, not {code}")


def _code_of_wav(head: bytes) -> Code | None:
    from gridproof.formats.timecodes.recordings.wav import open_wav
    from gridproof_reference.waveforms.signals import CARRIER_HZ
    from gridproof_reference.waveforms.slicing import cells_of
    from gridproof_reference.waveforms.tuning import slowed, tune

    try:
        sound = open_wav(io.BytesIO(head))
    except UsageError:
        return None
    for code in ("irigb", "wwvb"):
        if sound.rate_hz < _LEAST_RATE_HZ[code]:
            continue
        tuning = tune(code, sound.rate_hz, sound.excerpts())
        cells = list(cells_of(slowed(sound.blocks(), tuning), tuning))
        if _GROUPS.search("".join(cell.symbol for cell in cells)):
            return code
        # At a high rate the head holds only a second or two of WWVB.
        clean = bool(cells) and not any(cell.noisy or cell.symbol == "?" for cell in cells)
        if code == "wwvb" and (clean or abs(tuning.carrier_hz - CARRIER_HZ[code]) < 100):
            return code
    return None
