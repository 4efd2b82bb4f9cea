"""The profiles of time-code devices on links. A URL is a link's, after the kind and a plus sign."""

from __future__ import annotations

from datetime import tzinfo
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from gridproof.formats.timecodes.arguments import YEARS
from gridproof.formats.timecodes.manifest import IRIGB_CLAIMS
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.manifest import Options
from gridproof.targets.profile import Profile, Section, typed, validated
from gridproof_reference.irigb.frames import OffsetSign, Parity
from gridproof_reference.timecode.cells import FIRST_YEAR
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_reference.waveforms.framing import Code

PORT = 4720
"""Gridproof's own choice, as symbol text has no standard port."""


def _zone_text(value: object) -> object:
    """A flag such as -6 has been taken for a number by now."""
    return f"{value:+}" if isinstance(value, int) else value


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


class Claims(Section):
    """What the user says of a generator, in a profile or by flags."""

    zone: Annotated[str, BeforeValidator(_zone_text), AfterValidator(_known_zone)] | None = None
    first_year: int = Field(default=FIRST_YEAR, ge=YEARS[0], le=YEARS[-1])
    parity: Parity | None = None
    offset_sign: OffsetSign | None = None

    @property
    def tzinfo(self) -> tzinfo | None:
        return zone_named(self.zone) if self.zone else None


def claims_of(options: Options) -> Claims:
    names = {flag.key.removeprefix("claims."): flag.name for flag in IRIGB_CLAIMS if flag.name in options}
    keys = {key: typed(options[name]) for key, name in names.items()}
    return validated(Claims, keys, "", {key: f"--{name}" for key, name in names.items()})


def symbol_link_for(url: str) -> Link:
    scheme, colon, rest = url.partition(":")
    return link_for(scheme.rpartition("+")[2] + colon + rest, PORT, PORT)


def code_of(kind: str) -> Code:
    return "wwvb" if kind.startswith("wwvb") else "irigb"


class _LinkedProfile(Profile):
    @classmethod
    def check_url(cls, url: str) -> None:
        symbol_link_for(url)


class GeneratorProfile(_LinkedProfile):
    claims: Claims = Claims()
    frames: Annotated[int, Field(ge=1)] | None = None
    """How many to receive: by default 3 minutes of WWVB, or 30 seconds of IRIG-B."""


class ReceiverProfile(_LinkedProfile):
    speed: Annotated[float, Field(gt=0)] | None = None
    """Times real time. By default the symbols go as fast as the link takes them."""
