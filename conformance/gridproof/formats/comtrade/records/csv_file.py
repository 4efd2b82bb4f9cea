"""A record as CSV: a row a sample."""

from __future__ import annotations

import csv
import math
import unicodedata
from pathlib import Path

import numpy as np

from gridproof.core.text import printable
from gridproof_reference.comtrade import Record

_ROWS_AT_ONCE = 4096


def write_csv(record: Record, path: Path) -> None:
    config = record.config
    analogs = (f"{each.ch_id} ({each.uu})" if each.uu not in ("", "NONE") else each.ch_id for each in config.analogs)
    times_s = record.times_s - np.nan_to_num(record.times_s[:1])
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["time_s", *map(_as_text, (*analogs, *(each.ch_id for each in config.statuses)))])
        for start in range(0, len(record), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            reals = np.column_stack([times_s[part], record.values[part]]).tolist()
            rows.writerows(
                ["" if math.isnan(value) else f"{value:.15g}" for value in row] + status
                for row, status in zip(reals, record.status[part].tolist(), strict=True)
            )


def _as_text(name: str) -> str:
    """Only control characters are escaped. An apostrophe keeps a spreadsheet from taking the name for a formula."""
    name = "".join(printable(each) if unicodedata.category(each) in ("Cc", "Cs") else each for each in name).strip()
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
