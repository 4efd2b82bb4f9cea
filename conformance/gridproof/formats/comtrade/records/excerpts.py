"""Fetches the line or the binary sample that a finding names, for its evidence."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from gridproof.core.evidence import Evidence
from gridproof.formats.comtrade.records.finding import Files, extension
from gridproof_reference.comtrade import Config, DataType, cff
from gridproof_reference.comtrade.report import FileFinding, Reading, Report
from gridproof_reference.comtrade.text import LINE_END, Source, wide_encoding
from gridproof_reference.dissection import FrameField

_BLOCK_BYTES = 1 << 16
_LONGEST_SHOWN = 240
_SECTION = re.compile(r"the (CFG|INF) section of (.+)")
_OF_SAMPLES = ("comtrade.dat.", "comtrade.binary.")
_SAMPLE_FIELDS = ("n", "timestamp", "analog", "status")


class FileSlices:
    """Reads only the slice asked for. A memory map would count towards the process's memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, file.seek(0, os.SEEK_END)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        self._file.seek(start)
        return self._file.read(max(0, stop - start))


def names_a_sample(finding: FileFinding, config: Config | None) -> bool:
    """Binary data have no lines."""
    return config is not None and config.ft is not DataType.ASCII and finding.rule.id.startswith(_OF_SAMPLES)


def show_place(finding: FileFinding, files: Files, reading: Reading, evidence: Evidence) -> list[str]:
    """A sample goes into the evidence. A line is returned, as a detail."""
    section = _SECTION.fullmatch(finding.file)
    path = next((each for each in files if each.name == (section[2] if section else finding.file)), None)
    if path is None or not finding.line:
        return []
    try:
        with path.open("rb") as file:
            source: Source = FileSlices(file)
            parts = cff.split(path.name, source, Report()) if extension(path) == ".cff" else {}
            if reading.config and names_a_sample(finding, reading.config):
                _show_sample(finding, parts["dat"].source if parts else source, reading.config, evidence)
                return []
            number = finding.line + (parts[section[1].lower()].first_line - 1 if section else 0)
            text = _line(source, number, reading.encoding)
    except OSError:
        return []  # The verdict stands on what was read before.
    return [f"line {number} of {path.name}: {text}"] if text else []


def _line(source: Source, number: int, encoding: str | None) -> str:
    """With its end, since that may be the fault."""
    wide = wide_encoding(source)
    narrow = encoding if encoding and not encoding.startswith(("ascii", "utf-16", "utf-32")) else "utf-8"
    to_skip, line = number - 1, ""
    for text in _blocks(source, wide or narrow):
        ends = len(LINE_END.findall(text))
        if ends < to_skip:
            to_skip -= ends
            continue
        rest = LINE_END.split(text, maxsplit=to_skip)[-1] if to_skip else text
        to_skip, end = 0, LINE_END.search(rest)
        line += rest[: end.end()] if end else rest
        if end or len(line) > _LONGEST_SHOWN:
            break
    return f"{line[:_LONGEST_SHOWN]}..." if len(line) > _LONGEST_SHOWN else line


def _blocks(source: Source, encoding: str) -> Iterator[str]:
    """None is cut inside a line's end."""
    decoder, held = codecs.getincrementaldecoder(encoding)("backslashreplace"), ""
    for start in range(0, len(source), _BLOCK_BYTES):
        text = held + decoder.decode(bytes(source[start : start + _BLOCK_BYTES]))
        whole = text.rstrip("\r") or text
        held = text[len(whole) :]
        yield whole
    yield held + decoder.decode(b"", final=True)


def _show_sample(finding: FileFinding, source: Source, config: Config, evidence: Evidence) -> None:
    size = config.row_dtype.itemsize
    start = ((finding.line or 1) - 1) * size
    if data := bytes(source[start : start + size]):
        label = f"sample {finding.line} of {finding.file}, at byte {start} of the data"
        evidence.show(label, data, field=finding.field, dissect=partial(_dissect_sample, config=config))


def _dissect_sample(data: bytes, config: Config) -> list[FrameField]:
    dtype = config.row_dtype
    if len(data) < dtype.itemsize:
        return [FrameField("part of a sample", 0, len(data), f"{len(data)} of {dtype.itemsize} bytes")]
    fields, offset = [], 0
    for name, values in zip(_SAMPLE_FIELDS, np.frombuffer(data, dtype)[0], strict=True):
        shown = ", ".join(f"{each:.10g}" for each in np.ravel(values).tolist())
        fields.append(FrameField(name, offset, values.nbytes, shown[:_LONGEST_SHOWN]))
        offset += values.nbytes
    return [each for each in fields if each.size]
