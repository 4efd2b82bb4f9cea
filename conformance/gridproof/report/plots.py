"""Draws a plot of the record as SVG to be placed inside a page."""

from __future__ import annotations

import io
import math
import re
import textwrap
import warnings
from typing import TYPE_CHECKING, Any

from gridproof.core.record import Plot, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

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
_MARKERS = "os^Dv"
_ALARM = "#b3261e"
_INK = "#4a5561"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8,
    "axes.edgecolor": "#aab2bb",
    "axes.labelcolor": _INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": _INK,
    "ytick.color": _INK,
}
_WIDTH_IN, _AXES_HEIGHT_IN, _BELOW_AXES_IN, _LEGEND_ROW_IN = 4.8, 1.9, 0.48, 0.16
_LEGEND_CHARACTERS = 78
_MOST_MARKED_POINTS = 60
_LOG_RATIO = 20
_LOG_FLOOR = 1e-6  # Of the limit. Smaller values, and zero, are drawn at this height.
_LARGEST = 1e30  # A device may send any float, and the axis arithmetic overflows on the largest.


def plot_svg(plot: Plot, id_salt: str) -> str:
    """`id_salt` keeps the element ids of one plot apart from those of others on the page."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", {**_STYLE, "svg.hashsalt": id_salt}]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure()
        axes = figure.add_subplot()
        entries = _draw(axes, plot)
        labels = [label if len(label) <= 60 else f"{label[:59]}…" for _, label in entries]
        columns = max(1, _LEGEND_CHARACTERS // (max(map(len, labels), default=0) + 7))
        below = _BELOW_AXES_IN + _LEGEND_ROW_IN * math.ceil(len(labels) / columns)
        height = below + _AXES_HEIGHT_IN + 0.14
        figure.set_size_inches(_WIDTH_IN, height)
        axes.set_position((0.14, below / height, 0.84, _AXES_HEIGHT_IN / height))
        if entries:
            figure.legend(
                [line for line, _ in entries],
                labels,
                loc="lower center",
                ncols=columns,
                frameon=False,
                fontsize=7.5,
                borderaxespad=0,
                columnspacing=1.2,
            )
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return _inline(svg.getvalue())


def uses_log_axis(plot: Plot) -> bool:
    """True where a linear axis would flatten either the values or the limit against zero."""
    values = sorted(y for series in plot.series for y in series.y if y is not None)
    if plot.limit is None or plot.limit <= 0 or not values or values[0] < 0 or values[-1] == 0:
        return False
    if plot.limit / 2 <= values[-1] <= 2 * plot.limit:
        return False
    return values[len(values) // 2] < plot.limit / _LOG_RATIO or values[-1] > plot.limit * _LOG_RATIO


def _draw(axes: Axes, plot: Plot) -> list[tuple[Line2D, str]]:
    floor = -_LARGEST
    if plot.limit and uses_log_axis(plot):
        floor = plot.limit * _LOG_FLOOR
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    entries = [(_draw_series(axes, each, index, floor), each.label) for index, each in enumerate(plot.series)]
    if plot.limit is not None:
        line = axes.axhline(plot.limit, color=_ALARM, linestyle="--", linewidth=1)
        entries.append((line, f"limit {plot.limit:g}"))
    for label, x in plot.marks.items():
        entries.append((axes.axvline(_bounded(x), color="black", linestyle="-.", linewidth=1), label))
    if floor > 0 and any(y is not None and y < floor for each in plot.series for y in each.y):
        line = axes.axhline(floor, color=_INK, linestyle=":", linewidth=0.8)
        entries.append((line, f"{floor:g} or less"))
    missing = [_bounded(x) for each in plot.series for x, y in zip(each.x, each.y, strict=False) if y is None]
    if missing:
        on_top_edge = axes.get_xaxis_transform()
        (crosses,) = axes.plot(
            missing, [1] * len(missing), "X", color=_ALARM, markersize=6, transform=on_top_edge, clip_on=False
        )
        entries.append((crosses, "no finite value"))
    axes.margins(y=0.12)
    axes.autoscale_view()
    if axes.get_yscale() == "log":
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, high / 100), high)  # Room for at least two labelled decades.
    elif all(y is None or y >= 0 for each in plot.series for y in each.y) and (plot.limit or 0) > 0:
        axes.set_ylim(bottom=0)
    axes.set_xlabel(plot.x_label)
    axes.set_ylabel(textwrap.fill(plot.y_label, 36))
    axes.grid(color="#e6e9ed", linewidth=0.6)
    return entries


def _draw_series(axes: Axes, series: Series, index: int, floor: float) -> Line2D:
    points = list(zip(series.x, series.y, strict=False))
    # A point between two gaps has no line to show it.
    marked = len(points) <= _MOST_MARKED_POINTS or None in series.y
    (line,) = axes.plot(
        [_bounded(x) for x, _ in points],
        [math.nan if y is None else _bounded(y, floor) for _, y in points],
        color=_COLOURS[index % len(_COLOURS)],
        marker=_MARKERS[index % len(_MARKERS)] if marked else "",
        markersize=2,
        linewidth=0.9,
    )
    return line


def _bounded(value: float, floor: float = -_LARGEST) -> float:
    return min(max(value, floor), _LARGEST)


def _inline(document: str) -> str:
    """Drops the XML prologue, the style sheet that would reach the whole page, and ids that repeat."""
    svg = re.sub(r"<style.*?</style>", "", document[document.index("<svg") :], flags=re.DOTALL)
    return re.sub(r'<g id="[^"]*"', "<g", svg)
