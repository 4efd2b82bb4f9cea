"""Splitting a single file into its sections (clause 10)."""

from __future__ import annotations

import re
from typing import NamedTuple

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.record import Config, DataType
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.text import BLOCK_BYTES, Source, Window, wide_encoding

_SPACE = rb" \t\xc2\xa0"  # With the no-break space, in UTF-8 or Latin-1, that text copied from a page may have.
SEPARATOR = re.compile(
    rb"(?<![^\r\n\x1a])[%b]*(?:--+|-(?=[^\r\n]*- *[\r\n]))"  # One dash alone starts an item of a list in the HDR.
    rb"[%b]*file[%b]+type[%b:]*(CFG|INF|HDR|DAT)\b([^\r\n]*)(\r\n|\n|\r|\Z)" % ((_SPACE,) * 4),
    re.IGNORECASE,
)
_EXACT = re.compile(rb"--- file type: (CFG|INF|HDR|DAT \w+(: \d+)?) ---\r\n", re.IGNORECASE)


class Part(NamedTuple):
    """A file of a record, or a section of a single file."""

    name: str
    source: Source
    first_line: int = 1
    label: str | None = None
    """What a section's separator says after the kind."""


def split(name: str, source: Source, report: Report) -> dict[str, Part]:
    report.examined[rules.Scope.CFF] += 1
    if wide := wide_encoding(source):
        report.add(rules.TEXT_ENCODING, f"the text is not ASCII or UTF-8; it is read as {wide}", 1)
        source = bytes(source[:]).decode(wide, "replace").encode()
    if bytes(source[:3]) == b"\xef\xbb\xbf":
        report.add(rules.TEXT_BYTE_ORDER_MARK, "the file begins with a byte order mark", 1)
        source = Window(source, 3, len(source))
    size = BLOCK_BYTES // 16
    while True:
        head, marks = bytes(source[:size]), []
        for mark in SEPARATOR.finditer(head):
            marks.append(mark)
            if {b"CFG", b"DAT"} <= {seen[1].upper() for seen in marks[:4] + marks[-1:]}:
                break
        if size >= len(source) or (marks and marks[-1][1].upper() == b"DAT" and marks[-1].end() < size):
            break
        size *= 4
    parts: dict[str, Part] = {}
    line, counted = 1, 0
    for place, mark in enumerate(marks, 1):
        line, counted = line + len(head[counted : mark.start()].splitlines()), mark.start()
        if not _EXACT.fullmatch(mark[0]):
            fault = f"is {quoted(mark[0].decode('latin-1'))}, not exactly '--- file type: ... ---' and CR LF"
            if b"\xa0" in mark[0]:
                fault = "has a no-break space"
            report.add(
                rules.CFF_SEPARATOR,
                f"the separator {fault}",
                line,
            )
        stop = marks[place].start() if place < len(marks) else len(source)
        parts.setdefault(
            mark[1].decode().lower(),
            Part(name, Window(source, mark.end(), stop), line + 1, mark[2].decode("ascii", "replace")),
        )
    if (order := [mark[1].decode().upper() for mark in marks]) != ["CFG", "INF", "HDR", "DAT"]:
        report.add(
            rules.CFF_SECTIONS,
            f"the sections are {', '.join(order[:8]) or 'absent'}, not CFG, INF, HDR, DAT; the first of a kind is read",
            1,
        )
    elif marks[0].start():
        report.add(rules.CFF_SECTIONS, "there is text before the first separator", 1)
    return parts


def data_section(part: Part, config: Config, report: Report) -> Source:
    """Check the DAT separator against the configuration, and give the data without the end marker."""
    line, source, label = part.first_line - 1, part.source, (part.label or "").upper()
    if config.revision < 2013:
        report.add(rules.CFF_REVISION, f"the record is of {config.revision}, which has no single file", 2)
    named = re.search(r"[A-Z]\w*", label)
    if not named or named[0] not in (config.ft, "ASCII" if config.ft is DataType.ASCII else "BINARY"):
        detail = f"the separator names {quoted(named[0]) if named else 'no type'}; the data are read as {config.ft}"
        report.add(rules.CFF_DATA_TYPE, detail, line, data=bool(named))
    if config.ft is DataType.ASCII:
        return source
    count, size = re.search(r"\b[0-9]{1,20}\b", label), len(source)
    declared = int(count[0]) if count else -1
    if 0 <= size - declared <= 5 and count and not bytes(source[declared:]).strip(b"\r\n\x1a"):
        size = declared
    elif size % config.row_dtype.itemsize == 1 and bytes(source[size - 1 :]) == b"\x1a":
        size -= 1
    if declared != size:
        report.add(
            rules.CFF_BYTE_COUNT, f"the separator gives {declared if count else 'no'} bytes, and {size} follow", line
        )
    if b"\x1a" not in bytes(source[size:]):
        report.add(rules.CFF_END_MARKER, "no 0x1A follows the data")
    return Window(source, 0, size)
