"""The profile of an outstation."""

from __future__ import annotations

from typing import Annotated, Literal, Self
from urllib.parse import parse_qsl

from pydantic import Field, field_validator, model_validator

from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.profile import Profile, Seconds, Section
from gridproof_reference.iec60870 import EncodeError, dates
from gridproof_reference.iec60870.asdu import SIZES_104, Sizes
from gridproof_reference.iec60870.asdu_types import COMMAND_TYPES, MONITORING_TYPES, TYPES

PORT = 2404
BAUD = 9600
_Address = Annotated[int, Field(ge=0, le=0xFFFFFF)]


def station_link_for(url: str) -> Link:
    """Raises ValueError."""
    scheme, _, rest = url.partition("://")
    if scheme == "iec104" and "?" not in rest:
        return link_for(f"tcp://{rest}", tcp_port=PORT)
    if scheme == "iec101":
        port, _, query = rest.partition("?")
        return link_for(f"serial://{port}?baud={BAUD}&parity=E&{query}")
    raise ValueError("should be iec104://HOST:PORT or iec101://SERIAL-PORT?baud=9600")


def baud_of(url: str) -> int:
    """Of a valid URL of 101."""
    return int(dict(parse_qsl(url.partition("?")[2])).get("baud", BAUD))


class Point(Section):
    address: _Address
    value: float
    tolerance: Annotated[float, Field(ge=0)] = 0.0
    type: int | None = None

    @field_validator("type")
    @classmethod
    def _is_monitored(cls, type_id: int) -> int:
        if type_id not in MONITORING_TYPES:
            raise ValueError(f"should be a monitoring type, 1 to 21 or 30 to 40, not {type_id}")
        return type_id


class CommandPoint(Section):
    address: _Address
    type: int
    value: float
    select: bool = False

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if self.type not in COMMAND_TYPES:
            raise ValueError(f"type: should be a command, 45 to 51 or 58 to 64, not {self.type}")
        try:
            TYPES[self.type]["value"].encode({"value": self.value})
        except EncodeError as error:
            raise ValueError(f"value: {error}") from None
        return self


class Allow(Section):
    """What may be done to the plant. With neither key, an outstation is only read."""

    set_clock: bool = False
    commands: list[CommandPoint] = Field(default=[])


class LinkSettings(Section):
    address: Annotated[int, Field(ge=0, le=0xFFFF)] = 1
    address_size: Literal[0, 1, 2] = 1
    cause_size: Literal[1, 2] = 1
    common_address_size: Literal[1, 2] = 1
    object_address_size: Literal[1, 2, 3] = 2


class OutstationProfile(Profile):
    common_address: Annotated[int, Field(ge=1, le=0xFFFE)] = 1
    listen_s: Seconds = 5.0
    first_year: Annotated[int, Field(ge=dates.EARLIEST_FIRST_YEAR, le=dates.LATEST_FIRST_YEAR)] = dates.FIRST_YEAR
    k: Annotated[int, Field(ge=1, le=0x7FFF)] = 12
    w: Annotated[int, Field(ge=1, le=0x7FFF)] = 8
    link: LinkSettings = LinkSettings()
    points: list[Point] = Field(default=[])
    allow: Allow = Allow()

    @classmethod
    def check_url(cls, url: str) -> None:
        station_link_for(url)

    @model_validator(mode="after")
    def _addresses_fit(self) -> Self:
        sizes, link = self.sizes, self.link
        fields = [
            ("common_address", self.common_address, sizes.common_address),
            ("link.address", link.address, link.address_size or 2),
        ]
        fields += [("points: address", each.address, sizes.address) for each in self.points]
        fields += [("allow.commands: address", each.address, sizes.address) for each in self.allow.commands]
        for key, address, size in fields:
            if address >> 8 * size:
                raise ValueError(f"{key}: {address} does not fit {size} octets; see [link]")
        if self.is_101 and (self.allow.set_clock or self.allow.commands):
            for key, address, size in fields[:2]:
                if address == (1 << 8 * size) - 1:
                    raise ValueError(f"{key}: {address} is the broadcast address, to which no control is sent")
        return self

    @property
    def is_101(self) -> bool:
        return self.url.startswith("iec101:")

    @property
    def sizes(self) -> Sizes:
        link = self.link
        return Sizes(link.cause_size, link.common_address_size, link.object_address_size) if self.is_101 else SIZES_104
