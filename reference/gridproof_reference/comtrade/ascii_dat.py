"""Reading ASCII data (8.4): by numpy where a block is regular, and field by field where it is not."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.binary_layout import require_text
from gridproof_reference.comtrade.lines import INTEGER, REAL, not_a_number, parse_real
from gridproof_reference.comtrade.plain_rows import parse_plain_rows
from gridproof_reference.comtrade.record import FLOAT32_MAX, Array, Config, Record, pack_status
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.sample_checks import DAMAGED_END, add_where
from gridproof_reference.comtrade.text import BLOCK_BYTES, Source, wide_encoding

_FILLER = b"\x1a\0\r\n \t"
_NO_DATA = "a line with no data is skipped"
_PIECE_BYTES = BLOCK_BYTES // 4
_LONGEST_ROW = 32 * BLOCK_BYTES
_BARE_POINT = re.compile(rb"\.(?:(?<![0-9]\.)|(?![0-9]))")


def _pieces(source: Source, report: Report) -> Iterator[bytes]:
    wide = wide_encoding(source)
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    if wide:
        report.add(rules.TEXT_ENCODING, f"the data are read as {wide}", 1)
    for start in range(0, len(source), _PIECE_BYTES):
        piece = bytes(source[start : start + _PIECE_BYTES])
        if decoder:
            piece = decoder.decode(piece, start + len(piece) == len(source)).encode()
        if not start and piece.startswith(codecs.BOM_UTF8):
            report.add(rules.TEXT_BYTE_ORDER_MARK, "the data begin with a byte order mark", 1)
            piece = piece[3:]
        yield piece


def _without_empty_lines(text: bytes, lines: Array) -> tuple[bytes, Array]:
    """Some recorders put one after each row, which is no reason to read field by field."""
    if b"\n\n" not in text and not text.startswith(b"\n"):
        return text, lines
    rows = text.split(b"\n")[:-1]
    return b"\n".join(filter(None, rows)) + b"\n", lines[np.fromiter(map(bool, rows), bool)]


class AsciiReader:
    def __init__(self, config: Config, report: Report, first_line: int, *, in_cff: bool) -> None:
        self.config, self.report, self.line, self.in_cff = config, report, first_line, in_cff
        self.rows = 0
        self.status_at = 2 + len(config.analogs)
        self.columns = self.status_at + len(config.statuses)
        stamp, analog = (13, 13) if config.revision == 2013 else (10, 6)
        self.longest = np.array([10, stamp] + [analog] * len(config.analogs) + [1] * len(config.statuses))

    def blocks(self, source: Source) -> Iterator[tuple[Record, Array | range]]:
        require_text(source, self.report, self.line)
        self.report.examined[rules.Scope.ASCII] += 1
        coming = bytearray()
        for piece in _pieces(source, self.report):
            if len(source) <= _PIECE_BYTES:  # A short file is one block.
                coming += piece
                continue
            # The last row is held back, so that the end of the file is seen in one piece.
            end = len(coming) + kept if (kept := len(piece.rstrip(_FILLER))) else 0
            coming += piece
            if cut := max(coming.rfind(b"\n", 0, end), coming.rfind(b"\r", 0, end)) + 1:
                yield from self._block(bytes(coming[:cut]))
                del coming[:cut]
            elif len(coming) > _LONGEST_ROW:
                raise self.report.refuse(rules.ASCII_COLUMNS, f"no row ends in {len(coming)} bytes", self.line)
        held = bytes(coming)
        last = held.rstrip(_FILLER)
        tail = held[len(last) :]
        if last:
            spaces = tail.removesuffix(tail.lstrip(b" \t"))
            # The end given to the last row is that of the rest, so that the block stays uniform.
            is_lf = b"\r" not in last and tail.lstrip(b" \t").startswith(b"\n")
            yield from self._block(last + spaces + (b"\n" if is_lf else b"\r\n"))
            if not tail.strip(b"\0") and self._may_end_in_a_value(last):
                detail = "the file is cut short in this row, so its last value may lack digits"
                self.report.add(rules.DAT_SAMPLE_COUNT, detail, self.line - 1, DAMAGED_END)
            if not (is_lf or tail.lstrip(b" \t").startswith(b"\r\n")):
                self.report.add(rules.ASCII_LINE_ENDING, "the last row does not end with CR LF", self.line - 1)
        self._end(tail)

    def _may_end_in_a_value(self, text: bytes) -> bool:
        """A row that lacks a column is left out, and a state has only one digit."""
        last_row = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :]
        has_all_columns = last_row.count(b",") + 1 == self.columns
        return self.rows < self.config.endsamp and has_all_columns and not self.config.statuses

    def _end(self, tail: bytes) -> None:
        after = re.sub(rb"^[ \t]*(\r*\n|\r)?", b"", tail)
        if after != b"\x1a":
            detail = (
                "the 0x1A does not stand alone after the last row" if b"\x1a" in after else "there is no final 0x1A"
            )
            # Annex C prints a CR LF after the marker, and Annex F prints no marker.
            self.report.add(rules.ASCII_END_MARKER, detail, self.line, lenient=self.in_cff or after == b"\x1a\r\n")

    def _block(self, text: bytes) -> Iterator[tuple[Record, Array | range]]:
        octets = np.frombuffer(text, np.uint8)
        feeds = np.flatnonzero(octets == 10)
        if np.count_nonzero(octets == 13) == len(feeds) and (octets[feeds - 1] == 13).all():
            text, count = text.replace(b"\r", b""), len(feeds)
        else:
            ends = re.findall(rb"\r*\n|\r", text) if b"\r" in text else [b"\n"] * len(feeds)
            count = len(ends)
            add_where(
                self.report,
                rules.ASCII_LINE_ENDING,
                np.array(ends) != b"\r\n" if b"\r" in text else np.ones(count, bool),
                range(self.line, self.line + count),
                "",
                lambda row: f"the row ends with {quoted(ends[row].decode())}, not CR LF",
            )
            text = re.sub(rb"\r*\n|\r", b"\n", text) if b"\r" in text else text
        lines = np.arange(self.line, self.line + count)
        if b" " in text:
            self._spaces(text)
        filled, filled_lines = _without_empty_lines(text, lines)
        if len(filled_lines) and (regular := self._regular(filled, len(filled_lines))):
            if empty := count - len(filled_lines):
                first = int(np.setdiff1d(lines, filled_lines, assume_unique=True)[0])
                self.report.add(rules.ASCII_ONLY_ROWS, _NO_DATA, first, count=empty)
            (table, status), lines = regular, filled_lines
        else:
            table, lines = self._irregular(text)
            table, status = np.hsplit(table.reshape(-1, self.columns), [self.status_at])
        self.line += count
        if len(table):
            yield self._record(table, status, lines), lines
            self.rows += len(table)

    def _spaces(self, text: bytes) -> None:
        octets = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero((octets == 44) | (octets == 10))
        widths, row_ends = np.diff(ends, prepend=-1) - 1, np.flatnonzero(octets[ends] == 10)
        per_row = np.diff(row_ends, prepend=-1)
        lines = np.repeat(np.arange(len(row_ends)) + self.line, per_row)
        columns = np.arange(len(ends)) - np.repeat(row_ends + 1 - per_row, per_row)
        faults = {"ends with a space": octets[ends - 1] == 32}
        if self.config.revision > 1991:
            # 4.4.1 counts leading spaces towards the length, 8.4 only numerals, and 7.4.1 has readers take one.
            too_long = widths > self.longest.take(columns, mode="clip") + 1
            faults["is too long with its spaces"] = too_long & (octets[ends - widths] == 32)
        for fault, mask in faults.items():
            if count := int(np.count_nonzero(mask)):
                first = mask.argmax()
                self.report.add(
                    rules.ASCII_SPACES, f"column {columns[first] + 1} {fault}", int(lines[first]), "", count
                )

    def _regular(self, text: bytes, rows: int) -> tuple[Array, Array] | None:
        """The numbers and the status values, or None where the block needs a closer look. It reports nothing."""
        others = text.translate(None, b"0123456789,-\n")
        real = others.translate(None, b" +")
        if real and (self.config.revision < 2013 or real.translate(None, b".eE") or _BARE_POINT.search(text)):
            return None
        if not others and (plain := parse_plain_rows(text, self.longest[: self.status_at], len(self.config.statuses))):
            return plain
        table = self._numbers(text, rows, real=bool(real))
        return None if table is None else (table[:, : self.status_at], table[:, self.status_at :])

    def _numbers(self, text: bytes, rows: int, *, real: bool) -> Array | None:
        columns = self.columns
        bare = text.replace(b" ", b"")
        octets = np.frombuffer(bare, np.uint8)
        ends = np.flatnonzero((octets == 44) | (octets == 10))
        if len(ends) != rows * columns:
            return None
        widths = np.diff(ends, prepend=-1).reshape(-1, columns)
        if (widths > self.longest + 1).any():
            return None
        if real:
            marks = np.flatnonzero((octets == 46) | (octets > 57))
            marked = np.searchsorted(ends, marks) % columns
            if ((marked < 2) | (marked >= self.status_at)).any():
                return None
        if empty := widths.min() == 1:
            if self.config.revision < 2013 and (widths[:, 2:] == 1).any():
                return None
            text = text.replace(b",,", b",nan,").replace(b",,", b",nan,").replace(b",\n", b",nan\n")
        try:
            table = np.loadtxt(
                io.BytesIO(text), np.float64 if real or empty else np.int64, delimiter=",", comments=None, ndmin=2
            )
        except ValueError:
            return None
        return table if table.shape == widths.shape and not (real and np.isinf(table).any()) else None

    def _irregular(self, text: bytes) -> tuple[Array, Array]:
        rows, lines = list[list[float]](), []
        for line, row in enumerate(text.decode(errors="replace").split("\n")[:-1], self.line):
            if not row.strip(" \t\x1a\0,"):
                self.report.add(rules.ASCII_ONLY_ROWS, _NO_DATA, line)
                continue
            fields = row.split(",")
            if len(fields) == 1 and len(re.split("[;\t]", row)) >= self.columns:
                raise self.report.refuse(rules.ASCII_COLUMNS, "semicolons or tabs part the columns, not commas", line)
            if fields[0].strip() and all(parse_real(field.strip()) is None for field in fields[:2]):
                detail = f"{quoted(row)} has neither a sample number nor a timestamp; it is skipped"
                self.report.add(rules.ASCII_ONLY_ROWS, detail, line, "text")
                continue
            if self.rows + len(rows) >= self.config.endsamp > 0 and parse_real(fields[0].strip()) is None:
                detail = f"{quoted(row)} follows the last sample, and has no sample number; it is skipped"
                self.report.add(rules.ASCII_ONLY_ROWS, detail, line, "text")
                self.report.discard("the row after the last sample", row, line)
                continue
            if len(fields) != self.columns:
                detail = f"the row has {len(fields)} columns, not {self.columns}"
                if len(fields) < self.columns:
                    self.report.add(
                        rules.ASCII_COLUMNS, f"{detail}; it is left out, and later rows move up", line, "too few"
                    )
                    self.report.discard("the short row", row, line)
                    continue
                if any(map(str.strip, fields[self.columns :])):
                    detail += ": decimal commas or undeclared channels leave the values ambiguous"
                    raise self.report.refuse(rules.ASCII_COLUMNS, detail, line)
                self.report.add(
                    rules.ASCII_COLUMNS, f"{detail}; the empty ones at its end are ignored", line, data=False
                )
            rows.append([self._field(field, column, line) for column, field in enumerate(fields[: self.columns])])
            lines.append(line)
        return np.array(rows, np.float64), np.array(lines)

    def _field(self, padded: str, column: int, line: int) -> float:
        report, text, is_analog = self.report, padded.strip(), 2 <= column < self.status_at
        field = "analog" if is_analog else {0: "n", 1: "timestamp"}.get(column, "status")
        if padded.strip(" ") != text:
            report.add(rules.ASCII_SPACES, f"column {column + 1} is padded with a tab or the like", line, "tab")
        if len(text) > self.longest[column]:
            report.add(
                rules.ASCII_FIELD_LENGTH,
                f"{quoted(text)} is longer than {self.longest[column]} characters",
                line,
                field,
            )
        if INTEGER.fullmatch(text):
            return float(text)
        if not text:
            if is_analog and self.config.revision < 2013:
                report.add(
                    rules.DAT_MISSING_MARKER, "an empty field is the 2013 marker; it is read as missing", line, field
                )
            elif is_analog and padded:
                detail = f"column {column + 1} holds spaces, and is not a null field; it is read as missing"
                report.add(rules.ASCII_ANALOG_VALUE, detail, line, "analog spaces")
            return np.nan
        value = parse_real(text)
        rule = {
            "analog": rules.ASCII_ANALOG_VALUE,
            "status": rules.ASCII_STATUS_VALUE,
            "n": rules.DAT_SAMPLE_NUMBER,
            "timestamp": rules.DAT_TIMESTAMP,
        }[field]
        if value is None:
            report.add(rule, f"{not_a_number(text)}; column {column + 1} is read as empty", line, f"{field} text")
            report.discard("the unreadable value", text, line)
            return np.nan
        if not is_analog or self.config.revision < 2013:
            report.add(
                rule,
                f"{quoted(text)} in column {column + 1} is not written as an integer",
                line,
                field,
                data=is_analog or not value.is_integer(),
            )
        elif not REAL.fullmatch(text):
            report.add(rules.ASCII_NUMBER_NOTATION, f"{quoted(text)} is not in the standard's notation", line, field)
        return value

    def _record(self, table: Array, status: Array, lines: Array) -> Record:
        report, revision = self.report, self.config.revision
        analog = table[:, 2:].astype(np.float64)
        if revision in (1999, 2001):
            old_marker = analog == 999999
            add_where(
                report,
                rules.ASCII_ANALOG_VALUE,
                old_marker,
                lines,
                "analog marker",
                lambda _, column: f"channel {column + 1} holds 999999, the 1991 marker; it is read as missing",
            )
            analog[old_marker] = np.nan
        limit = {1991: 999999, 2013: FLOAT32_MAX}.get(revision, 99999)
        add_where(
            report,
            rules.ASCII_ANALOG_VALUE,
            np.abs(analog) > limit,
            lines,
            "analog",
            lambda row, column: f"channel {column + 1} holds {analog[row, column]:g}, beyond {limit:g}; it is kept",
        )
        high = status if status.dtype == bool else status > 0
        add_where(
            report,
            rules.ASCII_STATUS_VALUE,
            status != high,
            lines,
            "status",
            lambda row, column: (
                f"channel {column + 1} holds {status[row, column]:g}, not 0 or 1; "
                f"it is read as {int(high[row, column])}"
            ),
        )
        numbers = np.where(np.abs(table[:, 0]) < 2**62, table[:, 0], 0).astype(np.int64)
        return Record(
            self.config, numbers, table[:, 1].astype(np.float64), analog, pack_status(high), first_row=self.rows
        )
