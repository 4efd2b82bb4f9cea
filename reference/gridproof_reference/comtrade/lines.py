"""The lines of a configuration file, and the numbers and names in their fields."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.rules import FileRule
from gridproof_reference.comtrade.text import LINE_END

INTEGER = re.compile(r"[+-]?[0-9]{1,40}")
REAL = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_SHORT_REAL = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?")
_LOOSE_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][+-]?[0-9]+)?")


def parse_real(text: str) -> float | None:
    """A finite number, with the forms of Fortran and of the 1991 examples allowed."""
    if not _LOOSE_REAL.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def not_a_number(text: str) -> str:
    hint = " (it has a typographic dash: write - for minus)" if re.search("[\u2010-\u2015\u2212]", text) else ""
    return f"{quoted(text)} is not a number{hint}" if text else "the field is empty"


@dataclass
class Line:
    number: int
    fields: list[str]
    report: Report

    def add(
        self, rule: FileRule, detail: str, field: str = "", *, lenient: bool = False, data: bool | None = None
    ) -> None:
        self.report.add(rule, detail, self.number, field, lenient=lenient, data=data)

    def discard(self, kind: str, text: str) -> None:
        self.report.discard(kind, text, self.number)

    def text(self, index: int) -> str:
        return self.fields[index].strip() if index < len(self.fields) else ""

    def expect(self, what: str, count: int, *readable: int) -> None:
        """Report a wrong number of fields, and refuse where they cannot be told apart."""
        found = len(self.fields)
        if found == count:
            return
        detail = f"it has {found} fields, not {count}"
        if found not in readable and any(field.strip() for field in self.fields[count:]):
            detail += ": a comma in a name or a decimal comma leaves the fields ambiguous"
        elif found in readable or found > count:
            self.add(rules.CFG_FIELD_COUNT, detail, what, data=found < count)
            return
        raise self.report.refuse(rules.CFG_FIELD_COUNT, detail, self.number, what)

    def join(self, first: int, surplus: int, what: str) -> None:
        """Take the `surplus` commas after the field `first` for part of it."""
        name = ",".join(self.fields[first : first + surplus + 1])
        self.add(rules.CFG_FIELD_COUNT, f"{quoted(name)} holds a comma; it is read as one name", what)
        self.fields[first : first + surplus + 1] = [name]

    def name(self, index: int, field: str, rule: FileRule, longest: int, shortest: int = 0) -> str:
        text = self.text(index)
        if not shortest <= len(text) <= longest:
            self.add(rule, f"{quoted(text)} has {len(text)} characters, not {shortest} to {longest}", field)
        return text

    def real(self, index: int, field: str, rule: FileRule, longest: int = 32, *, instead: str = "") -> float | None:
        if plain := self._plain(index, _SHORT_REAL, longest):
            return float(plain)
        text = self._numeral(index, field, longest)
        value = parse_real(text)
        if value is None:
            self.add(rule, not_a_number(text) + (instead and f"; {instead}"), field)
            self.discard(f"the unreadable {field}", text)
        elif not REAL.fullmatch(text):
            self.add(rules.CFG_NUMBER_NOTATION, f"{quoted(text)} is not in the standard's notation", field)
        return value

    def integer(self, index: int, field: str, rule: FileRule, longest: int) -> int | None:
        if plain := self._plain(index, INTEGER, longest):
            return int(plain)
        text = self._numeral(index, field, longest)
        if INTEGER.fullmatch(text):
            return int(text)
        value = parse_real(text)
        self.add(rule, not_a_number(text) if value is None else f"{quoted(text)} is not written as an integer", field)
        return int(value) if value is not None and value.is_integer() and abs(value) < 1e40 else None

    def _plain(self, index: int, form: re.Pattern[str], longest: int) -> str:
        """The field, if it is a number with nothing to report, as nearly all are."""
        text = self.fields[index] if index < len(self.fields) else ""
        return text if len(text) <= longest and form.fullmatch(text) else ""

    def _numeral(self, index: int, field: str, longest: int) -> str:
        text = self.text(index)
        if len(text) > longest:
            self.add(rules.CFG_NUMBER_LENGTH, f"{quoted(text)} is longer than {longest} characters", field)
        elif len(padded := self.fields[index].rstrip() if text else "") > longest + 1:
            # 4.4.1 counts leading spaces towards the length, yet 7.4.1 has readers take at least one.
            detail = f"{quoted(padded)} is longer than {longest} characters with its spaces"
            self.add(rules.CFG_NUMBER_LENGTH, detail, field, lenient=True)
        if text and self.fields[index].rstrip().removesuffix(text).strip(" "):
            self.add(rules.CFG_NUMBER_NOTATION, f"a tab or the like is before {quoted(text)}", field, lenient=True)
        if text and self.fields[index][-1].isspace():
            self.add(rules.CFG_TRAILING_SPACE, f"a space follows {quoted(text)} in {field}")
        return text


class Lines:
    def __init__(self, text: str, first_line: int, report: Report) -> None:
        self.report = report
        self._first_line, self._next = first_line, 0
        self._lines = LINE_END.split(text)
        ends = LINE_END.findall(text)
        if wrong := [place for place, end in enumerate(ends) if end != "\r\n"]:
            detail = f"the line ends with {quoted(ends[wrong[0]])}, not CR LF"
            report.add(rules.CFG_LINE_ENDING, detail, first_line + wrong[0], count=len(wrong))
        if self._lines[-1]:
            report.add(rules.CFG_LINE_ENDING, "the last line has no end", first_line + len(self._lines) - 1, "end")
        else:
            self._lines.pop()

    def __len__(self) -> int:
        return len(self._lines) - self._next

    @property
    def number(self) -> int:
        return self._first_line + self._next

    def peek(self, ahead: int = 0) -> str:
        return self._lines[self._next + ahead].strip() if ahead < len(self) else ""

    def optional(self, *, may_be_blank: bool = False) -> Line | None:
        while len(self) and not may_be_blank and not self.peek():
            self.skip_blank()
        if not len(self):
            return None
        self._next += 1
        return Line(self.number - 1, self._lines[self._next - 1].split(","), self.report)

    def skip_blank(self) -> None:
        self.report.add(rules.CFG_EXTRA_LINES, "a blank line is skipped", self.number, "blank")
        self._next += 1

    def take(self, what: str, *, may_be_blank: bool = False) -> Line:
        if line := self.optional(may_be_blank=may_be_blank):
            return line
        raise self.report.refuse(rules.CFG_COMPLETE, f"the file ends before {what}", self.number)
