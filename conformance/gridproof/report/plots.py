"""Draws a plot of the record as SVG to be placed inside a page."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from gridproof.core.record import Plot, Series
from gridproof.core.text import printable
from gridproof.report.axes import Axis, linear_axis, log_axis

# Red is kept for the limit and for missing values.
_COLOURS = (
    "#1f5f9f",
    "#d98a1c",
    "#2b8a62",
    "#7b5aa6",
    "#3aa6b9",
    "#8a6240",
    "#c26aa5",
    "#6b7580",
    "#8f9a27",
    "#1c2b4a",
)
_ALARM = "#b3261e"
_INK = "#4a5561"
_GRID = 'stroke="#e6e9ed"'
_LIMIT = f'stroke="{_ALARM}" stroke-dasharray="5 3"'
_MARK = 'stroke="#000" stroke-dasharray="7 2 1 2"'
_FLOOR = f'stroke="{_INK}" stroke-dasharray="1 2"'
_CROSS = f'stroke="{_ALARM}" stroke-width="2"'
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 480, 74, 468, 10, 200
_LEGEND_TOP, _LEGEND_ROW, _CHARACTER_WIDTH = 250, 15, 6
_LONGEST_LABEL = 60
_MOST_MARKED_POINTS = 60
_LOG_RATIO = 20
_LOG_FLOOR = 1e-6  # Of the limit. Smaller values, and zero, are drawn at this height.
_LARGEST = 1e30  # A device may send any float, and the axis arithmetic overflows on the largest.


class _Area(NamedTuple):
    across: Axis
    up: Axis
    floor: float

    def x(self, value: float) -> float:
        return round(_LEFT + self.across.share(_bounded(value)) * (_RIGHT - _LEFT), 1)

    def y(self, value: float) -> float:
        return round(_BOTTOM - self.up.share(_bounded(value, self.floor)) * (_BOTTOM - _TOP), 1)


class _Layer(NamedTuple):
    """What is drawn for one entry of the legend."""

    label: str
    style: str
    path: str
    dots: str = ""


def plot_svg(plot: Plot) -> str:
    area = _area_of(plot)
    layers = list(_layers(plot, area))
    labels = [printable(each.label) for each in layers]
    labels = [label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…" for label in labels]
    column_width = 40 + _CHARACTER_WIDTH * max(map(len, labels), default=0)
    columns = max(1, _WIDTH // column_width)
    left = (_WIDTH - column_width * min(columns, len(labels))) // 2 + 8
    height = _LEGEND_TOP + _LEGEND_ROW * math.ceil(len(labels) / columns)
    parts = list(_axes(plot, area))
    for number, (layer, label) in enumerate(zip(layers, labels, strict=True)):
        row, column = divmod(number, columns)
        x, y = left + column * column_width, _LEGEND_TOP + row * _LEGEND_ROW
        key = _cross(x + 9, y) if layer.style == _CROSS else f"M{x} {y}h18"
        parts += [_path(layer.path + key, layer.style), _text(x + 23, y + 4, label, "start")]
        if layer.dots:
            parts.append(_path(layer.dots, f'{layer.style} stroke-width="3.5" stroke-linecap="round"'))
    return f'<svg viewBox="0 0 {_WIDTH} {height}" font-size="11" fill="{_INK}" role="img">{"".join(parts)}</svg>'


def is_over_limit(plot: Plot) -> bool | None:
    """None if it has no limit."""
    if plot.over_limit is not None or plot.limit is None:
        return plot.over_limit
    return any(y is None or y > plot.limit for series in plot.series for y in series.y)


def uses_log_axis(plot: Plot) -> bool:
    """True where a linear axis would flatten either the values or the limit against zero."""
    values = sorted(y for series in plot.series for y in series.y if y is not None)
    if plot.limit is None or plot.limit <= 0 or not values or values[0] < 0 or values[-1] == 0:
        return False
    if plot.limit / 2 <= values[-1] <= 2 * plot.limit:
        return False
    return values[len(values) // 2] < plot.limit / _LOG_RATIO or values[-1] > plot.limit * _LOG_RATIO


def _area_of(plot: Plot) -> _Area:
    xs = [_bounded(x) for x in (*plot.marks.values(), *(x for series in plot.series for x in series.x))]
    ys = [_bounded(y) for y in (plot.limit, *(y for series in plot.series for y in series.y)) if y is not None]
    across = linear_axis(xs, 0.04)
    if plot.limit and uses_log_axis(plot):
        floor = plot.limit * _LOG_FLOOR
        return _Area(across, log_axis([max(y, floor) for y in ys], 0.08), floor)
    return _Area(across, linear_axis(ys, 0.1, from_zero=bool(plot.limit) and min(ys) >= 0), -_LARGEST)


def _axes(plot: Plot, area: _Area) -> Iterator[str]:
    for place, label in area.across.ticks.items():
        yield _path(f"M{area.x(place)} {_TOP}V{_BOTTOM}", _GRID) + _text(area.x(place), _BOTTOM + 15, label)
    for place, label in area.up.ticks.items():
        y = round(_BOTTOM - area.up.share(place) * (_BOTTOM - _TOP), 1)
        yield _path(f"M{_LEFT} {y}H{_RIGHT}", _GRID) + _text(_LEFT - 5, y + 4, label, "end")
    yield _path(f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}", 'stroke="#aab2bb"')
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 31, printable(plot.x_label))
    for row, line in enumerate(textwrap.wrap(printable(plot.y_label), 36, max_lines=2, placeholder="…")):
        yield f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 10 + 12 * row, line)}</g>'


def _layers(plot: Plot, area: _Area) -> Iterator[_Layer]:
    for number, series in enumerate(plot.series):
        yield _line(series, f'stroke="{_COLOURS[number % len(_COLOURS)]}"', area)
    if plot.limit is not None:
        yield _Layer(f"limit {plot.limit:g}", _LIMIT, f"M{_LEFT} {area.y(plot.limit)}H{_RIGHT}")
    for label, x in plot.marks.items():
        yield _Layer(label, _MARK, f"M{area.x(x)} {_TOP}V{_BOTTOM}")
    if area.floor > 0 and any(y is not None and y < area.floor for each in plot.series for y in each.y):
        yield _Layer(f"{area.floor:g} or less", _FLOOR, f"M{_LEFT} {area.y(area.floor)}H{_RIGHT}")
    if missing := [x for each in plot.series for x, y in zip(each.x, each.y, strict=False) if y is None]:
        yield _Layer("no finite value", _CROSS, "".join(_cross(area.x(x), _TOP) for x in missing))


def _line(series: Series, style: str, area: _Area) -> _Layer:
    steps, places, joined = [], [], False
    for x, y in zip(series.x, series.y, strict=False):
        if y is not None:
            places.append(f"{area.x(x):g} {area.y(y):g}")
            steps.append(f"{'L' if joined else 'M'}{places[-1]}")
        joined = y is not None
    # A point between two gaps has no line to show it.
    marked = len(places) <= _MOST_MARKED_POINTS or None in series.y
    return _Layer(series.label, style, "".join(steps), "".join(f"M{place}h0" for place in places) if marked else "")


def _cross(x: float, y: float) -> str:
    return f"M{x - 3:g} {y - 3:g}l6 6m0-6l-6 6"


def _path(steps: str, style: str) -> str:
    return f'<path d="{steps}" fill="none" {style}/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'


def _bounded(value: float, floor: float = -_LARGEST) -> float:
    return min(max(value, floor), _LARGEST)
