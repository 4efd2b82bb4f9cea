"""The IEC 60870-5-4 cases as requests to an adapter. Legal values are also ones to encode."""

from __future__ import annotations

from gridproof.library.suite import AdapterCase, GroupedCases, warn_unless_valid
from gridproof_reference.iec60870 import ELEMENTS
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, Weight, unequal
from gridproof_vectors.iec60870.generators import edges
from gridproof_vectors.iec60870.json_form import DECODE, ENCODE, compare, path_of, to_json
from gridproof_vectors.iec60870.vectors import FORMAT, group_of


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
    return AdapterCase(id=case.id, op=ENCODE, request=request, result=case.result, compare=judge)


def adapter_cases(_edition: str | None) -> GroupedCases:
    # Encoding every value of every octet would double the run, so there the edges stand for the rest.
    to_encode = {name: {data.hex() for data in edges(each)} for name, each in ELEMENTS.items() if each.size == 1}
    for case in FORMAT.fixed_cases():
        yield case.group, decoding(case)
        chosen = to_encode.get(case.input["element"])
        if (chosen is None or case.input["hex"] in chosen) and (to_write := encoding(case)):
            yield "encode", to_write


# So that a field that is misread in both modes is not blamed on mode 2, whose cases are few.
FIELDS_TESTED = {
    group: {path_of(each, field) for each in ELEMENTS.values() if group_of(each) == group for field in each.fields}
    for group in ("simple", "compound", "time")
}
