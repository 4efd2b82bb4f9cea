"""Time-code symbols as text, in a file or live. docs/time-codes.md defines the form."""

from __future__ import annotations

import codecs
import re
from collections import deque
from collections.abc import Iterable, Iterator

from gridproof.core.errors import UsageError
from gridproof_reference.timecode.received import LEAD_IN, Received
from gridproof_reference.waveforms.framing import Code, Cut, Framer

GAP = "---\n"
_VERSION = "1"
HEADER = re.compile(r"#\s*gridproof\s+symbols\s+(\d+)\s+(wwvb|irigb)", re.IGNORECASE)
_LINE_PIECES = re.compile(r"[^\r\n]+|\r\n?|\n")
_SPACING = re.compile(r"[\s\ufeff\u200b\x1a]+")
_NO_SYMBOL = re.compile(r"[^01M?]")
_MOST_HELD = 1 << 20


def header(code: Code) -> str:
    return f"# gridproof symbols {_VERSION} {code}\n"


def frame_text(symbols: str, pm: str | None = None) -> str:
    return f"{symbols}\n" if pm is None else f"AM {symbols}\nPM {pm}\n"


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:4].count(0) == 2:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


class SymbolParser:
    """Finds frames in symbol text that comes in pieces of any size.

    A frame is given out once the start of the next shows where it ends; `finish` gives out the last.
    Text that is no symbol is a `UsageError` if `strict`, and otherwise an unreadable symbol.
    """

    def __init__(self, code: Code, *, strict: bool = False) -> None:
        self._code, self._strict = code, strict
        self._framer = Framer(code)
        self._line = 1
        self._after_return = False
        self._label: str | None = None
        self._opening = ""  # The start of the line, until its label is known.
        self._comment: str | None = None
        self._am, self._pm, self._am_line = "", "", 0  # An AM line waits for its PM line.
        self._phases = ""  # One for each symbol that the framer holds; a space where none was given.
        self._symbols = ""  # Those that the framer holds, after as many as may lead in to a frame.
        self._fed = 0
        self._last_gap = 0
        self._lines: deque[tuple[int, int]] = deque()

    def feed(self, text: str | bytes) -> list[Received]:
        found: list[Received] = []
        for piece in _LINE_PIECES.findall(text if isinstance(text, str) else text.decode("utf-8-sig", "replace")):
            if piece[0] not in "\r\n":
                found += self._parse(piece)
            elif not (piece == "\n" and self._after_return):
                found += self._end_line()
            self._after_return = piece == "\r"
        return found

    def finish(self) -> list[Received]:
        return [*self._end_line(), *self._break()]

    def _parse(self, piece: str) -> Iterator[Received]:
        if self._comment is not None:
            self._comment = (self._comment + piece)[:80]
            return
        piece, mark, comment = piece.partition("#")
        if mark:
            self._comment = mark + comment[:80]
        piece = _SPACING.sub("", piece).upper()
        if self._label is None:
            piece = self._opening = self._opening + piece
            if piece in ("", "A", "P", "-", "--"):
                return
            labels = ("---", "AM", "PM") if self._code == "wwvb" else ("---",)
            self._label, self._opening = next(filter(piece.startswith, labels), ""), ""
            piece = piece.removeprefix(self._label)
            if self._label == "---":
                yield from self._break()
            elif self._label != "PM":
                yield from self._release()
                self._am_line = self._line
        if self._label == "---":
            piece = piece.strip("-")
        elif self._label:
            piece = piece.lstrip(":")
        yield from self._store(piece)

    def _store(self, piece: str) -> Iterator[Received]:
        piece = piece.replace("P", "M").replace("2", "M")
        if self._strict and (wrong := _NO_SYMBOL.search(piece)):
            raise UsageError(f"line {self._line}: {wrong[0]!r} is no symbol; use 0, 1, M or ?, and # for a comment")
        piece = _NO_SYMBOL.sub("?", piece)
        if self._label == "PM":
            self._pm = (self._pm + piece)[: _MOST_HELD + 1]
        else:
            self._am += piece
            if self._label != "AM" or len(self._am) > _MOST_HELD:
                yield from self._release()

    def _end_line(self) -> Iterator[Received]:
        if self._opening:
            yield from self._release()
            self._am_line = self._line
            yield from self._store(self._opening)
        if self._strict and (named := HEADER.match(self._comment or "")):
            if named[1] != _VERSION:
                raise UsageError(f"line {self._line}: symbol text of version {named[1]} needs a newer Gridproof")
            if named[2].lower() != self._code:
                raise UsageError(f"line {self._line}: the file says that it holds {named[2]}, not {self._code}")
        if self._label == "PM":
            if self._strict and not self._am:
                raise UsageError(f"line {self._line}: a PM line should come after a line that starts with AM")
            if self._strict and len(self._pm) > len(self._am):
                raise UsageError(f"line {self._line}: {len(self._pm)} PM bits for {len(self._am)} AM symbols")
            yield from self._release()
        self._line += 1
        self._label, self._opening, self._comment = None, "", None

    def _release(self) -> Iterator[Received]:
        am, pm, self._am, self._pm = self._am, self._pm, "", ""
        if am:
            self._lines.append((self._fed, self._am_line))
            self._fed += len(am)
            self._symbols += am
            self._phases += pm[: len(am)].ljust(len(am))
            yield from self._frames(self._framer.feed(am))

    def _break(self) -> Iterator[Received]:
        yield from self._release()
        yield from self._frames(self._framer.finish())
        self._symbols, self._last_gap = "", self._fed

    def _frames(self, cuts: Iterable[Cut]) -> Iterator[Received]:
        first = self._fed - len(self._phases)
        for index, symbols, follows in cuts:
            pm = self._phases[index - first : index - first + len(symbols)]
            start = len(self._symbols) - (self._fed - index)
            skipped = 0 if follows else index - self._last_gap
            yield Received(
                symbols,
                f"line {self._line_of(index)}",
                follows,
                pm=None if pm.isspace() else pm.replace(" ", "?"),
                noisy="?" in symbols or "?" in pm,
                lead_in="" if follows else self._symbols[max(0, start - LEAD_IN) : start],
                skipped=skipped,
                skipped_clear=skipped,
            )
        self._phases = self._phases[self._framer.index - first :]
        self._symbols = self._symbols[-len(self._phases) - LEAD_IN :]
        self._line_of(self._framer.index)

    def _line_of(self, index: int) -> int:
        """Also forgets the lines before it."""
        while len(self._lines) > 1 and self._lines[1][0] <= index:
            self._lines.popleft()
        return self._lines[0][1] if self._lines else self._line
