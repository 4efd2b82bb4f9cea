"""What the passive checks say of a stream beside their verdicts, whether it is live or captured."""

from __future__ import annotations

from collections.abc import Mapping

from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof_reference.c37118 import FrameType, Stat
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.ledger import Ledger

_SCOPES_OF_REPLY = {
    FrameType.HEADER: [Scope.HEADER],
    FrameType.CFG2: [Scope.ANY_CONFIG, Scope.CONFIG, Scope.CONFIG12, Scope.REPEATED_CONFIG],
    FrameType.CFG1: [Scope.CFG1_AND_CFG2],
    FrameType.CFG3: [Scope.CONFIG3, Scope.CFG3_AND_CFG2, Scope.FRAGMENT],
}
_BY_FORMAT = (Scope.POLAR_DATA, Scope.FLOAT_DATA, Scope.INTEGER_DATA)
EVENTS = {
    Scope.TRIGGER: "whole trigger",
    Scope.TRIGGERED: "whole trigger",
    Scope.UNLOCKED: "loss of sync",
    Scope.UNLOCKED_PMU: "loss of sync",
    Scope.LEAP_PENDING: "leap second",
    Scope.AFTER_LEAP: "leap second",
}
"""The scopes that stay empty unless something happens, and what that is."""
_FLAG_WORDS: dict[int, str] = {
    Stat.DATA_ERROR: "invalid or in error, with its values not judged,",
    Stat.SYNC_LOST: "out of sync",
    Stat.CONFIG_CHANGE: "flagging a change of configuration",
}
_BLOCKS_NAMED = 12


def ruled_out(ledger: Ledger, *, datagrams: bool) -> dict[str, Concluded]:
    """The scopes that, if they are empty, are so because of what the stream is."""
    examined = ledger.examined
    reasons: dict[str, str] = {}
    if not datagrams:
        reasons[Scope.DATAGRAM] = "the link has no datagrams"
    if examined[Scope.DATA]:
        reasons[Scope.PMU_DATA] = "the stream is a concentrator's"
        reasons |= dict.fromkeys(_BY_FORMAT, "the configured FORMAT has no such values")
        if not examined[Scope.PMU_DATA]:
            reasons[Scope.UNLOCKED_PMU] = reasons[Scope.PMU_DATA]
    if examined[Scope.CONFIG3]:
        reasons[Scope.FRAGMENT] = "CFG-3 came in one frame"
    verdicts = {scope: Concluded("not-applicable", reason) for scope, reason in reasons.items()}
    if examined[Scope.DATA]:
        unsteady = "no valid phasor was live and steady for a second, at one frame a second or more"
        if ledger.set_aside[Scope.ROTATION]:
            unsteady += ", outside the time of the test signals that disturb FREQ"
        verdicts[Scope.ROTATION] = Concluded("not-measured", unsteady)
    no_values = not any(examined[scope] for scope in _BY_FORMAT)
    for scope in _BY_FORMAT:
        if ledger.set_aside[scope]:
            which = "every PMU block" if no_values else "every PMU block of this FORMAT"
            reason = f"STAT marks {which} as invalid or in error, so its values were not judged"
            verdicts[scope] = Concluded("not-measured", reason, needed=no_values)
    return verdicts


def flagged_blocks(audit: StreamAudit) -> dict[str, str]:
    """For the device's conclusions: what STAT said of each block."""
    total = audit.ledger.examined[Scope.DATA]
    lines = [
        f"PMU {idcode} {_FLAG_WORDS[flag]} in {count} of {total} frames"
        for (idcode, flag), count in audit.flagged.most_common()
    ]
    if len(lines) > _BLOCKS_NAMED:
        lines[_BLOCKS_NAMED:] = [f"and {len(lines) - _BLOCKS_NAMED} more"]
    return {"Flagged in STAT": "; ".join(lines)} if lines else {}


def samples(latest: Mapping[int, Reply], newest_data: bytes) -> dict[str, bytes]:
    """For each scope, bytes that were examined."""
    found: dict[str, bytes] = dict.fromkeys(set(Scope) - {*EVENTS, Scope.FRAME_ZERO}, newest_data)
    for frame_type, scopes in _SCOPES_OF_REPLY.items():
        found |= dict.fromkeys(scopes, latest[frame_type].data if frame_type in latest else b"")
    return found
