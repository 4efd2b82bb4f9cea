"""Helpers for text that is shown. That of a device or a file is kept harmless."""

from __future__ import annotations

import os
import re
import shlex

ON_WINDOWS = os.name == "nt"


def command_line(words: list[str]) -> str:
    """Quoted for this system's shell."""
    return " ".join(map(_quoted_for_cmd, words)) if ON_WINDOWS else shlex.join(words)


def _quoted_for_cmd(word: str) -> str:
    """cmd reads the line first, for & | < > ^ and %NAME%; then the program's runtime splits it into words."""
    if re.fullmatch(r"[\w+:./\\=-]+", word):
        return word
    # Quotes round it do not stop cmd from expanding %NAME%. Quotes within it do, as no variable has such a name.
    parts = word.split("%") if re.search(r"%[A-Za-z_][\w()]*[%:]", word) else [word]
    return "%".join(map(_in_quotes, parts))


def _in_quotes(text: str) -> str:
    # To cmd, \" would end the quotes and "" does not. The runtime halves the backslashes before a quote.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""')
    return f'"{doubled}"'


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """`text` with control characters, lone surrogates and the like written as escapes."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
