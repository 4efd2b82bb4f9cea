"""What a vendor claims of a device's accuracy, and the tests and limits that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from gridproof.accuracy.signal_bench import Setting
from gridproof.targets.profile import OneOrMore, Section
from gridproof_reference.c37118.fields import REQUIRED_RATES, Edition
from gridproof_reference.phasor import classes, levels, limits
from gridproof_reference.phasor.limits import Quantity
from gridproof_reference.phasor.plans import AccuracyClass, Test

LEVEL_TESTS = (*levels.SWEEPS, *levels.TRANSIENTS)
CLASS_TESTS = (*classes.SWEEPS, *classes.STEPS, classes.LATENCY)
_Class = Annotated[Literal["P", "M"], BeforeValidator(lambda name: name.upper() if isinstance(name, str) else name)]


def check_id(test: Test) -> str:
    return f"c37118.{test.name}"


class Claims(Section):
    level: Literal[0, 1] | None = None
    performance_class: _Class | None = Field(default=None, alias="class")
    nominal_hz: Annotated[list[Literal[50, 60]], OneOrMore] = Field(default=[])
    rates: Annotated[list[Annotated[int, Field(ge=-0x7FFF, le=0x7FFF)]], OneOrMore] = Field(default=[])
    plan: Literal["full", "short"] = "full"
    limits: dict[str, dict[str, Annotated[float, Field(gt=0)]]] = Field(default={})
    """In place of a class's own, by test and quantity."""

    @field_validator("rates")
    @classmethod
    def _not_zero(cls, rates: list[int]) -> list[int]:
        if 0 in rates:
            raise ValueError("a rate is frames a second, or negative seconds a frame, and never 0")
        return rates

    @field_validator("limits")
    @classmethod
    def _in_the_table(cls, given: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        for test, values in given.items():
            known = dict.fromkeys(quantity.key for name, quantity in limits.ROWS if name == f"class.{test}")
            if not known:
                tests = ", ".join(each.name.removeprefix("class.") for each in CLASS_TESTS)
                raise ValueError(f"there is no test {test!r}; they are {tests}")
            if unknown := sorted(values.keys() - known.keys()):
                raise ValueError(f"{test} has no limit {unknown[0]!r}; it has {', '.join(known)}")
        return given

    @property
    def tests(self) -> tuple[Test, ...]:
        return tuple(test for test in (*LEVEL_TESTS, *CLASS_TESTS) if self.class_for(test) is not None)

    def class_for(self, test: Test) -> AccuracyClass | None:
        return self.level if test in LEVEL_TESTS else self.performance_class

    def limit(self, test: Test, quantity: Quantity, accuracy_class: AccuracyClass, setting: Setting) -> float | None:
        own = self.limits.get(test.name.removeprefix("class."), {}).get(quantity.key)
        return own or limits.limit_of(test.name, quantity, accuracy_class, setting.nominal_hz, setting.frames_per_s)

    def settings(self, nominals_hz: Sequence[int], edition: Edition = 2011) -> list[Setting]:
        """With both frequencies claimed, a rate belongs to the one that it divides."""
        return [
            Setting(nominal_hz, rate)
            for nominal_hz in nominals_hz
            for rate in self.rates or REQUIRED_RATES[edition][nominal_hz]
            if _suits(rate, nominal_hz) or not any(_suits(rate, other) for other in nominals_hz)
        ]

    def in_words(self) -> str:
        level = [] if self.level is None else [f"level {self.level} of C37.118-2005"]
        return " and ".join([*level, *([f"class {self.performance_class}"] if self.performance_class else [])])


def _suits(rate: int, nominal_hz: int) -> bool:
    return rate < 0 or nominal_hz % rate == 0 or rate % nominal_hz == 0
