"""Bugs of IRIG-B libraries that the fixed cases miss, for the fuzzer to find."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Op
from gridproof.emulators.adapter.planting import planted
from gridproof_vectors.cases import Json
from gridproof_vectors.irigb.building import DECODE


def _half_hour_in_dst(decode: Op, request: Json) -> Json:
    """Loses the half hour of the offset while DST applies."""
    answer = decode(request)
    return answer | {"offset_minutes": int(answer["offset_minutes"] / 60) * 60} if answer["dst"] else answer


BUGS = [planted(_half_hour_in_dst, "bug-irigb", DECODE, "wrong-reply")]
