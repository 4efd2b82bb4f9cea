"""Hands the files of a record to the oracle."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.formats.comtrade.records.finding import record_files
from gridproof.formats.comtrade.records.limits import beyond_limits
from gridproof.targets.manifest import Options
from gridproof_reference import comtrade


def encoding_of(options: Options) -> str | None:
    if name := options.get("encoding"):
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise UsageError(f"--encoding: {name!r} is no text encoding; try cp1251, gbk or latin-1") from None
    return name or None


def load_record(path: Path, options: Options) -> tuple[comtrade.Record, comtrade.Reading]:
    """The whole record that the file `path` belongs to, with what was found in reading it."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name one file of a record")
    try:
        if why := beyond_limits(record_files(path), loaded=True):
            raise UsageError(why)
        files = {each.name: each.read_bytes() for each in record_files(path)}
    except OSError as error:
        raise UsageError(f"{error.filename}: {error.strerror}") from None
    reading = comtrade.read(files, encoding=encoding_of(options))
    if reading.record is None:
        raise UsageError("\n".join([f"{path} cannot be read:", *map(str, reading.findings[:5])]))
    return reading.record, reading
