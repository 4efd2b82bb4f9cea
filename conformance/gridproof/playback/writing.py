"""Writes a plan as files, one record for each test, and a manifest."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.duration import duration
from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof.accuracy.sampled_values.stream import SvStream
from gridproof.accuracy.sampling import carried, sampling_remarks
from gridproof.accuracy.signal_bench import Pace, Setting
from gridproof.core.errors import UsageError
from gridproof.core.text import counted
from gridproof.core.version import VERSION
from gridproof.formats.c37118.pmu.profile import Source
from gridproof.playback.comtrade_files import write_record
from gridproof.playback.manifest import NAME, Manifest, PlannedRecord, Slot
from gridproof.playback.sv_files import packet_size, write_pcap
from gridproof.targets.files import writing
from gridproof_reference.phasor import classes
from gridproof_reference.phasor.estimators import SAMPLES_PER_CYCLE
from gridproof_reference.phasor.plans import LOWEST_DYNAMIC_RATE, Point

_MARK_BEFORE_S = 3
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
    sample_hz: int | None = None
    """Of COMTRADE records, if not the usual one."""
    sv: SvKeys | None = None
    """If given, the records are pcap files of this stream."""


def write_plan(plan: Playback, folder: Path, tell: Callable[[str], None]) -> None:
    claims = plan.claims
    if not claims.tests or (len(claims.nominal_hz), len(claims.rates)) != (1, 1):
        raise UsageError("a plan is for one claim at one setting; give --level or --class, with --nominal and --rate")
    if claims.rates[0] < LOWEST_DYNAMIC_RATE:
        raise UsageError(f"--rate: playback needs {LOWEST_DYNAMIC_RATE} frames/s or more, to time each record's start")
    setting, uncertainty_percent = Setting(claims.nominal_hz[0], claims.rates[0]), plan.source.uncertainty_percent
    stream, sample_hz = None, plan.sample_hz or SAMPLES_PER_CYCLE * setting.nominal_hz
    if plan.sv:
        primaries = Primaries(plan.volts, plan.amperes)
        stream = SvStream(plan.sv, primaries, setting.nominal_hz)
        sample_hz = stream.rate.sample_hz
        uncertainty_percent = max(uncertainty_percent or 0, primaries.rounding_percent)
    manifest = Manifest(
        gridproof_version=VERSION,
        claims=claims,
        volts=plan.volts,
        amperes=plan.amperes,
        uncertainty_percent=uncertainty_percent,
        sample_hz=sample_hz,
        channels=plan.channels,
        records=_laid_out(plan, setting, sample_hz),
    )
    seconds = sum(record.seconds for record in manifest.records)
    tell(f"{len(manifest.records)} records, {duration(seconds)} in all, from {_utc(plan.start_soc):%F %T} UTC")
    if stream:
        size_mb = seconds * stream.rate.frames_per_s * packet_size(stream) / 1e6
        tell(f"Sampled Values, rated {plan.volts:g} V and {plan.amperes:g} A: {size_mb:.0f} MB")
    for remark in sampling_remarks({setting.nominal_hz: sample_hz}).values():
        tell(remark)
    for record in manifest.records:
        _write_record(manifest, record, stream, sample_hz, folder)
        tell(f"{folder / record.file}: {counted(len(record.slots), 'signal')}, {duration(record.seconds)}")
    with writing(folder / NAME) as (path,):
        path.write_text(manifest.model_dump_json(indent=1, exclude_none=True, by_alias=True) + "\n", encoding="utf-8")
    tell(f"After playing them: gridproof check CAPTURE --manifest {folder / NAME}")


def _laid_out(plan: Playback, setting: Setting, sample_hz: int) -> list[PlannedRecord]:
    records: list[PlannedRecord] = []
    start_soc = plan.start_soc
    for test in plan.claims.tests:
        accuracy_class = plan.claims.class_for(test)
        if accuracy_class is None or test is classes.LATENCY:
            continue
        slots: list[Slot] = []
        now_s = float(plan.lead_in_s)
        points = test.points(accuracy_class, setting.nominal_hz, setting.frames_per_s, plan.claims.plan)
        for point in carried(points, sample_hz):
            slots.append(_slot(point, setting, plan.source.pace, start_soc, now_s))
            now_s = slots[-1].epoch_soc - start_soc + slots[-1].applied_s[1]
        if now_s > _LONGEST_RECORD_S and not plan.sv:
            raise UsageError(f"{check_id(test)} would take {duration(now_s)}, too long for a record; use a faster rate")
        if slots:
            stem, seconds = f"{len(records) + 1:02}-{test.name.replace('.', '-')}", math.ceil(now_s) + 1
            files = {"pcap": f"{stem}.pcap"} if plan.sv else {"cfg": f"{stem}.cfg", "irigb": f"{stem}.wav"}
            records.append(
                PlannedRecord(
                    check=check_id(test),
                    **files,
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


def _write_record(
    manifest: Manifest, record: PlannedRecord, stream: SvStream | None, sample_hz: int, folder: Path
) -> None:
    paths = [folder / record.file]
    if stream:
        write_pcap(paths[0], record, stream, manifest.setting.nominal_hz)
    else:
        assert record.irigb
        paths = write_record(manifest, record, sample_hz, paths[0], folder / record.irigb)
    for path in paths:
        with path.open("rb") as file:
            record.sha256[path.name] = hashlib.file_digest(file, "sha256").hexdigest()


def _utc(soc: int) -> datetime:
    return datetime.fromtimestamp(soc, UTC)
