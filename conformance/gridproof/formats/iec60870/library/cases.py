"""The IEC 60870-5-4 cases as trials. Legal values are also ones to encode."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from gridproof.library.suite import AdapterCase, CaseGroup, Suite
from gridproof_reference.iec60870 import ELEMENTS
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, unequal
from gridproof_vectors.iec60870.generators import edges
from gridproof_vectors.iec60870.json_form import DECODE, ENCODE, compare, path_of, to_json
from gridproof_vectors.iec60870.vectors import FORMAT, GROUPS, group_of

_PREFIX = "iec60870.library."
_ENCODING = {"encode": ("IEC 60870-5-4 5, 6", "Legal values are encoded as declared.")}


def decoding(case: Case) -> AdapterCase:
    element, expected = ELEMENTS[case.input["element"]], case.expected

    def judge(answer: Json) -> list[Difference]:
        return _weighed(case, compare(element, expected["values"], answer.get("values"))) if expected else []

    shown = bytes.fromhex(case.input["hex"])
    return AdapterCase(
        id=case.id, op=DECODE, request=case.input, result=case.result, compare=judge, fault=case.fault, shown=shown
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
        broken = [
            Difference(each.rule.id, f"it wrote {each}", "fail" if each.severity == "fail" else "warn")
            for each in findings
        ]
        return _weighed(case, found + broken)

    request = {"element": element.name, "mode": mode, "values": values}
    return AdapterCase(id=case.id, op=ENCODE, request=request, result=case.result, compare=judge)


def _weighed(case: Case, found: Iterable[Difference]) -> list[Difference]:
    """Only a valid case binds a library, under the fuzzer too."""
    return [
        replace(each, weight="warn") if case.result != "valid" and each.weight == "fail" else each for each in found
    ]


def _trials(_edition: str | None) -> dict[str, list[AdapterCase]]:
    trials = defaultdict(list)
    # Encoding every value of every octet would double the run, so there the edges stand for the rest.
    to_encode = {name: {data.hex() for data in edges(each)} for name, each in ELEMENTS.items() if each.size == 1}
    for case in FORMAT.fixed_cases():
        trials[_PREFIX + case.group].append(decoding(case))
        chosen = to_encode.get(case.input["element"])
        if (chosen is None or case.input["hex"] in chosen) and (trial := encoding(case)):
            trials[_PREFIX + "encode"].append(trial)
    return dict(trials)


def _fields_in(group: str) -> frozenset[str]:
    """So that a field that is misread in both modes is not laid to mode 2, whose cases are few."""
    elements = (each for each in ELEMENTS.values() if group_of(each) == group)
    return frozenset(path_of(each, field) for each in elements for field in each.fields)


SUITE = Suite(
    format=FORMAT.name,
    editions=FORMAT.editions,
    trials=_trials,
    topics=[
        CaseGroup(id=_PREFIX + name, clause=clause, requirement=requirement, about=_fields_in(name))
        for name, (clause, requirement) in (GROUPS | _ENCODING).items()
    ],
)
