"""Random legal frames. Seeded packs and the Hypothesis strategies both draw through these."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Any

from gridproof_reference.c37118 import (
    AnalogChannel,
    AnalogChannel3,
    Command,
    CommandFrame,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    DataBlock,
    DataFrame,
    DigitalWord,
    Format,
    Frame,
    HeaderFrame,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
    Stat,
    TimeQuality,
)
from gridproof_reference.c37118.fields import MAX_ANGLE_COUNTS, Edition
from gridproof_reference.c37118.frames import AnyPmuConfig, Config
from gridproof_vectors.c37118.building import digital_word, float32

_TIME_BASES = (1_000_000, 2**24 - 1, 720, 1000)
_RATES = (30, 10, 12, 15, 20, 25, 50, 60, 120, 1, -5)
_QUALITY_CODES = (*range(0xC), 0xF)


def _text(rng: Random, shortest: int, longest: int) -> str:
    return "".join(chr(rng.randint(0x21, 0x7E)) for _ in range(rng.randint(shortest, longest)))


def _number(rng: Random, bound: float) -> float:
    return float32(rng.randint(-(2**20), 2**20) / 2**20 * bound)


def _head(rng: Random, idcode: int, time_base: int) -> dict[str, Any]:
    quality = rng.randint(0, 7) << 4 | rng.choice(_QUALITY_CODES)
    soc, fraction = rng.randint(0, 2**32 - 1), rng.randint(0, time_base - 1)
    return {"idcode": idcode, "soc": soc, "fraction": fraction, "time_quality": quality}


def _pmu_fields(rng: Random, idcode: int) -> dict[str, Any]:
    masks = [(rng.randint(0, 0xFFFF), rng.randint(0, 0xFFFF)) for _ in range(rng.randint(0, 2))]
    return {
        "station": _text(rng, 1, 16),
        "idcode": idcode,
        "format": rng.randint(0, 15),
        "digitals": tuple(DigitalWord(digital_word(n).names, *pair) for n, pair in enumerate(masks)),
        "fnom": rng.randint(0, 1),
        "cfgcnt": rng.randint(0, 0xFFFF),
    }


def _pmu(rng: Random, idcode: int) -> PmuConfig:
    return PmuConfig(
        **_pmu_fields(rng, idcode),
        phasors=tuple(
            PhasorChannel(_text(rng, 1, 16), rng.randint(0, 1), rng.randint(1, 2**24 - 1))
            for _ in range(rng.randint(0, 4))
        ),
        analogs=tuple(AnalogChannel(_text(rng, 1, 16), rng.randint(0, 2)) for _ in range(rng.randint(0, 3))),
    )


def _pmu3(rng: Random, idcode: int) -> PmuConfig3:
    fields = _pmu_fields(rng, idcode)

    def phasor() -> PhasorChannel3:
        name, kind = _text(rng, 0, 24), rng.choice((0, 8)) | rng.choice((0, 1, 2, 4, 5, 6))
        if fields["format"] & Format.FLOAT_PHASORS:
            return PhasorChannel3(name, kind)
        return PhasorChannel3(name, kind, rng.randint(1, 4096) / 64, _number(rng, 3))

    def analog() -> AnalogChannel3:
        if fields["format"] & Format.FLOAT_ANALOGS:
            return AnalogChannel3(_text(rng, 0, 24))
        return AnalogChannel3(_text(rng, 0, 24), rng.randint(1, 4096) / 64, rng.randint(-999, 999))

    return PmuConfig3(
        **fields,
        phasors=tuple(phasor() for _ in range(rng.randint(0, 4))),
        analogs=tuple(analog() for _ in range(rng.randint(0, 3))),
        g_pmu_id=bytes(rng.randint(0, 255) for _ in range(16)),
        latitude=_number(rng, 90),
        longitude=_number(rng, 179),
        elevation=_number(rng, 4000),
        svc_class=rng.choice("MP"),
        window_us=rng.randint(0, 2_000_000),
        group_delay_us=rng.randint(0, 1_000_000),
    )


def configuration(rng: Random, kind: type[Config] = Config2Frame, max_pmus: int = 3) -> Config:
    count, idcode = rng.randint(1, max_pmus), rng.randint(1, 0xFFFE)
    idcodes = [idcode] if count == 1 else [(idcode + n) % 0xFFFE + 1 for n in range(count)]
    make_pmu = _pmu3 if kind is Config3Frame else _pmu
    pmus: Any = tuple(make_pmu(rng, each) for each in idcodes)
    time_base = rng.choice(_TIME_BASES)
    return kind(**_head(rng, idcode, time_base), time_base=time_base, data_rate=rng.choice(_RATES), pmus=pmus)


def _stat(rng: Random, edition: Edition, unlocked: bool) -> int:
    stat = rng.choice((0, Stat.CONFIG_CHANGE)) | rng.choice(
        (0, Stat.TRIGGER | rng.choice((0, 1, 2, 3, 4, 5, 7, 8, 15)))
    )
    if unlocked:
        stat |= Stat.SYNC_LOST | rng.randint(0, 3) << 4
    if edition >= 2011:
        stat |= rng.choice((0, Stat.DATA_MODIFIED)) | rng.randint(0, 7 if unlocked else 4) << 6
    return stat


def _block(rng: Random, pmu: AnyPmuConfig, stat: int) -> DataBlock:
    def count() -> int:
        return rng.randint(-0x7FFF, 0x7FFF)

    def phasor() -> tuple[float, float]:
        polar = pmu.format & Format.POLAR
        if pmu.format & Format.FLOAT_PHASORS:
            return (abs(_number(rng, 1e6)), _number(rng, 3.14)) if polar else (_number(rng, 1e6), _number(rng, 1e6))
        return (
            (rng.randint(0, 0xFFFF), rng.randint(-MAX_ANGLE_COUNTS, MAX_ANGLE_COUNTS)) if polar else (count(), count())
        )

    floating = pmu.format & Format.FLOAT_FREQ
    return DataBlock(
        stat,
        tuple(phasor() for _ in pmu.phasors),
        float32(pmu.nominal_hz + _number(rng, 32)) if floating else count(),
        _number(rng, 327) if floating else count(),
        tuple(_number(rng, 1e6) if pmu.format & Format.FLOAT_ANALOGS else count() for _ in pmu.analogs),
        tuple(rng.randint(0, 0xFFFF) for _ in pmu.digitals),
    )


def data_frame(rng: Random, config: Config, edition: Edition) -> DataFrame:
    head = _head(rng, config.idcode, config.counts_per_second)
    unlocked = bool(head["time_quality"] & TimeQuality.CODE)
    pmus: Sequence[AnyPmuConfig] = config.pmus
    return DataFrame(**head, blocks=tuple(_block(rng, pmu, _stat(rng, edition, unlocked)) for pmu in pmus))


def header_frame(rng: Random) -> HeaderFrame:
    return HeaderFrame(**_head(rng, rng.randint(1, 0xFFFE), 720), text=_text(rng, 1, 40))


def command_frame(rng: Random, edition: Edition) -> CommandFrame:
    cmd = rng.choice([int(each) for each in Command if each != Command.SEND_CFG3 or edition >= 2011])
    words = rng.randint(0, 8) if cmd == Command.EXTENDED else 0
    extframe = bytes(rng.randint(0, 255) for _ in range(2 * words))
    return CommandFrame(**_head(rng, rng.randint(1, 0xFFFE), 720), cmd=cmd, extframe=extframe)


def any_frame(rng: Random, edition: Edition) -> tuple[Frame, Config | None]:
    """A frame, and its configuration if it is a data frame, as most are."""
    stream_kinds: list[type[Config]] = [Config2Frame, Config2Frame, *([Config3Frame] if edition >= 2011 else [])]
    match rng.randint(0, 7):
        case 0:
            return command_frame(rng, edition), None
        case 1:
            return header_frame(rng), None
        case 2 | 3:
            return configuration(rng, rng.choice([*stream_kinds, Config1Frame])), None
    config = configuration(rng, rng.choice(stream_kinds))
    return data_frame(rng, config, edition), config
