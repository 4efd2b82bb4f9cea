"""An information element: its fields, and the decoding, encoding and findings that follow from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import dates, rules
from gridproof_reference.iec60870.fields import Code, EncodeError, Field, Standing

Mode = Literal[1, 2]
"""4.10: octet 1 is sent first in mode 1, which 101 and 104 use, and last in mode 2."""
Values = dict[str, Any]


class Decoded(NamedTuple):
    values: Values | None
    """By field name. None if the size is wrong; a field is None if its bits are no word of its code."""
    findings: list[Finding]


@dataclass(frozen=True)
class Element:
    name: str
    width: int
    fields: tuple[Field, ...]
    notation: str
    clause: str = ""
    meaning: str = ""
    unconfirmed: str = ""
    """What of the layout is inferred, not read in the text. Nothing then fails on it."""

    @property
    def size(self) -> int:
        return (self.width + 7) // 8

    @cached_property
    def unused_mask(self) -> int:
        return (1 << 8 * self.size) - 1 - sum(field.mask for field in self.fields)

    @cached_property
    def scopes(self) -> frozenset[str]:
        """Those of the rules that some bits of this element can break, apart from the calendar's."""
        standings = {span.standing for field in self.fields if not field.is_reserved for span in field.spans}
        limited = any(field.spans and not field.is_reserved for field in self.fields)
        applies = {
            rules.SIZE: True,
            rules.RANGE: limited,
            rules.CODE: any(field.code in (Code.BCD, Code.ONE_OF_N) for field in self.fields),
            rules.RESERVED_VALUE: Standing.RESERVED in standings,
            rules.RESERVED_BITS: self.unused_mask or any(field.is_reserved and field.spans for field in self.fields),
        }
        return frozenset(rule.scope for rule, can_break in applies.items() if can_break)

    def decode(self, data: bytes, *, mode: Mode = 1, first_year: int = dates.FIRST_YEAR) -> Decoded:
        """No octets raise. A two-digit year is read as one of the hundred from `first_year` on."""
        if len(data) != self.size:
            return Decoded(None, [rules.SIZE.broken(f"{self.name} has {self.size} octets, not {len(data)}")])
        word, values = int.from_bytes(data, _order(mode)), {}
        findings: list[Finding] = []
        for field in self.fields:
            shifts = range(field.shift, field.shift + field.width * max(field.repeats, 1), field.width)
            words = [word >> shift & (1 << field.width) - 1 for shift in shifts]
            numbers = [field.number_of(bits) for bits in words]
            decoded = [None if number is None else field.value_of(number) for number in numbers]
            values[field.name] = decoded if field.repeats else decoded[0]
            for shift, bits, number in zip(shifts, words, numbers, strict=True):
                findings += self._check(field, bits, number, self._offset(shift, mode))
        if stray := word & self.unused_mask:
            detail = f"{self.name}: unused bit {stray.bit_length()} is set"
            findings.append(
                rules.RESERVED_BITS.broken(detail, self._offset(stray.bit_length() - 1, mode), lenient=True)
            )
        if not any(finding.rule is rules.RANGE for finding in findings):
            findings += dates.calendar_findings(self.name, values, first_year)
        if self.unconfirmed:
            findings = [_excused(each, f"unconfirmed: {self.unconfirmed}") for each in findings]
        elif values.get("invalid") and "minutes" in values:
            findings = [_excused(each, "the time is marked invalid") for each in findings]
        return Decoded(values, findings)

    def encode(self, values: Mapping[str, Any], *, mode: Mode = 1, allow_illegal: bool = False) -> bytes:
        """A field left out is zero. Raises EncodeError, also for what would fail a check unless `allow_illegal`."""
        for name in values.keys() - {field.name for field in self.fields}:
            raise EncodeError(f"{self.name} has no field {name!r}; it has {', '.join(f.name for f in self.fields)}")
        word = 0
        for field in (each for each in self.fields if each.name in values):
            items = values[field.name] if field.repeats else [values[field.name]]
            if not isinstance(items, list | tuple) or len(items) != max(field.repeats, 1):
                raise EncodeError(f"{field.name} is a list of {field.repeats}")
            for index, item in enumerate(items):
                word |= field.bits_of(field.number_for(item)) << field.shift + index * field.width
        data = word.to_bytes(self.size, _order(mode))
        for finding in [] if allow_illegal else self.decode(data, mode=mode).findings:
            if finding.severity == "fail":
                raise EncodeError(finding.detail)
        return data

    def _offset(self, shift: int, mode: Mode) -> int:
        return shift // 8 if mode == 1 else self.size - 1 - shift // 8

    def _check(self, field: Field, bits: int, number: int | None, offset: int) -> Iterator[Finding]:
        if number is None:
            yield rules.CODE.broken(f"{self.name}: {field.name} is {bits:X} hex, which is not {field.code}", offset)
        elif (standing := field.standing_of(number)) is not Standing.PERMITTED:
            detail = f"{self.name}: {field.name} is {field.value_of(number)}"
            if field.is_reserved:
                yield rules.RESERVED_BITS.broken(f"{detail}, not 0", offset, lenient=standing is not Standing.FORBIDDEN)
            elif standing is Standing.RESERVED:
                yield rules.RESERVED_VALUE.broken(f"{detail}, which is reserved", offset)
            elif standing is Standing.DOUBTFUL:
                yield rules.RANGE.broken(f"{detail}, which is probably not permitted", offset, lenient=True)
            else:
                yield rules.RANGE.broken(f"{detail}, which is not permitted", offset)


def _order(mode: Mode) -> Literal["little", "big"]:
    if mode not in (1, 2):
        raise ValueError(f"mode is 1 or 2, not {mode!r}")
    return "little" if mode == 1 else "big"


def _excused(finding: Finding, why: str) -> Finding:
    return finding.rule.broken(f"{finding.detail} ({why})", finding.offset, lenient=True)
