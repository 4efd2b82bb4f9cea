"""The COMTRADE cases as requests to an adapter, and what the oracle expects for any files."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gridproof.formats.comtrade.library.facts import facts_of
from gridproof.library.suite import AdapterCase, GroupedCases, detours_as
from gridproof_reference import comtrade
from gridproof_reference.findings import Severity
from gridproof_vectors.cases import Json, Outcome
from gridproof_vectors.comtrade.building import (
    CFF,
    EDITIONS,
    READ,
    WRITE,
    Files,
    RecordCase,
    analog,
    as_hex,
    case,
    from_hex,
    record,
)
from gridproof_vectors.comtrade.compare import compare_records
from gridproof_vectors.comtrade.detours import detours_of
from gridproof_vectors.comtrade.json_form import record_to_json
from gridproof_vectors.comtrade.vectors import fixed_cases
from gridproof_vectors.differences import Difference, unequal

# By file type: the largest value that it holds, and one that it does not.
_TOO_LARGE = {"BINARY": (32767, 40_000), "BINARY32": (2**31 - 1, 3 * 10**9)}


def _reading(name: str, files: Files, result: Outcome, expected: Json | None, fault: str = "") -> AdapterCase:
    def compare(answer: Json) -> list[Difference]:
        return compare_records(expected, answer.get("record")) if expected else []

    request, shown = {"files": as_hex(files)}, b"".join(files.values())
    return AdapterCase(id=name, op=READ, request=request, result=result, compare=compare, fault=fault, shown=shown)


def _writing(name: str, made: Json, cff: bool) -> AdapterCase:
    request = {"record": made, "cff": cff}
    return AdapterCase(id=name, op=WRITE, request=request, result="valid", compare=partial(_compare_files, made, cff))


def _files_in(answer: Json) -> Files | None:
    try:
        return from_hex(answer["files"])
    except (KeyError, TypeError, ValueError, AttributeError):
        return None


def _compare_files(made: Json, cff: bool, answer: Json) -> list[Difference]:
    if (files := _files_in(answer)) is None:
        return [unequal("files", "an object of names and hex", answer.get("files"))]
    found = []
    if cff != any(name.lower().endswith("cff") for name in files):
        found.append(unequal("cff", "a single file" if cff else "separate files", list(files)))
    reading = comtrade.read(files)
    failures = [each for each in reading.findings if each.severity is Severity.FAIL]
    found += [Difference(each.rule.id, f"it wrote {each}") for each in failures]
    if reading.record is None:
        return found
    return found + compare_records(made, dict.fromkeys(made) | record_to_json(reading.record), written=True)


def case_for(op: str, files: Files) -> AdapterCase:
    """The text binds a reader only for a faultless record, so for any other only a breakdown counts."""
    reading = comtrade.read(files)
    if reading.record is None or reading.findings:
        fault = reading.findings[0].rule.id if reading.findings else ""
        return _reading("comtrade/faulty record", files, "acceptable", None, fault)
    made = record_to_json(reading.record)
    name = f"comtrade/{made['ft']}"
    if _is_doubtful(made, files):
        return _reading(name, files, "acceptable", None)
    return _writing(name, made, CFF in files) if op == WRITE else _reading(name, files, "valid", made)


def _is_doubtful(made: Json, files: Files) -> bool:
    """Whether the text leaves the meaning open, or single precision cannot hold it."""
    stored = [x for each in made["analogs"] for x in each["stored"]]
    numbers = [*made["times_s"], *(x for each in made["analogs"] for x in each["values"])]
    return (
        (made["ft"] == "FLOAT32" and None in stored)
        or (CFF in files and made["ft"] in ("BINARY32", "FLOAT32"))
        or numbers.count(None) != stored.count(None)
        or any(x and abs(math.log2(abs(x))) > 120 for x in numbers)
        or not {"start", "trigger"} <= made.keys()
    )


def _to_read(vector: RecordCase) -> AdapterCase:
    def twin() -> AdapterCase | None:
        sound = vector.sound_twin()
        return _to_read(sound) if sound else None

    expected = vector.expected["record"] if vector.expected else None
    return replace(
        _reading(vector.id, dict(vector.files), vector.result, expected, vector.fault),
        facts=lambda: facts_of(vector.source, vector.files),
        twin=twin,
        detours=detours_as(_to_read, detours_of(vector, reading=True)),
        departs=bool(vector.departures),
    )


def _to_write(vector: RecordCase) -> AdapterCase:
    return replace(
        _writing(vector.id, vector.source, vector.cff),
        facts=lambda: {**facts_of(vector.source, {}), "a single file": vector.cff},
        detours=detours_as(_to_write, detours_of(vector, reading=False)),
    )


def _overflowing(revision: int) -> Iterator[AdapterCase]:
    """A writer may refuse such a value, rescale it, clip it or mark it as missing. It should not write another."""
    for ft, (largest, too_large) in _TOO_LARGE.items():
        if ft == "BINARY" or revision == 2013:
            fitting, name = record(revision, ft, analogs=[analog([1, largest, 3, 4])]), f"values/{ft.lower()}"
            made = record(revision, ft, analogs=[analog([1, too_large, 3, 4])])
            yield replace(
                _writing(f"comtrade/{name}-too-large-{revision}", made, cff=False),
                result="acceptable",
                overflows=True,
                compare=partial(_compare_overflow, made["analogs"][0], fitting["analogs"][0]),
                facts=lambda: {"a value too large for its type": True},
                twin=partial(_to_write, case(f"{name}-largest", fitting)),
            )


def _compare_overflow(asked: Json, clipped: Json, answer: Json) -> list[Difference]:
    written = comtrade.read(_files_in(answer) or {}).record
    analogs = record_to_json(written)["analogs"] if written else []
    if not analogs or len(analogs[0]["values"]) != len(asked["values"]):
        return [Difference("files", "for a value that is too large, it wrote files that cannot be read")]
    got, step = analogs[0]["values"][1], abs(analogs[0]["a"])
    if got is None or any(abs(got - each["values"][1]) <= step for each in (asked, clipped)):
        return []
    wrong = unequal("analogs[0].values[1]", asked["values"][1], got)
    return [replace(wrong, detail=f"it neither refused nor clipped a value that is too large: {wrong.detail}")]


def adapter_cases(edition: str | None) -> GroupedCases:
    for vector in fixed_cases(edition):
        yield vector.group, _to_read(vector)
        if vector.result == "valid":
            yield "write", _to_write(vector)
    for each in [edition] if edition else EDITIONS:
        yield from (("write", overflowing) for overflowing in _overflowing(int(each)))
