"""What the user says of a generator, in a profile or by flags."""

from __future__ import annotations

from datetime import tzinfo
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from gridproof.formats.timecodes.arguments import YEARS
from gridproof.formats.timecodes.manifest import IRIGB_CLAIMS
from gridproof.targets.manifest import Options
from gridproof.targets.profile import Section, typed, validated
from gridproof_reference.irigb.frames import OffsetSign, Parity
from gridproof_reference.timecode.cells import FIRST_YEAR
from gridproof_reference.timecode.timekeeping import zone_named


def _zone_text(value: object) -> object:
    """A flag such as -6 has been taken for a number by now."""
    return f"{value:+}" if isinstance(value, int) else value


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


class Claims(Section):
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
