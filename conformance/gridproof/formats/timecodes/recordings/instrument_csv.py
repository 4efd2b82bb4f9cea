"""Reads the table that a logic analyser or an oscilloscope exports: times, and a column for each channel."""

from __future__ import annotations

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from gridproof.core.errors import UsageError
from gridproof_reference.waveforms.signals import Samples

_HEAD_LINES = 300
_BLANK = " \t\r\n\x1a,;"
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "\ufffd": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_UNIT = rf"({'|'.join(_PREFIXES)})(?:s|secs?|seconds?)"
_TIME_UNIT = re.compile(rf"(?:^|[\[(_/ ]){_UNIT}[\])]?$", re.IGNORECASE)
_NUMBER = r"(\+?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_STATED_RATE = re.compile(rf"sampl(?:e|ing) ?rate[\s:=,;\"]*{_NUMBER} *([kmg]?)", re.IGNORECASE)
_STATED_INTERVAL = re.compile(
    rf"(?:sample (?:interval|period)|[xt]inc)[\s:=,;\"]*{_NUMBER} *(?:{_UNIT})?", re.IGNORECASE
)
_COUNTER = re.compile(r"sequence|index|samples?(?: number)?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?) *(?:{_UNIT})", re.IGNORECASE)
_LEVELS = dict.fromkeys(("h", "high", "true", "rising"), 1.0) | dict.fromkeys(("l", "low", "false", "falling"), 0.0)
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


@dataclass(frozen=True)
class Table:
    times_s: Samples
    """From the first row."""
    levels: Samples
    """A column for each channel."""
    names: list[str]
    error: str | None
    """What ended the rows before the end of the file."""


class _Layout(NamedTuple):
    delimiter: str
    columns: list[int]
    """Those that hold numbers. Tektronix puts its settings in others, beside the first rows."""
    first_row: int


def is_table(head: str) -> bool:
    """Symbol text too can be a column of digits, but it states no sample rate."""
    layout = _layout_of(head.splitlines()[:_HEAD_LINES])
    return bool(layout and (len(layout.columns) > 1 or _stated_interval_s(head, [])))


def read_table(lines: Iterable[str]) -> Table:
    lines = iter(lines)
    head = list(itertools.islice(lines, _HEAD_LINES))
    if not (layout := _layout_of(head)):
        raise UsageError(f"no rows of numbers in the first {len(head)} lines; export a time and a level in each row")
    above = [_split(line, layout.delimiter) for line in head[: layout.first_row] if line.strip(_BLANK)]
    rows, line_numbers, error = _rows(itertools.chain(head[layout.first_row :], lines), layout)
    headings = [[row[column] for row in above[-2:] if column < len(row)] for column in layout.columns]
    interval_s = _stated_interval_s("".join(head[: layout.first_row + 20]), above)
    if len(headings) > 2 and np.all(np.diff(rows[:, 0]) == 1) and _is_time(rows[:, 1]):  # The rows are numbered.
        rows, headings = rows[:, 1:], headings[1:]
    first = rows[:, 0]
    if len(layout.columns) > 1 and _is_time(first):
        if (back := np.flatnonzero(~(np.diff(first) >= 0) | np.isinf(first[1:]))).size:
            error = f"line {line_numbers[back[0] + 1]}: the time goes back or is missing; export one capture at a time"
            rows = rows[: back[0] + 1]
        times_s = (rows[:, 0] - first[0]) * _time_unit_s(headings[0], first, interval_s)
        rows, headings = rows[:, 1:], headings[1:]
    elif interval_s:
        times_s = np.arange(len(rows)) * interval_s
    else:
        raise UsageError(
            f"line {layout.first_row + 1}: the rows do not start with a time, and no sample rate is stated"
        )
    numbers = layout.columns[-len(headings) :]
    names = [f"column {number + 1}" for number in numbers]
    return Table(times_s, np.column_stack([_filled(column) for column in rows.T]), names, error)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.strip("\r\n")], delimiter=delimiter), [])]
    except csv.Error:
        return []


def _number(cell: str) -> float | None:
    """An empty cell is NaN. PicoScope writes ∞ beyond its range, and Saleae can write a date for the time."""
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip()
    try:
        return float(cell.replace(",", ".").replace("∞", "inf").replace("\u2212", "-") or "nan")
    except ValueError:
        return _number_in_words(cell)


def _number_in_words(cell: str) -> float | None:
    if time := _WITH_UNIT.fullmatch(cell):
        return float(time[1]) * _PREFIXES[time[2].lower()]
    level = _LEVELS.get(cell.lower())
    return _seconds_of_date(cell) if level is None else level


def _seconds_of_date(cell: str) -> float | None:
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _numeric(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if cell and _number(cell) is not None]


def _layout_of(head: list[str]) -> _Layout | None:
    """The last rows of the head show the delimiter and the columns. A comma may be a decimal one, so it comes last."""
    last = [line for line in head if line.strip(_BLANK)][-6:-1]
    for delimiter in "\t;,":
        if delimiter != "," and not all(delimiter in line for line in last):
            continue
        columns = sorted({column for line in last for column in _numeric(_split(line, delimiter))})
        if not columns:
            continue
        filled = [number for number, line in enumerate(head) if line.strip(_BLANK)]
        fits = [_is_row(_split(head[number], delimiter), columns) for number in filled]
        for at, first_row in enumerate(filled):
            if fits[at] and sum(fits[at : at + 4]) >= 3:
                return _Layout(delimiter, columns, first_row)
    return None


def _is_row(cells: list[str], columns: list[int]) -> bool:
    if len(cells) <= columns[-1] or not cells[columns[0]]:
        return False
    return all(_number(cells[column]) is not None for column in columns)


def _rows(lines: Iterator[str], layout: _Layout) -> tuple[Samples, array[int], str | None]:
    """With the line of each. The first bad line ends them, and is an error unless it is the last, cut short."""
    values, line_numbers, error = array("d"), array("q"), None
    for line_number, line in enumerate(lines, layout.first_row + 1):
        cells = _split(line, layout.delimiter) if '"' in line else line.split(layout.delimiter)
        row = [
            value for column in layout.columns if column < len(cells) and (value := _number(cells[column])) is not None
        ]
        if len(row) == len(layout.columns) and not math.isnan(row[0]):
            if not line.endswith("\n") and len(line_numbers) > 2 and row[0] < values[-len(row)]:
                break
            values.extend(row)
            line_numbers.append(line_number)
        elif line.strip(_BLANK) and not line.startswith(("#", ";")) and line.endswith("\n"):
            error = f"line {line_number}: should be {len(layout.columns)} numbers, as above, not {line.strip()[:60]!r}"
            break
    if len(line_numbers) < 2:
        raise UsageError(error or f"line {layout.first_row + 1}: the table has too few rows")
    return np.frombuffer(values).reshape(-1, len(layout.columns)), line_numbers, error


def _is_time(column: Samples) -> bool:
    if not np.isfinite(column[0]):
        return False
    rises, falls = np.sum(column[1:] > column[:-1]), np.sum(column[1:] < column[:-1])
    return bool(rises > 1 and rises > 10 * falls)


def _time_unit_s(headings: list[str], column: Samples, interval_s: float | None) -> float:
    for heading in reversed(headings):
        if unit := _TIME_UNIT.search(heading):
            return _PREFIXES[unit[1].lower()]
    named_counter = any(_COUNTER.fullmatch(heading) for heading in headings)
    if interval_s and (named_counter or np.all(np.diff(column) == 1)):
        return interval_s
    if named_counter:
        raise UsageError("the first column counts samples, and no sample rate is stated above it")
    return 1.0


def _stated_interval_s(preamble: str, above: list[list[str]]) -> float | None:
    interval_s: float | None = None
    if stated := _STATED_INTERVAL.search(preamble):
        interval_s = float(stated[1].replace(",", ".")) * _PREFIXES[(stated[2] or "").lower()]
    elif (stated := _STATED_RATE.search(preamble)) and (rate := float(stated[1].replace(",", "."))):
        interval_s = 1 / (rate * _MULTIPLES[stated[2].lower()])
    for names, values in itertools.pairwise(above):  # Rigol gives it under a heading.
        interval_s = _number(dict(zip(names, values, strict=False)).get("Increment", "none")) or interval_s
    return interval_s if interval_s and 0 < interval_s < math.inf else None


def _filled(column: Samples) -> Samples:
    """An empty cell keeps the level before it, and one beyond the range takes the furthest within it."""
    finite = column[np.isfinite(column)].clip(-1e12, 1e12)
    if not finite.size:
        return np.zeros_like(column)
    known = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(len(column))))
    filled: Samples = np.nan_to_num(column[known], nan=finite[0]).clip(finite.min(), finite.max())
    return filled
