"""The profile of a receiver."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridproof.links.listening import serving_link_for
from gridproof.links.urls import link_for
from gridproof.targets.profile import CommandLine, Profile, Seconds, Section
from gridproof_reference.c37118.fields import Edition

_Idcode = Annotated[int, Field(ge=1, le=0xFFFE)]


class Claims(Section):
    """Of the PMU that we play. The names are those that --nominal and --rate set."""

    nominal_hz: Literal[50, 60] = 60
    rates: Annotated[int, Field(ge=10, le=120)] = 30


class SecondInput(Section):
    url: Annotated[str, AfterValidator(lambda url: serving_link_for(url) and url)]
    idcode: _Idcode = 2


class Output(Section):
    url: Annotated[str, AfterValidator(lambda url: link_for(url) and url)]
    idcode: _Idcode


class Adapter(Section):
    command: CommandLine
    url: str = ""
    """Where the library finds us, if not at the address on which we listen."""


class ReceiverProfile(Profile):
    idcode: _Idcode = 1
    edition: Edition = 2011
    connect_wait_s: Seconds = 30.0
    """For it to connect, or to connect again."""
    claims: Claims = Claims()
    second_input: SecondInput | None = None
    output: Output | None = None
    adapter: Adapter | None = None

    @classmethod
    def check_url(cls, url: str) -> None:
        serving_link_for(url)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.output and self.adapter:
            raise ValueError("adapter: give [output] for a concentrator or [adapter] for a library, not both")
        if self.second_input and (not self.output or self.second_input.idcode == self.idcode):
            raise ValueError("second_input: needs an [output], and an idcode other than the first input's")
        if self.adapter and not self.adapter.url and self.url.startswith("serial:"):
            raise ValueError("adapter.url: on a serial link, name the library's end of the cable")
        return self
