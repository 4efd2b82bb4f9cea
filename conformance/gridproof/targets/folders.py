"""A folder or an archive, with an account of each file in it that is not checked."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from gridproof.targets.archives import unpack

_MAC_OS = "the attributes that macOS keeps of another file"


@dataclass(eq=False)
class Folder:
    named: Path
    """As the user gave it. That of an archive within an archive is the outer one's."""
    root: Path
    """Where its files are, which for an archive is a temporary folder."""
    label: str
    files: int = 0
    skipped: dict[str, str] = field(default_factory=dict)
    """Why each was taken for something else, by its path from the root."""
    unread: dict[str, str] = field(default_factory=dict)
    """Why each could not be read, though it may hold something to check."""

    @classmethod
    def of_archive(cls, path: Path, within: Folder | None = None) -> Folder:
        root, unread = unpack(path)
        if within and within.is_archive:
            return cls(within.named, root, f"{within.label}: {within.name_of(path)}", len(unread), unread=unread)
        return cls(path, root, path.name, len(unread), unread=unread)

    @property
    def is_archive(self) -> bool:
        return self.root != self.named

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def skip(self, path: Path, why: str) -> None:
        self.skipped[self.name_of(path)] = why

    def cannot_read(self, path: Path, why: str) -> None:
        self.unread[self.name_of(path)] = why.removeprefix(str(path)).lstrip(": ")

    def walk(self) -> list[Path]:
        """The files at any depth that are worth a look. The rest are noted."""
        found, waiting = list[Path](), [self.root]
        while waiting:
            folder = waiting.pop()
            try:
                entries = list(os.scandir(folder))
            except OSError as error:
                self.cannot_read(folder, str(error.strerror))
                continue
            for entry in entries:
                path = folder / entry.name
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(path)
                    continue
                self.files += 1
                if self._is_worth_a_look(path, entry):
                    found.append(path)
        return sorted(found, key=lambda path: path.parts)

    def _is_worth_a_look(self, path: Path, entry: os.DirEntry[str]) -> bool:
        if entry.name.startswith("._"):
            self.skip(path, _MAC_OS)
            return False
        try:
            if entry.is_file():
                return True
            entry.stat()
            self.skip(path, "a link to a folder, which is not followed" if entry.is_dir() else "not a regular file")
        except OSError as error:
            self.cannot_read(path, str(error.strerror))
        return False
