"""Bugs of WWVB generators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gridproof.formats.timecodes.emulator.generator import Scene, in_scenes, in_signal
from gridproof_reference.timecode.cells import written
from gridproof_reference.waveforms.modulation import Signal
from gridproof_reference.wwvb import Broadcast, am, pm, rules
from gridproof_vectors.timecodes import flipped


def _in_am(scene: Scene, change: Callable[[str], str]) -> Scene:
    return [(change(symbols), bits) for symbols, bits in scene]


def _in_time_frames(scene: Scene, change: Callable[[str], str]) -> Scene:
    return [(each, change(bits) if bits and pm.SYNC.read(bits) == pm.SYNC_T else bits) for each, bits in scene]


def _drops_a_second(scene: Scene) -> Scene:
    """Leaves second 44 out of a minute."""
    return [*scene[:1], (scene[1][0][:44] + scene[1][0][45:], None), *scene[2:]]


def _no_marker_29(scene: Scene) -> Scene:
    """Sends a 0 for the marker in second 29."""
    return _in_am(scene, lambda each: each[:29] + "0" + each[30:])


def _uses_second_54(scene: Scene) -> Scene:
    """Sets second 54."""
    return _in_am(scene, lambda each: flipped(each, 54))


def _binary_minutes(scene: Scene) -> Scene:
    """Sends the minute in binary, not BCD."""
    return _in_am(scene, lambda each: written(each, {am.MINUTE._replace(bcd=False): am.MINUTE.read(each) or 0}))


def _no_leap_years(scene: Scene) -> Scene:
    """Never sets the leap year bit."""
    return _in_am(scene, lambda each: written(each, {am.LEAP_YEAR: 0}))


def _dut1_follows_the_minute(scene: Scene) -> Scene:
    """Lets the lowest bit of the minute into DUT1."""
    return _in_am(scene, lambda each: each[:43] + each[8] + each[44:])


def _short_sync_word(scene: Scene) -> Scene:
    """Takes the sync word from section 6, which lacks a digit."""
    return _in_time_frames(scene, lambda bits: written(bits, {pm.SYNC: 0b001110101000}))


def _parity_reversed(scene: Scene) -> Scene:
    """Sends time_par[0] first."""
    return _in_time_frames(scene, lambda bits: bits[:13] + bits[17:12:-1] + bits[18:])


def _no_dst_next(scene: Scene) -> Scene:
    """Leaves dst_next at 0."""
    return _in_time_frames(scene, lambda bits: written(bits, {pm.DST_NEXT: 0}))


def _pm_a_minute_ahead(scene: Scene) -> Scene:
    """Names the coming minute in PM."""
    return _in_time_frames(scene, lambda bits: written(bits, pm.time_values((pm.TIME.read(bits) or 0) + 1)))


def _symbol_backwards(scene: Scene) -> Scene:
    """Sends each minute of a six-minute symbol from its end."""
    return [(each, bits[::-1] if bits and pm.sync_of(bits)[1] else bits) for each, bits in scene]


def _repeats_a_minute(scene: Scene) -> Scene:
    """Sends a minute twice."""
    return [*scene[:2], *scene[1:]]


def _dst_in_one_step(scene: Scene) -> Scene:
    """Turns both DST bits at once."""
    return _in_am(scene, lambda each: each[:58] + each[57] + each[59:])


def _rule_of_2006(scene: Scene) -> Scene:
    """Announces DST for April."""
    return _in_time_frames(scene, lambda bits: written(bits, {pm.DST_NEXT: 0b000010}))


def _warning_stays(scene: Scene) -> Scene:
    """Keeps the leap second warning into the next month."""
    return _in_am(scene, lambda each: each[:56] + scene[0][0][56] + each[57:])


def _no_second_60(scene: Scene) -> Scene:
    """Announces an added second, and sends none."""
    return [(each[:60], bits and bits[:60]) for each, bits in scene]


def _dut1_stays(scene: Scene) -> Scene:
    """Keeps DUT1 through a leap second."""
    return _in_am(scene, lambda each: each[:36] + scene[0][0][36:44] + each[44:])


def _week_rollover(scene: Scene) -> Scene:
    """Sends the time of 1024 weeks ago."""
    return list(Broadcast().minutes(datetime.now(UTC) - timedelta(weeks=1024), len(scene)))


def _long_zeros(signal: Signal) -> Signal:
    """Holds a 0 low for 300 ms."""
    return replace(signal, widths={**signal.widths, "0": 0.3})


def _shallow(signal: Signal) -> Signal:
    """Drops the power by 10 dB, not 17."""
    return replace(signal, amplitude_ratio=3.16)


def _runs_slow(signal: Signal) -> Signal:
    """Runs 0.3 % slow."""
    return replace(signal, skew_ppm=-3000)


_ALL = (
    in_scenes(rules.LENGTH.id, _drops_a_second),
    in_scenes(rules.MARKERS.id, _no_marker_29),
    in_scenes(rules.ZEROS.id, _uses_second_54),
    in_scenes(rules.RANGES.id, _binary_minutes),
    in_scenes(rules.LEAP_YEAR.id, _no_leap_years),
    in_scenes(rules.DUT1_STEADY.id, _dut1_follows_the_minute, "warn"),
    in_scenes(rules.SYNC.id, _short_sync_word),
    in_scenes(rules.PARITY.id, _parity_reversed),
    in_scenes(rules.WORDS.id, _no_dst_next),
    in_scenes(rules.AGREEMENT.id, _pm_a_minute_ahead),
    in_scenes(rules.SIX_MINUTE.id, _symbol_backwards),
    in_scenes(rules.CONTINUITY.id, _repeats_a_minute),
    in_scenes(rules.DST_SEQUENCE.id, _dst_in_one_step),
    in_scenes(rules.DST_CALENDAR.id, _rule_of_2006, "warn"),
    in_scenes(rules.LEAP_WARNING.id, _warning_stays),
    in_scenes(rules.LEAP_SECOND.id, _no_second_60),
    in_scenes(rules.DUT1_STEP.id, _dut1_stays, "warn"),
    in_scenes(rules.ROLLOVER.id, _week_rollover, "warn"),
    in_signal(rules.PULSE_WIDTH.id, "envelope", _long_zeros),
    in_signal(rules.AMPLITUDE_RATIO.id, "envelope", _shallow, "warn"),
    in_signal(rules.RATE.id, "envelope", _runs_slow, "warn"),
)
FAULTS = {fault.name: fault for fault in _ALL}
