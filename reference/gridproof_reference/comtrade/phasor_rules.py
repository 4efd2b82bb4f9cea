"""The schema for phasor data of C37.111-2013 Annex H, and a configuration held against it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from gridproof_reference.comtrade.lines import REAL
from gridproof_reference.comtrade.record import AnalogChannel, Config, DataType
from gridproof_reference.comtrade.report import Report, quoted
from gridproof_reference.comtrade.rules import FileRule
from gridproof_reference.comtrade.stamps import offset_minutes
from gridproof_reference.findings import Severity

SCOPE = "phasor records"
WORD = 16
FREQUENCY, ROCOF, UNUSED = "Frequency", "df/dt", "(UNUSED)"
FREQUENCY_STEP_HZ, ROCOF_STEP_HZ_S = 0.001, 0.01
# H.3.2, bit 0 first.
TIME_QUALITY_BITS = (
    *(f"TQ_{name}" for name in ("CNT0", "CNT1", "CNT2", "CNT3", "LSPND", "LSOCC", "LSDIR", "RSV")),
    *(f"RESV{number}" for number in range(1, 9)),
)
STAT_BITS = (
    "TRG1", "TRG2", "TRG3", "TRG4", "UNLK1", "UNLK2", "SEC1", "SEC2",
    "SEC3", "SEC4", "CFGCH", "PMUTR", "SORT", "SYNC", "PMUERR", "DTVLD",
)  # fmt: skip
_PHASE = "[ABCRST123PNZ0+-]"
_KEY_WORD = re.compile(r"\b(Vref|Vnom|Inom)(\s*=\S*)")


def _rule(rule_id: str, clause: str, requirement: str, severity: Severity = Severity.FAIL) -> FileRule:
    return FileRule(rule_id, f"C37.111-2013 {clause}", requirement, SCOPE, severity)


# fmt: off
REVISION = _rule("comtrade.phasor.revision", "H.1.2", "A phasor record is of the 1999 revision or later.")
PAIRS = _rule("comtrade.phasor.pairs", "H.2.1",
    "A phasor is two successive channels of one name: r then i, or m then a.")
NAMES = _rule("comtrade.phasor.names", "H.2.2", "An analog channel is named station:channel, with no other colon.")
UNIQUE = _rule("comtrade.phasor.unique-names", "H.2.2", "Only the two channels of a phasor share a name.")
PHASE = _rule("comtrade.phasor.phase", "H.2.2", "The phase of a phasor, where given, is one that the schema lists.")
KEY_WORDS = _rule("comtrade.phasor.key-words", "H.2.2",
    "Vref, Vnom and Inom are on a phasor's first channel, and Vref names another.")
FREQUENCY_SCALE = _rule("comtrade.phasor.frequency-scale", "H.2.2",
    "Counts of frequency are 0.001 Hz from nominal, and of df/dt 0.01 Hz/s.", Severity.WARN)
TIME_QUALITY = _rule("comtrade.phasor.time-quality", "H.3.2",
    "The first 16 status channels are time quality and 8 reserved bits.")
STAT = _rule("comtrade.phasor.stat", "H.3.2",
    "The 16 bits of each station's STAT follow time quality, named after the station.")
LINE_FREQUENCY = _rule("comtrade.phasor.line-frequency", "H.4", "The line frequency is 50 or 60.", Severity.WARN)
UTC = _rule("comtrade.phasor.utc", "H.4", "Times are in UTC.", Severity.WARN)
# fmt: on
RULES = (REVISION, PAIRS, NAMES, UNIQUE, PHASE, KEY_WORDS, FREQUENCY_SCALE, TIME_QUALITY, STAT, LINE_FREQUENCY, UTC)


def phasor_pairs(config: Config) -> list[int]:
    """The position of each phasor's first channel."""
    return _pairs(config.analogs)


def _pairs(analogs: Sequence[AnalogChannel]) -> list[int]:
    return [
        index
        for index, (first, second) in enumerate(pairwise(analogs))
        if (first.ch_id, first.ph[:-1]) == (second.ch_id, second.ph[:-1])
        and first.ph[-1:] + second.ph[-1:] in ("ri", "ma")
    ]


def is_part_of_phasor(channel: AnalogChannel) -> bool:
    return bool(re.fullmatch(f"{_PHASE}[rima]", channel.ph))


def split_name(ch_id: str) -> tuple[str, str]:
    station, _, name = ch_id.partition(":")
    return station.strip(), name.strip()


def stat_stations(config: Config) -> list[str]:
    """The stations whose whole STAT follows the time quality word, in order."""
    stations = []
    for start in range(WORD, len(config.statuses), WORD):
        names = [each.ch_id for each in config.statuses[start : start + WORD]]
        station = names[0].removesuffix(f"_{STAT_BITS[0]}")
        if names != [f"{station}_{bit}" for bit in STAT_BITS]:
            break
        stations.append(station.strip())
    return stations


def has_time_quality(config: Config) -> bool:
    return tuple(each.ch_id for each in config.statuses[:WORD]) == TIME_QUALITY_BITS


def _names_time_quality(config: Config) -> bool:
    return any(each.ch_id in TIME_QUALITY_BITS[:8] for each in config.statuses)


def follows_annex_h(config: Config) -> bool:
    """No field declares the schema, so it is told by its own channel names."""
    return _names_time_quality(config) or any(":" in config.analogs[index].ch_id for index in phasor_pairs(config))


def check_phasor_record(config: Config, report: Report) -> None:
    """Add the findings of Annex H, if the record follows it. Without time quality that is in doubt: they only warn."""
    if follows_annex_h(config):
        report.examined[SCOPE] += 1
        doubtful = not _names_time_quality(config)
        for rule, detail, line, field in (*_record_breaches(config), *_analog_breaches(config)):
            report.add(rule, detail, line, field, lenient=doubtful or _is_arguable(config, rule, line))


def has_key_words(config: Config) -> bool:
    return any(_KEY_WORD.search(channel.ccbm) for channel in config.analogs)


def _drops_reserved_channels(config: Config) -> bool:
    """H.3.1 lets ASCII data leave out unused channels, and does not say whether the reserved ones are such."""
    names = tuple(each.ch_id for each in config.statuses)
    has_reserved = any(name in TIME_QUALITY_BITS[8:] for name in names)
    return config.ft is DataType.ASCII and names[:7] == TIME_QUALITY_BITS[:7] and not has_reserved


def _is_arguable(config: Config, rule: FileRule, line: int | None) -> bool:
    """H.2.2 fixes only the start of a phasor's name: other names, and a colon in the station's, are a "should"."""
    if rule in (TIME_QUALITY, STAT):
        return _drops_reserved_channels(config)
    if rule not in (NAMES, PAIRS, KEY_WORDS) or line is None:
        return False
    index, channel = line - 3, config.analogs[line - 3]
    if rule is NAMES:
        return ":" in channel.ch_id or not re.fullmatch(f"{_PHASE}?[rima]", channel.ph)
    if rule is KEY_WORDS and {index, index - 1} & set(phasor_pairs(config)):
        return False
    # What is added after an underscore may differ between the two channels.
    near = [
        replace(each, ch_id=each.ch_id.rpartition("_")[0]) for each in config.analogs[max(index - 1, 0) : index + 2]
    ]
    return any(":" in near[first].ch_id for first in _pairs(near))


_Breaches = Iterator[tuple[FileRule, str, int | None, str]]


def _record_breaches(config: Config) -> _Breaches:
    first_status = 3 + len(config.analogs)
    if config.revision == 1991:
        yield REVISION, "it is of 1991, not 1999 or later", 1, "rev_year"
    if config.lf_hz not in (50, 60):
        yield (
            LINE_FREQUENCY,
            f"it is {config.lf_hz or 'not given'}, not 50 or 60",
            first_status + len(config.statuses),
            "lf",
        )
    if offset_minutes(config.time_code):
        yield UTC, f"time_code is {quoted(config.time_code or '')}, not UTC", None, "time_code"
    names = [each.ch_id for each in config.statuses[:WORD]] + [""] * WORD
    for index, (name, wanted) in enumerate(zip(names, TIME_QUALITY_BITS, strict=False)):
        if name != wanted:
            yield (
                TIME_QUALITY,
                f"status channel {index + 1} is {quoted(name)}, not {wanted}",
                first_status + index,
                "ch_id",
            )
    with_stat = stat_stations(config)
    phasor_names = (config.analogs[index].ch_id for index in phasor_pairs(config))
    for station in dict.fromkeys(split_name(name)[0] for name in phasor_names if ":" in name):
        if station not in (split_name(each)[0] for each in with_stat):
            line = first_status + WORD * (1 + len(with_stat))
            yield (
                STAT,
                f"station {quoted(station)} has no 16 channels from _TRG1 to _DTVLD in their place",
                line,
                "ch_id",
            )


def _analog_breaches(config: Config) -> _Breaches:
    firsts = set(phasor_pairs(config))
    uses: Counter[str] = Counter()
    for index, channel in enumerate(config.analogs):
        line, name = index + 3, quoted(channel.ch_id)
        if channel.ch_id.count(":") != 1:
            yield NAMES, f"the name is {name}, not station:channel with one colon", line, "ch_id"
        if index - 1 not in firsts:
            uses[channel.ch_id] += 1
            if uses[channel.ch_id] > 1:
                yield UNIQUE, f"{name} is used again", line, "ch_id"
            if index not in firsts and is_part_of_phasor(channel):
                yield PAIRS, f"{name}, with ph {channel.ph}, has no partner in its place", line, "ph"
        if index in firsts and not re.fullmatch(f"{_PHASE}?.", channel.ph):
            yield PHASE, f"ph is {quoted(channel.ph)}, which names no phase or sequence", line, "ph"
        for word, rest in _KEY_WORD.findall(channel.ccbm):
            if fault := _key_word_fault(word, rest, index, firsts):
                yield KEY_WORDS, f"{quoted(word + rest)} {fault}", line, "ccbm"
        scales = {FREQUENCY: (FREQUENCY_STEP_HZ, (50, 60)), ROCOF: (ROCOF_STEP_HZ_S, (0,))}
        # Reals need no scale, and ASCII of 2013 may hold them.
        reals = config.ft is DataType.FLOAT32 or (config.ft, config.revision) == (DataType.ASCII, 2013)
        scale = scales.get(split_name(channel.ch_id)[1])
        if scale and not reals and (channel.a != scale[0] or channel.b not in scale[1]):
            due = f"{scale[0]:g} and {' or '.join(map(str, scale[1]))}"
            yield FREQUENCY_SCALE, f"{name} has a = {channel.a:g} and b = {channel.b:g}, not {due}", line, "a"


def _key_word_fault(word: str, rest: str, index: int, firsts: set[int]) -> str | None:
    if not re.fullmatch(r"=\d{1,6}" if word == "Vref" else f"={REAL.pattern}", rest):
        return "is not the key word, an equal sign and a number, without spaces"
    if index not in firsts:
        return "is not on the first channel of a phasor"
    if word == "Vref" and (int(rest[1:]) - 1 not in firsts or int(rest[1:]) - 1 == index):
        return "does not name the first channel of another phasor"
    return None
