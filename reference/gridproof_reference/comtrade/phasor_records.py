"""A C37.118 stream as a phasor record, by C37.111-2013 Annex H. Counts are stored as they were sent."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from gridproof_reference.c37118 import Config3Frame, Format, Stat, TimeQuality, encode, encode_fragments
from gridproof_reference.c37118.fields import ABSENT_INTEGER, ANGLE_COUNTS_PER_RAD, LOW_24_BITS
from gridproof_reference.c37118.frames import (
    AnalogChannel3,
    AnyPmuConfig,
    PhasorChannel,
    PhasorChannel3,
    clean_name,
)
from gridproof_reference.c37118.frames import Config as StreamConfig
from gridproof_reference.c37118.layout import BlockColumns, DataTable
from gridproof_reference.comtrade import phasor_rules as schema
from gridproof_reference.comtrade.conversion import Conversion
from gridproof_reference.comtrade.record import (
    NO_TIMESTAMP,
    AnalogChannel,
    Array,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
)
from gridproof_reference.comtrade.requantising import stored

INF_SECTION, INF_VERSION = "Gridproof C37118_Configuration", "Format_Version=1"
ON_TIME_S = 2e-6
"""How far a frame may lie from its place at the stated rate."""
_INF_ROOM_BYTES, _BYTES_A_LINE = 24_000, 64
_CFG3_PHASES = {0: "Z", 1: "P", 2: "N", 4: "A", 5: "B", 6: "C"}


def to_record(table: DataTable) -> Conversion:
    """In the narrowest binary type that holds the counts. Raises ValueError if the frames have no times."""
    stream = table.config
    if not stream.counts_per_second or not stream.pmus:
        raise ValueError("the configuration has a TIME_BASE of 0, or no PMU")
    losses, notes = [], []
    elapsed = _elapsed_counts(table)
    if (np.diff(elapsed) < 0).any():
        notes.append("the frames are put in the order of their times")
        order = np.argsort(elapsed, kind="stable")
        table, elapsed = DataTable(stream, table.rows[order]), elapsed[order]
    with np.errstate(invalid="ignore"):
        counts = np.column_stack([column for block in table.blocks for column in _columns(block)])
    if infinite := int(np.isinf(counts).sum()):
        losses.append(f"{infinite} infinite values, which become missing")
        counts[np.isinf(counts)] = np.nan
    config, timestamps, error_s = _timed(table, elapsed)
    if not config.has_rates:
        notes.append("the frames are not evenly spaced, so the record has timestamps and no rate")
        if error_s > ON_TIME_S:
            losses.append(f"up to {error_s:.3g} s of each frame's time")
    analogs, statuses = channels_of(stream)
    ranges = zip(analogs, np.nanmin(counts, axis=0, initial=0), np.nanmax(counts, axis=0, initial=0), strict=True)
    whole = np.nan_to_num(counts)
    ft = DataType.BINARY if np.abs(whole).max() <= 0x7FFF else DataType.BINARY32
    floats = any(pmu.format & Format.DEFINED & ~Format.POLAR for pmu in stream.pmus)
    config = replace(
        config,
        analogs=tuple(
            replace(c, min=min(c.min, math.floor(lo)), max=max(c.max, math.ceil(hi))) for c, lo, hi in ranges
        ),
        statuses=statuses,
        ft=DataType.FLOAT32 if floats or (whole != np.rint(whole)).any() else ft,
    )
    words = [
        table.rows["fracsec"] >> 24,
        *(b.values["stat"] for b in table.blocks),
        *(b.values["digitals"] for b in table.blocks),
    ]
    if not (inf := _inf(stream)):
        notes.append("the configuration frame is too long for the INF, so the way back will use defaults")
    numbers, status_words = np.arange(1, len(counts) + 1), np.column_stack(words).astype("<u2")
    record = Record(config, numbers, timestamps, stored(counts, config), status_words, inf=inf)
    return Conversion(record, tuple(losses), tuple(notes))


def leap_shift_s(time_quality: Array) -> Array:
    """What is added to each SOC for time to run evenly through a leap second within the record."""
    occurred = time_quality & TimeQuality.LEAP_OCCURRED != 0
    if occurred[0]:
        return np.zeros(len(occurred), np.int64)
    deleted = time_quality[occurred.argmax()] & TimeQuality.LEAP_DELETE
    return np.maximum.accumulate(occurred).astype(np.int64) * (-1 if deleted else 1)


def rotation(pmu: AnyPmuConfig, index: int) -> complex:
    """CFG-3's angle correction of a rectangular phasor. No ax+b expresses it, so it is applied to the counts."""
    phasor = pmu.phasors[index]
    turned = isinstance(phasor, PhasorChannel3) and not pmu.format & Format.POLAR
    return complex(np.exp(-1j * getattr(phasor, "angle_rad", 0))) if turned else 1


def config_bytes(stream: StreamConfig) -> bytes:
    return b"".join(encode_fragments(stream)) if isinstance(stream, Config3Frame) else encode(stream)


def channels_of(stream: StreamConfig) -> tuple[tuple[AnalogChannel, ...], tuple[StatusChannel, ...]]:
    pmus: tuple[AnyPmuConfig, ...] = stream.pmus
    taken: set[str] = set()
    stations = [_unique(_name(pmu.station) or f"ID{pmu.idcode}", taken) for pmu in pmus]
    # The printed T10 to T15 overrun the two characters of ph, so they are in hexadecimal like STAT's.
    statuses = [StatusChannel(name, f"T{bit:X}") for bit, name in enumerate(schema.TIME_QUALITY_BITS)]
    for station in stations:
        statuses += [StatusChannel(f"{station}_{name}", f"S{bit:X}") for bit, name in enumerate(schema.STAT_BITS)]
    analogs: list[AnalogChannel] = []
    for station, pmu in zip(stations, pmus, strict=True):
        analogs += _analog_channels(station, pmu)
        statuses += [
            StatusChannel(
                f"{station}:{_name(name)}{'' if word.valid >> bit & 1 else schema.UNUSED}", y=word.normal >> bit & 1
            )
            for word in pmu.digitals
            for bit, name in enumerate(word.names)
        ]
    return tuple(analogs), tuple(statuses)


def _name(text: str) -> str:
    """Short enough for two to fit a ch_id, and free of the separators of fields and of names."""
    return "".join(each if each.isprintable() and each not in ",:" else "_" for each in clean_name(text))[:56].strip()


def _unique(name: str, taken: set[str]) -> str:
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name}_{number}"
    taken.add(unique)
    return unique


def _phase(phasor: PhasorChannel | PhasorChannel3) -> str:
    """CFG-2 does not give the phase, so it is left out unless the name is as plain as VA."""
    if isinstance(phasor, PhasorChannel3):
        return _CFG3_PHASES.get(phasor.kind & 7, "")
    plain = re.fullmatch("[VI]([ABC])", clean_name(phasor.name).upper())
    return plain[1] if plain else ""


def _analog_channels(station: str, pmu: AnyPmuConfig) -> Iterator[AnalogChannel]:
    taken, floats = {schema.FREQUENCY, schema.ROCOF}, pmu.format & Format.FLOAT_PHASORS
    phasors: tuple[PhasorChannel | PhasorChannel3, ...] = pmu.phasors
    for phasor in phasors:
        name, phase = f"{station}:{_unique(_name(phasor.name), taken)}", _phase(phasor)
        if isinstance(phasor, PhasorChannel3):
            a, offset_rad = phasor.scale, 0.0 - phasor.angle_rad
        else:
            a, offset_rad = 1.0 if floats else phasor.factor / 100_000, 0.0
        first = AnalogChannel(name, uu="A" if phasor.is_current else "V", a=a)
        if pmu.format & Format.POLAR:
            yield replace(first, ph=f"{phase}m")
            yield AnalogChannel(
                name, f"{phase}a", uu="rad", a=1.0 if floats else 1 / ANGLE_COUNTS_PER_RAD, b=offset_rad
            )
        else:
            yield from (replace(first, ph=phase + part) for part in "ri")
    frequency = AnalogChannel(f"{station}:{schema.FREQUENCY}", "F", uu="Hz")
    rocof = AnalogChannel(f"{station}:{schema.ROCOF}", "df", uu="Hz/s")
    if pmu.format & Format.FLOAT_FREQ:
        yield from (frequency, rocof)
    else:
        yield replace(frequency, a=schema.FREQUENCY_STEP_HZ, b=pmu.nominal_hz)
        yield replace(rocof, a=schema.ROCOF_STEP_HZ_S)
    for index in range(len(pmu.analogs)):
        analog = pmu.analogs[index]
        channel = AnalogChannel(f"{station}:{_unique(_name(analog.name), taken)}")
        if isinstance(analog, AnalogChannel3):
            yield replace(channel, a=analog.scale, b=analog.offset)
        else:
            yield replace(channel, a=1.0 if pmu.format & Format.FLOAT_ANALOGS else analog.factor or 1.0)


def _columns(block: BlockColumns) -> Iterator[Array]:
    def present(column: Array) -> Array:
        return np.where((column == ABSENT_INTEGER) & (column.dtype.kind == "i"), np.nan, column.astype(np.float64))

    for index, pair in enumerate(block.values["phasors"].T):
        first, second = present(pair["first"]), present(pair["second"])
        if pair["first"].dtype.kind == "u":
            first[np.isnan(second)] = np.nan
        if (turn := rotation(block.pmu, index)) != 1:
            turned = (first + 1j * second) * turn
            first, second = turned.real, turned.imag
        yield from (first, second)
    yield from (present(block.values["freq"]), present(block.values["dfreq"]))
    yield from block.values["analogs"].astype(np.float64).T


def _elapsed_counts(table: DataTable) -> Array:
    fracsec = table.rows["fracsec"].astype(np.int64)
    seconds = table.rows["soc"].astype(np.int64) + leap_shift_s(fracsec >> 24)
    counts: Array = seconds * table.config.counts_per_second + (fracsec & LOW_24_BITS)
    return counts


def _stamp(count: int, base: int) -> Stamp:
    seconds, nanosecond = divmod((count * 10**9 + base // 2) // base, 10**9)
    return Stamp(*(datetime(1970, 1, 1) + timedelta(seconds=seconds)).timetuple()[:6], nanosecond)


def _timed(table: DataTable, elapsed: Array) -> tuple[Config, Array, float]:
    """All of the CFG but its channels, the timestamps, and their worst rounding. A tick is whole FRACSEC counts."""
    stream, base = table.config, table.config.counts_per_second
    since, time_quality = elapsed - elapsed[0], table.rows["fracsec"] >> 24
    tick = 1
    if since[-1] >= NO_TIMESTAMP:
        tick = max(int(np.gcd.reduce(since)), -(-int(since[-1]) // (NO_TIMESTAMP - 1)))
    timestamps = np.rint(since / tick)
    even = stream.data_rate and np.abs(since / base - np.arange(len(since)) * stream.period_s).max() <= ON_TIME_S
    triggered = np.any([block.values["stat"] & Stat.TRIGGER for block in table.blocks], axis=0)
    start, trigger = (_stamp(int(elapsed[row]), base) for row in (0, triggered.argmax()))
    nanoseconds = bool(start.nanosecond % 1000 or trigger.nanosecond % 1000)
    rate_hz = stream.data_rate if stream.data_rate > 0 else 1 / stream.period_s
    config = Config(
        station_name=_name(stream.pmus[0].station),
        rec_dev_id=str(stream.idcode),
        lf_hz=stream.pmus[0].nominal_hz,
        rates=(Rate(rate_hz if even else 0, len(since)),),
        start=start,
        trigger=trigger,
        timemult=tick * (10**9 if nanoseconds else 10**6) / base,
        nanoseconds=nanoseconds,
        time_code="0",
        local_code="x",
        tmq_code=int(time_quality[0]) & TimeQuality.CODE,
        leapsec={0: 0, 1: 1, -1: 2}[int(leap_shift_s(time_quality)[-1])],
    )
    return config, timestamps, float(np.abs(timestamps * tick - since).max() / base)


def _inf(stream: StreamConfig) -> str | None:
    """The CFG has no place for IDCODE, TIME_BASE, FORMAT and the like, so a private section keeps the whole frame."""
    frame = config_bytes(stream)
    if len(frame) > _INF_ROOM_BYTES:
        return None
    starts = enumerate(range(0, len(frame), _BYTES_A_LINE), 1)
    entries = (f"Frame_{number}={frame[start : start + _BYTES_A_LINE].hex()}" for number, start in starts)
    return "".join(f"{line}\r\n" for line in (f"[{INF_SECTION}]", INF_VERSION, *entries))
