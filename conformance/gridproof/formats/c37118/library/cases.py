"""The C37.118 cases as requests to an adapter. Each valid frame is also one to encode."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

from gridproof.formats.c37118.library.facts import facts_of
from gridproof.library.suite import AdapterCase, GroupedCases, detours_as
from gridproof_reference.c37118 import FrameType, crc, rules
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, frame_name
from gridproof_reference.c37118.fragments import is_fragment
from gridproof_reference.findings import Severity
from gridproof_vectors.c37118.building import Maker, cfg2_of, data_of, plain_pmu
from gridproof_vectors.c37118.compare import compare_frames, compare_splits
from gridproof_vectors.c37118.detours import detours_of
from gridproof_vectors.c37118.faulty_cases import sound_twin
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import read_config, read_whole
from gridproof_vectors.c37118.vectors import FORMAT, fixed_cases
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, unequal

_ENCODING_BY_TYPE = {"data": "encode-data", "header": "encode-headers", "command": "encode-commands"}
_CRC = "c37118.crc"
_LARGEST = 0xFFFF
# By name: FORMAT, the field, a value that 16 bits cannot hold, and the largest that they can.
_TOO_LARGE: dict[str, tuple[int, str, object, dict[str, object]]] = {
    "real-part": (0, "phasors", [[400_000.0, 0.0]], {"phasors": ((32767, 0),)}),
    "imaginary-part": (0, "phasors", [[0.0, -400_000.0]], {"phasors": ((0, -32767),)}),
    "magnitude": (1, "phasors", [[700_000.0, 0.0]], {"phasors": ((65535, 0),)}),
    "freq": (0, "frequency_hz", 100.0, {"freq": 32767}),
    "dfreq": (0, "rocof_hz_s", -400.0, {"dfreq": -32767}),
    "analog": (0, "analogs", [40_000.0], {"analogs": (32767,)}),
}


def _frame_type(case: Case) -> str:
    """Empty for a stream, and where the type cannot be told."""
    data = bytes.fromhex(case.input.get("hex", ""))
    known = case.op != _CRC and len(data) > 1 and frame_type_of(data) in list(FrameType)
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
        facts=lambda: facts_of(case, _frame_type(case)),
        twin=lambda: adapter_case(sound_twin(case)),
        detours=detours_as(adapter_case, detours_of(case)),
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
        id=case.id,
        op="c37118.encode",
        request=request,
        result=result,
        compare=partial(_compare_bytes, request),
        family=_frame_type(case),
        facts=lambda: facts_of(case, _frame_type(case)),
        twin=lambda: encoding_of(sound_twin(case)),
        detours=detours_as(encoding_of, detours_of(case)),
    )


def _overflowing(make: Maker) -> Iterator[AdapterCase]:
    """A writer may refuse such a value, clip it or tag it as absent. It should not write another."""
    for name, (data_format, field, value, largest) in _TOO_LARGE.items():
        config = cfg2_of(plain_pmu(data_format, (1, 1, 0)))
        clipped = encoding_of(make.valid(f"too-large-{name}", data_of(config, head=None, **largest), config))
        frame = clipped.request["frame"]
        absent = [None] if isinstance(value, list) else None
        asked, tagged = (
            clipped.request | {"frame": frame | {"pmus": [frame["pmus"][0] | {field: x}]}} for x in (value, absent)
        )
        yield replace(
            clipped,
            request=asked,
            result="acceptable",
            overflows=True,
            compare=partial(_compare_overflow, clipped.compare, partial(_compare_bytes, tagged), f"pmus.{field}"),
            facts=lambda: {"a value too large for 16 bits": True},
            detours={},
        )


_Compare = Callable[[Json], list[Difference]]


def _compare_overflow(as_clipped: _Compare, as_absent: _Compare, field: str, answer: Json) -> list[Difference]:
    found = as_clipped(answer)
    if not any(each.field == field for each in as_absent(answer)):
        return [each for each in found if each.field != field]
    wrapped = "it neither refused nor clipped a value that is too large"
    return [replace(x, detail=f"{wrapped}: {x.detail}") if x.field == field else x for x in found]


@lru_cache(maxsize=64)
def _config_json(config_hex: str | None) -> Json | None:
    config = read_config(config_hex)
    return frame_to_json(config) if config else None


def _compare_reading(case: Case, answer: Json) -> list[Difference]:
    assert case.expected
    if case.op == _CRC:
        due, got = case.expected["hex"], answer.get("hex")
        return [] if str(got).lower() == due else [unequal("crc", due, got)]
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
    findings = list(decoded.findings)
    if decoded.frame is None and len(data) >= MIN_FRAME_SIZE and not is_fragment(data):
        # With its framing made right, the rest of it can still be compared.
        if crc(data) and all(each.rule is not rules.CRC for each in findings):
            findings.append(rules.CRC.broken(f"CHK is {data[-2:].hex().upper()}", len(data) - 2))
        decoded = read_whole(seal(b"\xaa" + data[1:_LARGEST]), config, request["edition"])
        findings += [each for each in decoded.findings if each not in findings]
    failures = [each for each in findings if each.severity is Severity.FAIL]
    found = [Difference(each.rule.id, f"it wrote a frame that breaks {each}") for each in failures]
    if decoded.frame is None:
        return found or [Difference("type", f"it wrote a frame of another type: {data[:32].hex()}")]
    return found + compare_frames(request["frame"], frame_to_json(decoded.frame, config), config, written=True)


def adapter_cases(edition: str | None) -> GroupedCases:
    for case in fixed_cases(edition):
        yield case.group, adapter_case(case)
        if case.result == "valid" and case.expected and "frame" in case.expected:
            yield _ENCODING_BY_TYPE.get(case.expected["frame"]["type"], "encode-configuration"), encoding_of(case)
    for each in [edition] if edition else FORMAT.editions:
        yield from (("encode-data", case) for case in _overflowing(Maker("extremes", 2005 if each == "2005" else 2011)))
