"""Writes a pack as a folder or a zip file, and verifies one against its manifest."""

from __future__ import annotations

import contextlib
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from gridproof_vectors.pack.contents import File
from gridproof_vectors.pack.schema import MANIFEST, FileEntry, Manifest, PackError

_MAX_MANIFEST_BYTES = 128 << 20
_BLOCK = 1 << 20

_Members = dict[str, Callable[[], IO[bytes]]]


def write_folder(folder: Path, files: Iterable[File]) -> None:
    """Replaces an earlier pack that is intact. Any other content is the user's, and is never touched."""
    if folder.is_dir() and any(folder.iterdir()):
        if not (folder / MANIFEST).is_file() or verify(folder)[1]:
            raise PackError(f"{folder} holds files that are not an unchanged pack; name an empty or a new folder")
        for path in sorted(folder.rglob("*"), reverse=True):
            (path.rmdir if path.is_dir() else path.unlink)()
    for name, data in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def write_zip(path: Path, files: Iterable[File]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.part")
    try:
        with zipfile.ZipFile(unfinished, "w") as archive:
            for name, data in files:
                # The default date of 1980 and a fixed system keep the bytes the same from run to run.
                entry = zipfile.ZipInfo(name)
                entry.create_system, entry.external_attr = 3, 0o644 << 16
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def verify(pack: Path) -> tuple[Manifest, list[str]]:
    """The manifest, and a line for each file that is missing, changed or not listed."""
    with _members_of(pack) as members:
        if MANIFEST not in members:
            raise PackError(f"{pack} has no {MANIFEST}, so it is not a pack")
        manifest = _read_manifest(pack, members.pop(MANIFEST))
        problems = [f"{name}: not in the manifest" for name in sorted(members.keys() - manifest.files.keys())]
        for name, entry in manifest.files.items():
            if name not in members:
                problems.append(f"{name}: missing")
            elif not _matches(members[name], entry):
                problems.append(f"{name}: changed")
    return manifest, problems


@contextlib.contextmanager
def _members_of(pack: Path) -> Iterator[_Members]:
    """Paths in the manifest are only looked up here, never opened, so none can lead outside the pack."""
    if pack.is_dir():
        yield {path.relative_to(pack).as_posix(): partial(_open, path) for path in pack.rglob("*") if path.is_file()}
        return
    try:
        with zipfile.ZipFile(pack) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
            # Zipping a pack's folder by hand puts everything under the folder's name.
            top = min((name for name in names if name.endswith(MANIFEST)), key=len, default="").removesuffix(MANIFEST)
            yield {name.removeprefix(top): partial(archive.open, name) for name in names}
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise PackError(f"{pack} is neither a folder nor a readable zip file: {error}") from None


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _read_manifest(pack: Path, opener: Callable[[], IO[bytes]]) -> Manifest:
    try:
        with opener() as file:
            raw = file.read(_MAX_MANIFEST_BYTES + 1)
        if len(raw) > _MAX_MANIFEST_BYTES:
            raise PackError(f"{pack}: {MANIFEST} is larger than {_MAX_MANIFEST_BYTES >> 20} MiB, the limit for one")
        return Manifest.model_validate_json(raw.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise PackError(f"{pack}: {MANIFEST}: {place}{': ' if place else ''}{problem['msg']}") from None


def _matches(opener: Callable[[], IO[bytes]], entry: FileEntry) -> bool:
    digest, size = hashlib.sha256(), 0
    with contextlib.suppress(zipfile.BadZipFile, zlib.error), opener() as file:
        while size <= entry.size and (block := file.read(_BLOCK)):
            digest.update(block)
            size += len(block)
    return (size, digest.hexdigest()) == (entry.size, entry.sha256)
