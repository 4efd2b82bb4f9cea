"""Writes a run's report files, and reads the record back."""

from __future__ import annotations

import contextlib
import json
import re
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from gridproof.core.errors import UsageError
from gridproof.core.record import Report
from gridproof.report.earlier import delete_reports_set_aside, set_reports_aside
from gridproof.report.junit import render_junit
from gridproof.report.page import render_html
from gridproof.report.points import render_points
from gridproof.targets.files import writing
from gridproof.targets.stored import load_json

HTML_NAME = "report.html"
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def ready_folder(given: Path | None) -> Path:
    """Tried at once: a folder that cannot be written should not come to light after hours of testing."""
    folder = given or Path(f"reports/run-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        if given:
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = make_unused_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise UsageError(f"--out {folder}: {cause}; name a folder that can be written") from None
    set_reports_aside(folder)
    return folder


def make_unused_folder(wanted: Path) -> Path:
    """Adds a number if the name is taken: runs that start in the same second must not share a folder."""
    wanted.parent.mkdir(parents=True, exist_ok=True)
    folder, number = wanted, 1
    while True:
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            return folder
        number += 1
        folder = wanted.with_name(f"{wanted.name}-{number}")


def write_reports(report: Report, out_dir: Path) -> None:
    """The record goes first, so that it outlives any trouble in drawing the others."""
    writers = {"report.json": _render_json, "junit.xml": render_junit, HTML_NAME: render_html}
    if any(result.points for result in report.results):
        writers["accuracy.csv"] = render_points
    set_reports_aside(out_dir)
    for name, render in writers.items():
        with writing(out_dir / name) as (path,), path.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(render(report))
        delete_reports_set_aside(out_dir)


def read_report(path: Path) -> Report:
    """From report.json, or the folder that holds it. Raises UsageError."""
    return load_json(path / "report.json" if path.is_dir() else path, Report, "report", "schema")


def _render_json(report: Report) -> Iterator[str]:
    """A device or a result a line, so that no copy of a large run is held."""
    yield _json(report, exclude={"devices", "results"}).removesuffix("}")
    for name, items in (("devices", report.devices), ("results", report.results)):
        yield f',\n"{name}":['
        for number, item in enumerate(items):
            yield f",\n{_json(item)}" if number else f"\n{_json(item)}"
        yield "\n]"
    yield "}\n"


def _json(record: BaseModel, exclude: set[str] | None = None) -> str:
    """In ASCII, so that it reads the same in any code page."""
    with contextlib.suppress(ValueError):
        if (text := record.model_dump_json(exclude=exclude)).isascii():
            return text
    text = json.dumps(record.model_dump(exclude=exclude), ensure_ascii=False, default=datetime.isoformat)
    # Many readers of JSON refuse a lone surrogate, so it is written out as text.
    text = _LONE_SURROGATE.sub(lambda found: f"\\\\u{ord(found[0]):04x}", text)
    return json.dumps(json.loads(text), separators=(",", ":"))
