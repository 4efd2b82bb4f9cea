"""Keeps an earlier run's reports from standing for a run that fails to start, or is killed."""

from __future__ import annotations

import contextlib
from pathlib import Path

from gridproof.core.errors import UsageError

_NAMES = ("report.json", "junit.xml", "report.html", "accuracy.csv")
_SUFFIX = ".earlier"


def set_reports_aside(folder: Path) -> None:
    """Renamed, since a mistyped command should not cost the report of a long run."""
    for name in _NAMES:
        try:
            if (folder / name).is_file():
                (folder / name).replace(folder / f"{name}{_SUFFIX}")
        except OSError as error:
            raise UsageError(f"--out {folder}: {name}: {error.strerror}; name a folder that can be written") from None


def last_report_in(folder: Path) -> Path | None:
    """Whether or not it has been set aside."""
    return next((path for path in (folder / "report.json", folder / f"report.json{_SUFFIX}") if path.is_file()), None)


def delete_reports_set_aside(folder: Path) -> None:
    for name in _NAMES:
        with contextlib.suppress(OSError):
            (folder / f"{name}{_SUFFIX}").unlink()
