"""Bugs of IRIG-B generators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gridproof.formats.timecodes.emulator.generator import Scene, in_scenes, in_signal
from gridproof_reference.irigb import Clock, frames, rules
from gridproof_reference.timecode.cells import Field, written
from gridproof_reference.waveforms.modulation import Signal
from gridproof_vectors.timecodes import flipped


def _changed(scene: Scene, change: Callable[[str], str]) -> Scene:
    """The parity stays right, so that each fault is only what it says."""
    return [(frames.with_parity(change(symbols)), None) for symbols, _ in scene]


def _stuck(scene: Scene, values: dict[Field, int]) -> Scene:
    return _changed(scene, lambda each: written(each, values))


def _drops_a_cell(scene: Scene) -> Scene:
    """Leaves cell 45 out of a frame."""
    return [*scene[:2], (scene[2][0][:45] + scene[2][0][46:], None), *scene[3:]]


def _no_marker_49(scene: Scene) -> Scene:
    """Sends a 0 for the marker in cell 49."""
    return _changed(scene, lambda each: each[:49] + "0" + each[50:])


def _uses_cell_14(scene: Scene) -> Scene:
    """Sets the cell between the digits of the minute."""
    return _changed(scene, lambda each: flipped(each, 14))


def _days_from_zero(scene: Scene) -> Scene:
    """Sends day 0."""
    return _stuck(scene, {frames.DAY: 0})


def _binary_seconds_in_utc(scene: Scene) -> Scene:
    """Counts the binary seconds from midnight UTC, while the BCD time is local."""
    return _changed(scene, lambda each: written(each, {frames.SBS: ((frames.SBS.read(each) or 0) + 25_200) % 86_400}))


def _skips_a_second(scene: Scene) -> Scene:
    """Leaves a frame out."""
    return [scene[0], *scene[2:]]


def _parity_of_time_only(scene: Scene) -> Scene:
    """Leaves the year and the control bits out of the parity."""
    return [(written(each, {frames.PARITY: each.count("1", 1, 50) % 2}), None) for each, _ in scene]


def _quality_12(scene: Scene) -> Scene:
    """Sends a time quality that has no meaning."""
    return _stuck(scene, {frames.QUALITY: 12})


def _standard_offset_all_year(scene: Scene) -> Scene:
    """Keeps the offset through a change of DST."""
    return _stuck(scene, {frames.HALF_HOURS: 14})


def _no_leap_warning(scene: Scene) -> Scene:
    """Never sets LSP."""
    return _stuck(scene, {frames.LSP: 0})


def _no_offset(scene: Scene) -> Scene:
    """Codes local time with an offset of 0, so that its leap seconds are not at midnight UTC."""
    return _stuck(scene, {frames.SIGN: 0, frames.HALF_HOURS: 0})


def _no_dst_warning(scene: Scene) -> Scene:
    """Never sets DSP."""
    return _stuck(scene, {frames.DSP: 0})


def _dst_bit_inverted(scene: Scene) -> Scene:
    """Sets the DST bit in standard time."""
    return _changed(scene, lambda each: flipped(each, *frames.DST.cells))


def _week_rollover(scene: Scene) -> Scene:
    """Sends the time of 1024 weeks ago."""
    return [(each, None) for each in Clock().symbols(datetime.now(UTC) - timedelta(weeks=1024), len(scene))]


def _short_markers(signal: Signal) -> Signal:
    """Holds a marker high for 7 ms."""
    return replace(signal, widths={**signal.widths, "M": 0.7})


def _two_to_one(signal: Signal) -> Signal:
    """Modulates at 2 to 1."""
    return replace(signal, amplitude_ratio=2)


def _runs_fast(signal: Signal) -> Signal:
    """Runs 0.3 % fast."""
    return replace(signal, skew_ppm=3000)


_ALL = (
    in_scenes(rules.LENGTH.id, _drops_a_cell),
    in_scenes(rules.MARKERS.id, _no_marker_49),
    in_scenes(rules.ZEROS.id, _uses_cell_14),
    in_scenes(rules.RANGES.id, _days_from_zero),
    in_scenes(rules.SBS.id, _binary_seconds_in_utc),
    in_scenes(rules.CONTINUITY.id, _skips_a_second),
    in_scenes(rules.PARITY.id, _parity_of_time_only),
    in_scenes(rules.QUALITY.id, _quality_12, "warn"),
    in_scenes(rules.OFFSET.id, _standard_offset_all_year),
    in_scenes(rules.LEAP_PENDING.id, _no_leap_warning),
    in_scenes(rules.LEAP_TIME.id, _no_offset),
    in_scenes(rules.DST_PENDING.id, _no_dst_warning),
    in_scenes(rules.DST_STEP.id, _dst_bit_inverted),
    in_scenes(rules.ROLLOVER.id, _week_rollover, "warn"),
    in_signal(rules.PULSE_WIDTH.id, "level", _short_markers),
    in_signal(rules.AMPLITUDE_RATIO.id, "am", _two_to_one, "warn"),
    in_signal(rules.RATE.id, "level", _runs_fast, "warn"),
)
FAULTS = {fault.name: fault for fault in _ALL}
