"""A case on another plain configuration, for a library that cannot read the usual one. What it tests is kept."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from gridproof_reference.c37118 import Config2Frame, DataFrame, Format, PmuConfig3, encode
from gridproof_reference.c37118.frames import AnyPmuConfig, Config
from gridproof_vectors.c37118.building import Maker, plain_block, plain_pmu, plain_pmu3
from gridproof_vectors.c37118.faulty_cases import bad_counts, bad_crc, bad_framing
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.c37118.reading import read_config, read_whole
from gridproof_vectors.cases import Case

_Change = Callable[[AnyPmuConfig, set[str]], AnyPmuConfig]
"""Takes a PMU, and the parts of it that the case tests."""

_FORMAT_BITS = {
    "phasors": Format.POLAR | Format.FLOAT_PHASORS,
    "analogs": Format.FLOAT_ANALOGS,
    "freq": Format.FLOAT_FREQ,
    "dfreq": Format.FLOAT_FREQ,
    "digitals": 0,
    "format": Format.DEFINED,
}
_CHANNELS = ("phasors", "analogs", "digitals")
_PARTS = (*_CHANNELS, "freq", "dfreq")
_DAMAGED = {"bad-crc": bad_crc, "bad-framing": bad_framing, "bad-counts": bad_counts}


def _in_format(word: int, pmu: AnyPmuConfig, tested: set[str]) -> AnyPmuConfig:
    for part in tested:
        word &= ~_FORMAT_BITS[part]
    return replace(pmu, format=pmu.format | word)


def _with_fewer(part: str, kept: int, pmu: AnyPmuConfig, tested: set[str]) -> AnyPmuConfig:
    channels = getattr(pmu, part)
    if part in tested or len(channels) > len(getattr(plain_pmu(), part)):
        return pmu
    changes: dict[str, Any] = {part: channels[:kept]}
    return replace(pmu, **changes)


def _at_50_hz(pmu: AnyPmuConfig, tested: set[str]) -> AnyPmuConfig:
    return pmu if tested & {"freq", "format"} else replace(pmu, fnom=pmu.fnom | 1)


def _as_in_annex_d(pmu: AnyPmuConfig, tested: set[str]) -> AnyPmuConfig:
    plain, annex = plain_pmu(), plain_pmu(Format.FLOAT_ANALOGS, (4, 3, 1))
    channels: dict[str, Any] = {part: getattr(annex, part) for part in _CHANNELS}
    is_plain = all(getattr(pmu, part) == getattr(plain, part) for part in (*_CHANNELS, "format", "fnom"))
    return replace(pmu, format=annex.format, **channels) if is_plain and tested <= {"freq", "dfreq"} else pmu


_CHANGES: Mapping[str, _Change] = {
    "with floating-point phasors": partial(_in_format, Format.FLOAT_PHASORS),
    "with floating-point analogs": partial(_in_format, Format.FLOAT_ANALOGS),
    "with a floating-point FREQ": partial(_in_format, Format.FLOAT_FREQ),
    "with polar phasors": partial(_in_format, Format.POLAR),
    "without the digital word": partial(_with_fewer, "digitals", 0),
    "without analogs": partial(_with_fewer, "analogs", 0),
    "with one phasor": partial(_with_fewer, "phasors", 1),
    "at 50 Hz": _at_50_hz,
    "with the channels of Annex D": _as_in_annex_d,
}


def detours_of(case: Case) -> dict[str, Callable[[], Case | None]]:
    is_config = bool(case.expected and "data_rate" in case.expected.get("frame", ()))
    if case.printed or "fragments" in case.id or not (is_config or "config_hex" in case.input):
        return {}
    return {name: partial(_changed, case, change) for name, change in _CHANGES.items()}


def _changed(case: Case, change: _Change) -> Case | None:
    config = read_config(case.input.get("config_hex") or case.input["hex"])
    if config is None:
        return None
    frame = read_whole(bytes.fromhex(case.input["hex"]), config, case.input["edition"]).frame
    data = frame if isinstance(frame, DataFrame) else None
    pmus: Sequence[AnyPmuConfig] = config.pmus
    tested = _tested(case, pmus, data)
    changed_pmus: Any = tuple(change(each, tested) for each in pmus)
    if changed_pmus == pmus:
        return None
    other = replace(config, pmus=changed_pmus)
    if case.group in _DAMAGED and isinstance(other, Config2Frame):
        remade = _DAMAGED[case.group](Maker(case.group, case.input["edition"], other))
        return next((each for each in remade if each.id == case.id), None)
    if data is None:
        given = case.input | {"hex": encode(other).hex()}
        return replace(case, input=given, expected={"frame": frame_to_json(other)})
    data = _data_for(other, data, tested)
    given = case.input | {"hex": encode(data, other).hex(), "config_hex": encode(other).hex()}
    return replace(case, input=given, expected={"frame": frame_to_json(data, other)})


def _tested(case: Case, pmus: Sequence[AnyPmuConfig], data: DataFrame | None) -> set[str]:
    """The parts that are not as in the plain case."""
    tested = {"format"} if case.group == "formats" or len({each.format for each in pmus}) > 1 else set()
    for salt, pmu in enumerate(pmus):
        counts = (len(pmu.phasors), len(pmu.analogs), len(pmu.digitals))
        plain = plain_pmu3() if isinstance(pmu, PmuConfig3) else plain_pmu(0, counts)
        tested |= {part for part in _CHANNELS if getattr(pmu, part) not in ((), getattr(plain, part))}
        if data:
            block = plain_block(pmu, salt)
            tested |= {part for part in _PARTS if getattr(data.blocks[salt], part) != getattr(block, part)}
    return tested


def _data_for(config: Config, data: DataFrame, tested: set[str]) -> DataFrame:
    pmus: Sequence[AnyPmuConfig] = config.pmus
    kept = ["stat", *tested.intersection(_PARTS)]
    blocks = (
        plain_block(pmu, salt, **{part: getattr(data.blocks[salt], part) for part in kept})
        for salt, pmu in enumerate(pmus)
    )
    return replace(data, blocks=tuple(blocks))
