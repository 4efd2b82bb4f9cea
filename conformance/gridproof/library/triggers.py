"""Finds what the failing cases share and the passing ones lack. A set of cases is a mask, with a bit for each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gridproof.library.features import Facts, Feature, numbers_in

Trigger = tuple[Feature, ...]
"""Features that bring a fault out when they come together. With none, every case does."""

_LONGEST = 3
_BEAM = 8
_MOST_TRIGGERS = 12


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def in_words(trigger: Trigger) -> str:
    return " and ".join(each.text for each in trigger)


class TriggerFinder:
    def __init__(self, facts: Sequence[Facts], features: Sequence[Sequence[Feature]]) -> None:
        self._facts, self._features = facts, features
        self._all = (1 << len(features)) - 1
        self._masks: dict[Feature, int] = defaultdict(int)
        for place, own in enumerate(features):
            for feature in own:
                self._masks[feature] |= 1 << place
        self._numbers: dict[str, dict[int, set[float]]] = defaultdict(dict)
        for place, known in enumerate(facts):
            for subject, value in known.items():
                if numbers := numbers_in(value):
                    self._numbers[subject][place] = set(numbers)

    def cases_with(self, trigger: Trigger) -> int:
        mask = self._all
        for feature in trigger:
            mask &= self._masks[feature]
        return mask

    def shared(self, failing: int, passing: int) -> Trigger:
        """The fewest features that every failing case has, and that leave out the most passing ones."""
        first = self._features[next(members(failing))]
        candidates = [each for each in first if self._masks[each] & failing == failing]
        plain = self._narrowed(candidates, passing)
        if len(plain) <= 1 and not self.cases_with(plain) & passing:
            return plain
        bounded = (self._narrowed([*candidates, bound], passing) for bound in self._bounds(failing, passing))
        exact = [each for each in (plain, *bounded) if not self.cases_with(each) & passing]
        return min(exact, key=len, default=plain)

    def closest(self, failing: int, passing: int) -> Trigger:
        """Like `shared`, for failures that no trigger fits exactly."""
        plain = self.shared(failing, passing)
        bounded = (self._narrowed([*plain, bound], passing) for bound in self._bounds(failing, passing))
        return min((plain, *bounded), key=lambda each: (self.cases_with(each) & passing).bit_count())

    def split(self, failing: int, passing: int, tolerance: float) -> list[tuple[Trigger, int]]:
        """Triggers, each with its cases. One stands if its passing cases are at most `tolerance` of its failing."""
        found: list[tuple[Trigger, int]] = []
        while failing:
            trigger = self.shared(failing, passing)
            is_exact = (self.cases_with(trigger) & passing).bit_count() <= tolerance * failing.bit_count()
            if not is_exact and len(found) < _MOST_TRIGGERS:
                trigger = self._widest(failing, passing, tolerance) or trigger
            found.append((trigger, failing & self.cases_with(trigger)))
            failing &= ~self.cases_with(trigger)
        return self._without_needless(found, passing)

    def _without_needless(self, found: list[tuple[Trigger, int]], passing: int) -> list[tuple[Trigger, int]]:
        """A trigger was a coincidence if one that was found later takes in all its cases."""
        kept: list[tuple[Trigger, int]] = []
        for trigger, cases in reversed(found):
            for place, (later, own) in enumerate(kept):
                reach = self.cases_with(later)
                if not reach & passing and not cases & ~reach:
                    kept[place] = later, own | cases
                    break
            else:
                kept.append((trigger, cases))
        return kept[::-1]

    def rivals(self, trigger: Trigger, failing: int, passing: int) -> list[Feature]:
        """Features that part the failing cases from the passing ones as well as it does: one for each other subject."""
        left = self.cases_with(trigger) & passing
        subjects = {each.subject for each in trigger}
        found: dict[str, Feature] = {}
        for feature in self._features[next(members(failing))]:
            mask = self._masks[feature]
            if feature.subject not in subjects and mask & failing == failing and not mask & passing & ~left:
                found.setdefault(feature.subject, feature)
        return list(found.values())

    def _narrowed(self, candidates: list[Feature], passing: int) -> Trigger:
        trigger: list[Feature] = []
        left = passing
        while left and candidates and len(trigger) < _LONGEST:
            best = min(candidates, key=lambda each: (self._masks[each] & left).bit_count())
            if self._masks[best] & left == left:
                break
            trigger.append(best)
            left &= self._masks[best]
        for feature in list(trigger):  # A later one may have made an earlier one needless.
            others = tuple(each for each in trigger if each != feature)
            if self.cases_with(others) & passing == left:
                trigger.remove(feature)
        unusual = [each for each in candidates if 2 * self._masks[each].bit_count() < len(self._features)]
        for place, feature in enumerate(trigger):  # Beside the others, a more telling one may do as well.
            rest = self.cases_with((*trigger[:place], *trigger[place + 1 :])) & passing
            earlier = (x for x in candidates[: candidates.index(feature)] if x.subject != feature.subject)
            trigger[place] = next((x for x in earlier if x in unusual and not rest & self._masks[x] & ~left), feature)
        return tuple(trigger)

    def _bounds(self, failing: int, passing: int) -> Iterator[Feature]:
        """A library's own limits can lie anywhere, so these are taken from the cases."""
        places = list(members(failing))
        for subject in self._facts[places[0]]:
            numbers = self._numbers[subject]
            if not all(place in numbers for place in places):
                continue
            highest = {place: max(own) for place, own in numbers.items()}
            low, high = min(highest[each] for each in places), max(highest[each] for each in places)
            bounds = {
                f"is {low:.12g} or more": [place for place, value in highest.items() if value >= low],
                f"is {high:.12g} or less": [place for place, value in highest.items() if value <= high],
            }
            read = {number for place, own in numbers.items() if passing >> place & 1 for number in own}
            if len(read) == 1:
                bounds[f"is not {min(read):.12g}"] = [place for place, own in numbers.items() if own != read]
            for text, within in bounds.items():
                mask = sum(1 << place for place in within)
                if mask & failing == failing:
                    feature = Feature(subject, f"{subject} {text}")
                    self._masks[feature] = mask
                    yield feature

    def _widest(self, failing: int, passing: int, tolerance: float) -> Trigger:
        """By beam search, the trigger that takes in the most failing cases and stands. Empty if there is none."""
        candidates = list(dict.fromkeys(each for place in members(failing) for each in self._features[place]))
        beam: list[Trigger] = [()]
        best: Trigger = ()
        most = 0
        for _ in range(_LONGEST):
            promising: dict[int, tuple[float, Trigger]] = {}
            for start in beam:
                within = self.cases_with(start) & (failing | passing)
                for feature in candidates:
                    mask = within & self._masks[feature]
                    hits, misses = (mask & failing).bit_count(), (mask & passing).bit_count()
                    if hits <= most or mask == within:
                        continue
                    if misses <= tolerance * hits:
                        best, most = (*start, feature), hits
                    else:
                        promising.setdefault(mask, (hits * hits / (hits + misses), (*start, feature)))
            beam = [trigger for _, trigger in sorted(promising.values(), key=lambda each: -each[0])[:_BEAM]]
        return best and self.shared(self.cases_with(best) & failing, passing & ~self.cases_with(best))
