"""The one rule on what may be sent to an outstation. Runs and the fuzzer both go through it."""

from __future__ import annotations

from gridproof.formats.iec60870.outstation.profile import OutstationProfile
from gridproof_reference.iec60870.asdu import decode_asdu
from gridproof_reference.iec60870.asdu_types import COMMAND_TYPES, MONITORING_TYPES, TypeId
from gridproof_reference.iec60870.frames import FIXED_START, START, Control, Request

_HARMLESS = MONITORING_TYPES | {TypeId.END_OF_INITIALISATION, TypeId.INTERROGATION, TypeId.READ}
_FUNCTIONS = frozenset(Request)


def may_send(asdu: bytes, profile: OutstationProfile) -> bool:
    """Whatever could change the plant or its clock needs the profile's permission, and must be one well-formed object.

    A reset, a freeze of the counters and any type that we do not know never have it.
    """
    if not asdu or asdu[0] in _HARMLESS:
        return True
    decoded, _ = decode_asdu(asdu, profile.sizes)
    if decoded is None or decoded.common_address != profile.common_address or len(decoded.objects) != 1:
        return False
    (item,) = decoded.objects
    if decoded.type_id == TypeId.COUNTER_INTERROGATION:
        return not decoded.values(item)["value"]["freeze"]
    if decoded.type_id == TypeId.CLOCK:
        return profile.allow.set_clock
    named = {(each.type, each.address) for each in profile.allow.commands}
    return decoded.type_id in COMMAND_TYPES and (decoded.type_id, item.address) in named


def may_send_unframed(data: bytes, profile: OutstationProfile) -> bool:
    """For bytes that need not be whole frames, and that only zeros or the end of the connection will follow.

    A receiver that has lost its place may take any start octet for a frame, and need not check the length or the sum.
    So each must lead to something harmless, whatever the profile allows.
    """

    def is_harmless_type(place: int) -> bool:
        return place >= len(data) or data[place] in _HARMLESS

    def is_harmless_function(place: int) -> bool:
        return place >= len(data) or not data[place] & Control.PRIMARY or data[place] & Control.FUNCTION in _FUNCTIONS

    starts = {place for place, octet in enumerate(data) if octet == START}
    if not profile.is_101:
        return all(is_harmless_type(place + 6) or data[place + 2] & 1 for place in starts)
    # The header of FT1.2 repeats its start octet, and the repeat opens no frame unless it too is repeated.
    heads = [place for place in starts if place - 3 not in starts or place + 3 in starts]
    return all(
        is_harmless_function(place + 4) and is_harmless_type(place + 5 + profile.link.address_size) for place in heads
    ) and all(is_harmless_function(place + 1) for place, octet in enumerate(data) if octet == FIXED_START)
