"""The profile of a library behind an adapter."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.estimating import LEAST_SAMPLE_HZ
from gridproof.core.programs import split_command
from gridproof.targets.profile import Profile
from gridproof_vectors.cases import formats

_SCHEME = "exec:"


def _known_edition(edition: str) -> str:
    known = sorted({each for found in formats().values() for each in found.editions})
    named = list(dict.fromkeys(each.strip() for each in edition.split(",")))
    for each in named:
        if each not in known:
            raise ValueError(f"should be one of {', '.join(known)}, not {each or 'empty'}")
    for found in formats().values():
        if len(both := [each for each in named if each in found.editions]) > 1:
            raise ValueError(f"should name one edition of {found.title}, not {' and '.join(both)}")
    return ",".join(named)


class AdapterProfile(Profile):
    edition: Annotated[str, BeforeValidator(str), AfterValidator(_known_edition)] | None = None
    """At most one for each format, with commas between. A format with none named is tested in all its editions."""
    claims: Claims = Claims()
    sample_hz: Annotated[int, Field(ge=LEAST_SAMPLE_HZ, le=1_000_000)] | None = None

    @classmethod
    def check_url(cls, url: str) -> None:
        if not (url.startswith(_SCHEME) and split_command(url.removeprefix(_SCHEME))):
            raise ValueError('should name a command, as in "exec:python adapter.py"')

    @property
    def command(self) -> list[str]:
        return split_command(self.url.removeprefix(_SCHEME))
