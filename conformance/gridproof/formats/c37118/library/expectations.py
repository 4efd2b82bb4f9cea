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
_UNREADABLE = (rules.FRAME_TYPE, rules.DATA_SIZE, rules.CONFIG_SIZE, rules.COMMAND_SIZE)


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


def _case(sort: str, op: str, given: Json, result: Outcome, expected: Json | None = None, fault: str = "") -> Case:
    edition = str(given["edition"])
    return Case(
        id=f"c37118/{sort}",
        edition=edition,
        clause="",
        op=op,
        input=given,
        result=result,
        expected=expected,
        fault=fault,
    )


def _decoding(given: Json) -> Case:
    data, edition, config_hex = bytes.fromhex(given["hex"]), given["edition"], given.get("config_hex")
    if damage := find_damage(data):
        # A reader may stop at the end of a whole frame.
        if not find_damage(data[: int.from_bytes(data[2:4])]):
            return _case("frame and more", DECODE, given, "acceptable")
        return _case("damaged", DECODE, given, "invalid", fault=damage.rule.id)
    sort, config = frame_name(frame_type_of(data)), read_config(config_hex)
    unbound = _case(sort, DECODE, given, "acceptable")
    if is_fragment(data) or (frame_type_of(data) == FrameType.CFG3 and edition < 2011):
        return unbound
    if config_hex and (config is None or read_whole(bytes.fromhex(config_hex), None, edition).findings):
        return replace(unbound, id="c37118/data of a faulty configuration")
    if isinstance(config, Config1Frame):  # It tells what a PMU could send, and describes no stream.
        return unbound
    decoded = read_whole(data, config, edition)
    if decoded.frame is None:
        if frame_type_of(data) == FrameType.DATA and config is None:
            return unbound
        ids = [each.rule.id for each in decoded.findings if each.rule in _UNREADABLE]
        return _case(sort, DECODE, given, "invalid", fault=ids[0]) if ids else unbound
    if isinstance(decoded.frame, CommandFrame) and decoded.frame.extframe and decoded.frame.cmd != Command.EXTENDED:
        return unbound  # Only an extended frame gives these bytes a meaning.
    frame = frame_to_json(decoded.frame, config)
    leaves = _leaves(frame)
    if not all(each.isascii() and each.rstrip("\0").isprintable() for each in leaves if isinstance(each, str)):
        return unbound  # Readers differ over other characters.
    if any(isinstance(each, float) and not math.isfinite(each) for each in leaves):
        return unbound  # JSON cannot carry it.
    if _scales_floats(config):
        return unbound
    foreign = config is not None and config.idcode != decoded.frame.idcode
    failure = next(iter(decoded.findings), None)
    if isinstance(decoded.frame, DataFrame) and None in leaves:
        sort = "absent-data"
    doubtful = failure or foreign or frame.get("cmd", 0) > Command.EXTENDED  # A user's own command may be refused.
    result: Outcome = "acceptable" if doubtful else "valid"
    return _case(sort, DECODE, given, result, {"frame": frame}, failure.rule.id if failure else "")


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
    stream, framer = bytes.fromhex("".join(given["chunks"])), Framer()
    pieces = framer.feed(stream) + framer.finish()
    if all(each.kind is PieceKind.FRAME and _is_sound(each.data, given) for each in pieces):
        return adapter_case(_case("stream", SPLIT, given, "valid", {"frames": [each.data.hex() for each in pieces]}))
    # The text does not say how a receiver finds its feet, so any intact frames of the stream will do.
    trial = adapter_case(_case("faulty stream", SPLIT, given, "acceptable", {"frames": []}))

    def compare(answer: Json) -> list[Difference]:
        frames = answer.get("frames")
        if isinstance(frames, list):
            frames = [each for each in frames if not _is_intact_in(stream, each)]
        return trial.compare({"frames": frames})

    return replace(trial, compare=compare)


def _is_sound(frame: bytes, given: Json) -> bool:
    return not read_whole(frame, None, given["edition"]).findings


def _is_intact_in(stream: bytes, text: str) -> bool:
    try:
        frame = bytes.fromhex(text)
    except (TypeError, ValueError):
        return False
    return frame in stream and not find_damage(frame)
