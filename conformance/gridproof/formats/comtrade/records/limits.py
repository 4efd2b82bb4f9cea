"""The sizes beyond which a record is not read."""

from __future__ import annotations

import re

from gridproof.formats.comtrade.records.finding import Files, extension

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
