"""The rules that compare one configuration frame with another from the same stream."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.data_rules import is_measuring_pmu
from gridproof_reference.c37118.encoder import encode, encode_fragments
from gridproof_reference.c37118.fields import CHK_SIZE, HEAD_SIZE, Edition, Format, frame_name
from gridproof_reference.c37118.frames import (
    AnyPmuConfig,
    Config,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    PmuConfig,
    PmuConfig3,
)
from gridproof_reference.c37118.scaling import phasor_gains
from gridproof_reference.findings import Finding

_FIELD_OF = {"IDCODE": "IDCODE of the block", "the list of phasor units": "PHSCALE", "the nominal frequency": "FNOM"}


def revision(config: Config) -> tuple[int, ...]:
    return tuple(pmu.cfgcnt for pmu in config.pmus)


def content(config: Config) -> bytes:
    """What a configuration says, without its time stamp. Bytes, so that a NaN equals itself."""
    frames = encode_fragments(config) if isinstance(config, Config3Frame) else [encode(config)]
    return b"".join(frame[HEAD_SIZE:-CHK_SIZE] for frame in frames)


def compare_repeat(earlier: Config, later: Config) -> Iterator[Finding]:
    if revision(earlier) == revision(later) and content(earlier) != content(later):
        # CFG-3 holds a position, which a satellite receiver may refine with no change of configuration.
        # A concentrator may pass on its PMUs' counts, which know nothing of its own settings.
        pairs = enumerate(zip(content(earlier), content(later), strict=False), HEAD_SIZE)
        offset = next((index for index, (old, new) in pairs if old != new), 2)
        yield rules.CFGCNT_TRACKS.broken(
            f"{frame_name(later.frame_type)} changed at byte {offset}, while CFGCNT stayed {_listed(revision(later))}",
            offset,
            lenient=isinstance(later, Config3Frame) or not is_measuring_pmu(later),
        )


def compare_cfg1(cfg1: Config1Frame, cfg2: Config2Frame, edition: Edition) -> Iterator[Finding]:
    if cfg1.counts_per_second != cfg2.counts_per_second:
        detail = f"TIME_BASE is {cfg1.counts_per_second} in CFG-1 and {cfg2.counts_per_second} in CFG-2"
        yield rules.CFG2_WITHIN_CFG1.broken(detail, field="TIME_BASE")
    for kind, field in (("phasors", "PHNMR"), ("analogs", "ANNMR"), ("digitals", "DGNMR")):
        offered, used = (sum(len(getattr(pmu, kind)) for pmu in config.pmus) for config in (cfg1, cfg2))
        if used > offered:
            yield rules.CFG2_WITHIN_CFG1.broken(f"CFG-2 has {used} {kind}, and CFG-1 only {offered}", field=field)
    if rules.CFGCNT_SHARED.applies_to(edition):
        yield from _compare_counts("CFG-1", cfg1, cfg2)


def compare_cfg3(cfg3: Config3Frame, cfg2: Config2Frame) -> Iterator[Finding]:
    yield from _compare_counts("CFG-3", cfg3, cfg2)
    yield from _differences(_stream_fields(cfg3), _stream_fields(cfg2))
    for pmu3, pmu2 in zip(cfg3.pmus, cfg2.pmus, strict=False):
        yield from _differences(_block_fields(pmu3), _block_fields(pmu2))
        yield from _compare_gains(pmu3, pmu2)


def _listed(values: tuple[int, ...]) -> str:
    return ", ".join(map(str, values))


def _compare_counts(name: str, other: Config, cfg2: Config2Frame) -> Iterator[Finding]:
    counts = {(pmu.idcode, pmu.cfgcnt) for pmu in other.pmus}
    idcodes = {pmu.idcode for pmu in other.pmus}
    for pmu in cfg2.pmus:
        if pmu.idcode in idcodes and (pmu.idcode, pmu.cfgcnt) not in counts:
            yield rules.CFGCNT_SHARED.broken(
                f"CFGCNT is {_listed(revision(other))} in {name} and {pmu.cfgcnt} in CFG-2", field="CFGCNT"
            )


def _stream_fields(config: Config) -> dict[str, object]:
    return {"TIME_BASE": config.counts_per_second, "NUM_PMU": len(config.pmus), "DATA_RATE": config.data_rate}


def _block_fields(pmu: AnyPmuConfig) -> dict[str, object]:
    return {
        "IDCODE": pmu.idcode,
        "FORMAT": pmu.format & Format.DEFINED,
        "the list of phasor units": "".join("A" if each.is_current else "V" for each in pmu.phasors),
        "ANNMR": len(pmu.analogs),
        "DIGUNIT": [(word.normal, word.valid) for word in pmu.digitals],
        "the nominal frequency": pmu.nominal_hz,
    }


def _differences(in_cfg3: dict[str, object], in_cfg2: dict[str, object]) -> Iterator[Finding]:
    for field, value in in_cfg3.items():
        if value != in_cfg2[field]:
            detail = f"{field} is {value} in CFG-3 and {in_cfg2[field]} in CFG-2"
            yield rules.CFG3_MATCHES_CFG2.broken(detail, field=_FIELD_OF.get(field, field))


def _compare_gains(pmu3: PmuConfig3, pmu2: PmuConfig) -> Iterator[Finding]:
    """A warning only: CFG-3 can hold scales and calibrations that PHUNIT cannot."""
    for channel, gain2 in zip(pmu3.phasors, phasor_gains(pmu2), strict=False):
        if not math.isclose(abs(channel.scale), abs(gain2), rel_tol=1e-3, abs_tol=1e-5):
            detail = f"{channel.name!r} is scaled by {channel.scale:.6g} in CFG-3 and {abs(gain2):.6g} in CFG-2"
            yield rules.CFG3_MATCHES_CFG2.broken(detail, lenient=True, field="PHSCALE")
