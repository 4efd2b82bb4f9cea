"""C37.118 frames as JSON, for packs and adapters. Data is in engineering units; all else is as on the wire."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gridproof_reference.c37118 import (
    AnalogChannel,
    AnalogChannel3,
    CommandFrame,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    DataFrame,
    DigitalWord,
    Frame,
    HeaderFrame,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
    PmuMeasurements,
    scale,
)
from gridproof_reference.c37118.frames import AnyPmuConfig, Config
from gridproof_reference.c37118.scaling import quantise
from gridproof_vectors.cases import Json

TYPE_NAMES = ("data", "header", "cfg1", "cfg2", "command", "cfg3")
_COMMON = ("version", "idcode", "soc", "fraction", "time_quality")
_POSITION = ("latitude", "longitude", "elevation")


def frame_to_json(frame: Frame, config: Config | None = None) -> Json:
    """JSON has no NaN or infinity, so an absent value, or a position that is not given, is null."""
    fields: Json = {"type": TYPE_NAMES[frame.frame_type], **{name: getattr(frame, name) for name in _COMMON}}
    if isinstance(frame, DataFrame):
        return fields | {"pmus": [values_to_json(pmu) for pmu in scale(frame, config).pmus]}
    if isinstance(frame, HeaderFrame):
        return fields | {"text": frame.text}
    if isinstance(frame, CommandFrame):
        return fields | {"cmd": frame.cmd, "extframe": frame.extframe.hex()}
    if isinstance(frame, Config):
        pmus = [_pmu_to_json(pmu) for pmu in frame.pmus]
        return fields | {"time_base": frame.counts_per_second, "data_rate": frame.data_rate, "pmus": pmus}
    raise ValueError("a fragment has no JSON form; join it to the others first")


def frame_from_json(fields: Json, config: Config | None = None) -> Frame:
    """The inverse of `frame_to_json`. A data frame's values are rounded to the configuration's counts."""
    common = {name: fields[name] for name in _COMMON}
    match fields["type"]:
        case "data" if config is not None:
            pmus: tuple[AnyPmuConfig, ...] = config.pmus
            values = (_values_from_json(each, pmu) for each, pmu in zip(fields["pmus"], pmus, strict=True))
            return DataFrame(**common, blocks=tuple(quantise(each)[0] for each in values))
        case "header":
            return HeaderFrame(**common, text=fields["text"])
        case "command":
            return CommandFrame(**common, cmd=fields["cmd"], extframe=bytes.fromhex(fields["extframe"]))
        case "cfg1" | "cfg2" | "cfg3" as name:
            kind: Any = {"cfg1": Config1Frame, "cfg2": Config2Frame, "cfg3": Config3Frame}[name]
            blocks = tuple(_pmu_from_json(each, third=name == "cfg3") for each in fields["pmus"])
            frame: Frame = kind(**common, time_base=fields["time_base"], data_rate=fields["data_rate"], pmus=blocks)
            return frame
    raise ValueError(f"cannot build a frame of type {fields['type']!r}, or it needs a configuration")


def values_to_json(pmu: PmuMeasurements, row: int = 0) -> Json:
    return {
        "stat": int(pmu.stat[row]),
        "phasors": [
            [_tidy(z.real, abs(z)), _tidy(z.imag, abs(z))] if np.isfinite(z) else None for z in pmu.phasors[row]
        ],
        "frequency_hz": _tidy(pmu.frequency_hz[row]),
        "rocof_hz_s": _tidy(pmu.rocof_hz_s[row]),
        "analogs": [_tidy(value) for value in pmu.analogs[row]],
        "digitals": pmu.digitals[row].tolist(),
    }


def _tidy(value: float, whole: float | None = None) -> float | None:
    """Ten digits of the whole: finer than any field, and the same on every platform's sine and cosine."""
    if not math.isfinite(value):
        return None
    size = abs(value) if whole is None else whole
    return round(float(value), 9 - math.floor(math.log10(size))) + 0.0 if size else 0.0


def _values_from_json(values: Json, pmu: AnyPmuConfig) -> PmuMeasurements:
    absent = complex(math.nan, math.nan)
    return PmuMeasurements(
        config=pmu,
        stat=np.array([values["stat"]], np.uint16),
        phasors=np.array([[complex(*pair) if pair else absent for pair in values["phasors"]]], complex),
        frequency_hz=np.array([values["frequency_hz"]], float),
        rocof_hz_s=np.array([values["rocof_hz_s"]], float),
        analogs=np.array([values["analogs"]], float),
        digitals=np.array([values["digitals"]], np.uint16),
    )


def _fields_of(value: Any) -> Json:
    """Many times faster than `dataclasses.asdict`, which copies every leaf."""
    return {name: getattr(value, name) for name in value.__dataclass_fields__}


def _pmu_to_json(pmu: AnyPmuConfig) -> Json:
    fields = _fields_of(pmu)
    fields["digitals"] = [_fields_of(word) | {"names": list(word.names)} for word in pmu.digitals]
    fields |= {name: [_fields_of(each) for each in fields[name]] for name in ("phasors", "analogs")}
    fields["nominal_hz"] = pmu.nominal_hz
    del fields["fnom"]
    if isinstance(pmu, PmuConfig3):
        fields |= {name: fields[name] if math.isfinite(fields[name]) else None for name in _POSITION}
        fields["g_pmu_id"] = pmu.g_pmu_id.hex()
    return fields


def _pmu_from_json(fields: Json, *, third: bool) -> AnyPmuConfig:
    fields = dict(fields)
    phasor, analog = (PhasorChannel3, AnalogChannel3) if third else (PhasorChannel, AnalogChannel)
    fields["fnom"] = int(fields.pop("nominal_hz") == 50)
    fields["phasors"] = tuple(phasor(**each) for each in fields["phasors"])
    fields["analogs"] = tuple(analog(**each) for each in fields["analogs"])
    fields["digitals"] = tuple(DigitalWord(tuple(w["names"]), w["normal"], w["valid"]) for w in fields["digitals"])
    if not third:
        return PmuConfig(**fields)
    fields |= {name: math.inf for name in _POSITION if fields[name] is None}
    fields["g_pmu_id"] = bytes.fromhex(fields["g_pmu_id"])
    return PmuConfig3(**fields)
