"""Writes a planned record as COMTRADE for a relay test set, with IRIG-B for the same seconds."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof.playback.manifest import Manifest, PlannedRecord
from gridproof.playback.samples import seconds_of
from gridproof.targets.files import writing
from gridproof_reference import comtrade, irigb
from gridproof_reference.phasor.signals import Floats
from gridproof_reference.waveforms import modulation

_IRIGB = modulation.Signal("am", 48_000)
_FULL_SCALE = 32_000


def write_record(manifest: Manifest, record: PlannedRecord, sample_hz: int, cfg: Path, wav: Path) -> list[Path]:
    """Returns the files that it wrote."""
    nominal_hz, start = manifest.setting.nominal_hz, datetime.fromtimestamp(record.start_soc, UTC)

    def samples_pu() -> Iterator[Floats]:
        for second in seconds_of(record, nominal_hz, sample_hz):
            yield np.vstack([second.voltages_pu, second.voltages_pu * second.current_gain])

    steps_pu = np.max([np.abs(each).max(axis=1) for each in samples_pu()], axis=0) / _FULL_SCALE
    kinds = ("V", "V", manifest.volts), ("I", "A", manifest.amperes)
    inputs = [(kind, phase, unit, rated) for kind, unit, rated in kinds for phase in "ABC"]
    stamp = comtrade.Stamp(*start.timetuple()[:6])
    config = comtrade.Config(
        station_name="Gridproof",
        rec_dev_id=record.check,
        revision=1999,
        analogs=tuple(
            comtrade.AnalogChannel(kind + phase, phase, uu=unit, a=float(rated * step), ps="S")
            for (kind, phase, unit, rated), step in zip(inputs, steps_pu, strict=True)
        ),
        lf_hz=nominal_hz,
        rates=(comtrade.Rate(sample_hz, sample_hz * record.seconds),),
        start=stamp,
        trigger=stamp,
        ft=comtrade.DataType.BINARY,
    )
    dat, no_status = cfg.with_suffix(".dat"), np.zeros((sample_hz, 0), "<u2")
    with writing(cfg, dat) as (unfinished_cfg, unfinished_dat), unfinished_dat.open("wb") as file:
        for second, samples in enumerate(samples_pu()):
            numbers, stored = second * sample_hz + np.arange(sample_hz), np.rint(samples.T / steps_pu).astype(np.int16)
            part = comtrade.Record(config, numbers + 1, np.rint(numbers * 1e6 / sample_hz), stored, no_status)
            files = comtrade.write(part)
            file.write(files["dat"])
        unfinished_cfg.write_bytes(files["cfg"])
    frames = ((symbols, None) for symbols in irigb.Clock().symbols(start, record.seconds))
    write_waveform(wav, frames, record.seconds, _IRIGB)
    return [cfg, dat, wav]
