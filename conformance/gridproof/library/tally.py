"""Counts what came of one check's cases."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from gridproof.library.causes import Cause
from gridproof.library.diagnosis import Diagnosis
from gridproof.library.suite import Topic
from gridproof.library.trials import Trial
from gridproof.links.adapter import Outcome
from gridproof_vectors.differences import Weight


@dataclass
class Tally:
    """A case that took a detour counts by what came of that."""

    causes: list[Cause] = field(default_factory=list)
    """Those that are this check's to report, failures first."""
    judged: int = 0
    affected: int = 0
    """By those causes."""
    untried: int = 0
    read: list[Trial] = field(default_factory=list)
    refused: list[Trial] = field(default_factory=list)
    """Of those that may be."""
    blocked: int = 0
    blocked_by: set[str] = field(default_factory=set)
    omitted: set[str] = field(default_factory=set)
    notes: Counter[str] = field(default_factory=Counter)
    """What was set aside or changed, and in how many cases."""
    unsupported: Counter[str] = field(default_factory=Counter)

    def add(self, trial: Trial, *, is_sound: bool) -> None:
        if trial.reply.outcome is Outcome.UNSUPPORTED:
            self.unsupported[trial.reply.why] += 1
            return
        self.judged += 1
        self.omitted |= trial.omitted
        if is_sound:
            sound = self.read if trial.is_answered else self.refused
            sound.append(trial)

    def add_diagnosed(self, first: Trial, diagnosis: Diagnosis, check_id: str, topic: Topic) -> None:
        retrial = diagnosis.retrials.get(first)
        trial = first
        if retrial and retrial.trial.reply.outcome is not Outcome.UNSUPPORTED:
            trial = retrial.trial
            self.notes[f"got no answer as they are, and were sent again {' and '.join(retrial.route)}"] += 1
        if not trial.was_sent:
            self.notes["were not sent, being like others on which the adapter broke down"] += 1
        self.affected += not diagnosis.affected[check_id].isdisjoint((first, trial))
        blockers, notes, is_sound = set(), set(), True
        for symptom, cause in diagnosis.symptoms[trial]:
            owner = diagnosis.owners[cause]
            is_beside_the_point = trial.is_read and bool(topic.fields) and symptom.field not in topic.fields
            if symptom.weight is Weight.FAIL and not is_beside_the_point:
                is_sound = False
                blockers.add(owner)
            elif owner != check_id:
                is_sound &= trial.case.result == "valid"
                notes.add(f"also show what is reported under {owner}")
        self.notes.update(sorted(notes))
        self.blocked += bool(blockers - {check_id})
        self.blocked_by |= blockers - {check_id}
        self.add(trial, is_sound=is_sound)
