"""The IEC 60870-5-4 ops, done by the oracle."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Rejected
from gridproof_reference.iec60870 import ELEMENTS, EncodeError, rules
from gridproof_vectors.cases import Json
from gridproof_vectors.iec60870.json_form import from_json, to_json


def decode(request: Json) -> Json:
    values, findings = ELEMENTS[request["element"]].decode(bytes.fromhex(request["hex"]), mode=request["mode"])
    unreadable = [each for each in findings if each.rule in (rules.SIZE, rules.CODE)]
    if values is None or unreadable:
        raise Rejected(str(unreadable[0]))
    return {"values": to_json(values)}


def encode(request: Json) -> Json:
    element = ELEMENTS[request["element"]]
    try:
        return {"hex": element.encode(from_json(element, dict(request["values"])), mode=request["mode"]).hex()}
    except EncodeError as error:
        raise Rejected(str(error)) from None
