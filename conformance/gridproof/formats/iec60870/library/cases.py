"""The IEC 60870-5-4 cases as requests to an adapter. Legal values are also ones to encode."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from gridproof.library.features import Bits, Facts
from gridproof.library.suite import AdapterCase, GroupedCases, Topic, detours_as, warn_unless_valid
from gridproof_reference.iec60870 import ELEMENTS, Element
from gridproof_reference.iec60870.elements import Mode
from gridproof_reference.iec60870.fields import BaseType, Code, Field
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, Weight, unequal
from gridproof_vectors.iec60870.generators import any_values, edges
from gridproof_vectors.iec60870.json_form import DECODE, ENCODE, compare, path_of, to_json
from gridproof_vectors.iec60870.vectors import FORMAT, case_of, group_of


def _facts(case: Case) -> Facts:
    element = ELEMENTS[case.input["element"]]
    values = case.expected["values"] if case.expected else {}
    return {
        "the mode": str(case.input["mode"]),
        **values,
        "the element": element.name,
        "a field's code": [str(field.code.value) for field in element.fields],
        "a field's type": [str(field.type.value) for field in element.fields],
        "the size": len(case.input["hex"]) // 2,
        "the word": Bits(int.from_bytes(_in_mode_1(case), "little")),
    }


def _in_mode_1(case: Case) -> bytes:
    data = bytes.fromhex(case.input["hex"])
    return data if case.input["mode"] == 1 else data[::-1]


@cache
def _plain(name: str, mode: Mode) -> Case:
    """The element with each field at its lowest."""
    element = ELEMENTS[name]
    return case_of(element, element.encode(any_values(element, min), mode=mode), mode, f"twin-in-mode-{mode}")


def _detours(case: Case) -> dict[str, Callable[[], Case | None]]:
    """A library may have mode 2 alone."""
    if case.input["mode"] == 2 or case.printed:
        return {}
    element = ELEMENTS[case.input["element"]]
    return {"in mode 2": lambda: case_of(element, _in_mode_1(case)[::-1], 2, case.group)}


def decoding(case: Case) -> AdapterCase:
    element, expected = ELEMENTS[case.input["element"]], case.expected

    def judge(answer: Json) -> list[Difference]:
        found = compare(element, expected["values"], answer.get("values")) if expected else ()
        return warn_unless_valid(case.result, found)

    shown = bytes.fromhex(case.input["hex"])
    return AdapterCase(
        id=case.id,
        op=DECODE,
        request=case.input,
        result=case.result,
        compare=judge,
        fault=case.fault,
        family=element.name,
        facts=partial(_facts, case),
        twin=lambda: decoding(_plain(element.name, case.input["mode"])),
        detours=detours_as(decoding, _detours(case)),
        shown=shown,
    )


def encoding(case: Case) -> AdapterCase | None:
    """None if the case holds no legal values. What is written is read back, since NaN and zero have several forms."""
    if case.fault or not case.expected:
        return None
    element, mode, values = ELEMENTS[case.input["element"]], case.input["mode"], case.expected["values"]

    def judge(answer: Json) -> list[Difference]:
        try:
            written, findings = element.decode(bytes.fromhex(answer["hex"]), mode=mode)
        except (KeyError, TypeError, ValueError):
            return [unequal("hex", case.input["hex"], answer.get("hex"))]
        found = list(compare(element, values, to_json(written))) if written else []
        found += [Difference(each.rule.id, f"it wrote {each}", Weight(each.severity)) for each in findings]
        return warn_unless_valid(case.result, found)

    request = {"element": element.name, "mode": mode, "values": values}
    return AdapterCase(
        id=case.id,
        op=ENCODE,
        request=request,
        result=case.result,
        compare=judge,
        family=element.name,
        facts=partial(_facts, case),
        twin=lambda: encoding(_plain(element.name, mode)),
        detours=detours_as(encoding, _detours(case)),
    )


def _overflowing(element: Element) -> Iterator[AdapterCase]:
    """A writer may refuse a whole number that its field cannot hold, or clip it. It should not write another."""
    plain = _plain(element.name, 1)
    for field in element.fields:
        is_number = field.type in (BaseType.UNSIGNED, BaseType.INTEGER) and field.code is not Code.ONE_OF_N
        if is_number and field.width > 1 and not (field.repeats or field.is_reserved) and (twin := encoding(plain)):
            values = twin.request["values"] | {field.name: field.capacity.high + 1}
            yield replace(
                twin,
                id=f"iec60870/encode/{element.name}-{field.name}-too-large",
                request=twin.request | {"values": values},
                result="acceptable",
                overflows=True,
                compare=partial(_compare_overflow, element, field),
                facts=lambda: {"a value too large for its field": True},
                detours={},
            )


def _compare_overflow(element: Element, field: Field, answer: Json) -> list[Difference]:
    try:
        written = element.decode(bytes.fromhex(answer["hex"]))[0] or {}
    except (KeyError, TypeError, ValueError):
        written = {}
    if written.get(field.name) in (field.capacity.high, field.permitted[-1].high):
        return []
    asked = f"{path_of(element, field)} = {field.capacity.high + 1}"
    return [Difference("too large", f"it neither refused nor clipped {asked}, and wrote {answer.get('hex')!r:.40}")]


def adapter_cases(_edition: str | None) -> GroupedCases:
    # Encoding every value of every octet would double the run, so there the edges stand for the rest.
    to_encode = {name: {data.hex() for data in edges(each)} for name, each in ELEMENTS.items() if each.size == 1}
    for case in FORMAT.fixed_cases():
        yield case.group, decoding(case)
        chosen = to_encode.get(case.input["element"])
        if (chosen is None or case.input["hex"] in chosen) and (to_write := encoding(case)):
            yield "encode", to_write
    yield from (("encode", case) for element in ELEMENTS.values() for case in _overflowing(element))


def _fields_in(group: str) -> set[str]:
    return {path_of(each, field) for each in ELEMENTS.values() if group_of(each) == group for field in each.fields}


TOPICS = {group: Topic(_fields_in(group)) for group in ("simple", "compound", "time")}
TOPICS["mode-2"] = Topic(facts={"the mode"})
