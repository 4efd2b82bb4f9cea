"""WWVB's amplitude and phase codes. The names listed here are the public ones."""

from gridproof_reference.wwvb.am import AmFrame, decode_am, encode_am
from gridproof_reference.wwvb.broadcast import Broadcast
from gridproof_reference.wwvb.pm import MessageFrame, TimeFrame, decode_pm, encode_pm
from gridproof_reference.wwvb.six_minute import scheduled_symbol, six_minute_symbol

__all__ = [
    "AmFrame",
    "Broadcast",
    "MessageFrame",
    "TimeFrame",
    "decode_am",
    "decode_pm",
    "encode_am",
    "encode_pm",
    "scheduled_symbol",
    "six_minute_symbol",
]
