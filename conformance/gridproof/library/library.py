"""Turns the cases of one check into a verdict: the `library` fixture."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from functools import cache, partial

from gridproof.core.catalogue import Check, check_with
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.library.case_runner import CaseRunner, Symptom, Tally
from gridproof.library.suite import AdapterCase, GroupedCases, Suite, claimed
from gridproof.links.adapter import Adapter
from gridproof.targets.bench import Bench
from gridproof_vectors.cases import formats
from gridproof_vectors.differences import Weight

_CASES_LISTED = 12
_SYMPTOMS_SHOWN = 6
_REQUEST_SHOWN = 1500


class Library:
    def __init__(self, bench: Bench, adapter: Adapter, edition: str | None) -> None:
        self.adapter = adapter
        self._bench = bench
        self._edition = edition
        self._runner = CaseRunner(adapter)
        self._tallies: dict[str, Tally] = {}

    def require(self, suite: Suite, check_id: str) -> None:
        ops, evidence = self.adapter.hello.ops, self._bench.evidence
        if not any(op.startswith(f"{suite.format.name}.") for op in ops):
            not_applicable(f"the adapter has no {suite.format.name} op")
        wanted = {case.op for case in self._cases(suite, check_id)}
        if not wanted:
            not_applicable(f"no case is of the {claimed(self._edition, suite.format.editions)} edition")
        if not wanted & ops:
            not_applicable(f"the adapter lacks {' and '.join(sorted(wanted))}")
        tally = self._tally(suite, check_id)
        evidence.details += [f"{count} unsupported: {why}" for why, count in Counter(tally.unsupported).most_common(5)]
        if tally.omitted:
            evidence.details.append(f"left out by the adapter, so not compared: {', '.join(sorted(tally.omitted))}")
        if tally.untried:
            evidence.details.append(f"{tally.untried} cases were not tried, after repeated breakdowns")
        self._report_symptoms(suite, check_id, Weight.FAIL)
        self._require_proof(suite, check_id, wanted & ops)
        self._report_symptoms(suite, check_id, Weight.WARN)
        proved = self._proved(suite, check_id)
        evidence.show(f"one of the cases: {proved[0].id}", proved[0].shown, "sent")
        unsupported = f"; {len(tally.unsupported)} more are unsupported" if tally.unsupported else ""
        extent = "all" if len(proved) == len(tally.judged) else f"{len(proved)} of"
        evidence.observed(f"held in {extent} {len(tally.judged)} cases{unsupported}")

    def _cases(self, suite: Suite, check_id: str) -> list[AdapterCase]:
        return _cases_by_group(suite, claimed(self._edition, suite.format.editions)).get(_group_of(check_id), [])

    def _tally(self, suite: Suite, check_id: str, ops: set[str] | None = None) -> Tally:
        """Each check's cases are run once. A check that has none of `ops` is skipped."""
        cases = [case for case in self._cases(suite, check_id) if case.op in self.adapter.hello.ops]
        if ops and not any(case.op in ops for case in cases):
            return Tally()
        if check_id not in self._tallies:
            self._bench.evidence.progress(f"{check_id}: {len(cases)} cases")
            self._tallies[check_id] = self._runner.run(cases)
        return self._tallies[check_id]

    def _require_proof(self, suite: Suite, check_id: str, ops: set[str]) -> None:
        """Nothing went wrong; but that is a pass only if something was shown to be right."""
        tally = self._tally(suite, check_id)
        if tally.untried:
            not_measured(self._runner.gave_up or "the adapter broke down too often")
        if not any(self._read_right(suite, check_id, ops)):
            not_measured(
                f"the adapter lists {' and '.join(sorted(ops))}, but got no valid case of it right",
                blocked_by=self._failing(suite, ops),
            )
        if not tally.judged:
            not_applicable(f"the adapter supports none of the {len(tally.unsupported)} cases")
        fields = suite.fields_tested.get(_group_of(check_id))
        if fields and fields <= tally.omitted:
            not_measured(f"the adapter leaves out {', '.join(sorted(fields))}", needed=False)

    def _read_right(self, suite: Suite, check_id: str, ops: set[str]) -> Iterator[AdapterCase]:
        """The faultless cases that it got right. Other checks' cases come last, and are run only if need be."""
        for each in dict.fromkeys([check_id, *suite.check_ids]):
            yield from (case for case in self._tally(suite, each, ops).read if case.op in ops and not case.fault)

    def _failing(self, suite: Suite, ops: set[str]) -> list[str]:
        symptoms = {symptom for each in suite.check_ids for symptom in self._tally(suite, each, ops).symptoms}
        return sorted({self._owner(suite, each) for each in symptoms if each.weight is Weight.FAIL and each.op in ops})

    def _proved(self, suite: Suite, check_id: str) -> list[AdapterCase]:
        """The cases on which a pass may rest. Concludes the check if there are none."""
        tally = self._tally(suite, check_id)
        families = defaultdict(list)
        for case in tally.refused:
            families[case.op, case.family].append(case)
        refused = [case for each in families.values() for case in self._refused_between_twins(suite, check_id, each)]
        if len(refused) < len(tally.refused):
            self._bench.evidence.details.append(
                f"{len(tally.refused) - len(refused)} refusals do not count: no valid case of their kind was read"
            )
        has_valid = any(case.result == "valid" for case in self._cases(suite, check_id))
        if has_valid and not tally.read and all(case.result == "acceptable" for case in refused):
            not_measured("it read none of the cases, and refused only some that it need not read", needed=False)
        if not tally.read and not refused:
            not_measured(
                "no case was read right, or refused while a valid one of its kind was read",
                blocked_by=self._failing(suite, {case.op for case in tally.judged}),
            )
        return tally.read + refused

    def _refused_between_twins(self, suite: Suite, check_id: str, cases: list[AdapterCase]) -> list[AdapterCase]:
        """Of one family, those that it refuses while it reads a valid case just before and just after them."""
        family = cases[0].family
        twins = (each for each in self._read_right(suite, check_id, {cases[0].op}) if family in ("", each.family))
        if (twin := next(twins, None)) is None:
            return []
        again = self._runner.run([twin, *cases, twin])
        return again.refused if sum(each is twin for each in again.read) == 2 else []

    def _owner(self, suite: Suite, symptom: Symptom) -> str:
        """So that one bug fails once: the check about that field, or else the one where most cases show it."""

        def claim(check_id: str) -> tuple[bool, float]:
            share = self._tally(suite, check_id, {symptom.op}).share(symptom)
            return bool(share) and symptom.what in suite.fields_tested.get(_group_of(check_id), ()), share

        return max(suite.check_ids, key=claim)

    def _report_symptoms(self, suite: Suite, check_id: str, weight: Weight) -> None:
        tally = self._tally(suite, check_id)
        owners = {symptom: self._owner(suite, symptom) for symptom in tally.symptoms if symptom.weight is weight}
        own = [symptom for symptom, owner in owners.items() if owner == check_id]
        own.sort(key=tally.share, reverse=True)
        elsewhere = sorted(set(owners.values()) - {check_id})
        affected = len({seen.case.id for symptom in own or owners for seen in tally.symptoms[symptom]})
        extent = f"{affected} of {len(tally.judged)} cases"
        if own:
            details = [line for symptom in own[:_SYMPTOMS_SHOWN] for line in self._describe(suite, check_id, symptom)]
            details += [f"also: {tally.symptoms[symptom][0].detail}" for symptom in own[_SYMPTOMS_SHOWN:]]
            others = f"; {len(own)} symptoms in all" if len(own) > 1 else ""
            raise Concluded(weight.value, f"{tally.symptoms[own[0]][0].detail} ({extent}{others})", details)
        if elsewhere and weight is Weight.FAIL:
            not_measured(f"{extent} show what fails under {', '.join(elsewhere)}; fix that first", blocked_by=elsewhere)
        if elsewhere:
            self._bench.evidence.details.append(f"{extent} show what warns under {', '.join(elsewhere)}")

    def _describe(self, suite: Suite, check_id: str, symptom: Symptom) -> list[str]:
        check_ids = [check_id, *(each for each in suite.check_ids if each != check_id)]
        seen = [one for each in check_ids for one in self._tally(suite, each, {symptom.op}).symptoms.get(symptom, ())]
        case, detail, reply = seen[0]
        self._bench.evidence.show(f"{case.id}: {detail}", case.shown, "sent")
        self._bench.evidence.drawings += case.draw(reply.ok)
        more = f" and {len(seen) - _CASES_LISTED} more" if len(seen) > _CASES_LISTED else ""
        request = json.dumps({"id": 1, "op": case.op, **case.request})
        return [
            f"{detail}, in {', '.join(one.case.id for one in seen[:_CASES_LISTED])}{more}",
            f"the first request: {request[:_REQUEST_SHOWN]}{'...' if len(request) > _REQUEST_SHOWN else ''}",
            *(f"stderr: {line}" for line in reply.stderr.splitlines()[-3:]),
        ]


def _group_of(check_id: str) -> str:
    return check_id.rpartition(".")[2]


@cache
def _cases_by_group(suite: Suite, edition: str | None) -> dict[str, list[AdapterCase]]:
    groups = defaultdict(list)
    for group, case in suite.cases(edition):
        groups[group].append(case)
    return groups


def library_checks(
    checks: Mapping[str, tuple[str, str]],
    cases: Callable[[str | None], GroupedCases],
    fields_tested: Mapping[str, Set[str]] | None = None,
    fixture: str = "library",
) -> dict[str, Callable[..., None]]:
    """From each check's id, clause and requirement, a check module's test functions. `fixture` gives a `Library`."""
    (format_name,) = {check_id.partition(".")[0] for check_id in checks}
    suite, tests = Suite(formats()[format_name], list(checks), cases, fields_tested or {}), {}
    for check_id, (clause, requirement) in checks.items():
        name = "test_" + _group_of(check_id).replace("-", "_")
        judge = partial(Library.require, suite=suite, check_id=check_id)
        tests[name] = check_with(fixture, Check(check_id, clause, requirement), judge)
    return tests
