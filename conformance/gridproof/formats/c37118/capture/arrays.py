"""A capture's measurements as numpy arrays."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.core.text import counted
from gridproof.formats.c37118.capture.demux import read_sources
from gridproof.formats.c37118.capture.streams import Source
from gridproof.pcap.containers import Integers
from gridproof_reference.c37118 import Measurements, scale
from gridproof_reference.c37118.config_rules import content
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import DataTable


@dataclass(frozen=True)
class Stream:
    idcode: int
    link: str
    config: Config
    measurements: Measurements
    packets: Integers
    """Each frame's packet number; in a raw log, its offset."""


def unconverted(sources: list[Source]) -> list[str]:
    """A line for each stream with frames whose values could not be read."""
    return [
        f"IDCODE {each.idcode}: {left} of {each.data_frames} data frames fit no configuration, and are left out"
        for each in sources
        if (left := each.data_frames - each.described_frames)
    ] + [
        f"IDCODE {each.idcode}: {counted(each.damaged_frames, 'frame')} with a wrong CHK or size, left out"
        for each in sources
        if each.damaged_frames
    ]


def read_c37118(
    path: str | os.PathLike[str], config: str | os.PathLike[str] | None = None, edition: Edition = 2011
) -> list[Stream]:
    """Every stream in a capture or a raw log, with a new entry at each change of its configuration.

    Raises ValueError if the file cannot be read, and warns if it can be read only in part.
    """
    parts: dict[Source, list[tuple[Config, list[DataTable], list[Integers]]]] = {}

    def keep(source: Source, table: DataTable, places: Integers) -> None:
        own = parts.setdefault(source, [])
        if not own or (own[-1][0] is not table.config and content(own[-1][0]) != content(table.config)):
            own.append((table.config, [], []))
        own[-1][1].append(table)
        own[-1][2].append(places)

    try:
        options = {"edition": str(edition)} | ({"config": os.fspath(config)} if config else {})
        sources, problems = read_sources(Path(path), options, keep)
    except UsageError as error:
        raise ValueError(str(error)) from None
    if not sources:
        raise ValueError("; ".join([f"{path} holds no C37.118 stream", *problems]))
    for problem in [*problems, *unconverted(sources)]:
        warnings.warn(problem, stacklevel=2)
    return [
        Stream(source.idcode, str(source.key or ""), first, scale(_joined(first, tables)), np.concatenate(places))
        for source, own in parts.items()
        for first, tables, places in own
    ]


def _joined(config: Config, tables: list[DataTable]) -> DataTable:
    return DataTable.from_bytes(np.concatenate([each.rows.view(np.uint8) for each in tables]), config)
