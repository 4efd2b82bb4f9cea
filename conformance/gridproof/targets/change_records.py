"""The files that say what a run has changed and not yet undone. They outlive a kill or a power cut."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, ValidationError

from gridproof.core.errors import UsageError

STATE_VARIABLE = "GRIDPROOF_STATE_DIR"


class Change(BaseModel):
    """Holds no command and no request: the bench that undoes it makes those from its own profile."""

    kind: str
    what: str
    """The state that it leaves, in words."""
    values: dict[str, int] = {}
    """What the undoing needs, such as the rate to return to."""
    harmless: bool = False
    """A bench that has no way to undo it is still a sound bench."""


class Record(BaseModel):
    pending_version: Literal[1] = 1
    device: str
    changes: list[Change]


def state_folder() -> Path:
    if given := os.environ.get(STATE_VARIABLE):
        return Path(given).absolute()
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(usual or Path.home() / ".local" / "state") / "gridproof"


class RecordFile:
    """Its owner holds a lock, which the system frees however the owner ends. So one that can be locked is stale."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: IO[bytes] | None = None

    @classmethod
    def new(cls, device: str) -> RecordFile:
        return cls(state_folder() / f"{_stem(device)}-{uuid.uuid4().hex[:12]}.json")

    @classmethod
    def all_of(cls, device: str) -> Iterator[RecordFile]:
        return map(cls, sorted(state_folder().glob(f"{_stem(device)}-*.json")))

    def claim(self) -> bool:
        """False if a live run owns it. Raises OSError."""
        if self._lock is None:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = self.path.with_suffix(".lock").open("ab")
            try:
                _lock(lock)
            except (BlockingIOError, PermissionError):
                lock.close()
                return False
            self._lock = lock
        return True

    def read(self) -> Record:
        """Raises OSError or UsageError."""
        try:
            return Record.model_validate_json(self.path.read_bytes())
        except ValidationError:
            raise UsageError("its record is damaged, or from a newer Gridproof") from None

    def write(self, record: Record) -> None:
        """Whole or not at all, and on the disk when it returns. Raises OSError."""
        self.claim()
        unfinished = self.path.with_suffix(".part")
        with unfinished.open("wb") as file:
            file.write(record.model_dump_json(indent=1).encode())
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.path)
        # Windows and some file systems cannot flush a folder.
        with contextlib.suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def delete(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
        self.release()

    def release(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None
            if not self.path.exists():
                with contextlib.suppress(OSError):
                    self.path.with_suffix(".lock").unlink()


def _stem(device: str) -> str:
    return hashlib.sha256(device.encode(errors="replace")).hexdigest()[:16]


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
