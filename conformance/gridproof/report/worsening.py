"""Whether a known failure has got worse or fails in another way, beyond the noise between two runs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from pydantic import BaseModel

from gridproof.core.numbers import plain
from gridproof.core.record import AccuracyPoint, Margin, Result, Symptom

_GROWTH = 1.1
# The worst of many delays, by the host's clock, varies more than what the device itself reports.
_GROWTH_OF = {"reporting latency": 1.5}
_SYMPTOM_GROWTH = 1.5
_ODDS_GROWTH = 2
_ODDS_GROWTH_OF_FIXED_CASES = 1.5
_SHARE_GROWTH = 1.25
_FEWEST_FOR_ALWAYS = 20
_STANDARD_ERRORS = 3
_PARTS = {"magnitude_error_percent": ("magnitude", 1), "phase_error_degrees": ("phase", math.radians(100))}
"""Each with the percent of TVE that one of its units makes."""

# As the first release worded its summaries, which is all that its baselines hold.
_WORST = re.compile(r"worst (.+?) (\d+(?:\.\d+)?(?:e[-+]\d+)?) ")
_TIMES = re.compile(r"\((?:once|(\d+) times) in (\d+) [^()]+\)$")
_CASES = re.compile(r"\((\d+) of (\d+) cases")


class Excess(BaseModel):
    """The worst value of one quantity, over its limit or not."""

    quantity: str
    unit: str
    worst: float | None
    limit: float
    parts: list[str] = []
    """Those that make up a TVE."""
    over: int = 0
    measured: int = 0

    @property
    def ratio(self) -> float:
        return math.inf if self.worst is None else self.worst / self.limit

    def __str__(self) -> str:
        return "no finite value" if self.worst is None else f"{plain(self.worst)} {self.unit}"


class Extent(BaseModel):
    """How a check failed, and how badly."""

    margins: list[Excess] = []
    symptoms: list[Symptom] = []


def extent_of(result: Result) -> Extent:
    worst: dict[str, Excess] = {}
    for each in sorted((_excess(each, result.points) for each in result.margins if each.limit > 0), key=_ratio):
        worst[each.quantity] = each
    return Extent(margins=list(worst.values()), symptoms=result.symptoms)


def changes(known: Extent, result: Result) -> Iterator[str]:
    now = extent_of(result)
    if known.margins:
        before = {each.quantity: each for each in known.margins}
        for margin in now.margins:
            yield from _margin_changes(before.get(margin.quantity), margin, result.points)
    if known.symptoms:
        earlier = {each.name: each for each in known.symptoms}
        for symptom in now.symptoms:
            yield from _symptom_changes(earlier.get(symptom.name), symptom)


def changes_from_summary(summary: str, result: Result) -> Iterator[str]:
    """A summary gives one figure, and says nothing of the others."""
    if found := _WORST.match(summary):
        for each in extent_of(result).margins:
            if each.quantity == found[1]:
                before = Excess(quantity=each.quantity, unit=each.unit, worst=float(found[2]), limit=each.limit)
                yield from _margin_changes(before, each, [])
    elif found := _TIMES.search(summary) or _CASES.search(summary):
        for symptom in result.symptoms[:1]:
            yield from _share_changes(Symptom(name="", count=int(found[1] or 1), examined=int(found[2])), symptom)


def _ratio(excess: Excess) -> float:
    return excess.ratio


def _excess(margin: Margin, points: list[AccuracyPoint]) -> Excess:
    sizes = {name: abs(margin.parts[key]) * scale for key, (name, scale) in _PARTS.items() if key in margin.parts}
    own = [each for each in points if each.quantity == margin.quantity]
    return Excess(
        **margin.model_dump(include={"quantity", "unit", "worst", "limit"}),
        parts=[name for name, size in sizes.items() if size > max(sizes.values()) / 3],
        over=_count_over(own, 1),
        measured=len(own),
    )


def _count_over(points: list[AccuracyPoint], factor: float) -> int:
    return sum(each.value is None or each.value > factor * each.limit for each in points)


def _margin_changes(before: Excess | None, now: Excess, points: list[AccuracyPoint]) -> Iterator[str]:
    growth = _GROWTH_OF.get(now.quantity, _GROWTH)
    if now.ratio <= 1:
        return
    if before is None:
        yield f"{now.quantity} is over its limit too, at {now}"
    elif now.ratio > growth * before.ratio:
        yield f"{now.quantity} went from {before} to {now}, against a limit of {plain(now.limit)} {now.unit}"
    elif before.parts and now.parts and set(before.parts).isdisjoint(now.parts):
        yield f"the {now.quantity} is now an error of {now.parts[0]}, and was one of {before.parts[0]}"
    else:
        # Values that lie about the limit cross it by chance.
        clearly_over = _count_over([each for each in points if each.quantity == now.quantity], growth)
        yield from _share_changes(
            Symptom(name="", count=before.over, examined=before.measured),
            Symptom(name="", count=clearly_over, examined=now.measured, by_chance=False),
        )


def _symptom_changes(before: Symptom | None, now: Symptom) -> Iterator[str]:
    if before is None:
        yield f"it fails in another way ({now.name})"
    elif before.fields and now.fields and set(before.fields).isdisjoint(now.fields):
        yield f"the fault is now in {', '.join(now.fields)}, and was in {', '.join(before.fields)}"
    elif before.size is not None and now.size is not None and now.size > _SYMPTOM_GROWTH * before.size:
        yield f"{now.name} went from {plain(before.size)} to {plain(now.size)}"
    else:
        yield from _share_changes(before, now)


def _share_changes(before: Symptom, now: Symptom) -> Iterator[str]:
    if before.examined and now.examined and _share_grew(before, now):
        yield f"it went from {before.count} in {before.examined} to {now.count} in {now.examined}"


def _share_grew(before: Symptom, now: Symptom) -> bool:
    """A rule may be broken several times in one frame, so a share may pass 1."""
    old, new = before.count / before.examined, now.count / now.examined
    growth = _ODDS_GROWTH if now.by_chance else _ODDS_GROWTH_OF_FIXED_CASES
    if old >= 1:
        return new >= growth * old
    if new < 1 and new / (1 - new) < growth * old / (1 - old):
        return False
    if not now.by_chance:
        return True
    # A fault of data frames alone has a slightly larger share of a longer run.
    if new < _SHARE_GROWTH * old:
        return False
    # A fault that comes a fixed number of times has a larger share of a shorter run.
    if now.count <= before.count and (new < 1 or now.examined < _FEWEST_FOR_ALWAYS):
        return False
    pooled = (before.count + min(now.count, now.examined)) / (before.examined + now.examined)
    return new - old > _STANDARD_ERRORS * math.sqrt(pooled * (1 - pooled) * (1 / before.examined + 1 / now.examined))
