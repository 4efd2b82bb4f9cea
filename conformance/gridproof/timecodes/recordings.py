"""Reads the frames of a time code from a file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from gridproof.errors import UsageError
from gridproof.timecodes.received import Pulses, Received
from gridproof.timecodes.symbol_text import HEADER, Cutter, decoder_for
from gridproof_reference.waveforms.framing import Code

__all__ = ["Code", "Cutter", "Pulses", "Received", "read_recording", "recognises"]


def recognises(head: bytes) -> Code | None:
    """The code that a file holds, where its first bytes tell."""
    text = decoder_for(head).decode(head[:8192])
    if named := HEADER.search(text):
        return "wwvb" if named[2].lower() == "wwvb" else "irigb"
    symbols = re.sub(r"(?m)#.*|^\s*PM.*|^\s*AM|\s", "", text.upper().replace("\r", "\n")).replace("P", "M")
    if re.search("M[01]{8}M(?:[01]{9}M){9}", symbols):
        return "irigb"
    return "wwvb" if re.search("M[01]{8}M(?:[01]{9}M){5}(?:M|$)", symbols) else None


def read_recording(path: Path, code: Code) -> Iterator[Received]:
    """The frames of a file, in order. Raises `UsageError`, after the frames so far, at what cannot be read."""
    try:
        with path.open("rb") as file:
            decoder, cutter = decoder_for(file.peek(4)), Cutter(code, strict=True)
            while block := file.read(4096):
                yield from cutter.feed(decoder.decode(block))
            yield from cutter.finish()
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
