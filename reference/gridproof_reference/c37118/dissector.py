"""The fields of a frame, damaged or not, with their values as sent."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Callable
from functools import partial

from gridproof_reference.c37118.checksum import crc
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import (
    CHK_SIZE,
    MIN_FRAME_SIZE,
    NAME_SIZE,
    SYNC_BYTE,
    Command,
    Format,
    FrameType,
    Stat,
    TimeQuality,
    frame_name,
)
from gridproof_reference.c37118.frames import AnyPmuConfig, Config, clean_name
from gridproof_reference.c37118.layout import BlockShape, data_frame_size
from gridproof_reference.c37118.time_rules import utc_date
from gridproof_reference.dissection import FieldCutter, FrameField, OutOfBytes

TIME_QUALITY, FRACTION = "FRACSEC quality", "FRACSEC count"
CFG3_PIECE = "piece of CFG-3"
_TEXT_SHOWN = 80
_QUALITY_FLAGS = {
    TimeQuality.RESERVED: "reserved bit",
    TimeQuality.LEAP_DELETE: "leap second to delete",
    TimeQuality.LEAP_OCCURRED: "leap second occurred",
    TimeQuality.LEAP_PENDING: "leap second pending",
}
_STAT_FLAGS = {
    Stat.DATA_INVALID: "bit 15 (invalid)",
    Stat.PMU_ERROR: "bit 14 (PMU error)",
    Stat.SYNC_LOST: "bit 13 (out of sync)",
    Stat.SORTED_BY_ARRIVAL: "bit 12 (sorted by arrival)",
    Stat.TRIGGER: "bit 11 (trigger)",
    Stat.CONFIG_CHANGE: "bit 10 (configuration change)",
    Stat.DATA_MODIFIED: "bit 9",
}
_STAT_CODES = {Stat.TIME_ERROR: "bits 8-6", Stat.UNLOCKED_TIME: "bits 5-4", Stat.TRIGGER_REASON: "bits 3-0"}


def dissect(data: bytes, config: Config | None = None) -> list[FrameField]:
    """`config` describes a data frame."""
    if len(data) < MIN_FRAME_SIZE or data[0] != SYNC_BYTE:
        return [FrameField("stray bytes", 0, len(data), "no frame starts here")]
    cut_short = int.from_bytes(data[2:4]) > len(data)
    end = len(data) if cut_short else len(data) - CHK_SIZE
    cutter = FieldCutter(data, end=end)
    _head(cutter)
    with contextlib.suppress(OutOfBytes):
        match frame_type_of(data):
            case FrameType.DATA:
                _data(cutter, config if config and data_frame_size(config) == len(data) else None)
            case FrameType.HEADER:
                cutter.take("DATA", cutter.left, _text)
            case FrameType.COMMAND:
                cutter.take("CMD", 2, _command)
                cutter.take_rest("EXTFRAME", f"{cutter.left} bytes")
            case FrameType.CFG1 | FrameType.CFG2:
                _config(cutter, _block_of_cfg12)
            case FrameType.CFG3:
                _cfg3(cutter)
    cutter.take_rest("the rest", f"{cutter.left} bytes that fit no field")
    if cut_short:
        return cutter.fields
    check = f"wrong: the CRC is {crc(data[:end]):04X}" if crc(data) else "right"
    return [*cutter.fields, FrameField("CHK", end, CHK_SIZE, check)]


def stat_in_words(stat: int) -> str:
    words = [name for bit, name in _STAT_FLAGS.items() if stat & bit]
    for mask, name in _STAT_CODES.items():
        if code := (stat & mask) // (mask & -mask):
            words.append(f"{name} are {code:0{mask.bit_count()}b}")
    return ", ".join(words) or "all clear"


def _head(cutter: FieldCutter) -> None:
    cutter.take("SYNC", 2, lambda raw: f"{frame_name(frame_type_of(raw))} frame, version {raw[1] & 0xF}")
    _count(cutter, "FRAMESIZE")
    _count(cutter, "IDCODE")
    cutter.take("SOC", 4, lambda raw: f"{int.from_bytes(raw)}, {utc_date(int.from_bytes(raw))} UTC")
    cutter.take(TIME_QUALITY, 1, _time_quality)
    cutter.take(FRACTION, 3, int.from_bytes)


def _count(cutter: FieldCutter, name: str) -> int:
    return int.from_bytes(cutter.take(name, 2, int.from_bytes))


def _numbers(cutter: FieldCutter, name: str, codes: str, template: str = "{}", channel: str = "") -> None:
    """`codes` are those of `struct`, and `template` has a place for each."""
    layout = struct.Struct(f">{codes}")

    def describe(raw: bytes) -> str:
        values = template.format(*(f"{each:.7g}" if isinstance(each, float) else each for each in layout.unpack(raw)))
        return f"{channel}: {values}" if channel else values

    cutter.take(name, layout.size, describe)


def _time_quality(raw: bytes) -> str:
    code = raw[0] & TimeQuality.CODE
    flags = [name for bit, name in _QUALITY_FLAGS.items() if raw[0] & bit]
    return ", ".join([f"code {code:X}" if code else "code 0 (locked)", *flags])


def _text(raw: bytes) -> str:
    shown = repr(raw[:_TEXT_SHOWN].rstrip(b" ")).removeprefix("b")
    return f"{shown} and {len(raw) - _TEXT_SHOWN} bytes more" if len(raw) > _TEXT_SHOWN else shown


def _command(raw: bytes) -> str:
    code = int.from_bytes(raw)
    return Command(code).name if code in set(Command) else "not a listed command"


def _data(cutter: FieldCutter, config: Config | None) -> None:
    if config is None:
        cutter.take("STAT", 2, lambda raw: stat_in_words(int.from_bytes(raw)))
        cutter.take_rest("values", f"{cutter.left} bytes, which no known configuration describes")
        return
    for pmu in config.pmus:
        _data_block(cutter, pmu)


def _data_block(cutter: FieldCutter, pmu: AnyPmuConfig) -> None:
    pair, freq, analog = BlockShape.of(pmu).codes
    phasor = "magnitude {}, angle {}" if pmu.format & Format.POLAR else "real {}, imaginary {}"
    cutter.take("STAT", 2, lambda raw: f"PMU {pmu.idcode}: {stat_in_words(int.from_bytes(raw))}")
    for name in [each.name for each in pmu.phasors]:
        _numbers(cutter, "PHASORS", pair, phasor, clean_name(name))
    _numbers(cutter, "FREQ", freq, "{} Hz" if freq == "f" else "{} mHz from nominal")
    _numbers(cutter, "DFREQ", freq)
    for name in [each.name for each in pmu.analogs]:
        _numbers(cutter, "ANALOG", analog, channel=clean_name(name))
    for _ in pmu.digitals:
        _numbers(cutter, "DIGITAL", "H", "{:016b}")


def _cfg3(cutter: FieldCutter) -> None:
    if _count(cutter, "CONT_IDX"):
        cutter.take_rest(CFG3_PIECE, f"{cutter.left} bytes")
    else:
        _config(cutter, _block_of_cfg3)


def _config(cutter: FieldCutter, block: Callable[[FieldCutter], None]) -> None:
    cutter.take("TIME_BASE", 4, lambda raw: int.from_bytes(raw[1:]))
    for _ in range(_count(cutter, "NUM_PMU")):
        block(cutter)
        cutter.take("FNOM", 2, lambda raw: "50 Hz" if raw[1] & 1 else "60 Hz")
        _count(cutter, "CFGCNT")
    _numbers(cutter, "DATA_RATE", "h")


def _channels(cutter: FieldCutter, take_name: Callable[[str], object]) -> tuple[int, int, int]:
    """From FORMAT to the last CHNAM. Gives the counts."""
    cutter.take("FORMAT", 2, int.from_bytes)
    phnmr, annmr, dgnmr = (_count(cutter, name) for name in ("PHNMR", "ANNMR", "DGNMR"))
    for _ in range(phnmr + annmr + 16 * dgnmr):
        take_name("CHNAM")
    return phnmr, annmr, dgnmr


def _digital_units(cutter: FieldCutter, count: int) -> None:
    for _ in range(count):
        _numbers(cutter, "DIGUNIT", "HH", "normal {:04X}, valid {:04X}")


def _unit(raw: bytes, *, signed: bool) -> str:
    return f"type {raw[0]}, factor {int.from_bytes(raw[1:], signed=signed)}"


def _block_of_cfg12(cutter: FieldCutter) -> None:
    take_name = partial(cutter.take, size=NAME_SIZE, describe=_text)
    take_name("STN")
    _count(cutter, "IDCODE of the block")
    phnmr, annmr, dgnmr = _channels(cutter, take_name)
    for _ in range(phnmr):
        cutter.take("PHUNIT", 4, partial(_unit, signed=False))
    for _ in range(annmr):
        cutter.take("ANUNIT", 4, partial(_unit, signed=True))
    _digital_units(cutter, dgnmr)


def _block_of_cfg3(cutter: FieldCutter) -> None:
    def take_name(name: str) -> None:
        cutter.take(name, 1 + cutter.peek(1)[0], lambda raw: _text(raw[1:]))

    take_name("STN")
    _count(cutter, "IDCODE of the block")
    cutter.take("G_PMU_ID", 16, bytes.hex)
    phnmr, annmr, dgnmr = _channels(cutter, take_name)
    for _ in range(phnmr):
        _numbers(cutter, "PHSCALE", "HBxff", "flags {:04X}, type {:02X}, scale {}, angle {}")
    for _ in range(annmr):
        _numbers(cutter, "ANSCALE", "ff", "scale {}, offset {}")
    _digital_units(cutter, dgnmr)
    for name in ("PMU_LAT", "PMU_LON", "PMU_ELEV"):
        _numbers(cutter, name, "f")
    cutter.take("SVC_CLASS", 1, _text)
    for name in ("WINDOW", "GRP_DLY"):
        _numbers(cutter, name, "i", "{} µs")
