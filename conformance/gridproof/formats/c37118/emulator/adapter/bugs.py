"""Bugs of C37.118 libraries that the fixed cases miss, for the fuzzer to find."""

from __future__ import annotations

import sys
import threading
from contextlib import suppress

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.planting import planter
from gridproof.emulators.faults import Fault
from gridproof.formats.c37118.emulator.adapter.faults import changed
from gridproof_reference.c37118.encoder import seal
from gridproof_vectors.cases import Json

BUGS: list[Fault[Ops]] = []
_bug = planter(BUGS, "bug-c37118", "c37118.decode", edition=2011)


@_bug("crash")
def _empty_configuration(decode: Op, request: Json) -> Json:
    """Crashes on a CFG-2 that ends before TIME_BASE."""
    if request["hex"].startswith("aa310010"):
        sys.exit("read past the end of the frame")
    return decode(request)


@_bug("hang", "c37118.split")
def _size_255(split: Op, request: Json) -> Json:
    """Loops for ever on a stream that starts with a command of 255 bytes."""
    if "".join(request["chunks"]).startswith("aa4100ff"):
        threading.Event().wait()
    return split(request)


@_bug("wrong-reply")
def _full_buffer(decode: Op, request: Json) -> Json:
    """Refuses a frame that exactly fills its buffer of 1024 bytes."""
    answer = decode(request)
    if len(request["hex"]) == 2 * 1024:
        raise Rejected("the buffer is full")
    return answer


@_bug("obeyed-invalid")
def _long_cfg1(decode: Op, request: Json) -> Json:
    """Ignores bytes after the end of a CFG-1 of 1024 bytes."""
    data = bytes.fromhex(request["hex"])
    if data.startswith(b"\xaa\x21\x04\x00") and data == seal(data):
        for size in range(24, len(data), 2):
            with suppress(Rejected):
                return decode(request | {"hex": seal(data[:size]).hex()})
    return decode(request)


@_bug("wrong-reply", "c37118.encode")
def _extframe_wraps(write: Op, request: Json) -> Json:
    """Loses the last word of extended data in a frame of 258 bytes."""
    return write(changed(request, extframe=lambda text: text[:-4] if len(text) == 2 * 240 else text))


@_bug("wrong-reply")
def _stray_size(decode: Op, request: Json) -> Json:
    """Prints a warning on stdout for a data frame of 257 bytes."""
    if request["hex"].startswith("aa010101"):
        print("warning: odd size", flush=True)
    return decode(request)
