"""What the oracle expects of a library, for any bytes. Where the text binds no reader, only a breakdown counts."""

from __future__ import annotations

import math
from dataclasses import replace

from gridproof.formats.c37118.library.cases import adapter_case, encoding_of
from gridproof.library.suite import AdapterCase
from gridproof_reference.c37118 import (
    Command,
    CommandFrame,
    Config1Frame,
    Config3Frame,
    DataFrame,
    Decoded,
    Format,
    Framer,
    FrameType,
    PieceKind,
    rules,
)
from gridproof_reference.c37118.decoder import find_damage, frame_type_of
from gridproof_reference.c37118.fields import frame_name
from gridproof_reference.c37118.fragments import is_fragment
from gridproof_reference.c37118.frames import Config
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import read_config, read_whole
from gridproof_vectors.cases import Case, Json, Outcome
from gridproof_vectors.differences import Difference

DECODE, ENCODE, SPLIT = "c37118.decode", "c37118.encode", "c37118.split"
_UNREADABLE = (rules.FRAME_TYPE.id, rules.DATA_SIZE.id, rules.CONFIG_SIZE.id, rules.COMMAND_SIZE.id)


def case_for(op: str, given: Json) -> AdapterCase:
    """`given` is a request of `c37118.split`, or else of `c37118.decode`."""
    if op == SPLIT:
        return _splitting(given)
    case = _decoding(given)
    if case.expected is None and case.result == "acceptable":
        return replace(adapter_case(case), compare=lambda _: [])
    if op == ENCODE and case.expected and case.result == "valid":
        return encoding_of(case)
    return adapter_case(case)


def _case(name: str, given: Json, result: Outcome, expected: Json | None = None, fault: str = "") -> Case:
    op = SPLIT if "chunks" in given else DECODE
    case = Case(id=f"c37118/{name}", edition=str(given["edition"]), clause="", op=op, input=given, result=result)
    return replace(case, expected=expected, fault=fault)


def _decoding(given: Json) -> Case:
    """First the framing, then what the frame needs in order to be read, and last its content."""
    data, edition, config_hex = bytes.fromhex(given["hex"]), given["edition"], given.get("config_hex")
    if damage := find_damage(data):
        return _damaged(given, data, damage.rule.id)
    frame_type, config = frame_type_of(data), read_config(config_hex)
    name = frame_name(frame_type)
    if is_fragment(data) or (frame_type == FrameType.CFG3 and edition < 2011):
        return _case(name, given, "acceptable")
    if config_hex and (config is None or read_whole(bytes.fromhex(config_hex), None, edition).findings):
        return _case("data of a faulty configuration", given, "acceptable")
    # A CFG-1 tells what a PMU could send, and describes no stream.
    if isinstance(config, Config1Frame) or (frame_type == FrameType.DATA and config is None):
        return _case(name, given, "acceptable")
    return _content(name, given, read_whole(data, config, edition), config)


def _damaged(given: Json, data: bytes, fault: str) -> Case:
    framesize = int.from_bytes(data[2:4])
    if find_damage(data[:framesize]):
        return _case("damaged", given, "invalid", fault=fault)
    return _case("frame and more", given, "acceptable")  # A reader may stop at the end of a whole frame.


def _content(name: str, given: Json, decoded: Decoded, config: Config | None) -> Case:
    frame, faults = decoded.frame, [each.rule.id for each in decoded.findings]
    if frame is None:
        fault = next((each for each in faults if each in _UNREADABLE), "")
        return _case(name, given, "invalid" if fault else "acceptable", fault=fault)
    expected = frame_to_json(frame, config)
    leaves = _leaves(expected)
    if _has_stray_extframe(frame) or _scales_floats(config) or not all(map(_is_portable, leaves)):
        return _case(name, given, "acceptable")
    if isinstance(frame, DataFrame) and None in leaves:
        name = "absent-data"
    is_foreign = config is not None and config.idcode != frame.idcode
    is_user_command = expected.get("cmd", 0) > Command.EXTENDED
    result: Outcome = "acceptable" if faults or is_foreign or is_user_command else "valid"
    return _case(name, given, result, {"frame": expected}, faults[0] if faults else "")


def _has_stray_extframe(frame: object) -> bool:
    """Only an extended frame gives these bytes a meaning."""
    return isinstance(frame, CommandFrame) and bool(frame.extframe) and frame.cmd != Command.EXTENDED


def _is_portable(value: object) -> bool:
    """Readers differ over text that is not printable ASCII, and JSON carries only finite numbers."""
    if isinstance(value, str):
        return value.isascii() and value.rstrip("\0").isprintable()
    return not isinstance(value, float) or math.isfinite(value)


def _scales_floats(config: Config | None) -> bool:
    """Readers differ on whether the scales of CFG-3 apply to floating-point data."""
    return isinstance(config, Config3Frame) and any(
        (pmu.format & Format.FLOAT_PHASORS and any((each.scale, each.angle_rad) != (1, 0) for each in pmu.phasors))
        or (pmu.format & Format.FLOAT_ANALOGS and any((each.scale, each.offset) != (1, 0) for each in pmu.analogs))
        for pmu in config.pmus
    )


def _leaves(value: object) -> list[object]:
    if isinstance(value, dict):
        value = list(value.values())
    return [leaf for each in value for leaf in _leaves(each)] if isinstance(value, list) else [value]


def _splitting(given: Json) -> AdapterCase:
    stream, edition, framer = bytes.fromhex("".join(given["chunks"])), given["edition"], Framer()
    pieces = framer.feed(stream) + framer.finish()
    if all(each.kind is PieceKind.FRAME and not read_whole(each.data, None, edition).findings for each in pieces):
        return adapter_case(_case("stream", given, "valid", {"frames": [each.data.hex() for each in pieces]}))
    # The text does not say how a receiver resynchronises, so any intact frames of the stream will do.
    faulty = adapter_case(_case("faulty stream", given, "acceptable", {"frames": []}))

    def compare(answer: Json) -> list[Difference]:
        frames = answer.get("frames")
        if isinstance(frames, list):
            frames = [each for each in frames if not _is_intact_in(stream, each)]
        return faulty.compare({"frames": frames})

    return replace(faulty, compare=compare)


def _is_intact_in(stream: bytes, text: str) -> bool:
    try:
        frame = bytes.fromhex(text)
    except (TypeError, ValueError):
        return False
    return frame in stream and not find_damage(frame)
