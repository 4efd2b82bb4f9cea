"""Reads the frames of a time code from a file: symbol text, WAV, an instrument's CSV, or a receiver's log."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from gridproof.core.errors import UsageError
from gridproof.core.text import counted
from gridproof.formats.timecodes.recordings.symbol_text import HEADER, SymbolParser, encoding_of
from gridproof_reference.timecode.received import Pulses, Received
from gridproof_reference.waveforms.framing import Code

if TYPE_CHECKING:
    from gridproof.formats.timecodes.recordings.demodulating import Demodulated
    from gridproof.formats.timecodes.recordings.instrument_csv import Table
    from gridproof.formats.timecodes.recordings.traces import Trace
    from gridproof_reference.waveforms.tuning import Tuning

__all__ = [
    "Code",
    "Pulses",
    "Received",
    "SymbolParser",
    "channel_read",
    "code_in",
    "read_recording",
    "recognises",
    "shortfall",
]

_HEAD_BYTES = 8192
_TABLE_HEAD_BYTES = 1 << 16
_CODES: tuple[Code, ...] = ("irigb", "wwvb")
_EXPORT_SUFFIXES = (".csv", ".tsv", ".txt")


def code_in(path: Path, head: bytes) -> Code | None:
    """The code that a file holds. A waveform is searched all through, since it may open with silence."""
    try:
        return _code_of_whole(path, head, path.stat().st_mtime_ns) if head else None
    except OSError:
        return None


def recognises(head: bytes) -> Code | None:
    """The code that a file holds, where its first bytes tell."""
    from gridproof.formats.timecodes.recordings import envelope_log, wav

    if wav.is_wav(head):
        return _code_of_wav(io.BytesIO(head))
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
            frames = _demodulated(path, file, code)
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


def channel_read(path: Path, code: Code) -> str | None:
    """Which channel of an instrument's CSV `read_recording` has read, and which others hold the code too."""
    if not _is_export(path, _head_of(path)):
        return None
    table, (read, *others) = _exported(path, code)
    text = f"{read.name}, of {counted(len(table.names), 'channel')}"
    if unread := [trace.name for trace in others if trace.holds_code]:
        return f"{text}; not checked, though the code is there too: {', '.join(unread)}"
    return text


def _text_of(head: bytes, size: int = _HEAD_BYTES) -> str:
    return head[:size].decode(encoding_of(head), "replace").replace("\r\n", "\n").replace("\r", "\n")


def _is_export(path: Path, head: bytes) -> bool:
    from gridproof.formats.timecodes.recordings import wav

    if wav.is_wav(head) or recognises(head):
        return False
    from gridproof.formats.timecodes.recordings import instrument_csv

    return path.suffix.lower() == ".csv" or instrument_csv.is_table(_text_of(head, _TABLE_HEAD_BYTES))


def _exported(path: Path, code: Code) -> tuple[Table, list[Trace]]:
    version = _version_of(path)
    return _table(path, version), _traces(path, version, code)


def _version_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


# A file is recognised, checked and described in turn, and may have millions of rows.
@lru_cache(maxsize=1)
def _table(path: Path, _version: tuple[int, int]) -> Table:
    from gridproof.formats.timecodes.recordings.instrument_csv import read_table

    with path.open(encoding=encoding_of(_head_of(path)), errors="replace") as text:
        return read_table(text)


@lru_cache(maxsize=1)
def _traces(path: Path, version: tuple[int, int], code: Code) -> list[Trace]:
    from gridproof.formats.timecodes.recordings.traces import traces_of

    return sorted(traces_of(_table(path, version), code), key=lambda trace: not trace.holds_code)


@lru_cache(maxsize=2)
def _found_in_wav(path: Path, _version: tuple[int, int], code: Code) -> tuple[Tuning, bool]:
    from gridproof.formats.timecodes.recordings.sampled import find_code
    from gridproof.formats.timecodes.recordings.wav import open_wav

    with path.open("rb") as file:
        return find_code(open_wav(file), code)


def _head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_TABLE_HEAD_BYTES)


def _demodulated(path: Path, file: BinaryIO, code: Code) -> Iterator[Demodulated]:
    from gridproof.formats.timecodes.recordings import envelope_log, wav
    from gridproof.formats.timecodes.recordings.demodulating import Demodulated, demodulate
    from gridproof.formats.timecodes.recordings.sampled import LEAST_RATE_HZ
    from gridproof_reference.waveforms.tuning import Tuning

    head = file.read(_TABLE_HEAD_BYTES)
    file.seek(0)
    if wav.is_wav(head):
        sound = wav.open_wav(file)
        if sound.rate_hz < LEAST_RATE_HZ[code]:
            raise UsageError(f"{sound.rate_hz} samples/s is too slow for {code}, which needs {LEAST_RATE_HZ[code]}")
        yield from demodulate(sound.blocks(), _found_in_wav(path, _version_of(path), code)[0])
        return
    if _is_export(path, head):
        table, traces = _exported(path, code)
        if table.error or not traces:
            raise UsageError(table.error or "the level never changes in any column")
        yield from demodulate(traces[0].signal.blocks(), traces[0].tuning)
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
                yield Demodulated(replace(frame, noisy=True, pulses=None, doubts=None), fills)
        else:
            raise UsageError(f"this is the log of a WWVB receiver, not {code}")


def _code_of_wav(file: BinaryIO, path: Path | None = None) -> Code | None:
    """With the file's path, the tuning is kept for reading it."""
    from gridproof.formats.timecodes.recordings.sampled import LEAST_RATE_HZ, find_code
    from gridproof.formats.timecodes.recordings.wav import open_wav
    from gridproof_reference.waveforms.signals import CARRIER_HZ
    from gridproof_reference.waveforms.slicing import cells_of
    from gridproof_reference.waveforms.tuning import slowed

    try:
        sound = open_wav(file)
    except UsageError:
        return None
    for code in _CODES:
        if sound.rate_hz < LEAST_RATE_HZ[code]:
            continue
        tuning, found = _found_in_wav(path, _version_of(path), code) if path else find_code(sound, code)
        if found:
            return code
        if code == "wwvb":  # A few seconds of it hold no group of ten.
            cells = list(islice(cells_of(slowed(sound.blocks(), tuning), tuning), 20))
            clean = bool(cells) and not any(cell.noisy or cell.symbol == "?" for cell in cells)
            if clean or abs(tuning.carrier_hz - CARRIER_HZ[code]) < 100:
                return code
    return None


@lru_cache(maxsize=1)
def _code_of_whole(path: Path, head: bytes, _changed_ns: int) -> Code | None:
    from gridproof.formats.timecodes.recordings.wav import is_wav

    if is_wav(head):
        with path.open("rb") as file:
            return _code_of_wav(file, path)
    if code := recognises(head):
        return code
    if path.suffix.lower() not in _EXPORT_SUFFIXES or not _is_export(path, head):
        return None
    for code in _CODES:
        with contextlib.suppress(UsageError):
            if any(trace.holds_code for trace in _exported(path, code)[1]):
                return code
    return None
