"""A phasor record of C37.111-2013 Annex H, back as a C37.118 stream: a configuration frame, then data frames."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridproof_reference import c37118
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import ABSENT_INTEGER, MAX_FRAME_SIZE, NAME_SIZE, SYNC_BYTE, Format
from gridproof_reference.c37118.frames import Config as StreamConfig
from gridproof_reference.c37118.layout import DataTable, data_frame_size
from gridproof_reference.comtrade import phasor_rules as schema
from gridproof_reference.comtrade.conversion import counts_of
from gridproof_reference.comtrade.inf import parse_inf
from gridproof_reference.comtrade.phasor_records import (
    INF_SECTION,
    INF_VERSION,
    ON_TIME_S,
    channels_of,
    config_bytes,
    leap_shift_s,
    rotation,
)
from gridproof_reference.comtrade.record import Array, Config, Record, pack_status
from gridproof_reference.comtrade.stamps import offset_minutes

_ALL_FLOATS = Format.FLOAT_PHASORS | Format.FLOAT_ANALOGS | Format.FLOAT_FREQ
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3}


class StreamLog(NamedTuple):
    data: bytes
    losses: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass
class _Station:
    """A station's channels, by position."""

    phasors: list[int] = field(default_factory=list)
    frequency: dict[str, int] = field(default_factory=dict)
    analogs: list[int] = field(default_factory=list)
    digitals: list[int] = field(default_factory=list)


def to_stream(record: Record) -> StreamLog:
    """Raises ValueError for a record that does not follow the schema closely enough."""
    config = record.config
    if not (schema.has_time_quality(config) and schema.stat_stations(config)):
        raise ValueError("it is not a phasor record with the time quality and STAT channels of C37.111-2013 H.3.2")
    if not len(record) or np.isnan(record.times_s).any():
        raise ValueError("it has no samples, or one without a time")
    losses: list[str] = []
    notes: tuple[str, ...] = ()
    if stream := _kept_config(record):
        counts, words = counts_of(record), record.status_words
    else:
        stream, counts, words = _rebuilt(record, losses)
        notes = (
            f"no configuration frame is kept in the INF, so values are 32-bit floats under IDCODE {stream.idcode}",
        )
    size = data_frame_size(stream)
    if size > MAX_FRAME_SIZE:
        raise ValueError(f"its data frames would have {size} bytes")
    octets = np.zeros(len(record) * size, np.uint8)
    table = DataTable.from_bytes(octets, stream)
    _fill_heads(table, record)
    _fill_blocks(table, counts, words, losses)
    if notes:
        stream = replace(stream, soc=int(table.rows["soc"][0]))
    frames = (seal(row.tobytes()) for row in octets.reshape(-1, size))
    return StreamLog(b"".join([config_bytes(stream), *frames]), tuple(dict.fromkeys(losses)), notes)


def _kept_config(record: Record) -> StreamConfig | None:
    """The frame in the INF, if it still describes the record."""
    sections = [each for each in parse_inf(record.inf or "").sections if each.name == INF_SECTION]
    if not sections or [line.text for line in sections[0].entries[:1]] != [INF_VERSION]:
        return None
    try:
        stream = c37118.decode(bytes.fromhex("".join(line.value for line in sections[0].entries[1:]))).frame
    except ValueError:
        return None
    if not isinstance(stream, StreamConfig) or not stream.counts_per_second:
        return None
    (analogs, statuses), config = channels_of(stream), record.config
    wanted, found = ([(c.ch_id, c.ph, c.uu, c.a, c.b) for c in each] for each in (analogs, config.analogs))
    return stream if wanted == found and statuses == config.statuses else None


def _stations(config: Config, losses: list[str]) -> dict[str, _Station]:
    stations = {name: _Station() for name in schema.stat_stations(config)}
    firsts = set(schema.phasor_pairs(config))
    for index, channel in enumerate(config.analogs):
        owner, name = schema.split_name(channel.ch_id)
        if owner not in stations:
            losses.append(f"the channel {channel.ch_id!r}, whose station has no STAT")
        elif index in firsts:
            stations[owner].phasors.append(index)
        elif name in (schema.FREQUENCY, schema.ROCOF) and name not in stations[owner].frequency:
            stations[owner].frequency[name] = index
        elif index - 1 not in firsts:
            stations[owner].analogs.append(index)
            if schema.is_part_of_phasor(channel):
                losses.append(f"the phasor of which {channel.ch_id!r} is a part: with no partner, it becomes an analog")
    for index in range(schema.WORD * (1 + len(stations)), len(config.statuses)):
        if (owner := schema.split_name(config.statuses[index].ch_id)[0]) in stations:
            stations[owner].digitals.append(index)
        else:
            losses.append(f"the channel {config.statuses[index].ch_id!r}, whose station has no STAT")
    return stations


def _short(name: str, losses: list[str]) -> str:
    short = name.encode("ascii", "replace").decode()[:NAME_SIZE]
    if short != name:
        losses.append(f"part of the name {name!r}, which becomes {short!r}")
    return short


def _digital_word(config: Config, indices: list[int], losses: list[str]) -> c37118.DigitalWord:
    names = [schema.split_name(config.statuses[index].ch_id)[1] for index in indices]
    return c37118.DigitalWord(
        (*(_short(name.removesuffix(schema.UNUSED), losses) for name in names), *[""] * (schema.WORD - len(names))),
        normal=sum(config.statuses[index].y << bit for bit, index in enumerate(indices)),
        valid=sum(1 << bit for bit, name in enumerate(names) if not name.endswith(schema.UNUSED)),
    )


def _phasor(record: Record, index: int) -> tuple[bool, Array]:
    """Whether it is a current, and its primary values in volts or amperes."""
    first, second = record.config.analogs[index : index + 2]

    def in_base_units(place: int) -> Array:
        channel = record.config.analogs[place]
        unit = re.fullmatch("([kKMm]?)(?i:V|A|volts?|amps?|amperes?)", channel.uu)
        if not unit or math.isnan(factor := channel.factor_to("P")):
            raise ValueError(f"the phasor {channel.ch_id!r}, in {channel.uu!r}, cannot be put in primary V or A")
        values: Array = record.values[:, place] * factor * _PREFIXES[unit[1]]
        return values

    current = first.uu.lstrip("kKMm")[:1] in "Aa"
    if first.ph.endswith("r"):
        return current, in_base_units(index) + 1j * in_base_units(index + 1)
    radians = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}.get(second.uu.lower()[:3])
    if radians is None:
        raise ValueError(f"the angle of {second.ch_id!r} is in {second.uu!r}, which is neither rad nor deg")
    return current, in_base_units(index) * np.exp(1j * radians * record.values[:, index + 1])


def _rebuilt(record: Record, losses: list[str]) -> tuple[StreamConfig, Array, Array]:
    """A configuration from the CFG alone, with the values and the status words in its order."""
    config, stations = record.config, _stations(record.config, losses)
    number = re.fullmatch("[0-9]{1,5}", config.rec_dev_id)
    idcode = int(number[0]) if number and 0 < int(number[0]) <= 0xFFFF - len(stations) else 1
    pmus, columns, words = [], [], [record.status_words[:, : 1 + len(stations)]]

    def name_of(index: int) -> str:
        return _short(schema.split_name(config.analogs[index].ch_id)[1], losses)

    for place, (name, station) in enumerate(stations.items()):
        polar, phasors = all(config.analogs[index].ph.endswith("m") for index in station.phasors), []
        for index in station.phasors:
            current, values = _phasor(record, index)
            phasors.append(c37118.PhasorChannel(name_of(index), int(current)))
            columns += [np.abs(values), np.angle(values)] if polar else [values.real, values.imag]
        for index_or_none in map(station.frequency.get, (schema.FREQUENCY, schema.ROCOF)):
            columns.append(np.full(len(record), np.nan) if index_or_none is None else record.values[:, index_or_none])
        factors = np.nan_to_num([config.analogs[index].factor_to("P") for index in station.analogs], nan=1)
        columns += [record.values[:, index] * factor for index, factor in zip(station.analogs, factors, strict=True)]
        words.append(pack_status(record.status[:, station.digitals]))
        groups = (station.digitals[at : at + schema.WORD] for at in range(0, len(station.digitals), schema.WORD))
        pmu = c37118.PmuConfig(
            station=_short(name, losses),
            idcode=idcode + place,
            format=_ALL_FLOATS | polar,
            phasors=tuple(phasors),
            analogs=tuple(c37118.AnalogChannel(name_of(index)) for index in station.analogs),
            digitals=tuple(_digital_word(config, group, losses) for group in groups),
            fnom=int(config.lf_hz == 50),
        )
        pmus.append(pmu)
    stream = c37118.Config2Frame(idcode=idcode, data_rate=_data_rate(record), pmus=tuple(pmus))
    return stream, np.column_stack(columns), np.column_stack(words)


def _data_rate(record: Record) -> int:
    if record.config.has_rates:
        period_s = 1 / record.config.rates[0].samp_hz
    else:
        period_s = float(np.median(np.diff(record.times_s))) if len(record) > 1 else 1.0
    if not 1 / 0x7FFF <= period_s <= 0x7FFF:
        raise ValueError(f"DATA_RATE cannot express a frame every {period_s:g} s")
    return round(1 / period_s) if period_s < 1.5 else -round(period_s)


def _utc_start_ns(config: Config) -> int:
    minutes = offset_minutes(config.time_code or "0")
    if not config.start or minutes is None:
        raise ValueError("its start time or its time_code is not known")
    return config.start.epoch_ns - minutes * 60 * 10**9


def _fill_heads(table: DataTable, record: Record) -> None:
    stream, base = table.config, table.config.counts_per_second
    # Fine timestamps that agree with the rate keep the sender's own rounding of FRACSEC.
    fine = record.config.tick_s <= 1e-6 and (np.abs(record.stamp_times_s - record.times_s) <= ON_TIME_S).all()
    times_s = record.stamp_times_s if fine else record.times_s
    start_s, start_ns = divmod(_utc_start_ns(record.config), 10**9)
    if not 0 <= start_s + times_s.min() <= start_s + times_s.max() < 2**32 - 2:
        raise ValueError("its times are outside the years 1970 to 2106, which SOC spans")
    seconds, fraction = np.divmod(np.rint((times_s + start_ns / 1e9) * base).astype(np.int64), base)
    time_quality = record.status_words[:, 0].astype(np.int64) & 0xFF
    table.rows["sync"] = SYNC_BYTE << 8 | (1 if isinstance(stream, c37118.Config3Frame) else stream.version)
    table.rows["idcode"] = stream.idcode
    table.rows["soc"] = start_s + seconds - leap_shift_s(time_quality)
    table.rows["fracsec"] = time_quality << 24 | fraction


def _fill_blocks(table: DataTable, counts: Array, words: Array, losses: list[str]) -> None:
    def put(target: Array, values: Array) -> None:
        if target.dtype.kind != "f":
            limits = np.iinfo(target.dtype)
            if outside := int(((values < limits.min - 0.5) | (values > limits.max + 0.5)).sum()):
                losses.append(f"{outside} values of a channel, which are clipped to 16 bits")
            absent = ABSENT_INTEGER if limits.min else 0
            values = np.where(np.isnan(values), absent, np.clip(np.rint(values), limits.min, limits.max))
        with np.errstate(over="ignore"):
            target[...] = values

    columns, digitals = iter(counts.T), iter(words.T[1 + len(table.blocks) :])
    for place, block in enumerate(table.blocks, 1):
        block.values["stat"] = words[:, place]
        for index, pair in enumerate(block.values["phasors"].T):
            first, second = next(columns), next(columns)
            if (turn := rotation(block.pmu, index)) != 1:
                turned = (first + 1j * second) / turn
                first, second = turned.real, turned.imag
            put(pair["first"], first)
            put(pair["second"], second)
        for target in (block.values["freq"], block.values["dfreq"], *block.values["analogs"].T):
            put(target, next(columns))
        for target in block.values["digitals"].T:
            target[...] = next(digitals)
