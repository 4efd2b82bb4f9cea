"""Octets at an element's boundaries, and its legal values at random. Both follow from the declaration alone."""

from __future__ import annotations

import calendar
from collections.abc import Callable, Iterator

from gridproof_reference.iec60870 import Element, dates
from gridproof_reference.iec60870.elements import Values
from gridproof_reference.iec60870.fields import BaseType, Code, Field

Pick = Callable[[int, int], int]
"""Chooses a whole number between two, or either of them."""

# Day, month, year and weekday: ends of months, leap days, and a week with one wrong weekday.
_DATES = (
    *((day, month, 23, 0) for month in range(1, 13) for day in (30, 31)),
    *((day, 2, year, 0) for year in (0, 23, 24) for day in (28, 29)),
    *((day, 7, 24, day) for day in range(1, 8)),
    (7, 7, 24, 1),
)


def boundaries(element: Element) -> list[bytes]:
    """In mode 1, legal or not: every value of up to 8 bits, or else the edges."""
    if element.width > 8:
        return edges(element)
    words = (word for word in range(256) if not word & element.unused_mask)
    return list(dict.fromkeys([*(bytes([word]) for word in words), *edges(element)]))


def edges(element: Element) -> list[bytes]:
    """One field at a time, with the others plain: both sides of each limit, and each bit alone."""
    plain = sum(_plain_bits(field) << shift for field, shift in _places(element))
    words = [plain]
    for field, shift in _places(element):
        others = plain & ~((1 << field.width) - 1 << shift)
        words += [others | bits << shift for bits in _edge_bits(field)]
    words += [plain | 1 << bit for bit in range(8 * element.size) if element.unused_mask >> bit & 1]
    found = [word.to_bytes(element.size, "little") for word in words]
    return list(dict.fromkeys([*found, *_calendar_edges(element)]))


def any_values(element: Element, pick: Pick, first_year: int = dates.FIRST_YEAR) -> Values:
    def any_value(field: Field) -> object:
        if field.is_reserved and not field.spans:
            return field.value_of(field.number_of(_plain_bits(field)) or 0)
        span = field.permitted[pick(0, len(field.permitted) - 1)]
        return field.value_of(pick(span.low, span.high))

    values: Values = {
        field.name: [any_value(field) for _ in range(field.repeats)] if field.repeats else any_value(field)
        for field in element.fields
    }
    if dates.calendar_scopes(values):
        values["year"], values["month"] = min(values["year"], 9999), min(max(values["month"], 1), 12)
        year = dates.full_year(values["year"], first_year)
        values["day"] = min(max(values["day"], 1), calendar.monthrange(year, values["month"])[1])
        if values.get("weekday"):
            values["weekday"] = calendar.weekday(year, values["month"], values["day"]) + 1
    return values


def _places(element: Element) -> Iterator[tuple[Field, int]]:
    for field in element.fields:
        yield from ((field, field.shift + index * field.width) for index in range(max(field.repeats, 1)))


def _plain_bits(field: Field) -> int:
    """Of the permitted number nearest to zero."""
    return field.bits_of(min((min(max(0, span.low), span.high) for span in field.permitted), key=abs))


def _edge_bits(field: Field) -> Iterator[int]:
    whole = field.capacity
    limits = [0, *(limit for span in (whole, *field.spans) for limit in (span.low, span.high))]
    numbers = (limit + step for limit in limits for step in (-1, 0, 1))
    yield from (field.bits_of(number) for number in numbers if whole.low <= number <= whole.high)
    yield from (1 << bit for bit in range(field.width))
    if field.code is Code.BCD:
        yield from (digit << shift for shift in range(0, field.width - field.is_signed - 3, 4) for digit in (9, 10))
    if field.code is Code.ONE_OF_N:
        yield from (0, (1 << field.width) - 1)
    if field.type is BaseType.REAL:
        sign, normal = 1 << field.width - 1, 1 << field.point
        infinity = sign - normal
        one = infinity // normal // 2 * normal
        sizes = (normal - 1, one, one + 1, infinity - 1, infinity, infinity | normal >> 1)
        yield from (bits | minus for bits in sizes for minus in (0, sign))


def _calendar_edges(element: Element) -> Iterator[bytes]:
    plain = any_values(element, min)
    if dates.calendar_scopes(plain):
        for date in _DATES:
            named = zip(("day", "month", "year", "weekday"), date, strict=True)
            yield element.encode(plain | {name: x for name, x in named if name in plain}, allow_illegal=True)
