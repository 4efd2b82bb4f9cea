"""The COMTRADE ops, done by the oracle."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Rejected
from gridproof_reference import comtrade
from gridproof_reference.findings import Severity
from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import from_hex
from gridproof_vectors.comtrade.json_form import record_from_json, record_to_json


def read(request: Json) -> Json:
    reading = comtrade.read(from_hex(dict(request["files"])))
    failures = [each for each in reading.findings if each.severity is Severity.FAIL]
    if reading.record is None or any(each.rule.changes_data for each in failures):
        raise Rejected(str(failures[0]))
    return {"record": record_to_json(reading.record)}


def write(request: Json) -> Json:
    record = record_from_json(request["record"])
    try:
        files = comtrade.write(record, cff=request["cff"])
    except ValueError as error:
        raise Rejected(str(error)) from None
    return {"files": {f"record.{extension}": data.hex() for extension, data in files.items()}}
