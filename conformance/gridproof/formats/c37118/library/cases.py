"""The C37.118 cases as trials. Each valid frame is also one to encode."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache, partial

from gridproof.library.suite import AdapterCase, CaseGroup, Suite
from gridproof_reference.c37118 import rules
from gridproof_vectors.c37118.compare import compare_frames, compare_splits
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import first_failure, read_config, read_whole
from gridproof_vectors.c37118.vectors import FORMAT, GROUPS, fixed_cases
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, unequal

_PREFIX = "c37118.library."
_ENCODING = {
    "encode-data": ("C37.118-2005 6.3", "Data is written to the resolution of its format."),
    "encode-configuration": ("C37.118-2005 6.4", "A configuration is written with every field as given."),
    "encode-headers": ("C37.118-2005 6.5", "A header is written with every field as given."),
    "encode-commands": ("C37.118-2005 6.6", "A command is written with every field as given."),
}
_ENCODING_BY_TYPE = {"data": "encode-data", "header": "encode-headers", "command": "encode-commands"}
_ABOUT = {"time-quality": frozenset({"time_quality"}), "stat": frozenset({"pmus.stat"})}


def adapter_case(case: Case) -> AdapterCase:
    return AdapterCase(
        id=case.id,
        op=case.op,
        request=case.input,
        result=case.result,
        compare=partial(_compare_reading, case),
        fault=case.fault,
        must_refuse=case.result == "invalid" and case.fault == rules.CRC.id,
        shown=bytes.fromhex("".join(case.input["chunks"]) if "chunks" in case.input else case.input["hex"]),
    )


def encoding_of(case: Case) -> AdapterCase:
    """`case` is a valid one of `c37118.decode`."""
    assert case.expected
    frame = case.expected["frame"]
    request = {"edition": case.input["edition"], "frame": frame}
    if config := _config_json(case.input.get("config_hex")):
        request |= {"config": config, "config_hex": case.input["config_hex"]}
    # Only a concentrator has to write the tag for absent data.
    result = "acceptable" if case.group == "absent-data" else case.result
    return AdapterCase(
        id=case.id, op="c37118.encode", request=request, result=result, compare=partial(_compare_bytes, request)
    )


@lru_cache(maxsize=64)
def _config_json(config_hex: str | None) -> Json | None:
    config = read_config(config_hex)
    return frame_to_json(config) if config else None


def _compare_reading(case: Case, answer: Json) -> list[Difference]:
    assert case.expected
    if case.op == "c37118.split":
        return compare_splits(case.expected["frames"], answer.get("frames"))
    return compare_frames(case.expected["frame"], answer.get("frame"), read_config(case.input.get("config_hex")))


def _compare_bytes(request: Json, answer: Json) -> list[Difference]:
    try:
        data = bytes.fromhex(answer["hex"])
    except (KeyError, TypeError, ValueError):
        return [unequal("hex", "a string of hex digits", answer.get("hex"))]
    config = read_config(request.get("config_hex"))
    decoded = read_whole(data, config, request["edition"])
    if failure := first_failure(decoded):
        return [Difference(failure.rule.id, f"it wrote a frame that breaks {failure}")]
    if decoded.frame is None:
        return [Difference("type", f"it wrote a frame of another type: {data[:32].hex()}")]
    return compare_frames(request["frame"], frame_to_json(decoded.frame, config), config, written=True)


def _trials(edition: str | None) -> dict[str, list[AdapterCase]]:
    trials = defaultdict(list)
    for case in fixed_cases(edition):
        trials[_PREFIX + case.group].append(adapter_case(case))
        if case.result == "valid" and case.expected and "frame" in case.expected:
            topic = _ENCODING_BY_TYPE.get(case.expected["frame"]["type"], "encode-configuration")
            trials[_PREFIX + topic].append(encoding_of(case))
    return dict(trials)


SUITE = Suite(
    format=FORMAT.name,
    editions=FORMAT.editions,
    trials=_trials,
    topics=[
        CaseGroup(id=_PREFIX + name, clause=clause, requirement=requirement, about=_ABOUT.get(name, frozenset()))
        for name, (clause, requirement) in (GROUPS | _ENCODING).items()
        if name != "random"  # Verdicts come from fixed cases.
    ],
)
