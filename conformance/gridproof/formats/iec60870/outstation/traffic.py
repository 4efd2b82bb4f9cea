"""What a station sent, live or captured, as the `station_traffic` fixture."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof_reference.findings import Rule
from gridproof_reference.iec60870 import link_rules, rules
from gridproof_reference.iec60870.audit import StationAudit

_NO_CERTIFICATION = "this is no certification to 101 or 104: their rules are known second-hand, and only warn"
_EDITION = 1993


def station_scope(first_year: int) -> dict[str, str]:
    return {"Standard": "IEC 60870-5-4", "Limit": _NO_CERTIFICATION, "Years": f"{first_year} to {first_year + 99}"}


def objects_checked(audit: StationAudit) -> dict[str, str]:
    types = ", ".join(map(str, sorted(audit.objects)))
    return {"Objects checked": f"{audit.objects.total()}, of types {types}" if types else "none"}


def station_traffic(
    audit: StationAudit,
    evidence: Evidence,
    ruled_out: Mapping[Rule, Concluded],
    *,
    any_points: bool,
    place_name: Callable[[int], str] | None = None,
) -> Traffic:
    """Which elements come is the station's choice. But with no point at all, no outstation has been tested."""
    unseen = {
        rule.scope: Concluded("not-measured", f"it sent no {rule.scope}")
        for rule in (*rules.RULES.values(), link_rules.ASDU_SIZE, link_rules.SEQUENCE)
    }
    if not any_points:
        why = "no point was reported in a form that can be read, so no outstation was tested"
        unseen |= {rule.id: Concluded("not-measured", why, needed=True) for rule in rules.RULES.values()}
    unseen |= {rule.id: verdict for rule, verdict in ruled_out.items()}
    return Traffic(audit.ledger, _EDITION, evidence, unseen, audit.samples, place_name)


def station_rule_check(rule: Rule) -> Callable[[Traffic], None]:
    def test(station_traffic: Traffic) -> None:
        station_traffic.require(rule)

    test.__doc__ = rule.requirement
    return check(rule.id, clause=rule.clause, stage=Stage.PASSIVE)(test)
