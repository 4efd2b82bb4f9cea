"""Turns the cases of one check into a verdict: the `library` fixture."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial

from gridproof.core.catalogue import Check, check_with
from gridproof.core.record import Symptom
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.library.case_runner import CaseRunner
from gridproof.library.causes import Cause
from gridproof.library.diagnosis import Diagnosis
from gridproof.library.suite import AdapterCase, GroupedCases, Suite, Topic, claimed, group_of
from gridproof.library.tally import Tally
from gridproof.library.trials import Trial
from gridproof.links.adapter import Adapter, Outcome
from gridproof.targets.bench import Bench
from gridproof_vectors.cases import formats
from gridproof_vectors.differences import Weight

_CASES_LISTED = 12
_CAUSES_IN_SUMMARY = 6
_FIELDS_LISTED = 8
_REQUEST_SHOWN = 1500


class Library:
    def __init__(self, bench: Bench, adapter: Adapter, edition: str | None) -> None:
        self.adapter = adapter
        self._bench = bench
        self._edition = edition
        self._runner = CaseRunner(adapter)
        self._diagnoses: dict[str, Diagnosis] = {}

    def require(self, suite: Suite, check_id: str) -> None:
        ops, evidence = self.adapter.hello.ops, self._bench.evidence
        if not any(op.startswith(f"{suite.format.name}.") for op in ops):
            not_applicable(f"the adapter has no {suite.format.name} op")
        wanted = {case.op for case in self._cases(suite, check_id)}
        if not wanted:
            not_applicable(f"no case is of the {claimed(self._edition, suite.format.editions)} edition")
        if not wanted & ops:
            not_applicable(f"the adapter lacks {' and '.join(sorted(wanted))}")
        offered = sorted(wanted & ops)
        tally = self._tally(suite, check_id, offered)
        evidence.details += [f"{count} unsupported: {why}" for why, count in tally.unsupported.most_common(5)]
        evidence.details += [f"{count} cases {what}" for what, count in tally.notes.items()]
        if tally.omitted:
            evidence.details.append(f"left out by the adapter, so not compared: {', '.join(sorted(tally.omitted))}")
        if tally.causes:
            raise self._conclusion(tally)
        self._require_testable(suite, check_id, offered, tally)
        proved = self._proved(suite, check_id, offered, tally)
        evidence.show(f"one of the cases: {proved[0].case.id}", proved[0].case.shown, "sent")
        unsupported = f"; {tally.unsupported.total()} more are unsupported" if tally.unsupported else ""
        extent = "all" if len(proved) == tally.judged else f"{len(proved)} of"
        evidence.observed(f"held in {extent} {tally.judged} cases{unsupported}")

    def _cases(self, suite: Suite, check_id: str, op: str = "") -> list[AdapterCase]:
        cases = _cases_by_group(suite, claimed(self._edition, suite.format.editions)).get(group_of(check_id), [])
        return [case for case in cases if op in ("", case.op)]

    def _diagnosis(self, suite: Suite, op: str) -> Diagnosis:
        if op not in self._diagnoses:
            self._bench.evidence.progress(f"{op}: every case, to find the causes")
            cases = {check_id: self._cases(suite, check_id, op) for check_id in suite.check_ids}
            self._diagnoses[op] = Diagnosis(suite, cases, self._runner)
        return self._diagnoses[op]

    def _tally(self, suite: Suite, check_id: str, ops: list[str]) -> Tally:
        """The other checks' cases are run only if something goes wrong with this one's."""
        tally = Tally()
        for op in ops:
            cases = self._cases(suite, check_id, op)
            self._bench.evidence.progress(f"{check_id}: {len(cases)} cases")
            if op not in self._diagnoses and all(map(self._is_uneventful, cases)):
                for trial in filter(None, map(self._runner.trial, cases)):
                    tally.add(trial, is_sound=True)
                continue
            diagnosis = self._diagnosis(suite, op)
            tally.causes += [cause for cause, owner in diagnosis.owners.items() if owner == check_id]
            for case in cases:
                if case.id in diagnosis.trials:
                    tally.add_diagnosed(diagnosis.trials[case.id], diagnosis, check_id, suite.topic(check_id))
                else:
                    tally.untried += 1
                    tally.notes["were not tried, after repeated breakdowns"] += 1
        tally.causes.sort(key=lambda each: each.weight is Weight.WARN)
        return tally

    def _is_uneventful(self, case: AdapterCase) -> bool:
        trial = self._runner.trial(case)
        if trial is None or trial.faults:
            return False
        if trial.reply.outcome is Outcome.UNSUPPORTED:
            return not case.detours
        return trial.is_answered or self._read_twin(case) is not None

    def _read_twin(self, case: AdapterCase) -> AdapterCase | None:
        twin = case.twin()
        trial = twin and self._runner.trial(twin)
        return twin if trial and trial.is_read else None

    def _require_testable(self, suite: Suite, check_id: str, ops: list[str], tally: Tally) -> None:
        if tally.blocked:
            elsewhere = sorted(tally.blocked_by)
            extent = f"{tally.blocked} of {tally.judged} cases"
            not_measured(f"{extent} show what fails under {', '.join(elsewhere)}; fix that first", blocked_by=elsewhere)
        if tally.untried:
            not_measured(self._runner.gave_up or "the adapter broke down too often")
        if not tally.read and not any(self._reads_any(suite, op) for op in ops):
            not_measured(
                f"the adapter lists {' and '.join(ops)}, but got no valid case of it right",
                blocked_by=self._failing(suite, ops),
            )
        if not tally.judged:
            not_applicable(f"the adapter supports none of the {tally.unsupported.total()} cases")
        needs = suite.topic(check_id).needs
        if needs and needs <= tally.omitted:
            not_measured(f"the adapter leaves out {', '.join(sorted(needs))}", needed=False)

    def _reads_any(self, suite: Suite, op: str) -> bool:
        if op in self._diagnoses:
            trials: Iterable[Trial | None] = self._diagnoses[op].check_of
        else:
            cases = (case for check_id in suite.check_ids for case in self._cases(suite, check_id, op))
            trials = (self._runner.trial(case) for case in cases if case.result == "valid")
        return any(each and each.is_read and not each.case.fault for each in trials)

    def _failing(self, suite: Suite, ops: list[str]) -> list[str]:
        owners = (each for op in ops for each in self._diagnosis(suite, op).owners.items())
        return sorted({owner for cause, owner in owners if cause.weight is Weight.FAIL})

    def _proved(self, suite: Suite, check_id: str, ops: list[str], tally: Tally) -> list[Trial]:
        """The cases on which a pass may rest. Concludes the check if there are none."""
        refused = self._refused_between_twins(tally.refused)
        if doubtful := len(tally.refused) - len(refused):
            self._bench.evidence.details.append(f"{doubtful} refusals do not count: their sound twins were not read")
        has_valid = any(case.result == "valid" for case in self._cases(suite, check_id))
        if has_valid and not tally.read and all(each.case.result == "acceptable" for each in refused):
            not_measured("it read none of the cases, and refused only some that it need not read", needed=False)
        if not tally.read and not refused:
            not_measured(
                "no case was read right, or refused while its sound twin was read",
                blocked_by=self._failing(suite, ops),
            )
        return tally.read + refused

    def _refused_between_twins(self, trials: list[Trial]) -> list[Trial]:
        """Those that it refuses again, while it reads their twin just before and just after."""
        by_twin = defaultdict(list)
        for trial in trials:
            if twin := self._read_twin(trial.case):
                by_twin[json.dumps([twin.op, twin.request])].append((twin, trial))
        refused = []
        for pairs in by_twin.values():
            twin = pairs[0][0]
            before, *replies, after = map(self._runner.send, [twin, *(each.case for _, each in pairs), twin])
            if all(reply and Trial(twin, reply).is_read for reply in (before, after)):
                again = zip(pairs, replies, strict=True)
                refused += [trial for (_, trial), reply in again if reply and reply.outcome is Outcome.REJECT]
        return refused

    def _conclusion(self, tally: Tally) -> Concluded:
        causes, weight = tally.causes, tally.causes[0].weight
        named = [
            _headline(cause, weight)
            for place, cause in enumerate(causes)
            if place < _CAUSES_IN_SUMMARY or cause.symptoms[0].trial.reply.broke_down
        ]
        others = f"; {len(causes)} causes in all" if len(causes) > 1 else ""
        summary = f"{'; '.join(named)} ({tally.affected} of {tally.judged} cases{others})"
        details = [line for cause in causes for line in self._describe(cause, weight)]
        if tally.blocked:
            details.append(f"{tally.blocked} cases show what fails under {', '.join(sorted(tally.blocked_by))}")
        share = Symptom(name="cases", count=tally.affected, examined=tally.judged, by_chance=False)
        fields = sorted({field for cause in causes if cause.weight is weight for field in cause.fields})
        return Concluded(weight.value, summary, details, symptoms=[share, *fields])

    def _describe(self, cause: Cause, verdict: Weight) -> list[str]:
        example = cause.example
        others = [each for each in cause.other_examples if each is not example]
        case, reply = example.trial.case, example.trial.reply
        self._bench.evidence.show(f"{case.id}: {example.detail}", case.shown, "sent")
        self._bench.evidence.drawings += case.draw(reply.ok)
        ids = list(dict.fromkeys([case.id, *(each.case.id for each in cause.trials if each.was_sent)]))
        more = f" and {len(ids) - _CASES_LISTED} more" if len(ids) > _CASES_LISTED else ""
        request = json.dumps({"id": 1, "op": case.op, **case.request})
        return [
            f"{_headline(cause, verdict)}, in {', '.join(ids[:_CASES_LISTED])}{more}",
            f"the smallest request: {request[:_REQUEST_SHOWN]}{'...' if len(request) > _REQUEST_SHOWN else ''}",
            *(f"it could as well be that {each.text}" for each in cause.rivals[:_FIELDS_LISTED]),
            *(f"stderr: {line}" for line in reply.stderr.splitlines()[-3:]),
            *(f"with it: {each.detail}, in {each.trial.case.id}" for each in others[:_FIELDS_LISTED]),
        ]


def _headline(cause: Cause, verdict: Weight) -> str:
    return str(cause) if cause.weight is verdict else f"warning: {cause}"


@cache
def _cases_by_group(suite: Suite, edition: str | None) -> dict[str, list[AdapterCase]]:
    groups = defaultdict(list)
    for group, case in suite.cases(edition):
        groups[group].append(case)
    return groups


def library_checks(
    checks: Mapping[str, tuple[str, str]],
    cases: Callable[[str | None], GroupedCases],
    topics: Mapping[str, Topic] | None = None,
    fixture: str = "library",
) -> dict[str, Callable[..., None]]:
    """From each check's id, clause and requirement, a check module's test functions. `fixture` gives a `Library`."""
    (format_name,) = {check_id.partition(".")[0] for check_id in checks}
    suite, tests = Suite(formats()[format_name], list(checks), cases, topics or {}), {}
    for check_id, (clause, requirement) in checks.items():
        name = "test_" + group_of(check_id).replace("-", "_")
        judge = partial(Library.require, suite=suite, check_id=check_id)
        tests[name] = check_with(fixture, Check(check_id, clause, requirement), judge)
    return tests
