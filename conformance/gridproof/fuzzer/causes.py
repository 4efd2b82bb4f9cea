"""The shrunk cause of a finding, as a pattern to recognise among later cases."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from gridproof.fuzzer.bench import FuzzBench, FuzzCase, Step, Traits

_WIDEST_GAP = 64
_WIDENING = 4


class Cause:
    """Steps with these traits, in this order."""

    def __init__(self, bench: FuzzBench, steps: Sequence[Step]) -> None:
        self._bench = bench
        self._pattern = [bench.traits(step) for step in steps]
        odd = [index for index, step in enumerate(steps) if not bench.is_ordinary(step)]
        self._trigger = max(odd, default=len(steps) - 1)
        """The step to leave out. Ordinary ones are spared, since other bugs need them."""
        self._gap = 0
        """How many other steps may come between its own, and it still be avoided."""

    def is_in(self, steps: Sequence[Step]) -> bool:
        traits = map(self._bench.traits, steps)
        return all(any(wanted <= each for each in traits) for wanted in self._pattern)

    def removed_from(self, steps: Sequence[Step]) -> list[Step]:
        trigger, bench = self._pattern[self._trigger], self._bench
        changed = (bench.without(step, trigger) if trigger <= bench.traits(step) else step for step in steps)
        return [step for step in changed if step]

    def widen(self) -> None:
        """It has happened again, though it was avoided."""
        if self._gap < _WIDEST_GAP:
            self._gap = _WIDENING * (self._gap or 1)
        else:
            self._pattern, self._trigger = [self._pattern[self._trigger]], 0

    def trigger_in(self, sent: Sequence[Traits]) -> int | None:
        """If the last of these steps completes it, the index of the one to leave out."""
        if not self._pattern[-1] <= sent[-1]:
            return None
        places = [len(sent) - 1]
        earlier = iter(range(len(sent) - 2, max(len(sent) - len(self._pattern) - self._gap, 0) - 1, -1))
        for wanted in reversed(self._pattern[:-1]):
            place = next((index for index in earlier if wanted <= sent[index]), None)
            if place is None:
                return None
            places.insert(0, place)
        return places[self._trigger]


class Avoidance:
    """Leaves out the cases that would only bring a finding about again."""

    def __init__(self, bench: FuzzBench) -> None:
        self.causes: list[Cause] = []
        self.left_out = 0
        self._bench = bench
        self._sent: deque[Traits] = deque(maxlen=2 * _WIDEST_GAP)

    def leaves_out(self, steps: Sequence[Step]) -> bool:
        """For a sequence that is sent whole or not at all. Its steps are counted."""
        known = any(cause.is_in(steps) for cause in self.causes)
        if known:
            self.left_out += len(steps)
        return known

    def filter(self, cases: list[FuzzCase]) -> list[FuzzCase]:
        if not self.causes:
            return cases
        traits, first = list(self._sent), len(self._sent)
        kept: list[FuzzCase] = []
        for case in cases:
            kept.append(case)
            traits.append(self._bench.traits(case.step))
            while (place := self._trigger_in(traits)) is not None:
                last = len(traits) - 1
                place = place if place >= first else last
                del traits[place], kept[place - first]
                if place == last:
                    break
        self._sent += traits[first:]
        self.left_out += len(cases) - len(kept)
        return kept

    def _trigger_in(self, traits: list[Traits]) -> int | None:
        for cause in self.causes:
            if (place := cause.trigger_in(traits)) is not None:
                return place
        return None
