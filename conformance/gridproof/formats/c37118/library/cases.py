"""The C37.118 cases as requests to an adapter. Each valid frame is also one to encode."""

from __future__ import annotations

from functools import lru_cache, partial

from gridproof.library.suite import AdapterCase, GroupedCases
from gridproof_reference.c37118 import FrameType, rules
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import frame_name
from gridproof_vectors.c37118.compare import compare_frames, compare_splits
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import first_failure, read_config, read_whole
from gridproof_vectors.c37118.vectors import fixed_cases
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, unequal

_ENCODING_BY_TYPE = {"data": "encode-data", "header": "encode-headers", "command": "encode-commands"}
FIELDS_TESTED = {"time-quality": {"time_quality"}, "stat": {"pmus.stat"}}


def _frame_type(case: Case) -> str:
    """Empty for a stream, and where the type cannot be told."""
    data = bytes.fromhex(case.input.get("hex", ""))
    known = len(data) > 1 and frame_type_of(data) in list(FrameType)
    return frame_name(frame_type_of(data)) if known else ""


def adapter_case(case: Case) -> AdapterCase:
    return AdapterCase(
        id=case.id,
        op=case.op,
        request=case.input,
        result=case.result,
        compare=partial(_compare_reading, case),
        fault=case.fault,
        must_refuse=case.result == "invalid" and case.fault == rules.CRC.id,
        family=_frame_type(case),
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


def adapter_cases(edition: str | None) -> GroupedCases:
    for case in fixed_cases(edition):
        yield case.group, adapter_case(case)
        if case.result == "valid" and case.expected and "frame" in case.expected:
            yield _ENCODING_BY_TYPE.get(case.expected["frame"]["type"], "encode-configuration"), encoding_of(case)
