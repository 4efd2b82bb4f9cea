"""Bugs of libraries for information elements that the fixed cases miss, for the fuzzer to find."""

from __future__ import annotations

import sys

from gridproof.emulators.adapter.loop import Op
from gridproof.emulators.adapter.planting import planted
from gridproof_vectors.cases import Json
from gridproof_vectors.iec60870.json_form import DECODE


def _long_input(decode: Op, request: Json) -> Json:
    """Crashes on more than 16 octets."""
    if len(bytes.fromhex(request["hex"])) > 16:
        sys.exit("wrote past the end of the element's buffer")
    return decode(request)


BUGS = [planted(_long_input, "bug-iec60870", DECODE, "crash")]
