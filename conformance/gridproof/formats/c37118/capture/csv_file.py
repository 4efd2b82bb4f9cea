"""A capture's measurements as CSV: a row a data frame, and the columns of every stream side by side."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.formats.c37118.capture.arrays import unconverted
from gridproof.formats.c37118.capture.demux import is_wanted, read_sources
from gridproof.formats.c37118.capture.streams import Source
from gridproof.pcap.containers import Integers
from gridproof.targets.files import writing
from gridproof.targets.manifest import Options
from gridproof_reference.c37118 import Measurements, TimeQuality, scale
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.c37118.leap import DAY_S

_COMMON = ["time_utc", "soc", "fraction_s", "time_quality", "idcode", "packet", "link"]
_ROWS_AT_ONCE = 4096


def write_csv(source: Path, destination: Path, options: Options) -> list[str]:
    """Reads the file twice: the header must name the columns of streams that begin late."""
    columns: dict[str, None] = {}
    count = 0

    def learn(stream: Source, table: DataTable, places: Integers) -> None:
        if is_wanted(stream, options):
            columns.update(dict.fromkeys(_columns(scale(DataTable(table.config, table.rows[:1])))))

    def write(stream: Source, table: DataTable, places: Integers) -> None:
        nonlocal count
        for start in range(0, len(places) * is_wanted(stream, options), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            values = scale(DataTable(table.config, table.rows[part]))
            own, blank = _columns(values), [""] * len(values)
            common: list[NDArray[Any]] = [
                values.soc,
                values.fraction_s,
                values.time_quality,
                np.full(len(values), stream.idcode),
                places[part],
            ]
            cells = [_cells(own[name]) if name in own else blank for name in columns]
            rows.writerows(
                zip(
                    _iso_times(values), *map(_cells, common), [str(stream.key or "")] * len(values), *cells, strict=True
                )
            )
            count += len(values)

    streams, problems = read_sources(source, options, learn)
    problems += unconverted([each for each in streams if is_wanted(each, options)])
    if not columns:
        found = ", ".join(str(each.idcode) for each in streams) or "none"
        raise UsageError("\n".join([f"{source}: nothing to convert (IDCODEs found: {found}); see --config", *problems]))
    with writing(destination) as (path,), path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow([*_COMMON, *columns])
        read_sources(source, options, write)
    return [*problems, f"{destination}: {count} rows"]


def _columns(values: Measurements) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {}
    for name, column in _named_columns(values):
        unique, number = name, 1
        while unique in columns:
            number += 1
            unique = f"{name} #{number}"
        columns[unique] = column
    return columns


def _named_columns(values: Measurements) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each name starts with the PMU's IDCODE, so that no spreadsheet takes a device's text for a formula."""
    for pmu in values.pmus:
        idcode = pmu.config.idcode
        yield f"{idcode} stat", pmu.stat
        for index, (name, current) in enumerate((each.name, each.is_current) for each in pmu.config.phasors):
            label = f"{idcode} {printable(clean_name(name))}"
            yield f"{label} magnitude ({'A' if current else 'V'})", np.abs(pmu.phasors[:, index])
            yield f"{label} angle (deg)", np.angle(pmu.phasors[:, index], deg=True)
        yield f"{idcode} frequency (Hz)", pmu.frequency_hz
        yield f"{idcode} rocof (Hz/s)", pmu.rocof_hz_s
        for index, name in enumerate(each.name for each in pmu.config.analogs):
            yield f"{idcode} {printable(clean_name(name))}", pmu.analogs[:, index]
        for index in range(len(pmu.config.digitals)):
            yield f"{idcode} digital {index + 1}", pmu.digitals[:, index]


def _cells(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind != "f":
        return list(column.tolist())
    return ["" if value != value else f"{value:.10g}" for value in column.tolist()]


def _iso_times(values: Measurements) -> list[str]:
    """An added leap second has midnight's SOC with the pending bit still set, and is 23:59:60."""
    leap = (values.soc % DAY_S == 0) & (values.time_quality & 0x70 == TimeQuality.LEAP_PENDING)
    fraction_us = np.rint(np.nan_to_num(values.fraction_s, posinf=0) * 1e6).astype(np.int64)
    times = np.datetime_as_string(((values.soc - leap) * 1_000_000 + fraction_us).astype("datetime64[us]")).tolist()
    return [
        f"{text[:17]}60{text[19:]}Z" if added else f"{text}Z" for text, added in zip(times, leap.tolist(), strict=True)
    ]
