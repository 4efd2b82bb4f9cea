"""Sorts all that went wrong with one op into causes: by how a value is wrong, and by what the failing cases share."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gridproof.library.features import Feature
from gridproof.library.manners import Manner, manners_of
from gridproof.library.trials import Trial
from gridproof.library.triggers import Trigger, TriggerFinder, in_words
from gridproof.links.adapter import Outcome
from gridproof_vectors.differences import Mismatch, Weight

_VALUES_A_FIELD = 6
_RIGHT_BY_CHANCE = 0.15
"""A misread field can still come out right, as a zero does under a wrong scale."""
_TRIGGERS_SHOWN = 3
_MOST_RIVALS = 3
"""One change to a plain case brings a few others with it, as a rate does its timestamps. More are coincidence."""


class Symptom(NamedTuple):
    """One thing that is wrong with one reply."""

    trial: Trial
    field: str
    """Or how the case ended, if it got no answer."""
    weight: Weight
    detail: str
    mismatch: Mismatch


@dataclass(eq=False)
class Cause:
    symptoms: list[Symptom]
    manner: Manner
    triggers: list[Trigger]
    other_examples: list[Symptom] = field(default_factory=list)
    """One for each other way in which it shows."""
    rivals: list[Feature] = field(default_factory=list)
    """Features that would account for it as well as its trigger does."""
    is_coincidence: bool = False
    """Its trigger has many rivals or fits badly, and so is not shown."""

    @property
    def weight(self) -> Weight:
        return Weight.FAIL if any(each.weight is Weight.FAIL for each in self.symptoms) else Weight.WARN

    @property
    def trials(self) -> list[Trial]:
        """Those in which it has its full weight."""
        weight = self.weight
        return list(dict.fromkeys(each.trial for each in self.symptoms if each.weight is weight))

    @property
    def fields(self) -> set[str]:
        return {each.field for each in self.symptoms}

    @property
    def subjects(self) -> set[str]:
        return {feature.subject for trigger in self.triggers for feature in trigger}

    @property
    def example(self) -> Symptom:
        """The smallest case that shows it in the way in which most do. If no case at all is answered, the first."""
        usual = [each for each in self.symptoms if each.field == self.symptoms[0].field]
        if not any(self.triggers) and not usual[0].trial.is_answered:
            return next((each for each in usual if each.trial.was_sent), usual[0])
        return min(usual, key=_unsuitability)

    def __str__(self) -> str:
        text = ": ".join(filter(None, [self.example.detail, self.manner.text]))
        triggers = list(dict.fromkeys(self.triggers))
        if self.is_coincidence:
            return f"{text}, as in {self.example.trial.case.id}"
        if len(self.trials) == 1 and all(triggers):
            return f"{text}, in the only case where {in_words((*triggers[0], *self.rivals))}"
        if len(triggers) > _TRIGGERS_SHOWN:
            return f"{text}, for some values of {' and '.join(sorted(self.subjects))}"
        return f"{text}, when {', or '.join(map(in_words, triggers))}" if all(triggers) else text


def _unsuitability(example: Symptom) -> tuple[bool, bool, bool, int]:
    trial = example.trial
    return example.weight is Weight.WARN, not trial.was_sent, trial.case.result != "valid", trial.size


def causes_in(trials: Sequence[Trial]) -> list[Cause]:
    by_field = defaultdict(list)
    for trial in trials:
        for symptom in _symptoms(trial):
            by_field[symptom.field].append(symptom)
    if not by_field:
        return []
    sorter = _Sorter(trials)
    found = [cause for symptoms in by_field.values() for cause in sorter.causes_of(symptoms)]
    causes = _merged(found, sorter.is_part_of)
    for cause in causes:
        sorter.weigh_trigger(cause, by_field[cause.symptoms[0].field])
    return causes


def _widest_first(cause: Cause) -> tuple[bool, int, bool]:
    return cause.weight is Weight.WARN, -len(cause.trials), not cause.manner.is_telling


def _merged(causes: list[Cause], is_part_of: Callable[[Cause, Cause], bool]) -> list[Cause]:
    merged: list[Cause] = []
    for cause in sorted(causes, key=_widest_first):
        if same := next((each for each in merged if is_part_of(cause, each)), None):
            _absorb(same, cause)
        else:
            merged.append(cause)
    return merged


def _symptoms(trial: Trial) -> Iterator[Symptom]:
    seen: Counter[str] = Counter()
    for fault in trial.faults:
        name = fault.field if trial.is_answered else fault.path
        seen[name] += 1
        if seen[name] <= _VALUES_A_FIELD:
            for mismatch in list(fault.mismatches()) or [Mismatch(None, None)]:
                yield Symptom(trial, name, fault.weight, mismatch.detail or fault.detail, mismatch)


class _Sorter:
    def __init__(self, trials: Sequence[Trial]) -> None:
        self._bits = {trial: 1 << place for place, trial in enumerate(trials)}
        self._finder = TriggerFinder([each.facts for each in trials], [each.features for each in trials])

    def causes_of(self, symptoms: list[Symptom]) -> Iterator[Cause]:
        """`symptoms` are all those of one field."""
        right = self._right(symptoms)
        by_manner = defaultdict(list)
        for symptom, manner in zip(symptoms, manners_of([each.mismatch for each in symptoms]), strict=True):
            by_manner[manner].append(symptom)
        usual = max(by_manner, key=lambda each: len(by_manner[each]))
        # Where a field is never right, the cases that are wrong only in the usual way stand in for passing ones.
        stand_ins = self._mask(each.trial for each in by_manner[usual]) if usual.text and not right else 0
        for manner, alike in by_manner.items():
            passing = right | stand_ins & ~self._mask(each.trial for each in alike)
            failures = [each for each in alike if each.weight is Weight.FAIL]
            causes = self._by_trigger(failures, manner, passing)
            warnings = []
            for symptom in (each for each in alike if each.weight is Weight.WARN):
                if cause := next((each for each in causes if self._is_repeat(symptom, each)), None):
                    cause.symptoms.append(symptom)
                else:
                    warnings.append(symptom)
            yield from causes
            yield from self._by_trigger(warnings, manner, passing)

    def weigh_trigger(self, cause: Cause, symptoms: list[Symptom]) -> None:
        """`symptoms` are all those of its field."""
        trigger = cause.triggers[0]
        if len(set(cause.triggers)) != 1 or not trigger:
            return
        passing = self._right(symptoms)
        cause.rivals = self._finder.rivals(trigger, self._mask(cause.trials), passing)
        exceptions = (self._finder.cases_with(trigger) & passing).bit_count()
        cause.is_coincidence |= len(cause.rivals) > _MOST_RIVALS or exceptions > len(cause.trials)

    def _right(self, symptoms: list[Symptom]) -> int:
        return self._mask(self._controls(symptoms)) & ~self._mask(each.trial for each in symptoms)

    def _mask(self, trials: Iterable[Trial]) -> int:
        return sum(self._bits[each] for each in set(trials))

    def _controls(self, symptoms: list[Symptom]) -> Iterator[Trial]:
        """The trials that went far enough to have shown the same."""
        first = symptoms[0].trial
        families = {each.trial.case.family for each in symptoms}
        for trial in self._bits:
            is_refused = trial.reply.outcome is Outcome.REJECT
            if not first.is_answered:
                counts = trial.is_answered
            elif first.case.result == "invalid":
                counts = is_refused and trial.case.fault == first.case.fault
            else:
                is_comparable = trial.is_aligned if first.is_aligned else trial.is_answered
                counts = is_comparable and trial.case.result != "invalid" and trial.case.family in families
            # The answer to a value that is too large is compared only in part.
            if counts and (first.case.overflows or not trial.case.overflows):
                yield trial

    def _by_trigger(self, symptoms: list[Symptom], manner: Manner, passing: int) -> list[Cause]:
        if not symptoms:
            return []
        failing, first = self._mask(each.trial for each in symptoms), symptoms[0].trial
        if first.is_answered and first.case.result == "invalid":
            return [Cause(symptoms, manner, [self._exact(failing, passing) or ()])]
        if manner.text:
            return [Cause(symptoms, manner, [self._finder.shared(failing, passing)])]
        split = self._finder.split(failing, passing, _RIGHT_BY_CHANCE if first.is_answered else 0)
        causes = [
            Cause([each for each in symptoms if self._bits[each.trial] & mask], manner, [trigger])
            for trigger, mask in split
        ]
        # Many triggers are the ragged edge of a few faults, which the features do not quite describe.
        is_ragged = len(causes) > _TRIGGERS_SHOWN and first.is_answered
        merged = _merged(causes, _overlap if is_ragged else lambda one, other: one.subjects == other.subjects)
        for cause in merged:
            if len(cause.triggers) > 1 and (trigger := self._exact(self._mask(cause.trials), passing)):
                cause.triggers, cause.other_examples = [trigger], []
        return merged if first.is_answered else self._without_fragments(merged, passing)

    def _without_fragments(self, causes: list[Cause], passing: int) -> list[Cause]:
        """Of one ending. Many triggers of several features each are pieces of one that no feature describes."""
        by_family = defaultdict(list)
        for cause in causes:
            if all(len(each) > 1 for each in cause.triggers):
                by_family[cause.example.trial.case.family].append(cause)
        for pieces in (each for each in by_family.values() if len(each) > _TRIGGERS_SHOWN):
            symptoms = [symptom for piece in pieces for symptom in piece.symptoms]
            trigger = self._finder.closest(self._mask(each.trial for each in symptoms), passing)
            whole = Cause(symptoms, Manner(), [trigger], is_coincidence=True)
            causes = [*(each for each in causes if each not in pieces), whole]
        return causes

    def _exact(self, failing: int, passing: int) -> Trigger | None:
        trigger = self._finder.shared(failing, passing)
        return None if self._finder.cases_with(trigger) & passing else trigger

    def is_part_of(self, cause: Cause, wider: Cause) -> bool:
        """Whether both are one fault that shows in two ways."""
        if cause.example.trial.reply.outcome is not wider.example.trial.reply.outcome:
            return False
        if cause.weight is not wider.weight:
            return _is_echo(cause, wider)
        if not cause.fields <= wider.fields:
            return _go_together(cause, wider)
        if cause.manner.is_telling and wider.manner.is_telling:
            return cause.manner == wider.manner
        is_remainder = bool(wider.manner.text) and not cause.manner.text and all(wider.triggers)
        if is_remainder and not wider.manner.is_telling:  # Such as the one value at which an offset wraps round.
            return not self._mask(cause.trials) & ~self._finder.cases_with(wider.triggers[0])
        return cause.subjects == wider.subjects

    def _is_repeat(self, warning: Symptom, failure: Cause) -> bool:
        """Whether it is the same fault, in a case that does not bind the library."""
        if warning.trial.case.result == "valid":
            return False
        is_triggered = any(self._finder.cases_with(each) & self._bits[warning.trial] for each in failure.triggers)
        return bool(failure.manner.text or is_triggered)


def _overlap(cause: Cause, other: Cause) -> bool:
    return bool(cause.subjects & other.subjects)


def _has_same_trigger(cause: Cause, wider: Cause) -> bool:
    return all(cause.triggers) and set(cause.triggers) <= set(wider.triggers)


def _is_echo(warning: Cause, failure: Cause) -> bool:
    """Whether the warning is the failure again, where it is milder or the case does not bind the library."""
    if any(each.case.result == "valid" for each in warning.trials):
        return _has_same_trigger(warning, failure) and not failure.example.trial.is_read
    if warning.manner.is_telling and warning.manner != failure.manner:
        return False
    if warning.fields <= failure.fields and _overlap(warning, failure):
        return True
    return _go_together(warning, failure)


def _go_together(cause: Cause, wider: Cause) -> bool:
    """Of different fields, or refused in different words. Crashes that differ in their stderr stay apart."""
    trial, other = cause.example.trial, wider.example.trial
    if trial.reply.broke_down or "invalid" in (trial.case.result, other.case.result):
        return False
    if cause.manner == wider.manner:
        return _has_same_trigger(cause, wider) or set(cause.trials) == set(wider.trials)
    return _has_same_trigger(cause, wider) and not (cause.manner.text and wider.manner.text)


def _absorb(wider: Cause, cause: Cause) -> None:
    if cause.weight is wider.weight:
        wider.other_examples += [cause.example, *cause.other_examples]
        if cause.manner.text and cause.manner != wider.manner and not wider.manner.is_telling:
            wider.manner = Manner()
        if cause.fields <= wider.fields:
            wider.triggers = list(dict.fromkeys(itertools.chain(wider.triggers, cause.triggers)))
    wider.symptoms += cause.symptoms
