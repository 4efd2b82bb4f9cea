"""The usual mistakes in reading or writing a phasor, and which of them account for a wrong one."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Set
from dataclasses import dataclass

from gridproof_reference.c37118.fields import ANGLE_COUNTS_PER_RAD
from gridproof_vectors.differences import Mismatch, explained

_UNSCALED = "the scale factor is not applied"
_UNROTATED = "the angle of PHSCALE is not applied"
_FLOAT_SCALED = "PHUNIT is applied to a floating-point phasor"
_SIGNED = "the magnitude is taken as signed"
_UNSIGNED = "a signed count is taken as unsigned"
_IN_DEGREES = "the angle is given in degrees"
_AS_DEGREES = "the angle is taken to be in degrees"
_ANGLE_IN_COUNTS = "the angle is not divided by 10 000"
_ANGLE_SCALED = "the angle is scaled like the magnitude"
_CONJUGATE = "the angle has the wrong sign"
_OTHER_FORM = "polar and rectangular are confused"
_SWAPPED = "the two parts are swapped"
_NEAR = 1e-4


@dataclass(frozen=True)
class WirePhasor:
    value: complex
    gain: complex
    polar: bool
    is_integer: bool
    phunit: float
    """Volts or amperes a count, which a floating-point phasor should not have applied."""
    is_written: bool

    def mismatches(self, got: complex) -> list[Mismatch]:
        # What is written was rounded to counts after the mistake was made.
        slack = _NEAR * abs(got) + (abs(self.gain) if self.is_written and self.is_integer else 0)

        def fits(made: Set[str]) -> bool:
            values = [self._misread(*parts, made) for parts in self._on_the_wire()]
            if made == {_CONJUGATE}:  # It may come after the angle of PHSCALE, too.
                values.append(self.value.conjugate())
            return any(abs(each - got) <= slack for each in values)

        return explained(Mismatch(self.value, got), list(self._mistakes()), fits) or list(self._by_part(got))

    def _mistakes(self) -> Iterator[str]:
        yield _UNSCALED if self.is_integer else _FLOAT_SCALED
        if self.polar:
            yield from (_IN_DEGREES, _AS_DEGREES)
        if self.polar and self.is_integer:
            yield from (_SIGNED, _ANGLE_IN_COUNTS, _ANGLE_SCALED)
        if self.is_integer:
            yield _UNSIGNED
        yield from (_UNROTATED, _CONJUGATE, _OTHER_FORM, _SWAPPED)

    def _on_the_wire(self) -> Iterator[tuple[float, float]]:
        """The frame's two numbers. An angle at the end of its range may have either sign."""
        wire = self.value / (self.gain or 1)
        if not self.polar:
            yield (round(wire.real), round(wire.imag)) if self.is_integer else (wire.real, wire.imag)
            return
        size, angle = cmath.polar(wire)
        widest = 0x8000 / ANGLE_COUNTS_PER_RAD if self.is_integer else math.pi + _NEAR
        for each in (angle, angle - math.copysign(math.tau, angle)):
            if abs(each) < widest:
                yield (round(size), round(each * ANGLE_COUNTS_PER_RAD)) if self.is_integer else (size, each)

    def _misread(self, first: float, second: float, made: Set[str]) -> complex:
        scale, turn = cmath.polar(self.gain)
        if _UNSCALED in made:
            scale = 1
        if _FLOAT_SCALED in made:
            scale = self.phunit
        if _UNROTATED in made:
            turn = 0
        if _SWAPPED in made:
            first, second = second, first
        if _UNSIGNED in made:
            first, second = first % 0x10000, second % 0x10000
        if _SIGNED in made and first >= 0x8000:
            first -= 0x10000
        if _CONJUGATE in made:
            second = -second
        if self.polar == (_OTHER_FORM in made):
            return complex(first, second) * cmath.rect(scale, turn)
        if _ANGLE_SCALED in made:
            second *= abs(self.gain)
        elif self.is_integer and _ANGLE_IN_COUNTS not in made:
            second /= ANGLE_COUNTS_PER_RAD
        if _IN_DEGREES in made:
            second = math.degrees(second)
        if _AS_DEGREES in made:
            second = math.radians(second)
        return cmath.rect(first * scale, second + turn)

    def _by_part(self, got: complex) -> Iterator[Mismatch]:
        (size, angle), (got_size, got_angle) = cmath.polar(self.value), cmath.polar(got)
        turn = math.remainder(got_angle - angle, math.tau)
        if abs(turn) < _NEAR:
            yield Mismatch(size, got_size)
        elif math.isclose(size, got_size, rel_tol=_NEAR):
            yield Mismatch(angle, angle + turn)
        elif self.polar:
            yield Mismatch(self.value, got)
        else:
            parts = ((self.value.real, got.real), (self.value.imag, got.imag))
            yield from (Mismatch(due, given) for due, given in parts if abs(due - given) > _NEAR * size)
