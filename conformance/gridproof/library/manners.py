"""How a value is wrong: by a sign, a factor, an offset, rounding. Values that are wrong alike have one cause."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from gridproof_vectors.differences import Mismatch

_NEAR = 1e-5
_ROUNDED_WITHIN = 1e-3
_LARGEST = 1e300
_UNIT_FACTORS = (*(10.0**power for power in range(1, 10)), math.sqrt(2), math.sqrt(3), 180 / math.pi)
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?")


class Manner(NamedTuple):
    text: str = ""
    is_telling: bool = False
    """It hardly comes about by chance, so one value is enough to name it."""


_ROUNDED = Manner("it is rounded", is_telling=True)


def manners_of(mismatches: Sequence[Mismatch]) -> list[Manner]:
    """For each, the manner that fits it and the most others. It is empty where none does."""
    fitting: dict[Manner, set[int]] = defaultdict(set)
    for place, each in enumerate(mismatches):
        for manner in _candidates(each):
            fitting[manner].add(place)
    found = [Manner()] * len(mismatches)
    while fitting:
        manner = max(fitting, key=lambda each: (len(fitting[each]), each.is_telling))
        places = fitting.pop(manner)
        if manner.is_telling or len({repr(mismatches[place].expected) for place in places}) > 1:
            for place in places:
                found[place] = manner
            fitting = {other: left for other, own in fitting.items() if (left := own - places)}
    return found


def _candidates(wrong: Mismatch) -> Iterator[Manner]:
    expected, got = wrong.expected, wrong.got
    due, given = _number(expected), _number(got)
    if wrong.mistakes:
        yield from (Manner(each, is_telling=True) for each in wrong.mistakes)
        if due and given == 0 and _is_rounded(due, given):  # Many mistakes turn a small value into 0.
            yield _ROUNDED
    elif isinstance(expected, str) and isinstance(got, str):
        yield from _of_texts(expected, got)
    elif due is not None and given is not None:
        yield from _of_numbers(due, given)


def _number(value: object) -> float | None:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST:
        return value
    return None


def _of_numbers(expected: float, got: float) -> Iterator[Manner]:
    error = got - expected
    if math.isclose(got, -expected, rel_tol=_NEAR):
        yield Manner("the sign is wrong", is_telling=True)
    if expected * got < 0 and abs(error) in (2**bits for bits in range(4, 65)):
        yield Manner("it is taken as signed" if got < 0 else "it is taken as unsigned", is_telling=True)
    if _is_rounded(expected, got):
        yield _ROUNDED
    if isinstance(expected, int) and isinstance(got, int) and expected > 0 and got >= 0:
        if got & expected == got:
            yield Manner("bits are lost")
        if expected < 1 << 16 and got == int.from_bytes(expected.to_bytes(2), "little"):
            yield Manner("its bytes are swapped")
    if expected and got:
        factor = got / expected
        is_unit = any(math.isclose(factor, x, rel_tol=_NEAR) for each in _UNIT_FACTORS for x in (each, 1 / each))
        yield Manner(f"it is out by a factor of {factor:.4g}", is_telling=is_unit)
    offset = f"{error:.0f}" if error % 1 == 0 and abs(error) < 1e12 else f"{error:.4g}"
    yield Manner(f"it is out by {offset}")


def _is_rounded(expected: float, got: float) -> bool:
    if isinstance(expected, int) or not expected % 1:
        return False
    if not got:
        return abs(expected) < _ROUNDED_WITHIN / 2
    if abs(got - expected) <= _ROUNDED_WITHIN * abs(expected):
        return True
    steps = (10.0**-digits for digits in range(10))
    return any(abs(got - expected) < step and math.isclose(got / step, round(got / step)) for step in steps)


def _of_texts(expected: str, got: str) -> Iterator[Manner]:
    due, given = _time_in(expected), _time_in(got)
    if due and given:
        if (due.day, due.month) == (given.month, given.day) != (due.month, due.day):
            yield Manner("day and month are swapped", is_telling=True)
        yield Manner(f"it is out by {(given - due).total_seconds():.12g} s")
    elif got and expected.startswith(got):
        yield Manner("it is cut short", is_telling=True)
    elif expected and expected in got:
        yield Manner("text is added to it", is_telling=True)
    elif expected.lower() == got.lower():
        yield Manner("its case is changed", is_telling=True)


def _time_in(text: str) -> datetime | None:
    found = _TIME.match(text)
    try:
        return datetime.fromisoformat(found[0]) if found else None
    except ValueError:
        return None
