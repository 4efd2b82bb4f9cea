"""The profile of a library behind an adapter."""

from __future__ import annotations

import sys
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.estimating import LEAST_SAMPLE_HZ
from gridproof.emulators.adapter import ops as reference
from gridproof.emulators.faults import find_fault
from gridproof.targets.profile import EMULATOR_SCHEME, Profile, Section, emulator_options, split_command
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


def _known_fault(name: str) -> str:
    return name and find_fault(name, reference.FAULTS | reference.BUGS).name


class Options(Section):
    """The parameters of `emulator://adapter`."""

    fault: Annotated[str, AfterValidator(_known_fault)] = ""


class AdapterProfile(Profile):
    edition: Annotated[str, BeforeValidator(str), AfterValidator(_known_edition)] | None = None
    """At most one for each format, with commas between. A format with none named is tested in all its editions."""
    claims: Claims = Claims()
    sample_hz: Annotated[int, Field(ge=LEAST_SAMPLE_HZ, le=1_000_000)] | None = None

    @field_validator("url")
    @classmethod
    def _names_a_command(cls, url: str) -> str:
        if url.startswith(f"{EMULATOR_SCHEME}:") or (url.startswith(_SCHEME) and split_command(url[len(_SCHEME) :])):
            return url
        raise ValueError('should name a command, as in "exec:python adapter.py"')

    @property
    def options(self) -> Options | None:
        return emulator_options(self.url, Options)

    @property
    def command(self) -> list[str]:
        if options := self.options:
            return [sys.executable, "-m", "gridproof.emulators.adapter", options.fault]
        return split_command(self.url.removeprefix(_SCHEME))
