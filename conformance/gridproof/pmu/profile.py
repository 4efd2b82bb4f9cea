"""The profile of a PMU."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gridproof.emulators.pmu.launch import Options
from gridproof.links.urls import link_for
from gridproof.profile import OneOrMore, Profile, Program, Seconds, Section, emulator_options
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.phasor.signals import Component

Idcode = Annotated[int, Field(ge=0, le=0xFFFF)]


class Claims(Section):
    level: Literal[0, 1] | None = None
    nominal_hz: Annotated[list[Literal[50, 60]], OneOrMore] = Field(default=[])
    rates: Annotated[list[Annotated[int, Field(ge=-0x7FFF, le=0x7FFF)]], OneOrMore] = Field(default=[])

    @field_validator("rates")
    @classmethod
    def _not_zero(cls, rates: list[int]) -> list[int]:
        if 0 in rates:
            raise ValueError("a rate is frames a second, or negative seconds a frame, and never 0")
        return rates


class Source(Program):
    uncertainty_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    settle_s: Seconds | None = None
    measure_s: Seconds = 1.0


class Channel(Section):
    name: str
    measures: Component
    rated: Annotated[float, Field(gt=0)]
    pmu_idcode: Idcode | None = None


class PmuProfile(Profile):
    idcode: Idcode = 1
    edition: Edition = 2011
    observe_s: Seconds = 3.0
    config_file: str = ""
    claims: Claims = Claims()
    control: Program | None = None
    source: Source | None = None
    channels: list[Channel] = Field(default=[])

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        if emulator_options(url, Options) is None:
            link_for(url)
        return url

    @model_validator(mode="after")
    def _source_has_channels(self) -> Self:
        if self.source and not self.channels:
            raise ValueError("channels: a [source] needs at least one [[channels]] table, to say what it feeds")
        return self
