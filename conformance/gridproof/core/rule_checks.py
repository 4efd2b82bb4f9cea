"""Turns what an audit found under one rule into a verdict: the `traffic` fixture."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.record import Symptom
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof_reference.findings import Rule
from gridproof_reference.ledger import Example, Ledger, Tally


@dataclass(frozen=True)
class Traffic:
    ledger: Ledger
    edition: int
    evidence: Evidence
    unseen: Mapping[str, Concluded]
    """The verdict for a scope of which nothing was seen. Without an entry, the run is incomplete.
    An entry under a rule's id is its verdict whenever it was not broken."""
    samples: Mapping[str, bytes]
    """For some scopes, bytes that were examined."""
    place_name: Callable[[int], str] | None = None
    """Says where in a file something was met."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """By rule, what else could have broken it. It then only warns."""
    spoilt: Mapping[str, str] = field(default_factory=dict)
    """By rule, a fault of the bench that could have broken it. If it is broken, it is then not measured."""

    def require(self, rule: Rule) -> None:
        if not rule.applies_to(self.edition):
            not_applicable(f"not a rule of the {self.edition} edition")
        examined = self.ledger.examined[rule.scope]
        if tally := self.ledger.worst(rule):
            raise self._broken(rule, tally, examined)
        if verdict := self.unseen.get(rule.id) or (None if examined else self.unseen.get(rule.scope)):
            raise verdict.with_traceback(None)
        if not examined:
            not_measured(f"no {rule.scope} were seen")
        if sample := self.samples.get(rule.scope):
            self.evidence.show("one of those examined", sample)
        set_aside = self.ledger.set_aside[rule.scope]
        more = f"; {set_aside} more could not be judged" if set_aside else ""
        self.evidence.observed(f"held in all {examined} {rule.scope}{more}")

    def _broken(self, rule: Rule, tally: Tally, examined: int) -> Concluded:
        by_field: dict[str, Example] = {}
        for each in tally.examples:
            by_field.setdefault(_field_name(each), each)
        for each in by_field.values():
            self._show(each)
        first = tally.examples[0]
        times = "once" if tally.count == 1 else f"{tally.count} times"
        summary = f"{self._placed(first)} ({times} in {examined} {rule.scope})"
        details = [f"also {self._placed(each)}" for each in tally.examples[1:] if self._placed(each) not in summary]
        if cause := self.spoilt.get(rule.id):
            return Concluded("not-measured", f"{summary}; {cause}", details, needed=True)
        if doubt := self.doubts.get(rule.id):
            return Concluded("warn", f"{summary}; {doubt}", details)
        symptom = Symptom(name="broken", fields=sorted(filter(None, by_field)), count=tally.count, examined=examined)
        return Concluded(first.finding.severity, summary, details, symptoms=[symptom])

    def _show(self, example: Example) -> None:
        finding = example.finding
        field = finding.field or finding.offset
        self.evidence.show(self._placed(example), example.data, field=field, dissect=example.dissect)
        if earlier := example.compared_with:
            label = "the earlier frame with which it was compared"
            self.evidence.show(label, earlier, field=field, dissect=example.dissect)

    def _placed(self, example: Example) -> str:
        detail = example.finding.detail
        return f"{self.place_name(example.place)}: {detail}" if self.place_name else detail


def _field_name(example: Example) -> str:
    if example.finding.field or example.dissect is None:
        return example.finding.field
    fields = example.dissect(example.data)
    return next((each.name for each in reversed(fields) if each.offset <= example.finding.offset), "")


def rule_check(rule: Rule) -> Callable[[Traffic], None]:
    """The check that a rule of the oracle held in everything seen."""

    def test(traffic: Traffic) -> None:
        traffic.require(rule)

    test.__doc__ = rule.requirement
    return check(rule.id, clause=rule.clause, stage=Stage.PASSIVE)(test)


def client_rule_check(id: str, rule: Rule) -> Callable[[Traffic], None]:
    """The same for what a client sends, under an id of its own."""

    def test(client_traffic: Traffic) -> None:
        client_traffic.require(rule)

    test.__doc__ = rule.requirement
    return check(id, clause=rule.clause, stage=Stage.PASSIVE)(test)
