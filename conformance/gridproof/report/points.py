"""accuracy.csv: every accuracy point of a run, with its limit."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator

from gridproof.core.record import Report
from gridproof.core.text import printable

_OF_POINT = ("claim", "nominal_hz", "frames_per_s", "where", "x", "quantity", "unit", "value", "limit", "outcome")
_PARTS = ("magnitude_error_percent", "phase_error_degrees")
_FORMULA_STARTS = ("=", "+", "-", "@")


def render_points(report: Report) -> Iterator[str]:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(("device", "check", *_OF_POINT, *_PARTS))
    for result in report.results:
        for point in result.points:
            own = [getattr(point, name) for name in _OF_POINT]
            rows.writerow(map(_cell, (result.device, result.id, *own, *map(point.parts.get, _PARTS))))
    # Without the mark, Excel reads the file in the local code page.
    yield f"\ufeff{text.getvalue()}"


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return f"{value:.9g}"
    # A spreadsheet would run a name that looks like a formula.
    return printable(f"'{value}" if value.startswith(_FORMULA_STARTS) else value)
