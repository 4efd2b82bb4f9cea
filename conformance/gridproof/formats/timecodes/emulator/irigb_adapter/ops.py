"""The IRIG-B ops, done by the oracle."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Rejected
from gridproof.formats.timecodes.recordings import reference_receiver as receiving
from gridproof_reference import irigb
from gridproof_vectors.cases import Json
from gridproof_vectors.irigb.building import conventions_of, fields_of, frame_of


def decode(request: Json) -> Json:
    frame, found = irigb.decode(request["symbols"], conventions_of(request))
    if frame is None:
        raise Rejected(found[0].detail)
    return fields_of(frame) | {"utc": frame.utc_text(request["offset_sign"])}


def encode(request: Json) -> Json:
    return {"symbols": irigb.encode(frame_of(request), conventions_of(request))}


def receive(request: Json) -> Json:
    return receiving.receive("irigb", request)
