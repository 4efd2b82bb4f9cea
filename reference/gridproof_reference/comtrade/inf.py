"""The information file of C37.111-2013 clause 9. Every line is kept, so that what is written back is unchanged."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_HEADING = re.compile(r"\s*\[([^\]]*)")


@dataclass(frozen=True)
class Line:
    number: int
    raw: str
    """With its line end."""

    @cached_property
    def text(self) -> str:
        return self.raw.rstrip("\r\n").replace("\x1a", "")

    @cached_property
    def is_entry(self) -> bool:
        """Neither blank nor a comment."""
        return self.text.strip()[:1] not in ("", ";")

    @cached_property
    def name(self) -> str:
        return self.text.partition("=")[0].strip()

    @property
    def value(self) -> str:
        return self.text.partition("=")[2]


@dataclass
class Section:
    name: str
    heading: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def is_public(self) -> bool:
        return self.name.lower().split()[:1] == ["public"]

    @property
    def entries(self) -> list[Line]:
        return [line for line in self.lines if line.is_entry]


@dataclass
class Information:
    preamble: list[Line] = field(default_factory=list)
    """The lines above the first heading."""
    sections: list[Section] = field(default_factory=list)

    @property
    def lines(self) -> list[Line]:
        return [*self.preamble, *(line for section in self.sections for line in (section.heading, *section.lines))]


def parse_inf(text: str) -> Information:
    """Takes any text; `inf_rules` says what is wrong with it."""
    information = Information()
    lines = information.preamble
    for number, raw in enumerate(_LINE.findall(text), 1):
        line = Line(number, raw)
        if heading := _HEADING.match(line.text):
            information.sections.append(Section(heading[1].strip(), line))
            lines = information.sections[-1].lines
        else:
            lines.append(line)
    return information


def write_inf(information: Information) -> str:
    """Ends each line with CR LF and drops end markers (9.5), and changes nothing else (9.8.2)."""
    return "".join(f"{line.text}\r\n" for line in information.lines if line.raw.strip("\x1a"))
