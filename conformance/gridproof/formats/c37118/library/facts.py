"""What a C37.118 case is like, and which of that each group of cases is about."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gridproof.library.features import Amounts, Bits, Facts
from gridproof.library.suite import Topic
from gridproof_reference.c37118 import (
    CommandFrame,
    Config3Frame,
    DataFrame,
    Format,
    Frame,
    HeaderFrame,
    PmuConfig,
    PmuConfig3,
    Stat,
)
from gridproof_reference.c37118.frames import AnyPmuConfig, Config
from gridproof_vectors.c37118.reading import read_config, read_whole
from gridproof_vectors.cases import Case

_COMMON = {"idcode", "soc", "fraction", "version"}
_MEASURED = {f"pmus.{name}" for name in ("phasors", "frequency_hz", "rocof_hz_s", "analogs", "digitals")}
# fmt: off
_CONFIGURED = {"time_base", "data_rate"} | {f"pmus.{name}" for name in (
    "station", "idcode", "format", "nominal_hz", "cfgcnt", "phasors.name", "phasors.kind", "phasors.factor",
    "analogs.name", "analogs.kind", "analogs.factor", "digitals.names", "digitals.normal", "digitals.valid",
)}
_OF_CFG3 = {f"pmus.{name}" for name in (
    "g_pmu_id", "latitude", "longitude", "elevation", "svc_class", "window_us", "group_delay_us", "phasors.scale",
    "phasors.angle_rad", "phasors.modifications", "phasors.user", "analogs.scale", "analogs.offset",
)}
# fmt: on
_TIME_QUALITY = {"the leap second field", "the time quality code", "the top byte of FRACSEC"}
_FORMAT = {"the phasor type", "the phasor form", "the analog type", "the FREQ type", "FORMAT"}
_CHANNELS = {"PHNMR", "ANNMR", "DGNMR", "FNOM", "DATA_RATE", "the type in ANUNIT", "the type in PHUNIT"}

TOPICS = {
    "common-words": Topic(_COMMON, {"IDCODE", "SOC", "the fraction"}),
    "time-quality": Topic({"time_quality"}, _TIME_QUALITY, {"time_quality"}),
    "commands": Topic({"cmd", "extframe"}, {"CMD", "the size of EXTFRAME"}),
    "headers": Topic({"text"}, {"the length of the text"}),
    "configuration": Topic(_CONFIGURED, _CHANNELS),
    "formats": Topic(_MEASURED | {"pmus.channels.length"}, _FORMAT),
    "extremes": Topic(_MEASURED),
    "stat": Topic({"pmus.stat"}, {"STAT", "the unlocked time", "the trigger reason"}, {"pmus.stat"}),
    "several-pmus": Topic(facts={"NUM_PMU"}),
    "sizes": Topic(facts={"FRAMESIZE"}),
    "cfg3": Topic(_OF_CFG3 | _CONFIGURED, {"a CFG-3"}, _OF_CFG3),
    "cfg3-scaling": Topic({"pmus.phasors", "pmus.analogs"}),
}


def facts_of(case: Case, frame_type: str) -> Facts:
    if "chunks" in case.input:
        sizes = [len(each) // 2 for each in case.input["chunks"]]
        frames = case.expected["frames"] if case.expected else []
        return {
            "an intrusion between frames": bool(case.fault),
            "a frame cut between chunks": any(all(x not in chunk for chunk in case.input["chunks"]) for x in frames),
            "a chunk's size": Amounts(sizes),
            "FRAMESIZE": Amounts([len(each) // 2 for each in frames]),
        }
    data, config = bytes.fromhex(case.input["hex"]), read_config(case.input.get("config_hex"))
    frame = read_whole(data, config, case.input["edition"]).frame if frame_type else None
    config = frame if isinstance(frame, Config) else config
    facts = {"a CFG-3": isinstance(config, Config3Frame), "the frame's type": frame_type}
    of_layout = _of_layout(config) if config else {}
    of_frame = _of_frame(frame, config) if frame else {}
    of_config = _of_config(config) if config else {}
    return {**facts, **of_layout, **of_frame, **of_config, "FRAMESIZE": Amounts([len(data)])}


def _of_frame(frame: Frame, config: Config | None) -> Facts:
    facts: dict[str, object] = {}
    if isinstance(frame, DataFrame) and config:
        facts |= _of_data(frame, config)
    if isinstance(frame, HeaderFrame):
        facts |= {"a line end in the text": "\n" in frame.text, "the length of the text": Amounts([len(frame.text)])}
    if isinstance(frame, CommandFrame):
        facts |= {"CMD": int(frame.cmd), "the size of EXTFRAME": Amounts([len(frame.extframe)])}
    return facts | {
        "IDCODE": frame.idcode,
        "SOC": Amounts([frame.soc]),
        "the fraction": Amounts([frame.fraction]),
        "the leap second field": Bits(frame.time_quality & 0xF0),
        "the time quality code": frame.time_quality & 0xF,
        "the top byte of FRACSEC": Amounts([frame.time_quality]),
    }


def _finite(values: Sequence[float]) -> Amounts:
    return Amounts([each for each in values if math.isfinite(each)])


def _of_data(frame: DataFrame, config: Config) -> Facts:
    pmus: Sequence[AnyPmuConfig] = config.pmus
    blocks = frame.blocks
    forms = [(pmu.format & Format.POLAR, block.phasors) for pmu, block in zip(pmus, blocks, strict=True)]
    polar = [pair for is_polar, pairs in forms if is_polar for pair in pairs]
    parts = [part for is_polar, pairs in forms if not is_polar for pair in pairs for part in pair]
    seconds = [second for block in blocks for _, second in block.phasors]
    return {
        "an absent phasor": any(each == -0x8000 or math.isnan(each) for each in seconds),
        "an IDCODE other than the configuration's": frame.idcode != config.idcode,
        "the unlocked time": [(each.stat & Stat.UNLOCKED_TIME) >> 4 for each in blocks],
        "the trigger reason": [each.stat & Stat.TRIGGER_REASON for each in blocks],
        "the PMU's time quality": [(each.stat & Stat.TIME_ERROR) >> 6 for each in blocks],
        "STAT": [Bits(each.stat & ~(Stat.UNLOCKED_TIME | Stat.TRIGGER_REASON | Stat.TIME_ERROR)) for each in blocks],
        "a magnitude": _finite([size for size, _ in polar]),
        "an angle": _finite([angle for _, angle in polar]),
        "a real or imaginary part": _finite(parts),
        "FREQ": _finite([each.freq for each in blocks]),
        "DFREQ": _finite([each.dfreq for each in blocks]),
        "an analog": _finite([value for each in blocks for value in each.analogs]),
        "a digital word": Amounts([word for each in blocks for word in each.digitals]),
    }


def _of_layout(config: Config) -> Facts:
    pmus: Sequence[AnyPmuConfig] = config.pmus

    def types(bit: int, having: Sequence[AnyPmuConfig]) -> list[str]:
        return ["floating point" if each.format & bit else "16-bit" for each in having]

    with_phasors = [each for each in pmus if each.phasors]
    return {
        "the phasor type": types(Format.FLOAT_PHASORS, with_phasors),
        "the phasor form": ["polar" if each.format & Format.POLAR else "rectangular" for each in with_phasors],
        "the analog type": types(Format.FLOAT_ANALOGS, [each for each in pmus if each.analogs]),
        "the FREQ type": types(Format.FLOAT_FREQ, pmus),
        "FORMAT": [int(each.format) for each in pmus],
        "NUM_PMU": len(pmus),
        "PHNMR": [len(each.phasors) for each in pmus],
        "ANNMR": [len(each.analogs) for each in pmus],
        "DGNMR": [len(each.digitals) for each in pmus],
        "FNOM": [f"{each.nominal_hz} Hz" for each in pmus],
    }


def _of_config(config: Config) -> Facts:
    pmus: Sequence[AnyPmuConfig] = config.pmus
    older = [each for each in pmus if isinstance(each, PmuConfig)]
    third = [each for each in pmus if isinstance(each, PmuConfig3)]
    words = [word for each in pmus for word in each.digitals]
    return {
        "TIME_BASE": config.time_base,
        "DATA_RATE": config.data_rate,
        "CFGCNT": [each.cfgcnt for each in pmus],
        "the type in PHUNIT": [channel.kind for each in older for channel in each.phasors],
        "the factor in PHUNIT": [channel.factor for each in older for channel in each.phasors],
        "the type in ANUNIT": [channel.kind for each in older for channel in each.analogs],
        "the factor in ANUNIT": [channel.factor for each in older for channel in each.analogs],
        "the normal state in DIGUNIT": [Bits(each.normal) for each in words],
        "the valid mask in DIGUNIT": [Bits(each.valid) for each in words],
        "the scale in PHSCALE": [channel.scale for each in third for channel in each.phasors],
        "the angle in PHSCALE": [channel.angle_rad for each in third for channel in each.phasors],
        "the type in PHSCALE": [channel.kind for each in third for channel in each.phasors],
        "the modification word": [Bits(channel.modifications) for each in third for channel in each.phasors],
        "the scale in ANSCALE": [channel.scale for each in third for channel in each.analogs],
        "the offset in ANSCALE": [channel.offset for each in third for channel in each.analogs],
        "the latitude": _finite([each.latitude for each in third]),
        "the longitude": _finite([each.longitude for each in third]),
        "the service class": [each.svc_class for each in third],
        "the group delay": [each.group_delay_us for each in third],
        "STN": [each.station for each in pmus],
        "the length of STN": [len(each.station) for each in pmus],
        "a space in a phasor's name": any(" " in channel.name for each in older for channel in each.phasors),
        "a repeated name": any(len({channel.name for channel in each.phasors}) < len(each.phasors) for each in older),
    }
