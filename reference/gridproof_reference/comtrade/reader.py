"""The reader: from the bytes of a record's files to its samples and findings."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridproof_reference.comtrade import cff, rules, split_dat
from gridproof_reference.comtrade.ascii_dat import AsciiReader
from gridproof_reference.comtrade.binary_dat import binary_blocks, decode_rows
from gridproof_reference.comtrade.cff import Part
from gridproof_reference.comtrade.cfg import read_config
from gridproof_reference.comtrade.rate_changes import RateChanges
from gridproof_reference.comtrade.record import Config, DataType, Record
from gridproof_reference.comtrade.report import Reading, Report, UnreadableError
from gridproof_reference.comtrade.sample_checks import SampleChecks
from gridproof_reference.comtrade.text import Source, check_controls, check_encoding, decode

_DAY_S = 86_400


def read(files: Mapping[str, Source], *, encoding: str | None = None) -> Reading:
    """Read a record. `files` maps the name of each file, or just its extension, to its bytes.

    No content raises. `encoding` replaces the guess for text that is not ASCII, UTF-8 of 2013, or marked.
    The raw arrays of binary data are views of the bytes given.
    """
    reader, blocks = _Reader(encoding), list[Record]()
    reading = reader.run(files, lambda block: blocks.append(block) if block.config.ft is DataType.ASCII else None)
    config = reading.config
    if not config or reader.data is None or not reading.rows:
        return reading
    if config.ft is DataType.ASCII:
        fields = zip(*((b.numbers, b.timestamps, b.analog, b.status_words) for b in blocks), strict=True)
        numbers, timestamps, analog, status_words = map(np.concatenate, fields)
        record = Record(config, numbers, timestamps, analog, status_words)
    else:
        record = decode_rows(reader.data, config, 0, reading.rows)
    return replace(reading, record=replace(record, hdr=reading.hdr, inf=reading.inf))


def scan(
    files: Mapping[str, Source], on_block: Callable[[Record], object] | None = None, *, encoding: str | None = None
) -> Reading:
    """Find all that `read` does, keeping no samples. The data are sliced a megabyte at a time."""
    return _Reader(encoding).run(files, on_block)


def _span(seconds: float) -> str:
    return f"{seconds / _DAY_S:.0f} days" if abs(seconds) > 2 * _DAY_S else f"{seconds:.6g} s"


class _Reader:
    def __init__(self, encoding: str | None) -> None:
        self.asked, self.report = encoding, Report()
        self.config: Config | None = None
        self.encoding: str | None = None
        self.data: Source | None = None
        """Set once the data have been read to their end."""
        self.rows = 0
        self._allows_utf8 = False
        self.pieces: dict[str, Part] = {}
        """The numbered files that stand for a DAT, by extension."""

    def run(self, files: Mapping[str, Source], on_block: Callable[[Record], object] | None) -> Reading:
        report, parts = self.report, self._parts(files)
        if "cfg" not in parts:
            report.refuse(rules.FILE_CFG_PRESENT, "there is no CFG")
        if "dat" not in parts and not self.pieces:
            report.refuse(rules.FILE_DAT_PRESENT, "there is no DAT")
        with suppress(UnreadableError):
            if "cfg" in parts:
                self.config = self._config(parts["cfg"])
                if self.pieces:
                    parts["dat"] = split_dat.join(list(self.pieces.values()), self.config, report)
                if "dat" in parts:
                    self._samples(parts, self.config, on_block)
        hdr = self._text(parts.get("hdr"), rules.HDR_TEXT)
        inf = self._text(parts.get("inf"), rules.TEXT_CONTROL_CHARACTERS)
        report.examined[rules.Scope.HDR] += hdr is not None
        reading = Reading(None, report.findings(), self.config, report.examined, self.rows, self.encoding, hdr, inf)
        return replace(reading, refusal=report.refusal, discarded=tuple(report.discarded.values()))

    def _parts(self, files: Mapping[str, Source]) -> dict[str, Part]:
        report, parts, stems = self.report, dict[str, Part](), set()
        is_split = not any(name.lower().endswith(("dat", "cff")) for name in files)
        report.examined[rules.Scope.RECORD] += 1
        for name, given in sorted(files.items(), key=lambda file: file[0].lower()):
            report.file = name
            stem, _, extension = name.lower().rpartition(".")
            stems.add(stem)
            if len(stems - {""}) > 1:
                report.add(rules.FILE_SAME_NAME, "the name differs from that of another file of the record")
            # Slices of a view are not copies.
            source = memoryview(given) if isinstance(given, bytes | bytearray) else given
            if extension == "cff" and not parts:
                parts = cff.split(name, source, report)
            elif extension in ("cfg", "dat", "hdr", "inf") and extension not in parts:
                parts[extension] = Part(name, source)
            elif is_split and split_dat.EXTENSION.fullmatch(extension) and extension not in self.pieces:
                self.pieces[extension] = Part(name, source)
            else:
                report.add(rules.FILE_EXTENSION, "the file is of no known kind, or a second of its kind; it is ignored")
        return parts

    def _decode(self, data: bytes) -> tuple[str, str, str]:
        """An encoding named for a folder of old records must not spoil a sound one of 2013 among them."""
        if self._allows_utf8 and self.asked and not (unaided := decode(data, None))[2]:
            return unaided
        return decode(data, self.asked)

    def _config(self, part: Part) -> Config:
        self.report.file = part.name
        data = bytes(part.source[:])
        self._allows_utf8 = bool(re.match(rb"[^\r\n]*, *2013 *[\r\n]", data))
        text, self.encoding, problem = self._decode(data)
        if part.label is not None:
            # Blank lines may part one section from the next.
            body = text.rstrip("\r\n")
            text = body + "".join(re.findall(r"^(?:\r\n|\n|\r)", text[len(body) :]))
        try:
            return read_config(text, self.report, part.first_line)
        finally:
            check_encoding(text, problem, self.report, part.first_line)

    def _text(self, part: Part | None, plain_text: rules.FileRule) -> str | None:
        if not part:
            return None
        self.report.file = part.name
        text, _, problem = self._decode(bytes(part.source[:]))
        check_encoding(text, problem, self.report, part.first_line)
        check_controls(text, plain_text, self.report, part.first_line)
        return None if part.label is not None and not text.strip() else text.removeprefix("\ufeff")

    def _samples(self, parts: dict[str, Part], config: Config, on_block: Callable[[Record], object] | None) -> None:
        report, part = self.report, parts["dat"]
        report.file = part.name
        report.examined[rules.Scope.DAT] += 1
        in_cff = part.label is not None
        source = cff.data_section(part, config, report) if in_cff else part.source
        if config.ft is DataType.ASCII:
            blocks = AsciiReader(config, report, part.first_line, in_cff=in_cff).blocks(source)
        else:
            blocks = binary_blocks(source, config, report)
        checks, changes = SampleChecks(config, report), RateChanges(config, report)
        for stored, lines in blocks:
            block = changes.timed(stored, lines)
            self.config = changes.config
            checks.check(block, lines)
            self.rows = checks.rows
            if on_block:
                on_block(block)
        if not self.rows:
            raise report.refuse(rules.DAT_SAMPLE_COUNT, f"there is no whole sample, and endsamp is {config.endsamp}")
        checks.finish()
        self.data = source
        trigger_s = config.trigger_s
        if trigger_s is not None and (trigger_s < 0 or trigger_s > checks.last_time_s + 1e-6):
            report.file = parts["cfg"].name
            line = parts["cfg"].first_line + 5 + len(config.analogs) + len(config.statuses) + len(config.rates)
            detail = f"the trigger is at {_span(trigger_s)}, and the samples end at {checks.last_time_s:.6g} s"
            report.add(rules.CFG_TRIGGER_IN_RECORD, detail, line, "trigger")
