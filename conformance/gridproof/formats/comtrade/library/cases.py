"""The COMTRADE cases as requests to an adapter, and what the oracle expects for any files."""

from __future__ import annotations

import math
from functools import partial

from gridproof.library.suite import AdapterCase, GroupedCases
from gridproof_reference import comtrade
from gridproof_reference.findings import Severity
from gridproof_vectors.cases import Json, Outcome
from gridproof_vectors.comtrade.building import CFF, READ, WRITE, Files, as_hex, from_hex
from gridproof_vectors.comtrade.compare import compare_records
from gridproof_vectors.comtrade.json_form import record_to_json
from gridproof_vectors.comtrade.vectors import fixed_cases
from gridproof_vectors.differences import Difference, unequal


def _reading(name: str, files: Files, result: Outcome, expected: Json | None, fault: str = "") -> AdapterCase:
    def compare(answer: Json) -> list[Difference]:
        return compare_records(expected, answer.get("record")) if expected else []

    request, shown = {"files": as_hex(files)}, b"".join(files.values())
    return AdapterCase(id=name, op=READ, request=request, result=result, compare=compare, fault=fault, shown=shown)


def _writing(name: str, record: Json, cff: bool) -> AdapterCase:
    request = {"record": record, "cff": cff}
    return AdapterCase(id=name, op=WRITE, request=request, result="valid", compare=partial(_compare_files, record, cff))


def _compare_files(record: Json, cff: bool, answer: Json) -> list[Difference]:
    try:
        files = from_hex(answer["files"])
    except (KeyError, TypeError, ValueError, AttributeError):
        return [unequal("files", "an object of names and hex", answer.get("files"))]
    if cff != any(name.lower().endswith("cff") for name in files):
        return [unequal("cff", "a single file" if cff else "separate files", list(files))]
    reading = comtrade.read(files)
    failures = [each for each in reading.findings if each.severity is Severity.FAIL]
    found = [Difference(each.rule.id, f"it wrote {each}") for each in failures]
    if reading.record is None or any(each.rule.changes_data for each in failures):
        return found
    written = dict.fromkeys(record) | record_to_json(reading.record)
    return found + compare_records(record, written, written=True)


def case_for(op: str, files: Files) -> AdapterCase:
    """The text binds a reader only for a faultless record, so for any other only a breakdown counts."""
    reading = comtrade.read(files)
    if reading.record is None or reading.findings:
        fault = reading.findings[0].rule.id if reading.findings else ""
        return _reading("comtrade/faulty record", files, "acceptable", None, fault)
    record = record_to_json(reading.record)
    name = f"comtrade/{record['ft']}"
    if _is_doubtful(record, files):
        return _reading(name, files, "acceptable", None)
    return _writing(name, record, CFF in files) if op == WRITE else _reading(name, files, "valid", record)


def _is_doubtful(record: Json, files: Files) -> bool:
    """Whether the text leaves the meaning open, or single precision cannot hold it."""
    stored = [x for each in record["analogs"] for x in each["stored"]]
    numbers = [*record["times_s"], *(x for each in record["analogs"] for x in each["values"])]
    return (
        (record["ft"] == "FLOAT32" and None in stored)
        or (CFF in files and record["ft"] in ("BINARY32", "FLOAT32"))
        or numbers.count(None) != stored.count(None)
        or any(x and abs(math.log2(abs(x))) > 120 for x in numbers)
        or not {"start", "trigger"} <= record.keys()
    )


def adapter_cases(edition: str | None) -> GroupedCases:
    for case in fixed_cases(edition):
        record = case.expected["record"] if case.expected else None
        yield case.group, _reading(case.id, dict(case.files), case.result, record, case.fault)
        if record and case.result == "valid":
            yield "write", _writing(case.id, record, CFF in case.files)
