"""The IEC 60870-5-4 cases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from gridproof_reference.iec60870 import ELEMENTS, Element, rules
from gridproof_reference.iec60870.elements import Mode, Values
from gridproof_reference.iec60870.fields import BaseType, Code
from gridproof_vectors.cases import Case, Outcome, VectorFormat
from gridproof_vectors.iec60870 import figures
from gridproof_vectors.iec60870.generators import any_values, boundaries
from gridproof_vectors.iec60870.json_form import DECODE, to_json

EDITION = "1993"
_FIRST_DOUBTFUL_YEAR = 69
"""From here on, common rules give a two-digit year to different centuries."""
_MODE_2_CASES = 8


def case_of(element: Element, data: bytes, mode: Mode = 1, group: str = "") -> Case:
    """What the text asks of a reader, for any octets."""
    values, findings = element.decode(data, mode=mode)
    result: Outcome
    if values is None:  # A longer input may hold the next element, and 6.8 lets a time lose octets.
        result = "invalid" if 0 < len(data) < element.size and not _is_time(element) else "acceptable"
    elif any(each.rule is rules.CODE for each in findings):
        result, values, findings = "invalid", None, [each for each in findings if each.rule is rules.CODE]
    else:
        result = "acceptable" if findings or _doubt(element, values) else "valid"
    group = group or (group_of(element) if values else "malformed")
    return Case(
        id=f"iec60870/{group}/{element.name.replace('+', '-')}-{data.hex()}",
        edition=EDITION,
        clause=element.clause,
        op=DECODE,
        input={"element": element.name, "mode": mode, "hex": data.hex()},
        result=result,
        expected={"values": to_json(values)} if values else None,
        fault=findings[0].rule.id if findings else "",
        comment=findings[0].detail if findings else _doubt(element, values or {}),
    )


def _is_time(element: Element) -> bool:
    return element.fields[0].name == "milliseconds"


def group_of(element: Element) -> str:
    if _is_time(element):
        return "time"
    return "compound" if element.clause.endswith("6.8") else "simple"


def _doubt(element: Element, values: Values) -> str:
    """Why a reader may not be failed on values that break no rule."""
    if element.unconfirmed:
        return f"unconfirmed: {element.unconfirmed}"
    for field in element.fields:
        if field.code is Code.ONE_OF_N:
            return "unconfirmed: which bit stands for which number"
        if field.type is BaseType.OCTETS and field.width > 8:
            return "unconfirmed: the order of the characters"
        if field.type is BaseType.OCTETS and not values[field.name].isascii():
            return "the text names no character set beyond ASCII"
        if field.is_reserved and values[field.name]:
            return "a reserved bit is set"
    leap_century = (values.get("year"), values.get("month"), values.get("day")) == (0, 2, 29)
    if leap_century or (values.get("weekday") and values["year"] >= _FIRST_DOUBTFUL_YEAR):
        return "the date is right in some centuries only"
    return ""


def _fixed_cases() -> Iterator[Case]:
    for figure, name, data, values in figures.printed():
        case = case_of(ELEMENTS[name], data, group="printed")
        yield replace(case, clause=f"IEC 60870-5-4 figure {figure}", expected={"values": values}, printed=True)
    for element in ELEMENTS.values():
        inputs = boundaries(element)
        cases = [case_of(element, data) for data in inputs]
        yield from cases
        if element.size > 1:
            yield case_of(element, inputs[0][:-1])
            legal = [data for data, case in zip(inputs, cases, strict=True) if not case.fault and data != data[::-1]]
            spread = legal[:: len(legal) // _MODE_2_CASES + 1]
            yield from (case_of(element, data[::-1], 2, "mode-2") for data in spread)


def _random_case(seed: int, number: int, edition: str) -> Case:
    rng = Random(f"iec60870/{seed}/{number}/{edition}")
    element = rng.choice(list(ELEMENTS.values()))
    mode: Mode = 1 if rng.randrange(4) else 2
    case = case_of(element, element.encode(any_values(element, rng.randint), mode=mode), mode)
    return replace(case, id=f"iec60870/random/seed-{seed}-{number}")


FORMAT = VectorFormat(
    name="iec60870",
    title="IEC 60870-5-4",
    editions=(EDITION,),
    fixed_cases=_fixed_cases,
    random_case=_random_case,
)
