"""The seven base types of clause 5, at any width. A field's bits give a whole number, and that number a value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any, NamedTuple

_FLOAT_BITS = 53


class EncodeError(ValueError):
    """A value has no representation in its field, or is not permitted there."""


class BaseType(StrEnum):
    UNSIGNED = "UI"
    INTEGER = "I"
    UNSIGNED_FIXED = "UF"
    FIXED = "F"
    REAL = "R"
    BITS = "BS"
    OCTETS = "OS"


class Code(StrEnum):
    BINARY = "BIN"
    BCD = "BCD"
    GRAY = "Gray"
    ONE_OF_N = "1-of-n"
    ASCII = "ASCII"


class Standing(StrEnum):
    PERMITTED = "permitted"
    RESERVED = "reserved"
    DOUBTFUL = "doubtful"
    """Probably not permitted, but the text as we have it does not say."""
    FORBIDDEN = "not permitted"


class Span(NamedTuple):
    low: int
    high: int
    standing: Standing = Standing.PERMITTED


@dataclass(frozen=True)
class Field:
    name: str
    type: BaseType
    width: int
    shift: int
    """Of its lowest bit within the element: one less than its first bit position."""
    point: int = 0
    """The j of UFi.j, Fi.j and Ri.j."""
    code: Code = Code.BINARY
    spans: tuple[Span, ...] = ()
    """Of numbers. Empty if every number that the field can hold is permitted."""
    repeats: int = 0
    """If not zero, the value is a list of so many, each `width` bits further on."""

    @property
    def mask(self) -> int:
        return (1 << self.width * max(self.repeats, 1)) - 1 << self.shift

    @property
    def is_reserved(self) -> bool:
        return self.name.startswith("res") and self.name[3:].strip("0123456789") in ("", "erved")

    @property
    def is_signed(self) -> bool:
        return self.type in (BaseType.INTEGER, BaseType.FIXED)

    @property
    def capacity(self) -> Span:
        """The numbers that its bits can hold."""
        digits_width = self.width - self.is_signed
        if self.code is Code.ONE_OF_N:
            return Span(1, self.width)
        if self.code is Code.BCD:
            whole, rest = divmod(digits_width, 4)
            high = 10**whole * (1 << rest) - 1
            return Span(-high * self.is_signed, high)
        return Span(-(1 << digits_width) * self.is_signed, (1 << digits_width) - 1)

    @property
    def permitted(self) -> tuple[Span, ...]:
        return tuple(span for span in self.spans if span.standing is Standing.PERMITTED) or (self.capacity,)

    def standing_of(self, number: int) -> Standing:
        matches = (span.standing for span in self.spans if span.low <= number <= span.high)
        return next(matches, Standing.FORBIDDEN) if self.spans else Standing.PERMITTED

    def number_of(self, bits: int) -> int | None:
        """None if the bits are no word of the field's code."""
        negative = self.is_signed and bits >> self.width - 1
        match self.code:
            case Code.BCD:
                digits = f"{bits & (1 << self.width - self.is_signed) - 1:x}"
                sign = -1 if negative else 1
                return sign * int(digits) if digits.isdecimal() else None
            case Code.ONE_OF_N:
                return bits.bit_length() if bits.bit_count() == 1 else None
            case Code.GRAY:
                number = 0
                while bits:
                    number, bits = number ^ bits, bits >> 1
                return number
        return bits - (1 << self.width) if negative else bits

    def bits_of(self, number: int) -> int:
        if not self.capacity.low <= number <= self.capacity.high:
            raise EncodeError(f"{self.name} cannot hold {self.value_of(number) if self._step else number}")
        match self.code:
            case Code.BCD:
                return int(str(abs(number)), 16) | (number < 0) << self.width - 1
            case Code.ONE_OF_N:
                return 1 << number - 1
            case Code.GRAY:
                return number ^ number >> 1
        return number & (1 << self.width) - 1

    def value_of(self, number: int) -> Any:
        """An int; a float, or a Fraction where a float would round; or a str for octets."""
        if step := self._step:
            return float(number * step) if self.width <= _FLOAT_BITS else number * step
        if self.type is BaseType.REAL:
            return _real_value(number, self.width, self.point)
        if self.type is BaseType.OCTETS:
            return number.to_bytes(self.width // 8, "little").decode("latin-1")
        return number

    def number_for(self, value: Any) -> int:
        """The text gives no rounding rule. This takes the nearest, and at a tie the even."""
        try:
            if (step := self._step) and not isinstance(value, str):
                return round(Fraction(value) / step)
            if self.type is BaseType.REAL:
                return _real_bits(value, self.width, self.point)
            if self.type is BaseType.OCTETS and len(value) == self.width // 8:
                return int.from_bytes(value.encode("latin-1"), "little")
            if self.type is not BaseType.OCTETS and int(value) == value:
                return int(value)
        except (TypeError, ValueError, OverflowError, AttributeError):
            pass
        raise EncodeError(f"{self.name} cannot hold {value!r}")

    @property
    def _step(self) -> Fraction | None:
        fixed = self.type in (BaseType.UNSIGNED_FIXED, BaseType.FIXED)
        return Fraction(2) ** (self.point + self.is_signed - self.width) if fixed else None


def _real_value(bits: int, width: int, fraction_width: int) -> float | Fraction:
    """5.5, with the bias that IEEE 754 gives an exponent of this width."""
    top = (1 << width - fraction_width - 1) - 1
    sign = -1 if bits >> width - 1 else 1
    exponent, fraction = bits >> fraction_width & top, bits % (1 << fraction_width)
    if exponent == top:
        return math.nan if fraction else sign * math.inf
    size = (fraction | bool(exponent) << fraction_width) * Fraction(2) ** (max(exponent, 1) - top // 2 - fraction_width)
    return math.copysign(size, sign) if fraction_width < _FLOAT_BITS and top < 1 << 11 else sign * size


def _real_bits(value: float | Fraction, width: int, fraction_width: int) -> int:
    top = (1 << width - fraction_width - 1) - 1
    infinity, is_float = top << fraction_width, isinstance(value, float)
    if is_float and math.isnan(value):
        return infinity | 1 << fraction_width - 1
    sign = int(math.copysign(1, value) < 0 if is_float else value < 0) << width - 1
    if is_float and math.isinf(value):
        return sign | infinity
    size = abs(Fraction(value))
    power = size.numerator.bit_length() - size.denominator.bit_length()
    exponent = max(power - (size < Fraction(2) ** power) + top // 2, 1) if size else 1
    # A fraction that rounds up past its width carries into the exponent, as it should.
    bits = (exponent - 1 << fraction_width) + round(size / Fraction(2) ** (exponent - top // 2 - fraction_width))
    if bits >= infinity:
        raise OverflowError
    return sign | bits
