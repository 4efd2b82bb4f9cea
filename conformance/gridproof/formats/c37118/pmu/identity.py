"""What a PMU says of itself, for the report."""

from __future__ import annotations

from collections.abc import Mapping

from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof_reference.c37118 import Config2Frame, Config3Frame, Format, FrameType, HeaderFrame
from gridproof_reference.c37118.frames import clean_name

_LONGEST_TEXT = 400


def identity_of(latest: Mapping[int, Reply]) -> dict[str, str]:
    frames = {frame_type: reply.frame for frame_type, reply in latest.items()}
    found: dict[str, str] = {}
    if isinstance(cfg2 := frames.get(FrameType.CFG2), Config2Frame):
        found |= {
            "Station": ", ".join(clean_name(pmu.station) for pmu in cfg2.pmus),
            "IDCODE": str(cfg2.idcode),
            "Setting": str(setting_of(cfg2)),
            "TIME_BASE": str(cfg2.counts_per_second),
            "FORMAT": "; ".join(dict.fromkeys(_format_in_words(pmu.format) for pmu in cfg2.pmus)),
            "Phasors": ", ".join(clean_name(each.name) for pmu in cfg2.pmus for each in pmu.phasors),
            "CFGCNT": ", ".join(str(pmu.cfgcnt) for pmu in cfg2.pmus),
        }
    if isinstance(cfg3 := frames.get(FrameType.CFG3), Config3Frame):
        found["Service class"] = ", ".join(pmu.svc_class for pmu in cfg3.pmus)
    if isinstance(header := frames.get(FrameType.HEADER), HeaderFrame):
        found["Header"] = " ".join(header.text.split())
    return {key: text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..." for key, text in found.items()}


def _format_in_words(data_format: int) -> str:
    def number(bit: int) -> str:
        return "float" if data_format & bit else "integer"

    notation = "polar" if data_format & Format.POLAR else "rectangular"
    return (
        f"{number(Format.FLOAT_PHASORS)} {notation} phasors, {number(Format.FLOAT_FREQ)} frequency, "
        f"{number(Format.FLOAT_ANALOGS)} analogs"
    )
