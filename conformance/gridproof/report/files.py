"""Writes a run's three report files, and reads the record back."""

from __future__ import annotations

import json
import tempfile
from datetime import datetime
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.record import Report
from gridproof.report.digest import map_text
from gridproof.report.earlier import delete_reports_set_aside, set_reports_aside
from gridproof.report.junit import render_junit
from gridproof.report.page import render_html
from gridproof.targets.files import writing
from gridproof.targets.stored import load_json

HTML_NAME = "report.html"


def ready_folder(given: Path | None) -> Path:
    """Tried at once: a folder that cannot be written should not come to light after hours of testing."""
    folder = given or Path(f"reports/run-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise UsageError(f"--out {folder}: {cause}; name a folder that can be written") from None
    set_reports_aside(folder)
    return folder


def write_reports(report: Report, out_dir: Path) -> None:
    """The record goes first, so that it outlives any trouble in drawing the others."""
    writers = {"report.json": _render_json, "junit.xml": render_junit, HTML_NAME: render_html}
    set_reports_aside(out_dir)
    for name, render in writers.items():
        with writing(out_dir / name) as (path,):
            path.write_text(render(report), encoding="utf-8", newline="\n")
        delete_reports_set_aside(out_dir)


def read_report(path: Path) -> Report:
    """From report.json, or the folder that holds it. Raises UsageError."""
    return load_json(path / "report.json" if path.is_dir() else path, Report, "report", "schema")


def _render_json(report: Report) -> str:
    # JSON escapes control characters itself, but many of its readers refuse a lone surrogate.
    encodable = map_text(report, lambda text: text.encode("utf-8", "backslashreplace").decode("utf-8"))
    return json.dumps(encodable.model_dump(mode="json"), indent=1) + "\n"
