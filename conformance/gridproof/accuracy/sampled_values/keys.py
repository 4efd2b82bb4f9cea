"""The keys of a profile's [source.sv]."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import Field, field_validator

from gridproof.core.errors import UsageError
from gridproof.targets.profile import Section
from gridproof_reference.sv.frames import Rate, RateName, rates_at

_LOOPBACK = "lo"


class SvKeys(Section):
    interface: Annotated[str, Field(pattern=r"^[!-~]*$")] = ""
    """Without one, nothing is published."""
    rate: RateName = "le-80"
    sv_id: Annotated[str, Field(pattern=r"^[ -~]+$", max_length=64)] = "GPRFMU0101"
    appid: Annotated[int, Field(ge=0x4000, le=0x7FFF)] = 0x4000
    destination: str = "01-0C-CD-04-00-00"
    conf_rev: Annotated[int, Field(ge=0, lt=2**32)] = 1
    smp_synch: Annotated[int, Field(ge=1, le=254)] = 2
    tagged: bool = True
    vlan: Annotated[int, Field(ge=0, le=4094)] = 0
    priority: Annotated[int, Field(ge=0, le=7)] = 4
    simulated: bool = True
    volts: Annotated[float, Field(gt=0)] | None = None
    amperes: Annotated[float, Field(gt=0)] | None = None
    max_lateness_s: Annotated[float, Field(gt=0, le=0.1)] = 0.001
    recovery_s: Annotated[float, Field(ge=0, le=600)] = 1.0

    @field_validator("destination")
    @classmethod
    def _an_address(cls, text: str) -> str:
        if not re.fullmatch(r"[0-9a-fA-F]{2}([-:][0-9a-fA-F]{2}){5}", text):
            raise ValueError(f"should be an Ethernet address such as 01-0C-CD-04-00-00, not {text!r:.40}")
        return text

    def rate_at(self, nominal_hz: int) -> Rate:
        return rates_at(nominal_hz)[self.rate]


def require_permission(interface: str, *, owned: bool) -> None:
    if not (owned or interface == _LOOPBACK):
        raise UsageError(
            f"source.sv.interface: {interface} is not loopback, and relays trip on Sampled Values. If all that is on "
            "its network is yours and out of service, add --i-own-this-device"
        )
