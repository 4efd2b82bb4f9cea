"""Keeps text from a device or a file harmless wherever it is shown."""

from __future__ import annotations


def printable(text: str) -> str:
    """`text` with control characters, lone surrogates and the like written as escapes."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
