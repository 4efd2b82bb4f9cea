"""A stream's configuration, values and state in words, for either view."""

from __future__ import annotations

import cmath
import math
from datetime import UTC, datetime, timedelta

from gridproof.core.text import counted, printable
from gridproof.formats.c37118.watch.watcher import Watcher
from gridproof_reference.c37118 import Measurements, read_stat
from gridproof_reference.c37118.fields import Edition, TimeQuality, clock_error_bound_s
from gridproof_reference.c37118.frames import Config, clean_name
from gridproof_reference.c37118.scaling import PmuMeasurements

# Table 8, and from 2011 Table 6.
_DATA_ERRORS: dict[Edition, tuple[str, ...]] = {
    2005: ("valid", "PMU error", "invalid", "invalid, PMU error"),
    2011: ("valid", "PMU error", "test mode or absent data", "PMU error, do not use"),
}
_UNLOCKED = ("", "unlocked for 10 s", "unlocked for 100 s", "unlocked for over 1000 s")
_TIME_ERRORS = ("", "< 100 ns", "< 1 us", "< 10 us", "< 100 us", "< 1 ms", "< 10 ms", "> 10 ms or unknown")
_TRIGGERS = (
    "manual", "magnitude low", "magnitude high", "phase angle difference", "frequency high or low", "df/dt high",
    "reserved", "digital",
)  # fmt: skip


def name_of(name: str) -> str:
    return printable(clean_name(name))


def stat_in_words(stat: int, edition: Edition) -> str:
    fields = read_stat(stat, edition)
    words = [_DATA_ERRORS[edition][fields.data_error], "out of sync" if fields.sync_lost else "in sync"]
    if fields.unlocked_time_code:
        words.append(_UNLOCKED[fields.unlocked_time_code])
    if fields.time_error_code:
        words.append(f"time error {_TIME_ERRORS[fields.time_error_code]}")
    if fields.trigger:
        code = fields.trigger_reason
        words.append(f"trigger ({_TRIGGERS[code] if code < len(_TRIGGERS) else f'user code {code}'})")
    flags = {
        "sorted by arrival": fields.sorted_by_arrival,
        "configuration change": fields.config_change,
        "data modified": fields.data_modified,
    }
    return ", ".join([*words, *(word for word, is_set in flags.items() if is_set)])


def config_in_words(config: Config) -> str:
    rate = f"{config.data_rate} frames/s" if config.data_rate >= 0 else f"a frame every {-config.data_rate} s"
    parts = [
        f"IDCODE {config.idcode}",
        name_of(config.pmus[0].station) if len(config.pmus) == 1 else counted(len(config.pmus), "PMU"),
        *(f"{hz} Hz" for hz in sorted({pmu.nominal_hz for pmu in config.pmus})),
        rate,
        counted(sum(len(pmu.phasors) for pmu in config.pmus), "phasor"),
        counted(sum(len(pmu.analogs) for pmu in config.pmus), "analog"),
        counted(sum(len(pmu.digitals) for pmu in config.pmus), "digital word"),
        f"TIME_BASE {config.counts_per_second}",
    ]
    return ", ".join(parts)


def time_in_words(values: Measurements) -> str:
    fraction_s = float(values.fraction_s[0])
    stamp = datetime.fromtimestamp(int(values.soc[0]) + (fraction_s if math.isfinite(fraction_s) else 0), UTC)
    quality = int(values.time_quality[0])
    bound_s = clock_error_bound_s(quality)
    named = {0.0: "clock locked", math.inf: "clock failed", None: "undefined time quality"}
    words = [f"{stamp:%Y-%m-%d %H:%M:%S}.{stamp.microsecond // 1000:03} UTC"]
    words.append(named.get(bound_s) or f"clock unlocked, within {bound_s:g} s")
    if quality & TimeQuality.LEAP_PENDING:
        words.append("leap second pending")
    return ", ".join(words)


def channels_of(pmu: PmuMeasurements) -> list[tuple[str, str]]:
    """The name and value of each phasor, analog and digital word."""
    config, channels = pmu.config, []
    for index, phasor in enumerate(pmu.phasors[0].tolist()):
        channel = config.phasors[index]
        unit = "A" if channel.is_current else "V"
        value = f"{abs(phasor):.7g} {unit} at {math.degrees(cmath.phase(phasor)):+z7.2f} deg"
        channels.append((name_of(channel.name), "absent" if cmath.isnan(phasor) else value))
    for index, analog in enumerate(pmu.analogs[0].tolist()):
        channels.append((name_of(config.analogs[index].name), f"{analog:.7g}"))
    channels += [(f"digital {number}", f"{word:016b}") for number, word in enumerate(pmu.digitals[0].tolist(), 1)]
    return channels


def frequency_of(pmu: PmuMeasurements) -> str:
    return "absent" if math.isnan(hz := pmu.frequency_hz[0]) else f"{hz:.4f} Hz"


def rocof_of(pmu: PmuMeasurements) -> str:
    return "absent" if math.isnan(hz_s := pmu.rocof_hz_s[0]) else f"{hz_s:+.3f} Hz/s"


def flow_in_words(watcher: Watcher) -> str:
    stream = watcher.stream
    parts = [counted(stream.data_count, "frame")]
    rate = stream.measure_rate()
    if not watcher.trouble and not math.isnan(rate):
        parts.append(f"{rate:.4g} frames/s measured")
    if not watcher.trouble and stream.delays.count:
        parts.append(f"delay {1e3 * stream.delays.newest_s:.1f} ms")
    return ", ".join(parts)


def breaks_in_words(watcher: Watcher) -> str:
    changes = f"{counted(watcher.stream.config_changes, 'change')} of configuration"
    return f"{counted(watcher.reconnections, 'reconnection')}, {counted(watcher.silences, 'silence')}, {changes}"


def wait_in_words(watcher: Watcher) -> str:
    """Why there are no values to show, or nothing if there are."""
    stream = watcher.stream
    if watcher.trouble:
        return watcher.trouble
    if stream.audit.config is None:
        return "waiting for the configuration"
    return "" if stream.newest_row else "waiting for data that fits the configuration"


def elapsed_in_words(watcher: Watcher) -> str:
    return str(timedelta(seconds=int(watcher.elapsed_s)))
