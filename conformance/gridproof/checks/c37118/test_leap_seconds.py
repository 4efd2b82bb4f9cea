"""4.3, 6.2.2 and 6.2.3: SOC and the leap bits through an added second and a deleted one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from gridproof import check, fail, not_measured, warn
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import rule_check
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.scenarios import Sample, Scenarios
from gridproof_reference.c37118 import TimeQuality, rules
from gridproof_reference.c37118.dissector import TIME_QUALITY
from gridproof_reference.c37118.leap import LeapSecond

BITS = "C37.118-2005 6.2.2, 6.2.3"
_SECONDS_AROUND = 3
_BIT_NAMES: dict[int, str] = {
    TimeQuality.LEAP_PENDING: "pending",
    TimeQuality.LEAP_OCCURRED: "occurred",
    TimeQuality.LEAP_DELETE: "direction",
}


@dataclass(frozen=True)
class Crossing:
    """The frames around a leap second, grouped by the second in which they were made."""

    leap: LeapSecond
    seconds: list[list[Sample]]

    @property
    def name(self) -> str:
        return "a deleted second" if self.leap.deleted else "an added second"

    @property
    def offsets(self) -> list[int]:
        """Each second's SOC, from that of midnight."""
        return [second[0].soc - self.leap.midnight_soc for second in self.seconds]

    @property
    def midnight(self) -> int:
        """The index of 00:00:00, found from the second after it, whose SOC no reading disputes."""
        if 1 not in self.offsets or self.offsets.index(1) < _SECONDS_AROUND:
            not_measured(f"too few frames came around {self.name}")
        return self.offsets.index(1) - 1

    def frames(self, start: int | None, end: int | None) -> list[Sample]:
        """Of the seconds from `start` up to `end`, counted from 00:00:00."""
        first, last = (None if bound is None else self.midnight + bound for bound in (start, end))
        return [sample for second in self.seconds[first:last] for sample in second]

    @property
    def after(self) -> list[Sample]:
        """A bit that changes "in the first second" has until that second's last frame."""
        return self.frames(0, 1)[-1:] + self.frames(1, None)

    @property
    def last_seconds(self) -> list[Sample]:
        """Those in which 6.2.3 has the pending bit set at the latest."""
        return self.frames(-1 if self.leap.deleted else -2, 0)


def crossings(scenarios: Scenarios) -> Iterator[Crossing]:
    """If only one direction can be played it is still judged, and the check then ends as not measured."""
    unplayed = None
    for deleted in (False, True):
        try:
            leap, samples = scenarios.leap_second(deleted=deleted)
        except Concluded as ended:
            unplayed = ended
            continue
        seconds: list[list[Sample]] = []
        for previous, sample in zip([None, *samples], samples, strict=False):
            if previous is None or sample.soc != previous.soc or sample.fraction_s <= previous.fraction_s / 2:
                seconds.append([])
            seconds[-1].append(sample)
        yield Crossing(leap, seconds)
    if unplayed:
        raise unplayed


def require_bit(
    crossing: Crossing, samples: list[Sample], bit: int, wanted: bool, when: str, evidence: Evidence
) -> None:
    for sample in samples:
        if bool(sample.quality & bit) != wanted:
            where = f"SOC is midnight {sample.soc - crossing.leap.midnight_soc:+} s"
            evidence.show(where, sample.frame, field=TIME_QUALITY)
            state = f"{'clear' if wanted else 'set'} {when} {crossing.name}"
            fail(f"the {_BIT_NAMES[bit]} bit is {state}, where {where}", symptoms=[state])


def show_midnight(crossing: Crossing, evidence: Evidence, field: str | None = None) -> None:
    evidence.show(
        f"the last frame before midnight, with {crossing.name}", crossing.frames(-1, 0)[-1].frame, field=field
    )
    evidence.show("the next frame", crossing.frames(0, 1)[0].frame, field=field)


@check("c37118.leap.soc-sequence", clause="C37.118-2005 4.3, 6.2.3", stage=Stage.SCENARIO)
def test_soc_follows_utc(scenarios: Scenarios, evidence: Evidence) -> None:
    """An added second repeats midnight's SOC, and a deleted one leaves out that of 23:59:59."""
    other_reading = False
    for crossing in crossings(scenarios):
        seen = [offset for offset in crossing.offsets if abs(offset) < _SECONDS_AROUND]
        due = [-2, 0, 1, 2] if crossing.leap.deleted else [-2, -1, 0, 0, 1, 2]
        show_midnight(crossing, evidence, None if seen == due else "SOC")
        if not crossing.leap.deleted and seen == [-2, -1, -1, 0, 1, 2]:
            other_reading = True
        elif seen != due:
            fail(f"through {crossing.name}, SOC counted from midnight ran {seen}, not {due}", symptoms=[f"ran {seen}"])
    if other_reading:
        warn("the added second repeats the SOC of 23:59:59, which 4.3 allows but 6.2.3 does not show")
    evidence.observed("SOC ran as in both tables of 6.2.3")


@check("c37118.leap.pending-bit", clause=BITS, stage=Stage.SCENARIO)
def test_the_pending_bit(scenarios: Scenarios, evidence: Evidence) -> None:
    """The pending bit is set at least a second before a leap second, and cleared in the second after it."""
    for crossing in crossings(scenarios):
        require_bit(crossing, crossing.last_seconds, TimeQuality.LEAP_PENDING, True, "just before", evidence)
        require_bit(crossing, crossing.after, TimeQuality.LEAP_PENDING, False, "after", evidence)
        show_midnight(crossing, evidence)
    evidence.observed("set before and cleared after an added second and a deleted one")


@check("c37118.leap.occurred-bit", clause=BITS, stage=Stage.SCENARIO)
def test_the_occurred_bit(scenarios: Scenarios, evidence: Evidence) -> None:
    """The occurred bit is set in the first second after a leap second, and not before."""
    seen_clear = False
    for crossing in crossings(scenarios):
        before = crossing.frames(None, 0)
        # If it is set from the start, the device still holds it from the previous leap that we played.
        if not before[0].quality & TimeQuality.LEAP_OCCURRED:
            seen_clear = True
            require_bit(crossing, before, TimeQuality.LEAP_OCCURRED, False, "before the end of", evidence)
        require_bit(crossing, crossing.after, TimeQuality.LEAP_OCCURRED, True, "after", evidence)
        show_midnight(crossing, evidence)
    if not seen_clear:
        not_measured("the bit was set before each leap second, so it was never seen to rise")
    evidence.observed("set from midnight on, after an added second and a deleted one")


@check("c37118.leap.direction-bit", clause=BITS, stage=Stage.SCENARIO)
def test_the_direction_bit(scenarios: Scenarios, evidence: Evidence) -> None:
    """While a leap second is pending or has occurred, the direction bit is 0 for added and 1 for deleted."""
    for crossing in crossings(scenarios):
        pending = [each for each in crossing.frames(None, 0) if each.quality & TimeQuality.LEAP_PENDING]
        require_bit(
            crossing, pending + crossing.after, TimeQuality.LEAP_DELETE, crossing.leap.deleted, "around", evidence
        )
        show_midnight(crossing, evidence)
    evidence.observed("0 around an added second, and 1 around a deleted one")


test_leap_pending_only_in_last_minute = rule_check(rules.LEAP_PENDING_WINDOW)
test_leap_flags_held = rule_check(rules.LEAP_FLAGS_HELD)
