"""A program of the user's: the words of its command, where it is, and the text that it writes."""

from __future__ import annotations

import contextlib
import locale
import os
import re
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from gridproof.core import text

_WINDOWS_WORD = re.compile(r'(?:"[^"]*"|[^\s"])+')
_WINDOWS_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_WINDOWS_SUFFIXES = (".com", ".exe", ".bat", ".cmd")
_UTF8_CONTINUATIONS = bytes(range(0x80, 0xC0))


def split_command(line: str) -> list[str]:
    """As a shell would. On Windows a backslash is part of a path, and "" inside quotes is one quote."""
    if not text.ON_WINDOWS:
        return shlex.split(line)
    if line.count('"') % 2:
        raise ValueError("No closing quotation")
    words = _WINDOWS_WORD.findall(line)
    return [_WINDOWS_QUOTED.sub(lambda quoted: quoted[1].replace('""', '"'), word) for word in words]


def located(command: Sequence[str], folder: Path) -> list[str]:
    """With the full path of a program that is in `folder`. Windows would look in Gridproof's folder instead."""
    name, *arguments = command
    suffixes = (*_WINDOWS_SUFFIXES, "") if text.ON_WINDOWS else ("",)
    on_path = shutil.which(name)
    for suffix in suffixes:
        beside = folder.absolute() / (name + suffix)
        with contextlib.suppress(OSError):
            if beside.is_file() and (os.access(beside, os.X_OK) or not on_path):
                return [str(beside), *arguments]
    # Windows itself finds no .cmd on PATH, and takes a virtual environment's `python` for the one it was made from.
    if text.ON_WINDOWS and on_path and on_path.lower().endswith(_WINDOWS_SUFFIXES):
        return [str(Path(on_path).absolute()), *arguments]
    return [name, *arguments]


def output_text(raw: bytes) -> str:
    """The end of what a program wrote, in UTF-8 or else in this system's code page."""
    return "\n".join(_decoded(line) for line in raw.splitlines()).strip()


def tail(raw: bytes, size: int) -> bytes:
    """At most `size` bytes from the end, not starting inside a character of UTF-8."""
    return raw if len(raw) <= size else raw[-size:].lstrip(_UTF8_CONTINUATIONS)


def _decoded(line: bytes) -> str:
    # "oem" is the console's code page, which only Windows has.
    for encoding in ("utf-8", locale.getencoding(), "oem"):
        with contextlib.suppress(UnicodeDecodeError, LookupError):
            return line.decode(encoding)
    return line.decode("utf-8", "replace")
