"""Bugs of COMTRADE libraries that the fixed cases miss, for the fuzzer to find."""

from __future__ import annotations

import re
import sys

from gridproof.emulators.adapter.loop import Op
from gridproof.emulators.adapter.planting import planted
from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import READ, from_hex


def _long_field(read: Op, request: Json) -> Json:
    """Crashes on a number of more than 128 digits."""
    if any(re.search(rb"\d{129}", data) for data in from_hex(request["files"]).values()):
        sys.exit("wrote past the end of the field's buffer")
    return read(request)


BUGS = [planted(_long_field, "bug-comtrade", READ, "crash", edition=2013)]
