"""What `convert` makes of a capture: a CSV, or a COMTRADE phasor record (C37.111-2013 Annex H)."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.formats.c37118.capture.arrays import unconverted
from gridproof.formats.c37118.capture.csv_file import write_csv
from gridproof.formats.c37118.capture.demux import is_wanted, read_sources
from gridproof.formats.c37118.capture.streams import Source
from gridproof.formats.comtrade.manifest import WRITING_FLAGS
from gridproof.formats.comtrade.records.converting import refusing, write_record
from gridproof.pcap.containers import Integers
from gridproof.targets.manifest import Options
from gridproof_reference.c37118.config_rules import content
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.comtrade.phasor_records import to_record


def convert(source: Path, destination: Path, options: Options) -> list[str]:
    if destination.suffix.lower() in (".cfg", ".cff"):
        return write_phasor_record(source, destination, options)
    if destination.suffix.lower() != ".csv":
        raise UsageError(f"{destination}: a capture converts to .csv, .cfg or .cff")
    if unused := [flag.name for flag in WRITING_FLAGS if flag.name in options and not flag.switch]:
        raise UsageError(f"--{unused[0]} is for writing a COMTRADE record; a capture's CSV has a row for every frame")
    return write_csv(source, destination, options)


def write_phasor_record(source: Path, destination: Path, options: Options) -> list[str]:
    """A record has one set of channels, so it takes one stream under its first configuration."""
    tables: dict[int, list[DataTable]] = {}

    def keep(stream: Source, table: DataTable, places: Integers) -> None:
        if is_wanted(stream, options) and len(table.rows):
            tables.setdefault(stream.idcode, []).append(table)

    streams, problems = read_sources(source, options, keep)
    losses = unconverted([each for each in streams if is_wanted(each, options)])
    found = ", ".join(dict.fromkeys(str(each.idcode) for each in streams)) or "none"
    if not tables:
        raise UsageError(
            "\n".join([f"{source}: nothing to convert (IDCODEs found: {found}); see --config", *problems, *losses])
        )
    if len(tables) > 1:
        raise UsageError(f"{source} has the streams {found}, and a record holds one; pick it with --idcode")
    (own,) = tables.values()
    config = own[0].config
    same = [each.rows for each in own if each.config is config or content(each.config) == content(config)]
    if later := sum(len(each.rows) for each in own) - sum(map(len, same)):
        losses.append(f"{later} data frames sent under another configuration than the first")
    with refusing(source):
        made = to_record(DataTable.from_bytes(np.concatenate([each.view(np.uint8) for each in same]), config))
    if options.get("revision") == "1991":
        raise UsageError("--revision: a phasor record is of 1999 or later (C37.111-2013 H.1.2)")
    made = replace(made, losses=(*losses, *made.losses), notes=(*problems, *made.notes))
    inputs = [source, *([Path(options["config"])] if options.get("config") else [])]
    return write_record(made, inputs, destination, options)
