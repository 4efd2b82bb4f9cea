"""The flags that stand in for a profile's keys, on the command line and under pytest."""

from __future__ import annotations

from typing import NamedTuple


class Flag(NamedTuple):
    name: str
    key: str
    """Dotted path in the profile."""
    help: str


FLAGS = {
    flag.name: flag
    for flag in [
        Flag("idcode", "idcode", "The PMU's IDCODE (default 1)."),
        Flag("edition", "edition", "The edition of C37.118 claimed: 2005 or 2011 (the default)."),
        Flag("level", "claims.level", "The compliance level claimed, 0 or 1. Without it accuracy is not tested."),
        Flag("nominal", "claims.nominal_hz", "The nominal frequency claimed: 50 or 60."),
        Flag("rate", "claims.rates", "Limit the claim to this reporting rate, in frames/s."),
        Flag("timeout", "timeout_s", "Seconds to wait for each reply (default 3)."),
    ]
}
