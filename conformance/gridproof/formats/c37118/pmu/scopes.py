"""What the passive checks say of a stream beside their verdicts, whether it is live or captured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof_reference.c37118 import FrameType
from gridproof_reference.c37118.rules import Scope

_SCOPES_OF_REPLY = {
    FrameType.HEADER: [Scope.HEADER],
    FrameType.CFG2: [Scope.ANY_CONFIG, Scope.CONFIG, Scope.CONFIG12, Scope.REPEATED_CONFIG],
    FrameType.CFG1: [Scope.CFG1_AND_CFG2],
    FrameType.CFG3: [Scope.CONFIG3, Scope.CFG3_AND_CFG2, Scope.FRAGMENT],
}


def ruled_out(examined: Counter[str], *, datagrams: bool) -> dict[str, Concluded]:
    """The scopes that, if they are empty, are so because of what the stream is."""
    reasons: dict[str, str] = {}
    if not datagrams:
        reasons[Scope.DATAGRAM] = "the link has no datagrams"
    if examined[Scope.DATA]:
        reasons[Scope.PMU_DATA] = "the stream is a concentrator's"
        by_format = (Scope.POLAR_DATA, Scope.FLOAT_DATA, Scope.INTEGER_DATA)
        reasons |= dict.fromkeys(by_format, "the configured FORMAT has no such values")
    if examined[Scope.CONFIG3]:
        reasons[Scope.FRAGMENT] = "CFG-3 came in one frame"
    return {scope: Concluded("not-applicable", reason) for scope, reason in reasons.items()}


def samples(latest: Mapping[int, Reply], newest_data: bytes) -> dict[str, bytes]:
    """For each scope, bytes that were examined."""
    found: dict[str, bytes] = dict.fromkeys(
        set(Scope) - {Scope.TRIGGER, Scope.AFTER_LEAP, Scope.FRAME_ZERO}, newest_data
    )
    for frame_type, scopes in _SCOPES_OF_REPLY.items():
        found |= dict.fromkeys(scopes, latest[frame_type].data if frame_type in latest else b"")
    return found
