"""Zip archives, which are unpacked into a temporary folder and then read as any other."""

from __future__ import annotations

import atexit
import lzma
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gridproof.core.errors import UsageError

_MOST_BYTES = 8 << 30
_MOST_MEMBERS = 100_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, NotImplementedError, OSError)


class Unpacked(NamedTuple):
    folder: Path
    unread: dict[str, str]
    """Why each member that is not in the folder could not be unpacked, by its name."""


def is_archive(path: Path) -> bool:
    """By its name, since documents and analysers' sessions are zipped too. A record's archive may have any name."""
    if path.suffix.lower() == ".zip":
        return path.is_file()
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return False
            return any(name.lower().endswith((".cfg", ".cff")) for name in zipfile.ZipFile(file).namelist())
    except _DAMAGE:
        return False


def unpack(path: Path) -> Unpacked:
    """The folder lasts until the program ends. Raises UsageError if the archive cannot be opened at all."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if not each.filename.endswith(("/", "\\"))]
            folder = Path(tempfile.mkdtemp(dir=_scratch()))
            # No member is read past the size that it declares.
            size, room = sum(each.file_size for each in members), min(_MOST_BYTES, shutil.disk_usage(folder).free // 2)
            if size > room or len(members) > _MOST_MEMBERS:
                raise UsageError(f"{path}: {len(members)} files of {size >> 20} MiB are too much to unpack here")
            problems = {each.filename: why for each in members if (why := _extract(archive, each, folder))}
    except _DAMAGE as error:
        why = getattr(error, "strerror", None) or f"the zip archive is damaged or cut short ({error})"
        raise UsageError(f"{path}: {why}") from None
    return Unpacked(folder, problems)


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, folder: Path) -> str:
    """Gives the reason if it fails, and then leaves no part of the member."""
    if member.flag_bits & 1:
        return "it has a password; unpack the archive first"
    # Some Windows tools write backslashes. No name may lead out of the folder.
    parts = member.filename.replace("\\", "/").replace(":", "_").split("/")
    destination = folder.joinpath(*(part for part in parts if part.strip(". ")))
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        file = destination.open("xb")
    except FileExistsError:
        return "another file in the archive has its name"
    except OSError as error:
        return f"it cannot be unpacked ({error.strerror})"
    try:
        with file, archive.open(member) as packed:
            shutil.copyfileobj(packed, file)
    except _DAMAGE as error:
        destination.unlink()
        return f"it cannot be unpacked ({error})"
    return ""


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="gridproof-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
