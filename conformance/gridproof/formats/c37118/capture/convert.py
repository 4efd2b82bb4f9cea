"""What `convert` makes of a capture."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.formats.c37118.capture.csv_file import write_csv
from gridproof.formats.c37118.capture.phasor_file import write_phasor_record
from gridproof.formats.comtrade.manifest import WRITING_FLAGS
from gridproof.targets.manifest import Options


def convert(source: Path, destination: Path, options: Options) -> list[str]:
    if destination.suffix.lower() in (".cfg", ".cff"):
        return write_phasor_record(source, destination, options)
    if destination.suffix.lower() != ".csv":
        raise UsageError(f"{destination}: a capture converts to .csv, .cfg or .cff")
    if unused := [flag.name for flag in WRITING_FLAGS if flag.name in options and not flag.switch]:
        raise UsageError(f"--{unused[0]} is for writing a COMTRADE record; a capture's CSV has a row for every frame")
    return write_csv(source, destination, options)
