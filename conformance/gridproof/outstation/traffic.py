"""What a station sent, live or captured, as the `station_traffic` fixture."""

from __future__ import annotations

from collections.abc import Callable

from gridproof.catalogue import Stage, check
from gridproof.evidence import Evidence
from gridproof.traffic import Traffic
from gridproof.verdicts import Concluded
from gridproof_reference.findings import Rule
from gridproof_reference.iec60870 import link_rules, rules
from gridproof_reference.iec60870.audit import StationAudit

NO_CERTIFICATION = "this is no certification to 101 or 104: their rules are known second-hand, and only warn"
_EDITION = 1993


def station_traffic(
    audit: StationAudit, evidence: Evidence, *, is_101: bool = False, place_name: Callable[[int], str] | None = None
) -> Traffic:
    """Which elements come is the station's choice, so their absence leaves no run incomplete."""
    unseen = {
        rule.scope: Concluded("not-measured", f"it sent no {rule.scope}; most come only with events")
        for rule in rules.RULES.values()
    }
    if is_101:
        unseen[link_rules.SEQUENCE.scope] = Concluded("not-applicable", "101 has no sequence numbers")
    return Traffic(audit.ledger, _EDITION, evidence, unseen, audit.samples, place_name)


def station_rule_check(rule: Rule) -> Callable[[Traffic], None]:
    def test(station_traffic: Traffic) -> None:
        station_traffic.require(rule)

    test.__doc__ = rule.requirement
    return check(rule.id, clause=rule.clause, stage=Stage.PASSIVE)(test)
