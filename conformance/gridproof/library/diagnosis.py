"""Runs every case of one op, and gives each cause of failure to the one check that is about it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from gridproof.library.case_runner import CaseRunner
from gridproof.library.causes import Cause, Symptom, causes_in
from gridproof.library.detours import DetourFinder
from gridproof.library.suite import AdapterCase, Suite
from gridproof.library.trials import Trial


class Diagnosis:
    def __init__(self, suite: Suite, cases: Mapping[str, Sequence[AdapterCase]], runner: CaseRunner) -> None:
        """`cases` are by the id of their check."""
        self._suite = suite
        self._counts = {check_id: len(own) for check_id, own in cases.items()}
        self.trials = runner.run([case for own in cases.values() for case in own])
        """By the id of the case."""
        finder = DetourFinder(runner)
        self.retrials = finder.retry(list(self.trials.values()))
        self.check_of: dict[Trial, str] = {}
        for check_id, own in cases.items():
            for trial in (self.trials[case.id] for case in own if case.id in self.trials):
                retried = [self.retrials[trial].trial] if trial in self.retrials else []
                # A refusal that was allowed, but whose twin was refused too, shows nothing.
                telling = [trial] if trial.faults or not retried else []
                self.check_of |= dict.fromkeys([*telling, *finder.probes[trial], *retried], check_id)
        self.affected: dict[str, set[Trial]] = defaultdict(set)
        """By check, the trials that show a cause of its own."""
        self.owners = {cause: self._owner(cause) for cause in causes_in(list(self.check_of))}
        self.symptoms: dict[Trial, list[tuple[Symptom, Cause]]] = defaultdict(list)
        for cause in self.owners:
            for symptom in cause.symptoms:
                self.symptoms[symptom.trial].append((symptom, cause))

    def _owner(self, cause: Cause) -> str:
        """Of the checks that show it: the one about its trigger and its field, or else the one that it hits hardest."""
        hit = {*cause.trials, *self._forestalled(cause)}
        hits = Counter(self.check_of[each] for each in hit)
        fields, subjects = cause.fields, cause.subjects

        def claim(check_id: str) -> tuple[int, bool, float]:
            topic = self._suite.topic(check_id)
            has_field = bool(fields & topic.fields)
            relevance = len(subjects & topic.facts) + has_field
            return relevance, has_field, 0 if relevance else hits[check_id] / self._counts[check_id]

        owner = max((each for each in self._suite.check_ids if each in hits), key=claim)
        self.affected[owner] |= hit
        return owner

    def _forestalled(self, cause: Cause) -> Iterator[Trial]:
        """Those that have its trigger, but were stopped sooner by another fault."""
        if all(cause.triggers) and not cause.example.trial.is_answered:
            stopped = (each for each in self.check_of if each.faults and not each.is_answered)
            yield from (x for x in stopped if any(set(trigger).issubset(x.features) for trigger in cause.triggers))
