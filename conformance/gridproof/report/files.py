"""Writes a run's three report files, and reads the record back."""

from __future__ import annotations

import json
import os
from pathlib import Path

from gridproof.report.digest import map_text
from gridproof.report.junit import render_junit
from gridproof.report.page import render_html
from gridproof.report.record import Report
from gridproof.stored import load_json

HTML_NAME = "report.html"


def write_reports(report: Report, out_dir: Path) -> None:
    """The record goes first, so that it outlives any trouble in drawing the others."""
    out_dir.mkdir(parents=True, exist_ok=True)
    writers = {"report.json": _render_json, "junit.xml": render_junit, HTML_NAME: render_html}
    # An earlier run's verdict must not be left standing beside this one's.
    for name in ("junit.xml", HTML_NAME):
        (out_dir / name).unlink(missing_ok=True)
    for name, render in writers.items():
        _write_atomically(out_dir / name, render(report))


def read_report(path: Path) -> Report:
    """From report.json, or the folder that holds it. Raises UsageError."""
    return load_json(path / "report.json" if path.is_dir() else path, Report, "report", "schema")


def _render_json(report: Report) -> str:
    # JSON escapes control characters itself, but many of its readers refuse a lone surrogate.
    encodable = map_text(report, lambda text: text.encode("utf-8", "backslashreplace").decode("utf-8"))
    return json.dumps(encodable.model_dump(mode="json"), indent=1) + "\n"


def _write_atomically(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
