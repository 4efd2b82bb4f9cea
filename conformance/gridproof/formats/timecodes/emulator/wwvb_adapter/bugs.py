"""Bugs of WWVB libraries that the fixed cases miss, for the fuzzer to find."""

from __future__ import annotations

import sys

from gridproof.emulators.adapter.loop import Op
from gridproof.emulators.adapter.planting import planted
from gridproof_vectors.cases import Json
from gridproof_vectors.wwvb.building import DECODE_AM


def _long_minute(decode: Op, request: Json) -> Json:
    """Crashes on more than 64 symbols."""
    if len(request["am"]) > 64:
        sys.exit("wrote past the end of the minute's buffer")
    return decode(request)


BUGS = [planted(_long_minute, "bug-wwvb", DECODE_AM, "crash")]
