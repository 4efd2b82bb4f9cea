"""Fields spread over the cells of a frame, and findings that name the wrong cells."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gridproof_reference.findings import Finding, Rule, Severity

FIRST_YEAR = 2000
"""Neither code carries the century, so a year is taken from the hundred that start with this one."""


class Field(NamedTuple):
    name: str
    cells: tuple[int, ...]
    """Highest weight first."""
    bcd: bool = False

    def bits(self, symbols: str) -> str:
        return "".join(symbols[cell] for cell in self.cells)

    def read(self, symbols: str) -> int | None:
        """None if a cell holds no bit, or a BCD digit is above 9."""
        try:
            number = int(self.bits(symbols), 2)
            return int(f"{number:x}") if self.bcd else number
        except ValueError:
            return None

    def code(self, value: int) -> str:
        bits = f"{int(str(int(value)), 16) if self.bcd else value:0{len(self.cells)}b}"
        if value < 0 or len(bits) > len(self.cells):
            raise ValueError(f"{self.name} cannot hold {value}")
        return bits

    def unlike(self, symbols: str, value: int) -> list[int]:
        """The cells that would have to change for the field to hold `value`."""
        return [cell for cell, bit in zip(self.cells, self.code(value), strict=True) if symbols[cell] != bit]


def written(symbols: str, values: Mapping[Field, int]) -> str:
    """`symbols` with these fields replaced. A value may be illegal, so long as it fits."""
    cells = list(symbols)
    for field, value in values.items():
        for cell, bit in zip(field.cells, field.code(value), strict=True):
            cells[cell] = bit
    return "".join(cells)


def differing(one: str, other: str) -> list[int]:
    return [cell for cell, (a, b) in enumerate(zip(one, other, strict=False)) if a != b]


@dataclass(frozen=True, slots=True)
class CellFinding(Finding):
    cells: tuple[int, ...] = ()
    in_pm: bool = False
    earlier: bool = False
    """It is about the frame before the one that brought it to light."""

    def __str__(self) -> str:
        return f"{self.rule.id}: {self.detail}"


def wrong(
    rule: Rule, detail: str, cells: Iterable[int], *, lenient: bool = False, in_pm: bool = False, earlier: bool = False
) -> CellFinding:
    marked = tuple(sorted(cells))
    severity = Severity.WARN if lenient else rule.severity
    return CellFinding(rule, detail, min(marked, default=0), severity, marked, in_pm, earlier)


def layout_findings(symbols: str, layout: str, markers: Rule, zeros: Rule) -> Iterator[CellFinding]:
    """`layout` has M for a marker, 0 for a fixed zero and . for data."""
    pairs = list(enumerate(zip(layout, symbols, strict=False)))
    if cells := [cell for cell, (due, got) in pairs if (got != "M" if due == "M" else got not in "01")]:
        due = "a marker" if layout[cells[0]] == "M" else "a bit"
        yield wrong(markers, f"symbol {cells[0]} is {symbols[cells[0]]}, where {due} is due", cells)
    if cells := [cell for cell, pair in pairs if pair == ("0", "1")]:
        yield wrong(zeros, f"symbol {cells[0]} is 1, but is always 0", cells)


def range_findings(symbols: str, ranges: Mapping[Field, range], rule: Rule) -> Iterator[CellFinding]:
    """A field that holds a marker is left to the rule on markers."""
    for field, legal in ranges.items():
        bits, value = field.bits(symbols), field.read(symbols)
        if value is None and not bits.strip("01"):
            yield wrong(rule, f"{field.name} is {bits}, which has a BCD digit above 9", field.cells)
        elif value is not None and value not in legal:
            yield wrong(rule, f"{field.name} is {value}, outside {legal[0]} to {legal[-1]}", field.cells)


def full_year(two_digits: int, first_year: int) -> int:
    return first_year + (two_digits - first_year) % 100


def minute_of(year: int, day: int, hour: int, minute: int) -> datetime | None:
    """None if the year has no such day."""
    time = datetime(year, 1, 1, hour, minute, tzinfo=UTC) + timedelta(days=day - 1)
    return time if time.year == year else None


def day_of_year(time: datetime) -> int:
    return time.timetuple().tm_yday
