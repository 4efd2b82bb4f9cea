"""Tells the files of a record from others with the same extensions, by their first bytes."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

_HEAD_BYTES = 1 << 16
_CFG_LINE = re.compile(
    rb"(?im)(?:^|\r)[ \t\"]*[0-9]+ *[,;\t] *[0-9]+ *A *[,;\t]"  # The counts.
    rb"|(?:^|\r)[ \t]*1 *,(?:[^,\r\n]*,){8}"  # The first analog channel.
    rb"|(?:^|\r)[ \t]*[0-9]+/[0-9]+/[0-9]+ *, *[0-9]+:[0-9]+:"  # A stamp.
    rb"|--+[^\r\n]{0,4}file[^\r\n]{1,4}type"  # A separator of a single file.
)
_FIRST_ROWS = re.compile(rb"(?:\xef\xbb\xbf)?\s*0*[01] *, *-?[0-9]* *,[-+0-9.eE, ]*(?:[\r\n]+ *0*[12] *,|[\s\x1a]*\Z)")
_ROWS_UNDER_A_TITLE = re.compile(
    rb"[\r\n] *0*1 *, *-?[0-9]* *,[-+0-9.eE, ]*[\r\n]+ *0*2 *, *-?[0-9]* *,[-+0-9.eE, ]*[\r\n\x1a]"
)


def is_something_else(cfg: Path | None, dat: Path | None) -> bool:
    """Whether a CFG (or a CFF) and a DAT, of which one may be absent, show no sign of a record. Raises OSError."""
    text = _head(cfg)
    if _CFG_LINE.search(text.replace(b"\0", b"")) or _holds_samples(_head(dat)):
        return False
    # Both names together are a sign too, unless the CFG is plainly some other text. So is a CFF with no text.
    if cfg and (dat or cfg.suffix.lower() == ".cff"):
        return bool(text.strip()) and b"\0" not in text and bool(re.search(rb"(?m)^[\[#;<{]|^[\w. -]+[=:]", text))
    return True


def _holds_samples(head: bytes) -> bool:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    if not head or _FIRST_ROWS.match(head) or _ROWS_UNDER_A_TITLE.search(head):
        return bool(head)
    from gridproof_reference.comtrade.binary_layout import row_layout

    layout = row_layout(head) if head[:4] in (bytes(4), b"\1\0\0\0") else None
    return layout is not None and layout[0] == 0


def _head(path: Path | None) -> bytes:
    if path is None:
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
