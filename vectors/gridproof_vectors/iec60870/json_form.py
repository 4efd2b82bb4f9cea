"""An element's values as JSON, and how an answer is compared with them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from gridproof_reference.iec60870 import Element, EncodeError
from gridproof_reference.iec60870.elements import Values
from gridproof_reference.iec60870.fields import BaseType, Field
from gridproof_vectors.cases import Json
from gridproof_vectors.differences import Difference, Weight, unequal

DECODE, ENCODE = "iec60870.decode", "iec60870.encode"
_NOT_FINITE = ("nan", "inf", "-inf")


def to_json(values: Values) -> Json:
    return {name: str(x) if isinstance(x, float) and not math.isfinite(x) else x for name, x in values.items()}


def from_json(element: Element, values: Json) -> Values:
    reals = {field.name for field in element.fields if field.type is BaseType.REAL}
    return {name: float(x) if name in reals and x in _NOT_FINITE else x for name, x in values.items()}


def path_of(element: Element, field: Field) -> str:
    return f"{element.name}.{field.name}"


def compare(element: Element, expected: Json, got: object) -> Iterator[Difference]:
    if not isinstance(got, dict):
        yield unequal("values", expected, got)
        return
    for field in element.fields:
        path, due, given = path_of(element, field), expected[field.name], got.get(field.name)
        if field.is_reserved and field.name not in got:
            yield Difference(field.name, weight=Weight.OMITTED)
        elif not _same(field, due, given):
            # A library that keeps a time as a date may work the weekday out, or not use it.
            excused = field.name == "weekday" and 0 in (due, given)
            yield unequal(path, due, given, Weight.WARN if excused else Weight.FAIL)


def _same(field: Field, due: Any, given: Any) -> bool:
    if due == given or not isinstance(due, float) or not isinstance(given, int | float):
        return bool(due == given)
    try:
        return field.number_for(given) == field.number_for(due)
    except EncodeError:
        return False
