"""A link's bytes logged as hexadecimal text: a frame a line, a terminal's log, or a dump with offsets."""

from __future__ import annotations

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from gridproof.pcap.errors import Damaged

_BYTE = r"(?:0[xX]|\\x|\$)?[0-9A-Fa-f]{2}"
_GROUP = r"[0-9A-Fa-f]{4}"
_START, _END = r"(?<![\w.:/-])", r"(?![\w.:/-])"
# Bytes, words, or one unbroken run. The spacing stays the same, which tells them from a time or a count beside them.
_SPACED = rf"(?:[ \t]{{1,2}}{_BYTE})+|(?:, ?{_BYTE})+|(?P<mark>[;:-]){_BYTE}(?:(?P=mark){_BYTE}){{3,}}"
_RUNS = [
    re.compile(rf"{_START}{_BYTE}(?:{_SPACED}){_END}"),
    re.compile(rf"{_START}{_GROUP}(?: {_GROUP})+(?: [0-9A-Fa-f]{{2}})?{_END}"),
    re.compile(rf"{_START}(?:(?:0[xX])?(?:[0-9A-Fa-f]{{2}})+|(?:\\x[0-9A-Fa-f]{{2}})+){_END}"),
]
_NOT_DIGITS = re.compile(r"0[xX]|\\x|[^0-9A-Fa-f]")
_FIRST_COLUMN = re.compile(r"\s*(?:0[xX])?([0-9A-Fa-f]+)[:,;]?(?:\s+|(?<=[:,;])|$)")
_DUMP_ROW = re.compile(r"[0-9A-Fa-f]{2}(?: {0,2}[0-9A-Fa-f]{2}(?= |$|[0-9A-Fa-f]{2}(?: |$))){0,15}")
_DUMP_WIDTH = 16
_LONG_RUN = re.compile(r"[0-9A-Fa-f]{24}")
_DIGITS = re.compile(r"\d+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MARKED_BYTES = re.compile(r"(?:[<\[{][0-9A-Fa-f]{2}[>\]}] ?){2,}|\b(?:[0-9A-Fa-f]{2}[hH]\b,? ?){2,}")
"""As <AA><01> or AAh 01h."""
_SHORTEST_FRAME = 6
_LINES_LOOKED_AT = 64
_CHARACTERS_LOOKED_AT = 1 << 18
_MOST_SHAPES = _MOST_RUNS = 64


class _FirstColumn(Enum):
    NONE = auto()
    LINE_NUMBER = auto()
    OFFSET = auto()


class _Run(NamedTuple):
    data: bytes
    shape: str
    """What stands before it in the line, with its numbers made alike."""

    @classmethod
    def of(cls, match: re.Match[str]) -> _Run:
        return cls(_decoded(match[0]), _DIGITS.sub("0", match.string[: match.start()]))


def encoding_of(head: bytes) -> str | None:
    """None if the file is not text."""
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if wide else "utf-8-sig"
    return None if _CONTROL.search(head[:_CHARACTERS_LOOKED_AT].decode(encoding, "replace")) else encoding


def first_bytes(head: bytes, encoding: str) -> bytes:
    """Those of the first lines: enough to tell the protocol."""
    lines = head.decode(encoding, "replace")[:_CHARACTERS_LOOKED_AT].splitlines()[: 4 * _LINES_LOOKED_AT]
    found = bytearray()
    try:
        for data in HexLog(encoding).read_lines(lines):
            found += data
    except Damaged:
        pass  # The reading proper will name the line.
    return bytes(found)


class HexLog:
    def __init__(self, encoding: str) -> None:
        self.other_lines = 0
        """Those with text but no bytes, such as a title."""
        self._encoding = encoding
        self._shapes: set[str] = set()
        self._runs_a_line = 1
        """Of spaced bytes, in the first line that had any. A date can be one."""

    def read(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Raises Damaged."""
        found = bytearray()
        try:
            for data in self.read_lines(self._lines(blocks)):
                found += data
                if len(found) >= 1 << 20:
                    yield bytes(found)
                    found.clear()
        except Damaged:
            yield bytes(found)
            raise
        yield bytes(found)

    def read_lines(self, lines: Iterable[str]) -> Iterator[bytes]:
        lines = iter(lines)
        first = list(itertools.islice(lines, _LINES_LOOKED_AT))
        column = _first_column(first)
        for number, line in enumerate(itertools.chain(first, lines), 1):
            if data := self._bytes_of(line, column):
                yield data
            elif data is None or _LONG_RUN.search(line):
                raise Damaged(f"line {number} is not whole hexadecimal bytes")
            elif column is _FirstColumn.OFFSET and line.strip() == "*":
                raise Damaged(f"line {number} stands for repeated lines; give hexdump or od the option -v")
            elif line.strip():
                self.other_lines += 1

    def _lines(self, blocks: Iterable[bytes]) -> Iterator[str]:
        decoder, held = codecs.getincrementaldecoder(self._encoding)("replace"), ""
        for block in blocks:
            *lines, held = (held + decoder.decode(block)).splitlines(keepends=True) or [""]
            yield from lines
        yield held

    def _bytes_of(self, line: str, column: _FirstColumn) -> bytes | None:
        """None if other text stands among them."""
        line = _COLOUR.sub("", line).replace("\xa0", " ").strip().rstrip("\x1a")
        line = _MARKED_BYTES.sub(lambda marked: f" {_decoded(marked[0]).hex(' ')} ", line).strip()
        if column is not _FirstColumn.NONE and (lead := _FIRST_COLUMN.match(line)):
            line = line[lead.end() :]
            if column is _FirstColumn.OFFSET:
                row = _DUMP_ROW.match(line)
                return _decoded(row[0]) if row else b""
        spaced, *others = (list(itertools.islice(pattern.finditer(line), _MOST_RUNS)) for pattern in _RUNS)
        runs = [_Run.of(match) for match in itertools.chain(spaced, *others)]
        # A short run may be a word or a number, unless it stands where longer ones have.
        likely = [run for run in runs if len(run.data) >= _SHORTEST_FRAME or run.shape in self._shapes]
        if not likely:
            return b""
        best = max(likely, key=lambda run: len(run.data))
        if not self._shapes:
            self._runs_a_line = max(len(spaced), 1)
        if len(self._shapes) < _MOST_SHAPES:
            self._shapes.add(best.shape)
        if len(spaced) > self._runs_a_line:
            return None
        return _frames_in_a_row(line, best.data) if len(likely) > 1 else best.data


def _frames_in_a_row(line: str, longest: bytes) -> bytes:
    """A line may list several frames, which all start alike. A number before them, or a second copy, is none."""
    texts = _RUNS[-1].findall(line)
    runs = [_decoded(text) for place, text in enumerate(texts) if place or not text.isdigit()]
    frames = [run for run in runs if len(run) >= _SHORTEST_FRAME and run[0] == longest[0]]
    return b"".join(frames) if longest in frames and len(set(frames)) > 1 else longest


def _decoded(run: str) -> bytes:
    return bytes.fromhex(_NOT_DIGITS.sub("", run))


def _first_column(lines: list[str]) -> _FirstColumn:
    """What a first column counts, if most lines have one."""
    leads = [lead[1] for line in lines if (lead := _FIRST_COLUMN.match(line)) and line[lead.end() :].strip()]
    leads = [lead for lead in leads if len(lead) <= _DUMP_WIDTH]
    offsets = [int(lead, 16) for lead in leads if len(lead) >= 4]
    if _mostly([later in (earlier + _DUMP_WIDTH, 0) for earlier, later in itertools.pairwise(offsets)], len(leads)):
        return _FirstColumn.OFFSET
    numbers = [int(lead) for lead in leads if lead.isdigit()]
    if _mostly([later == earlier + 1 for earlier, later in itertools.pairwise(numbers)], len(leads)):
        return _FirstColumn.LINE_NUMBER
    return _FirstColumn.NONE


def _mostly(steps: list[bool], lines: int) -> bool:
    return any(steps) and 4 * (sum(steps) + 1) > 3 * lines
