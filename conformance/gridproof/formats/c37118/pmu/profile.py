"""The profile of a PMU."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.instruments import DRIVERS
from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.instruments.keys import DriverKeys
from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.signal_bench import Pace
from gridproof.links.urls import link_for
from gridproof.targets.profile import CommandLine, Profile, Program, Seconds, Section
from gridproof_reference.c37118.fields import Edition

Idcode = Annotated[int, Field(ge=0, le=0xFFFF)]


class Source(DriverKeys):
    """With no command, driver, interface or operator, it only describes the test set that plays a plan back."""

    name: str = ""
    command: CommandLine | None = None
    manual: bool = False
    uncertainty_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    settle_s: Seconds | None = None
    measure_s: Seconds = 1.0
    sv: SvKeys | None = None

    @model_validator(mode="after")
    def _driven_one_way(self) -> Self:
        if self.command and self.manual:
            raise ValueError("give either command or manual = true, not both")
        if self.driver and (self.command or self.manual):
            raise ValueError("give a driver in place of command or manual = true, not beside it")
        if self.driver and self.driver not in DRIVERS:
            raise ValueError(f"there is no driver {self.driver!r}; choose from {', '.join(DRIVERS)}")
        if driver := self.new_driver():
            driver.check_profile()
        elif self.address or self.outputs or self.max_volts or self.max_amperes or self.delay_s:
            raise ValueError("address, outputs, max_volts, max_amperes and delay_s have no effect without a driver")
        return self

    @model_validator(mode="after")
    def _publishes_alone(self) -> Self:
        if self.sv and (self.command or self.driver or self.manual):
            raise ValueError("give [source.sv] in place of command, driver or manual = true, not beside it")
        if self.published and self.published.max_lateness_s <= (self.host_clock_uncertainty_s or 0):
            raise ValueError("host_clock_uncertainty_s counts as lateness, so it must be less than sv.max_lateness_s")
        return self

    @property
    def published(self) -> SvKeys | None:
        """The stream of Sampled Values that a run publishes."""
        return self.sv if self.sv and self.sv.interface else None

    @property
    def driven(self) -> bool:
        return bool(self.command or self.driver or self.manual or self.published)

    def new_driver(self) -> Driver | None:
        return DRIVERS[self.driver](self) if self.driver else None

    @property
    def pace(self) -> Pace:
        return Pace(self.settle_s, self.measure_s)


class Reference(Section):
    """A calibrated PMU on the same signal."""

    url: Annotated[str, AfterValidator(lambda url: link_for(url) and url)]
    idcode: Idcode = 1
    uncertainty_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    channels: list[Channel] = Field(default=[])
    """If empty, named and rated as the device's."""


class PmuProfile(Profile):
    idcode: Idcode = 1
    edition: Edition = 2011
    observe_s: Seconds = 3.0
    config_file: str = ""
    resume: Annotated[str, BeforeValidator(str)] = ""
    claims: Claims = Claims()
    control: Program | None = None
    source: Source = Source()
    reference: Reference | None = None
    channels: list[Channel] = Field(default=[])

    @classmethod
    def check_url(cls, url: str) -> None:
        link_for(url)

    @model_validator(mode="after")
    def _source_has_channels(self) -> Self:
        if self.source.driven and not self.channels:
            raise ValueError("channels: a [source] needs at least one [[channels]] table, to say what it feeds")
        return self

    @model_validator(mode="after")
    def _driver_suits_the_bench(self) -> Self:
        if driver := self.source.new_driver():
            driver.check_bench(self.channels, has_reference=self.reference is not None)
        if self.source.published and self.reference:
            raise ValueError("reference: Sampled Values carry their own phase against UTC, so leave [reference] out")
        return self

    @property
    def nominals_hz(self) -> list[int]:
        """Those to test at. Empty means the one to which the device is set."""
        return list(self.claims.nominal_hz)
