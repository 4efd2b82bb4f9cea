"""Reads TOML in whatever encoding and line ends an editor saved it."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from gridproof.core.errors import UsageError


def parse_toml(raw: bytes, path: Path) -> dict[str, Any]:
    text = _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1].strip()[:80] if line else ""
        hint = "; put a Windows path in single quotes" if "\\" in shown else ""
        raise UsageError(f"{path}: not valid TOML: {error}{f': {shown}' if shown else ''}{hint}") from None


def _decode(raw: bytes, path: Path) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}: line {line} is neither UTF-8 nor UTF-16; save the file as UTF-8") from None
