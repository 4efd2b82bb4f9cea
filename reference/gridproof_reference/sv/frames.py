"""A frame as its wire values, the dataset of 9-2 LE, and the rates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

ETHERTYPE = 0x88BA
SIMULATED = 0x8000
"""In Reserved 1."""
GLOBAL_CLOCK = 2
"""Of smpSynch."""
DERIVED = 0x2000
"""In a quality word."""

QUANTITIES = ("IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN")
"""The dataset PhsMeas1. Each is a signed 32-bit value, then a 32-bit quality."""
DATASET_SIZE = 8 * len(QUANTITIES)
AMPERES_PER_COUNT = 0.001
VOLTS_PER_COUNT = 0.01

RateName = Literal["le-80", "le-256", "4800/2", "14400/6"]


class Rate(NamedTuple):
    sample_hz: int
    asdus: int
    """In each frame."""

    @property
    def frames_per_s(self) -> int:
        return self.sample_hz // self.asdus


def rates_at(nominal_hz: int) -> dict[RateName, Rate]:
    return {
        "le-80": Rate(80 * nominal_hz, 1),
        "le-256": Rate(256 * nominal_hz, 8),
        "4800/2": Rate(4800, 2),
        "14400/6": Rate(14_400, 6),
    }


@dataclass(frozen=True, kw_only=True)
class Asdu:
    """One sample of each quantity. 9-2 LE sends none of the fields that may be None."""

    sv_id: str
    dat_set: str | None = None
    smp_cnt: int
    conf_rev: int = 1
    refr_tm: bytes | None = None
    smp_synch: int = GLOBAL_CLOCK
    smp_rate: int | None = None
    data: bytes
    smp_mod: int | None = None
    gm_identity: bytes | None = None


@dataclass(frozen=True, kw_only=True)
class Frame:
    destination: bytes = bytes.fromhex("010ccd040000")
    source: bytes = bytes.fromhex("020000000001")
    tci: int | None = None
    """The priority, DEI and VLAN of its 802.1Q tag, if it has one."""
    appid: int = 0x4000
    reserved1: int = 0
    reserved2: int = 0
    security: bytes | None = None
    asdus: tuple[Asdu, ...]
    """The oldest first."""
    trailer: bytes = b""
    """What follows savPdu, such as padding or a PRP trailer."""

    @property
    def simulated(self) -> bool:
        return bool(self.reserved1 & SIMULATED)
