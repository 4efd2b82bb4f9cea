"""Turns what an audit found under one rule into a verdict: the `traffic` fixture."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof_reference.findings import Rule
from gridproof_reference.ledger import Ledger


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

    def require(self, rule: Rule) -> None:
        if not rule.applies_to(self.edition):
            not_applicable(f"not a rule of the {self.edition} edition")
        examined = self.ledger.examined[rule.scope]
        if tally := self.ledger.worst(rule):
            places = [f"{self.place_name(each.place)}: " if self.place_name else "" for each in tally.examples]
            for (finding, data, _), place in zip(tally.examples, places, strict=True):
                self.evidence.show(f"{place}byte {finding.offset}: {finding.detail}", data)
            first = tally.examples[0].finding
            times = "once" if tally.count == 1 else f"{tally.count} times"
            summary, doubt = f"{places[0]}{first.detail} ({times} in {examined} {rule.scope})", self.doubts.get(rule.id)
            raise Concluded("warn", f"{summary}; {doubt}") if doubt else Concluded(first.severity, summary)
        if verdict := self.unseen.get(rule.id) or (None if examined else self.unseen.get(rule.scope)):
            raise verdict.with_traceback(None)
        if not examined:
            not_measured(f"no {rule.scope} were seen")
        if sample := self.samples.get(rule.scope):
            self.evidence.show("one of those examined", sample)
        set_aside = self.ledger.set_aside[rule.scope]
        more = f"; {set_aside} more could not be judged" if set_aside else ""
        self.evidence.observed(f"held in all {examined} {rule.scope}{more}")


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
