"""Bytes that may be too many to hold, and text whose encoding nobody declared."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from typing import Any, Protocol

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.report import Report

LINE_END = re.compile(r"\r*\n|\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f\x7f]")
BLOCK_BYTES = 2**20


class Source(Protocol):
    """Bytes, a memory map, or anything else that gives bytes for a slice."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Any: ...


@dataclass(frozen=True)
class Window:
    source: Source
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, span: slice) -> Any:
        start, stop, _ = span.indices(len(self))
        return self.source[self.start + start : self.start + stop]


def length_without(source: Source, trailing: bytes) -> int:
    """The length that is left once the given bytes are stripped from the end."""
    end = len(source)
    while end:
        start = max(0, end - 4096)
        if kept := bytes(source[start:end]).rstrip(trailing):
            return start + len(kept)
        end = start
    return 0


def wide_encoding(source: Source) -> str | None:
    """UTF-16 or UTF-32, told by a byte order mark or by the zero bytes of ASCII characters."""
    head = bytes(source[:32])
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32-le" if head[0] else "utf-32-be"
    for name, mark, high, low in (("utf-16-le", codecs.BOM_UTF16_LE, 1, 0), ("utf-16-be", codecs.BOM_UTF16_BE, 0, 1)):
        if head.startswith(mark) or (head[high::2].count(0) > len(head) // 4 and 0 not in head[low::2]):
            return name
    return None


def _guess(data: bytes) -> str:
    """The likeliest of the code pages met in public records."""
    runs = re.findall(rb"[\x80-\xff]+", data[:BLOCK_BYTES])
    high = b"".join(runs)
    # Accented Latin letters come in ones and twos, inside words of ASCII letters.
    accents = re.findall(rb"[A-Za-z][\x80-\xff]{1,2}[a-z]", data[:BLOCK_BYTES])
    if len(high) < 1.5 * len(runs) or len(accents) * 2 > len(runs):
        return "cp1252"
    # Chinese takes two bytes a character, so that runs of odd length are rare.
    paired = sum(len(run) % 2 for run in runs) * 10 <= len(runs) and sum(b < 0xA1 for b in high) * 20 < len(high)
    if paired and sum(0xA1 <= b < 0xC0 for b in high) * 12 > len(high):
        return "gbk"
    return "cp866" if sum(byte < 0xB0 for byte in high) * 4 > len(high) else "cp1251"


def decode(data: bytes, encoding: str | None) -> tuple[str, str, str]:
    """The text, its encoding, and what is wrong with that for any revision (empty if nothing)."""
    marked = wide_encoding(data) or ("utf-8" if data.startswith(codecs.BOM_UTF8) else None)
    if not marked and data.isascii():
        return data.decode("ascii"), "ascii", ""
    name = marked or (encoding and codecs.lookup(encoding).name) or "utf-8"
    how = "as its bytes show" if marked else "as asked"
    try:
        return data.decode(name), name, "" if name == "utf-8" else f"it is read as {name}, {how}"
    except UnicodeError:
        if not (marked or encoding):
            name, how = _guess(data), "which is a guess: give the encoding if names look wrong"
    text = data.decode(name, "replace")
    lost = "; bytes that do not fit it are shown as U+FFFD" if "\ufffd" in text else ""
    return text, name, f"it is read as {name}, {how}{lost}"


def line_of(text: str, offset: int) -> int:
    return len(LINE_END.findall(text, 0, offset)) + 1


def check_controls(text: str, rule: rules.FileRule, report: Report, first_line: int) -> None:
    if control := _CONTROL.search(text):
        report.add(
            rule,
            f"the line holds the control character {control[0]!r}",
            first_line - 1 + line_of(text, control.start()),
        )
    if (marker := text.rstrip("\x1a\0\r\n\t ").find("\x1a")) >= 0:
        detail = "the line holds 0x1A, which some readers take for the end of the file"
        line = first_line - 1 + line_of(text, marker)
        report.add(rule, detail, line, "0x1A", lenient=rule is rules.HDR_TEXT)


def check_encoding(text: str, problem: str, report: Report, first_line: int = 1) -> None:
    if text.startswith("\ufeff"):
        report.add(rules.TEXT_BYTE_ORDER_MARK, "the text begins with a byte order mark", first_line)
    foreign = re.search(r"[^\x00-\x7f\ufeff]", text)
    if problem or (foreign and report.revision < 2013):
        line = first_line - 1 + line_of(text, foreign.start() if foreign else 0)
        allowed = "ASCII" if report.revision < 2013 else "ASCII or UTF-8"
        found = problem or "it is UTF-8, which came with the 2013 revision"
        report.add(rules.TEXT_ENCODING, f"the text is not {allowed}; {found}", line)
