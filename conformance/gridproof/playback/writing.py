"""Writes a plan as COMTRADE records, a test each, with IRIG-B for the same seconds."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.duration import duration
from gridproof.accuracy.signal_bench import Pace, Setting
from gridproof.core.errors import UsageError
from gridproof.formats.c37118.pmu.profile import Source
from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof.playback.manifest import MARK_PU, NAME, Manifest, PlannedRecord, Slot
from gridproof.targets.files import writing
from gridproof_reference import comtrade, irigb
from gridproof_reference.phasor import classes
from gridproof_reference.phasor.estimators import SAMPLES_PER_CYCLE
from gridproof_reference.phasor.plans import LOWEST_DYNAMIC_RATE, Point
from gridproof_reference.phasor.signals import Floats, Signal
from gridproof_reference.waveforms import modulation

_MARK_BEFORE_S = 3
_IRIGB = modulation.Signal("am", 48_000)
_FULL_SCALE = 32_000
_LONGEST_RECORD_S = 4000
"""A 32-bit timestamp holds 4294 s of microseconds."""


@dataclass(frozen=True)
class Playback:
    claims: Claims
    source: Source
    channels: list[Channel]
    start_soc: int
    lead_in_s: int
    volts: float
    amperes: float


def write_plan(plan: Playback, folder: Path, tell: Callable[[str], None]) -> None:
    claims = plan.claims
    if not claims.tests or (len(claims.nominal_hz), len(claims.rates)) != (1, 1):
        raise UsageError("a plan is for one claim at one setting; give --level or --class, with --nominal and --rate")
    if claims.rates[0] < LOWEST_DYNAMIC_RATE:
        raise UsageError(f"--rate: playback needs {LOWEST_DYNAMIC_RATE} frames/s or more, to time each record's start")
    manifest = Manifest(
        gridproof_version=version("gridproof"),
        claims=claims,
        volts=plan.volts,
        amperes=plan.amperes,
        uncertainty_percent=plan.source.uncertainty_percent,
        channels=plan.channels,
        records=_laid_out(plan, Setting(claims.nominal_hz[0], claims.rates[0])),
    )
    seconds = sum(record.seconds for record in manifest.records)
    tell(f"{len(manifest.records)} records, {duration(seconds)} in all, from {_utc(plan.start_soc):%F %T} UTC")
    for record in manifest.records:
        _write_record(manifest, record, folder)
        tell(f"{folder / record.cfg}: {len(record.slots)} signals, {duration(record.seconds)}")
    with writing(folder / NAME) as (path,):
        path.write_text(manifest.model_dump_json(indent=1, exclude_none=True, by_alias=True) + "\n", encoding="utf-8")
    tell(f"After playing them: gridproof check CAPTURE --manifest {folder / NAME}")


def _laid_out(plan: Playback, setting: Setting) -> list[PlannedRecord]:
    records: list[PlannedRecord] = []
    start_soc = plan.start_soc
    for test in plan.claims.tests:
        accuracy_class = plan.claims.class_for(test)
        if accuracy_class is None or test is classes.LATENCY:
            continue
        slots: list[Slot] = []
        now_s = float(plan.lead_in_s)
        for point in test.points(accuracy_class, setting.nominal_hz, setting.frames_per_s, plan.claims.plan):
            slots.append(_slot(point, setting, plan.source.pace, start_soc, now_s))
            now_s = slots[-1].epoch_soc - start_soc + slots[-1].applied_s[1]
        if now_s > _LONGEST_RECORD_S:
            raise UsageError(f"{check_id(test)} would take {duration(now_s)}, too long for a record; use a faster rate")
        if slots:
            stem, seconds = f"{len(records) + 1:02}-{test.name.replace('.', '-')}", math.ceil(now_s) + 1
            records.append(
                PlannedRecord(
                    check=check_id(test),
                    cfg=f"{stem}.cfg",
                    irigb=f"{stem}.wav",
                    sha256={},
                    start_soc=start_soc,
                    seconds=seconds,
                    mark_soc=start_soc + plan.lead_in_s - _MARK_BEFORE_S,
                    slots=slots,
                )
            )
            start_soc += seconds
    return records


def _slot(point: Point, setting: Setting, pace: Pace, start_soc: int, now_s: float) -> Slot:
    settle_s = pace.settling_s(setting)
    zero_s = int(now_s) if point.start_s is None else math.ceil(now_s + settle_s - point.start_s)
    first_s = now_s - zero_s + settle_s if point.start_s is None else point.start_s
    last_s = first_s + pace.reading_s(point, setting)
    # The window of the last report reaches as far beyond its time tag as it reaches back.
    applied_s = now_s - zero_s, last_s + settle_s
    return Slot(signal=point.signal, epoch_soc=start_soc + zero_s, applied_s=applied_s, judged_s=(first_s, last_s))


def _samples(record: PlannedRecord, nominal_hz: int) -> Floats:
    """In per unit: a row for each of the three voltages, then for the three currents."""
    sample_hz = SAMPLES_PER_CYCLE * nominal_hz
    second = Signal(nominal_hz, nominal_hz).sample(np.arange(sample_hz) / sample_hz)
    samples = np.tile(second, (2, record.seconds))
    mark = (record.mark_soc - record.start_soc) * sample_hz
    samples[:, mark : mark + sample_hz] *= MARK_PU
    for slot in record.slots:
        zero = (slot.epoch_soc - record.start_soc) * sample_hz
        first, end = (round(each * sample_hz) for each in slot.applied_s)
        waves = slot.signal.sample(np.arange(first, end) / sample_hz)
        samples[:, zero + first : zero + end] = np.vstack([waves, waves * slot.signal.current_gain])
    return samples


def _write_record(manifest: Manifest, record: PlannedRecord, folder: Path) -> None:
    nominal_hz, start = manifest.setting.nominal_hz, _utc(record.start_soc)
    samples, sample_hz = _samples(record, nominal_hz), SAMPLES_PER_CYCLE * nominal_hz
    steps_pu = np.abs(samples).max(axis=1) / _FULL_SCALE
    inputs = [(kind, phase, unit, rated) for kind, unit, rated in _inputs(manifest) for phase in "ABC"]
    stamp, count = comtrade.Stamp(*start.timetuple()[:6]), samples.shape[1]
    config = comtrade.Config(
        station_name="Gridproof",
        rec_dev_id=record.check,
        revision=1999,
        analogs=tuple(
            comtrade.AnalogChannel(kind + phase, phase, uu=unit, a=float(rated * step), ps="S")
            for (kind, phase, unit, rated), step in zip(inputs, steps_pu, strict=True)
        ),
        lf_hz=nominal_hz,
        rates=(comtrade.Rate(sample_hz, count),),
        start=stamp,
        trigger=stamp,
        ft=comtrade.DataType.BINARY,
    )
    numbers, stored = np.arange(count), np.rint(samples.T / steps_pu).astype(np.int16)
    made = comtrade.Record(config, numbers + 1, np.rint(numbers * 1e6 / sample_hz), stored, np.zeros((count, 0), "<u2"))
    files = {(folder / record.cfg).with_suffix(f".{kind}"): data for kind, data in comtrade.write(made).items()}
    with writing(*files) as paths:
        for path, data in zip(paths, files.values(), strict=True):
            path.write_bytes(data)
    frames = ((symbols, None) for symbols in irigb.Clock().symbols(start, record.seconds))
    write_waveform(folder / record.irigb, frames, record.seconds, _IRIGB)
    for path in (*files, folder / record.irigb):
        with path.open("rb") as file:
            record.sha256[path.name] = hashlib.file_digest(file, "sha256").hexdigest()


def _inputs(manifest: Manifest) -> list[tuple[str, str, float]]:
    return [("V", "V", manifest.volts), ("I", "A", manifest.amperes)]


def _utc(soc: int) -> datetime:
    return datetime.fromtimestamp(soc, UTC)
