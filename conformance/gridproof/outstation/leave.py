"""The one rule on what may be sent to an outstation. Runs and the fuzzer both go through it."""

from __future__ import annotations

from gridproof.outstation.profile import OutstationProfile
from gridproof_reference.iec60870.asdu import decode_asdu
from gridproof_reference.iec60870.asdu_types import COMMAND_TYPES, MONITORING_TYPES, TypeId

_HARMLESS = MONITORING_TYPES | {TypeId.END_OF_INITIALISATION, TypeId.INTERROGATION, TypeId.READ}


def may_send(asdu: bytes, profile: OutstationProfile) -> bool:
    """Whatever could change the plant, its clock or its counters needs the profile's leave, and must be well-formed.

    A reset, and any type that we do not know, never has it.
    """
    if not asdu or asdu[0] in _HARMLESS:
        return True
    decoded, _ = decode_asdu(asdu, profile.sizes)
    if decoded is None or decoded.common_address != profile.common_address:
        return False
    if decoded.type_id == TypeId.COUNTER_INTERROGATION:
        return not any(decoded.values(each)["value"]["freeze"] for each in decoded.objects)
    if decoded.type_id == TypeId.CLOCK:
        return profile.allow.set_clock
    named = {(each.type, each.address) for each in profile.allow.commands}
    return decoded.type_id in COMMAND_TYPES and all(
        (decoded.type_id, each.address) in named for each in decoded.objects
    )
