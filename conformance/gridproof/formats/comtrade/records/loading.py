"""Hands the files of a record to the oracle, unless they are too large."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.formats.comtrade.records.finding import Files, extension, record_files, records_in
from gridproof.targets.archives import is_archive, unpack
from gridproof.targets.manifest import Options
from gridproof_reference import comtrade

_MOST_TEXT_BYTES = 64 << 20
"""Text is held whole. This is room for the 999 999 channels that a CFG may have."""
_MOST_LOADED_BYTES = 2 << 30
_DATA_SEPARATOR = re.compile(rb"[Tt][Yy][Pp][Ee][^\r\n]{1,9}[Dd][Aa][Tt]")


def beyond_limits(files: Files, *, loaded: bool) -> str:
    """Why the record is too large, if it is. `loaded` says that its samples are to be held too. Raises OSError."""
    sizes = {path: path.stat().st_size for path in files}
    if loaded and sum(sizes.values()) > _MOST_LOADED_BYTES:
        return f"{files[0]}: the record is larger than {_MOST_LOADED_BYTES >> 30} GiB, the limit for converting one"
    for path, size in sizes.items():
        if size > _MOST_TEXT_BYTES and extension(path) not in (".dat", ".d00"):
            with path.open("rb") as file:
                if extension(path) != ".cff" or not _DATA_SEPARATOR.search(file.read(_MOST_TEXT_BYTES)):
                    return f"{path}: it has more than {_MOST_TEXT_BYTES >> 20} MiB of text, the limit for a record's"
    return ""


def encoding_of(options: Options) -> str | None:
    if name := options.get("encoding"):
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise UsageError(f"--encoding: {name!r} is no text encoding; try cp1251, gbk or latin-1") from None
    return name or None


def steps_between_rates(config: comtrade.Config) -> str:
    """How the step from one rate to the next was timed, if the record has one."""
    changes = [later.leads_in for earlier, later in pairwise(config.rates) if earlier.samp_hz != later.samp_hz]
    if not (changes and config.has_rates):
        return ""
    if not any(changes):
        return "the step is timed by the earlier rate"
    where = "" if all(changes) else f" at {sum(changes)} of {len(changes)} changes"
    return f"the step is timed by the later rate{where}, as the timestamps show"


def _only_record_in(archive: Path) -> Files:
    folder, unread = unpack(archive)
    if unread:
        raise UsageError("\n".join(f"{archive}: {printable(name)}: {why}" for name, why in unread.items()))
    records = records_in(folder)
    if not records:
        raise UsageError(f"{archive} holds no COMTRADE record; unpack it, and name the file to convert")
    if len(records) > 1:
        raise UsageError(f"{archive} holds {len(records)} records; unpack it, and name the one to convert")
    return records[0]


def load_record(path: Path, options: Options) -> tuple[comtrade.Record, comtrade.Reading]:
    """The whole record that the file `path` belongs to or holds zipped, with what was found in reading it."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name one file of a record")
    try:
        paths = _only_record_in(path) if extension(path) != ".dat" and is_archive(path) else record_files(path)
        if why := beyond_limits(paths, loaded=True):
            raise UsageError(why)
        files = {each.name: each.read_bytes() for each in paths}
    except OSError as error:
        raise UsageError(f"{error.filename}: {error.strerror}") from None
    reading = comtrade.read(files, encoding=encoding_of(options))
    if reading.record is None:
        causes = [each for each in reading.findings if each.changes_data]
        raise UsageError(
            "\n".join([f"{path} cannot be read:", *map(str, dict.fromkeys([reading.refusal, *causes[:4]]))])
        )
    return reading.record, reading
