"""The rules of the values in data frames, applied to a whole table of frames at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.fields import (
    ABSENT_INTEGER,
    MAX_ANGLE_COUNTS,
    Edition,
    Format,
    Stat,
    TimeQuality,
)
from gridproof_reference.c37118.frames import Config, clean_name
from gridproof_reference.c37118.layout import BlockColumns, DataTable
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.findings import Breach, Rule

# The integer format's own bound, which leaves room for pi rounded up.
_MAX_ANGLE_RAD = np.float32(3.1416)
_MAX_DEVIATION_HZ = 32.767
_TRANSIENT_HZ_S = 327.67
_OVER_100_US = 5 << 6
"""The least code for that time error in STAT."""
_STAT_FAULTS = {
    rules.STAT_RESERVED: "with some of the reserved bits 9-6 set",
    rules.TRIGGER_REASON: "a trigger with the reserved reason 6",
    rules.SYNC_FOLLOWS_UNLOCKED: "with bit 13 clear though bits 5-4 say that it has been unlocked for over 100 s",
    rules.SYNC_FOLLOWS_ERROR: "with bit 13 clear though bits 8-6 put the time error beyond 100 µs",
    rules.STAT_HEALTHY: "which marks its data as invalid or in error",
    rules.STAT_SORTING: "with bit 12 set",
    rules.SYNC_FOLLOWS_QUALITY: "with bit 13 clear though the time quality code is {code:X}",
}


def is_measuring_pmu(config: Config) -> bool:
    """False for a concentrator, whose time quality is its own and not that of its inputs."""
    return len(config.pmus) == 1 and config.pmus[0].idcode == config.idcode


def data_scopes(config: Config) -> set[Scope]:
    """The kinds of data frame that this configuration gives, whatever their values."""
    return {Scope.DATA, Scope.PMU_DATA} if is_measuring_pmu(config) else {Scope.DATA}


def value_scopes(table: DataTable) -> dict[Scope, NDArray[np.bool_]]:
    """For each kind of value in the table, the frames that have it in a block which STAT does not mark as bad."""
    found: dict[Scope, NDArray[np.bool_]] = {}
    for block in table.blocks:
        pmu, good = block.pmu, block.values["stat"] & Stat.DATA_ERROR == 0
        scopes = {Scope.FLOAT_DATA if pmu.format & Format.FLOAT_FREQ else Scope.INTEGER_DATA}
        if pmu.phasors:
            scopes.add(Scope.FLOAT_DATA if pmu.format & Format.FLOAT_PHASORS else Scope.INTEGER_DATA)
            if pmu.format & Format.POLAR:
                scopes.add(Scope.POLAR_DATA)
        for scope in scopes:
            found[scope] = found.get(scope, good) | good
    return found


def event_scopes(table: DataTable) -> dict[Scope, NDArray[np.bool_]]:
    """The frames that show an event. A rule about one proves nothing on the others."""
    triggered, unlocked = np.zeros((2, len(table.rows)), bool)
    for block in table.blocks:
        stat = block.values["stat"].astype(np.uint16)
        triggered |= stat & Stat.TRIGGER != 0
        unlocked |= (stat & (Stat.SYNC_LOST | Stat.UNLOCKED_TIME) != 0) | (stat & Stat.TIME_ERROR >= _OVER_100_US)
    found = {Scope.TRIGGERED: triggered, Scope.UNLOCKED: unlocked}
    if is_measuring_pmu(table.config):
        found[Scope.UNLOCKED_PMU] = unlocked | (table.rows["fracsec"] >> 24 & TimeQuality.CODE != 0)
    return found


def data_breaches(table: DataTable, edition: Edition) -> Iterator[Breach]:
    quality_code = table.rows["fracsec"] >> 24 & TimeQuality.CODE
    for block in table.blocks:
        stat = block.values["stat"].astype(np.uint16)
        yield from _stat_breaches(block, stat, quality_code, is_measuring_pmu(table.config), edition)
        claimed_good = stat & Stat.DATA_ERROR == 0
        yield from _phasor_breaches(block, claimed_good)
        yield from _frequency_breaches(block, claimed_good)


def _stat_breaches(
    block: BlockColumns, stat: NDArray[Any], quality_code: NDArray[Any], measuring: bool, edition: Edition
) -> Iterator[Breach]:
    def describe(rule: Rule, index: int) -> str:
        fault = _STAT_FAULTS[rule].format(code=quality_code[index])
        return f"PMU {block.pmu.idcode} has STAT {stat[index]:04X}, {fault}"

    in_sync = stat & Stat.SYNC_LOST == 0
    masks = [
        (rules.STAT_RESERVED, stat & (Stat.DATA_MODIFIED | Stat.TIME_ERROR) != 0),
        (rules.TRIGGER_REASON, stat & (Stat.TRIGGER | Stat.TRIGGER_REASON) == Stat.TRIGGER | 6),
        (rules.SYNC_FOLLOWS_UNLOCKED, in_sync & (stat & Stat.UNLOCKED_TIME >= 2 << 4)),
        (rules.SYNC_FOLLOWS_ERROR, in_sync & (stat & Stat.TIME_ERROR >= _OVER_100_US)),
    ]
    if measuring:
        masks += [
            (rules.STAT_HEALTHY, stat & Stat.DATA_ERROR != 0),
            (rules.STAT_SORTING, stat & Stat.SORTED_BY_ARRIVAL != 0),
            (rules.SYNC_FOLLOWS_QUALITY, in_sync & (quality_code != 0)),
        ]
    for rule, mask in masks:
        if rule.applies_to(edition):
            yield Breach(rule, mask, partial(describe, rule), block.offset)


def _phasor_breaches(block: BlockColumns, claimed_good: NDArray[np.bool_]) -> Iterator[Breach]:
    if not block.pmu.phasors:
        return
    phasors = block.values["phasors"]
    first, second = phasors["first"], phasors["second"]

    def breach(rule: Rule, wrong: NDArray[np.bool_], fault: str) -> Breach:
        def offset(index: int) -> int:
            return block.offset_of("phasors") + int(wrong[index].argmax()) * int(phasors.dtype.itemsize)

        def describe(index: int) -> str:
            channel = int(wrong[index].argmax())
            name = clean_name(block.pmu.phasors[channel].name)
            pair = f"({first[index, channel]:g}, {second[index, channel]:g})"
            return f"phasor {name!r} of PMU {block.pmu.idcode} is {pair}, {fault}"

        mask = wrong.any(axis=1) & claimed_good if wrong.any() else np.zeros(len(wrong), bool)
        return Breach(rule, mask, describe, offset)

    polar = block.pmu.format & Format.POLAR
    if block.pmu.format & Format.FLOAT_PHASORS:
        not_finite = ~(np.isfinite(first) & np.isfinite(second))
        yield breach(rules.FLOAT_VALUES, not_finite | (first < 0) if polar else not_finite, "which is no measurement")
        if polar:
            yield breach(rules.ANGLE_RANGE, np.abs(second) > _MAX_ANGLE_RAD, "with an angle outside ±3.1416 rad")
    elif polar:
        beyond = (second > MAX_ANGLE_COUNTS) | (second < -MAX_ANGLE_COUNTS)
        yield breach(rules.ANGLE_RANGE, beyond, f"with an angle outside ±{MAX_ANGLE_COUNTS} counts")
    else:
        yield breach(rules.INTEGER_RANGE, (first == ABSENT_INTEGER) | (second == ABSENT_INTEGER), "outside ±32767")


def _frequency_breaches(block: BlockColumns, claimed_good: NDArray[np.bool_]) -> Iterator[Breach]:
    def breach(rule: Rule, field: str, wrong: Callable[[NDArray[Any]], Any], fault: str) -> Breach:
        values = block.values[field]
        return Breach(
            rule,
            wrong(values) & claimed_good,
            lambda i: f"{field.upper()} of PMU {block.pmu.idcode} is {round(float(values[i]), 6):zg}, {fault}",
            block.offset_of(field),
        )

    for field in ("freq", "dfreq"):
        if block.pmu.format & Format.FLOAT_FREQ:
            yield breach(rules.FLOAT_VALUES, field, lambda values: ~np.isfinite(values), "which is no measurement")
        else:
            yield breach(rules.INTEGER_RANGE, field, lambda values: values == ABSENT_INTEGER, "outside ±32767")
    if block.pmu.format & Format.FLOAT_FREQ:
        fault = f"not within {_MAX_DEVIATION_HZ} Hz of {block.pmu.nominal_hz} Hz"
        yield breach(rules.FLOAT_FREQ, "freq", lambda hz: _far_from_nominal(hz, block), fault)


def _far_from_nominal(hz: NDArray[Any], block: BlockColumns) -> NDArray[np.bool_]:
    """A jump in phase throws any estimate far off for a frame or two, which says nothing of how FREQ is coded."""
    low, high = block.pmu.nominal_hz - _MAX_DEVIATION_HZ, block.pmu.nominal_hz + _MAX_DEVIATION_HZ
    far: NDArray[np.bool_] = np.isfinite(hz) & ((hz < low) | (hz > high))
    if far.any():
        steadily = np.pad(far & ~(np.abs(block.values["dfreq"]) > _TRANSIENT_HZ_S), 1, constant_values=True)
        far = steadily[:-2] & steadily[1:-1] & steadily[2:]
    return far
