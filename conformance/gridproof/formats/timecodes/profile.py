"""The profiles of time-code devices on links. A URL is a link's, after the kind and a plus sign."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from gridproof.formats.timecodes.claims import Claims
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.profile import Profile
from gridproof_reference.waveforms.framing import Code

PORT = 4720
"""Gridproof's own choice, as symbol text has no standard port."""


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
