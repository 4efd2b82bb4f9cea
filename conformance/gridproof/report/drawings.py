"""Lays a time-code frame out in rows, for the page."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from gridproof.core.record import Drawing, Lane

_CELLS_A_ROW = 20
_STYLES = {"": "", "1": "cell one", "M": "cell marker"}


class Cell(NamedTuple):
    symbol: str
    style: str
    wrong: bool


class LanePart(NamedTuple):
    name: str
    cells: list[Cell]
    labels: list[tuple[str, int]]
    """Each name, or none, with the number of cells that it spans."""


class Row(NamedTuple):
    places: list[str]
    lanes: list[LanePart]


def rows_of(drawing: Drawing) -> Iterator[Row]:
    length = max((len(lane.symbols) for lane in drawing.lanes), default=0)
    for start in range(0, length, _CELLS_A_ROW):
        places = range(start, start + _CELLS_A_ROW)
        numbers = [str(place) if place < length else "" for place in places]
        yield Row(numbers, [_part(lane, places) for lane in drawing.lanes])


def _part(lane: Lane, places: range) -> LanePart:
    names = {cell: name for name, cells in lane.fields.items() for cell in cells if cell < len(lane.symbols)}
    symbols = [lane.symbols[place : place + 1] for place in places]
    cells = [Cell(each, _STYLES.get(each, "cell"), at in lane.wrong) for at, each in zip(places, symbols, strict=True)]
    runs = itertools.groupby(names.get(place, "") for place in places)
    return LanePart(lane.name, cells, [(name, len(list(run))) for name, run in runs])
