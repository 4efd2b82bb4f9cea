"""What an input is like, as statements that are true or false of it: "timemult is not 1"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Facts = Mapping[str, object]
"""By subject: a number, a text, whether it is there, `Bits`, `Amounts`, or a list of those, one for each channel."""

_LIMITS = (2**31 - 1, 2**23 - 1, 65535, 32767, 255, 127, 16, 1)
_NOTABLE = frozenset({0, 1, -1, 32767, -32767, -32768, 65535, 99999})
_TEXT_SHOWN = 48


@dataclass(frozen=True)
class Bits:
    word: int


@dataclass(frozen=True)
class Amounts:
    """Samples or sizes, whose range tells more than their exact values."""

    values: Sequence[float]


class Feature(NamedTuple):
    subject: str
    text: str


def features_of(facts: Facts) -> list[Feature]:
    """Of two that fit a failure equally well, the earlier is the better name for it."""
    found = (Feature(subject, text) for subject, value in facts.items() for text in _statements(subject, value))
    return list(dict.fromkeys(found))


def numbers_in(value: object) -> list[float]:
    if isinstance(value, Amounts):
        return list(value.values)
    if isinstance(value, list):
        return [number for each in value for number in numbers_in(each)]
    return [value] if isinstance(value, int | float) and not isinstance(value, bool) else []


def _statements(subject: str, value: object) -> Iterator[str]:
    if isinstance(value, list):
        for each in dict.fromkeys(value):
            yield from _statements(subject, each)
    elif isinstance(value, bool):
        yield f"there is {subject}" if value else f"there is not {subject}"
    elif isinstance(value, Bits):
        yield from (f"{subject} has bit {bit} set" for bit in range(value.word.bit_length()) if value.word >> bit & 1)
        yield f"{subject} is not 0" if value.word else f"{subject} is 0"
        yield f"{subject} is {value.word:#x}"
    elif isinstance(value, Amounts):
        yield from _of_numbers(subject, value.values, exact=sorted(_NOTABLE.intersection(value.values)))
    elif isinstance(value, int | float):
        yield from _of_numbers(subject, [value], exact=[value])
    elif isinstance(value, str):
        yield from _of_text(subject, value)


def _of_numbers(subject: str, values: Sequence[float], exact: Sequence[float]) -> Iterator[str]:
    highest = max(values, default=0)
    if min(values, default=0) < 0:
        yield f"{subject} is negative"
    yield from (f"{subject} is {each:.12g}" for each in exact)
    yield from (f"{subject} is not {plain}" for plain in (0, 1) if any(each != plain for each in values))
    if any(each % 1 for each in values):
        yield f"{subject} is not whole"
    yield from (f"{subject} is over {limit}" for limit in _LIMITS if highest > limit)


def _of_text(subject: str, text: str) -> Iterator[str]:
    if not text.isascii():
        yield f"{subject} is not ASCII"
    if len(text) <= _TEXT_SHOWN and text.isprintable():
        yield f"{subject} is {text or 'empty'}"
