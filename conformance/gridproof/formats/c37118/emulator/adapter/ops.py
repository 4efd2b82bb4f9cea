"""The C37.118 ops, done by the oracle."""

from __future__ import annotations

from gridproof.emulators.adapter.loop import Rejected
from gridproof_reference import c37118
from gridproof_vectors.c37118.json_form import frame_from_json, frame_to_json
from gridproof_vectors.c37118.reading import first_failure, read_config, read_whole
from gridproof_vectors.cases import Json


def decode(request: Json) -> Json:
    config = read_config(request.get("config_hex"))
    decoded = read_whole(bytes.fromhex(request["hex"]), config, request["edition"])
    if failure := first_failure(decoded):
        raise Rejected(str(failure))
    if decoded.frame is None:
        raise Rejected("the frame is of no known type, or lacks its configuration")
    return {"frame": frame_to_json(decoded.frame, config)}


def encode(request: Json) -> Json:
    config = read_config(request.get("config_hex"))
    frame = frame_from_json(request["frame"], config)
    try:
        if isinstance(frame, c37118.Config3Frame):
            return {"hex": b"".join(c37118.encode_fragments(frame)).hex()}
        return {"hex": c37118.encode(frame, config).hex()}
    except c37118.EncodeError as error:
        raise Rejected(str(error)) from None


def split(request: Json) -> Json:
    framer = c37118.Framer()
    pieces = [piece for chunk in request["chunks"] for piece in framer.feed(bytes.fromhex(chunk))] + framer.finish()
    return {"frames": [piece.data.hex() for piece in pieces if piece.kind is c37118.PieceKind.FRAME]}
