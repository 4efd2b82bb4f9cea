"""Searches the space of Table 3 for the worst TVE, on a PMU with a source or on an estimator."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hypothesis import strategies as st

from gridproof.accuracy.errors import describe
from gridproof.accuracy.runs import Run
from gridproof.accuracy.signal_bench import BrokeDown, Setting, Unavailable
from gridproof.accuracy.sweeps import settled
from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.verdicts import Concluded
from gridproof.fuzzer.bench import FuzzBench, FuzzCase, RunCases, Step, Symptom, Traits
from gridproof.fuzzer.hypothesis_engine import run_examples
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target
from gridproof_reference.phasor import levels, plans
from gridproof_reference.phasor.levels import LEVELS, Influences
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT, TVE
from gridproof_reference.phasor.plans import Point

_REFERENCE = Influences()
_NAMES = dict(zip(Influences._fields, ("frequency", "magnitude", "phase", "harmonic", "interferer"), strict=True))
_NEIGHBOURS = 8
_JUST_OUTSIDE_HZ = 0.01


class AccuracyFuzzBench(FuzzBench):
    """The mutator gives the corners and then random places; Hypothesis climbs from the worst place so far."""

    independent_steps = True
    avoids_causes = False

    def __init__(self, target: Target) -> None:
        if "accuracy" not in target.kind.fixtures:
            raise UsageError(f"--level: a target of the kind {target.kind.name} measures no phasors")
        self._bench: Any = target.bench(target.name)
        super().__init__(self._bench, target.profile.timeout_s)
        self._worst: tuple[float, Setting, Influences] | None = None
        self._plain_tve_percent = 0.0
        """Its error at the reference conditions, once that has been found to be over the limit."""
        self._latest_tve_percent = 0.0

    def start(self) -> None:
        try:
            accuracy = self._bench.accuracy()
            self._meter = accuracy.meter()
            self.resources.enter_context(self._meter.bench.session())
            accuracy.require_arrival([levels.COMBINATIONS])
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(f"accuracy cannot be measured: {why}") from None
        self._level, self._settings = self._meter.claims.level, self._meter.bench.settings
        self._corners = [
            (setting, corner)
            for setting in self._settings
            for corner in levels.corners(self._level, setting.nominal_hz, setting.frames_per_s)
        ]
        self.systematic_count = len(self._corners)

    def conclusions(self) -> dict[str, str]:
        return {"Worst TVE found": self._in_words(*self._worst) if self._worst else "none was measured"}

    def plain_sequences(self) -> Iterator[list[Step]]:
        yield [self._case(self._settings[0], _REFERENCE).step]

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        """An error that exceeds this one by the whole limit has another cause."""
        if self.traits(steps[-1]) or not still_fails():
            return ""
        self._plain_tve_percent = self._latest_tve_percent
        return f"TVE up to {self._plain_tve_percent + LEVEL_TVE_PERCENT:.3g} %"

    def case(self, seed: int, number: int) -> FuzzCase:
        if number < len(self._corners):
            return self._case(*self._corners[number])
        chance, ranges = random.Random(f"{seed} {number}"), LEVELS[self._level]
        setting, offset_hz = chance.choice(self._settings), ranges.frequency_offset_hz * chance.uniform(-1, 1)
        below, above = levels.band_edges_hz(setting.nominal_hz, setting.frames_per_s, offset_hz)
        beyond_hz = chance.expovariate(2 / setting.frames_per_s)
        place = Influences(
            offset_hz,
            chance.uniform(ranges.lowest_magnitude_percent, ranges.highest_magnitude_percent),
            chance.uniform(-180, 180),
            chance.choice(plans.HARMONIC_ORDERS),
            chance.choice((below - beyond_hz, above + beyond_hz)),
        )
        return self._case(setting, self._permitted(setting, place))

    def explore(self, seed: int, run: RunCases) -> None:
        def try_near(moves: list[float]) -> None:
            _, setting, best = self._worst or (0, *self._corners[0])
            scales = (LEVELS[self._level].frequency_offset_hz / 4, 20, 45, 2, setting.frames_per_s / 10)
            moved = (value + move * scale for value, move, scale in zip(best, moves, scales, strict=True))
            run(self._case(setting, self._permitted(setting, Influences._make(moved))))

        run_examples(st.lists(st.floats(-1, 1), min_size=5, max_size=5), try_near, seed, _NEIGHBOURS)

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        try:
            over = [found for step in self.in_time(steps) if (found := self._measure(*_place_of(step)))]
        except (DeviceLost, LinkClosed, BrokeDown) as lost:
            self.death = Symptom(Category.CRASH, "crash", str(lost))
            return [self.death]
        return [Symptom(Category.INACCURATE, "tve", over[0], "C37.118-2005 5.3")] if over else []

    def reset(self) -> bool:
        """A signal leaves nothing behind, so only a device that was lost is tried."""
        if self.death:
            with contextlib.suppress(DeviceLost, LinkClosed, BrokeDown, HarnessError):
                self._measure(self._settings[0], _REFERENCE)
                self.death = None
        return self.death is None

    def classify(self, step: Step) -> str:
        traits = self.traits(step)
        return " and ".join(name for name in _NAMES.values() if name in traits) or "the reference conditions"

    def traits(self, step: Step) -> Traits:
        _, place = _place_of(step)
        return frozenset(name for field, name in _NAMES.items() if getattr(place, field) != getattr(_REFERENCE, field))

    def without(self, step: Step, traits: Traits) -> Step | None:
        usual = {field: getattr(_REFERENCE, field) for field, name in _NAMES.items() if name in traits}
        return step | usual if usual else None

    def is_ordinary(self, step: Step) -> bool:
        return True

    def simpler(self, step: Step) -> Iterator[Step]:
        usual = _REFERENCE._asdict()
        yield from (step | {field: value} for field, value in usual.items() if step[field] != value)

    def _permitted(self, setting: Setting, place: Influences) -> Influences:
        """The nearest place within the level's ranges."""
        ranges, nominal_hz = LEVELS[self._level], setting.nominal_hz
        offset_hz = round(_clamp(place.offset_hz, -ranges.frequency_offset_hz, ranges.frequency_offset_hz), 3)
        below, above = levels.band_edges_hz(nominal_hz, setting.frames_per_s, offset_hz)
        tone_hz = _clamp(place.interferer_hz, above + _JUST_OUTSIDE_HZ, 3 * nominal_hz)
        if place.interferer_hz < nominal_hz and below > plans.LOWEST_INTERFERENCE_HZ + _JUST_OUTSIDE_HZ:
            tone_hz = _clamp(place.interferer_hz, plans.LOWEST_INTERFERENCE_HZ, below - _JUST_OUTSIDE_HZ)
        magnitude = _clamp(place.magnitude_percent, ranges.lowest_magnitude_percent, ranges.highest_magnitude_percent)
        return Influences(
            offset_hz,
            round(magnitude, 1),
            round(_clamp(place.phase_deg, -180, 180), 1),
            round(_clamp(place.harmonic_order, plans.HARMONIC_ORDERS[0], plans.HARMONIC_ORDERS[-1])),
            round(tone_hz, 3),
        )

    def _case(self, setting: Setting, place: Influences) -> FuzzCase:
        covers = [("Settings", str(setting)), ("Harmonics", f"{place.harmonic_order:02}")]
        return FuzzCase({**setting._asdict(), **place._asdict()}, covers)

    def _measure(self, setting: Setting, place: Influences) -> str:
        """What is wrong, if TVE is over its limit."""
        self._bench.evidence = self.evidence
        point, run = Point(0, place.signal(self._level, setting.nominal_hz)), Run(levels.COMBINATIONS, self._level)
        limit = LEVEL_TVE_PERCENT + self._plain_tve_percent
        try:
            tve = float(settled(self._meter, run, setting, point, {TVE: limit}).of[TVE].max())
        except BrokeDown:
            raise
        except (Unavailable, Concluded) as why:
            raise HarnessError(f"not measured at {setting}: {why}") from None
        self._latest_tve_percent = tve
        # A place that was only tried in shrinking may lack the tones that the climb starts from.
        if not self.reproducing and place != _REFERENCE and (self._worst is None or tve > self._worst[0]):
            self._worst = tve, setting, place
        over = tve > limit + self._meter.guard_percent(LEVEL_TVE_PERCENT)
        return f"TVE is {self._in_words(tve, setting, place)}" if over else ""

    def _in_words(self, tve: float, setting: Setting, place: Influences) -> str:
        return f"{tve:.3g} % at {setting}, with {describe(place.signal(self._level, setting.nominal_hz))}"


def _place_of(step: Step) -> tuple[Setting, Influences]:
    place = Influences._make(float(step[field]) for field in Influences._fields)
    return Setting(int(step["nominal_hz"]), int(step["rate"])), place._replace(harmonic_order=int(place.harmonic_order))


def _clamp(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
