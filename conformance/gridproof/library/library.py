"""Turns the trials of one topic into a verdict: the `library` fixture."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from functools import cache, partial

from gridproof.core.catalogue import Check, check_with
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.library.case_runner import CaseRunner, Symptom, Tally
from gridproof.library.suite import AdapterCase, CaseGroup, Suite, claimed
from gridproof.links.adapter import Adapter
from gridproof.targets.bench import Bench

_CASES_LISTED = 12
_SYMPTOMS_SHOWN = 6


class Library:
    def __init__(self, bench: Bench, adapter: Adapter, edition: str | None) -> None:
        self.adapter = adapter
        self._bench = bench
        self._edition = edition
        self._runner = CaseRunner(adapter)
        self._tallies: dict[str, Tally] = {}

    def require(self, suite: Suite, topic: CaseGroup) -> None:
        ops, evidence = self.adapter.hello.ops, self._bench.evidence
        if not any(op.startswith(f"{suite.format}.") for op in ops):
            not_applicable(f"the adapter has no {suite.format} op")
        wanted = {trial.op for trial in self._trials(suite, topic)}
        if not wanted:
            not_applicable(f"no case is of the {claimed(self._edition, suite.editions)} edition")
        if not wanted & ops:
            not_applicable(f"the adapter lacks {' and '.join(sorted(wanted))}")
        tally = self._tally(suite, topic)
        evidence.details += [f"{count} unsupported: {why}" for why, count in Counter(tally.unsupported).most_common(5)]
        if tally.omitted:
            evidence.details.append(f"left out by the adapter, so not compared: {', '.join(sorted(tally.omitted))}")
        if tally.untried:
            evidence.details.append(f"{tally.untried} cases were not tried, after repeated breakdowns")
        self._report_symptoms(suite, topic, "fail")
        self._require_proof(suite, topic, wanted & ops)
        self._report_symptoms(suite, topic, "warn")
        evidence.show(f"one of the cases: {tally.judged[0].id}", tally.judged[0].shown, "sent")
        unsupported = f"; {len(tally.unsupported)} more are unsupported" if tally.unsupported else ""
        evidence.observed(f"held in all {len(tally.judged)} cases{unsupported}")

    def _trials(self, suite: Suite, topic: CaseGroup) -> list[AdapterCase]:
        return _trials_of(suite, claimed(self._edition, suite.editions)).get(topic.id, [])

    def _tally(self, suite: Suite, topic: CaseGroup, ops: set[str] | None = None) -> Tally:
        """Each topic is run once. One that has none of `ops` is passed over."""
        trials = [trial for trial in self._trials(suite, topic) if trial.op in self.adapter.hello.ops]
        if ops and not any(trial.op in ops for trial in trials):
            return Tally()
        if topic.id not in self._tallies:
            self._bench.evidence.progress(f"{topic.id}: {len(trials)} cases")
            self._tallies[topic.id] = self._runner.run(trials)
        return self._tallies[topic.id]

    def _require_proof(self, suite: Suite, topic: CaseGroup, ops: set[str]) -> None:
        """Nothing went wrong; but that is a pass only if something was shown to be right."""
        tally = self._tally(suite, topic)
        if tally.untried:
            not_measured(self._runner.gave_up or "the adapter broke down too often")
        if not tally.accepted_ops and not any(
            self._tally(suite, each, ops).accepted_ops & ops for each in suite.topics
        ):
            not_measured(f"the adapter lists {' and '.join(sorted(ops))}, but accepted no valid case of it")
        if not tally.judged:
            not_applicable(f"the adapter supports none of the {len(tally.unsupported)} cases")
        if topic.about and topic.about <= tally.omitted:
            not_applicable(f"the adapter leaves out {', '.join(sorted(topic.about))}")

    def _owner(self, suite: Suite, symptom: Symptom) -> CaseGroup:
        """So that one bug fails once: the topic about that field, or else the one where most cases show it."""

        def claim(topic: CaseGroup) -> tuple[bool, float]:
            share = self._tally(suite, topic, {symptom.op}).share(symptom)
            return bool(share) and symptom.what in topic.about, share

        return max(suite.topics, key=claim)

    def _report_symptoms(self, suite: Suite, topic: CaseGroup, verdict: str) -> None:
        tally = self._tally(suite, topic)
        owners = {symptom: self._owner(suite, symptom) for symptom in tally.symptoms if symptom.verdict == verdict}
        own = [symptom for symptom, owner in owners.items() if owner is topic]
        own.sort(key=tally.share, reverse=True)
        elsewhere = ", ".join(sorted({owner.id for owner in owners.values() if owner is not topic}))
        affected = len({seen.trial.id for symptom in own or owners for seen in tally.symptoms[symptom]})
        extent = f"{affected} of {len(tally.judged)} cases"
        if own:
            details = [line for symptom in own[:_SYMPTOMS_SHOWN] for line in self._describe(suite, topic, symptom)]
            details += [f"also: {tally.symptoms[symptom][0].detail}" for symptom in own[_SYMPTOMS_SHOWN:]]
            others = f"; {len(own)} symptoms in all" if len(own) > 1 else ""
            raise Concluded(verdict, f"{tally.symptoms[own[0]][0].detail} ({extent}{others})", details)
        if elsewhere and verdict == "fail":
            not_measured(
                f"{extent} show what fails under {elsewhere}; mend that first", blocked_by=elsewhere.split(", ")
            )
        if elsewhere:
            self._bench.evidence.details.append(f"{extent} show what warns under {elsewhere}")

    def _describe(self, suite: Suite, topic: CaseGroup, symptom: Symptom) -> list[str]:
        topics = [topic, *(each for each in suite.topics if each is not topic)]
        seen = [one for each in topics for one in self._tally(suite, each, {symptom.op}).symptoms.get(symptom, ())]
        trial, detail, reply = seen[0]
        self._bench.evidence.show(f"{trial.id}: {detail}", trial.shown, "sent")
        self._bench.evidence.drawings += trial.draw(reply.ok)
        more = f" and {len(seen) - _CASES_LISTED} more" if len(seen) > _CASES_LISTED else ""
        request = json.dumps({"id": 1, "op": trial.op, **trial.request})
        return [
            f"{detail}, in {', '.join(one.trial.id for one in seen[:_CASES_LISTED])}{more}",
            f"the first request: {request[:1500]}{'...' if request[1500:] else ''}",
            *(f"stderr: {line}" for line in reply.stderr.splitlines()[-3:]),
        ]


@cache
def _trials_of(suite: Suite, edition: str | None) -> dict[str, list[AdapterCase]]:
    return suite.trials(edition)


def library_checks(suite: Suite, fixture: str = "library") -> dict[str, Callable[..., None]]:
    """A check for each topic, by the name that it takes in a check module. `fixture` gives a `Library`."""
    return {
        f"test_{topic.id.rpartition('.')[2].replace('-', '_')}": check_with(
            fixture,
            Check(topic.id, topic.clause, topic.requirement),
            partial(Library.require, suite=suite, topic=topic),
        )
        for topic in suite.topics
    }
