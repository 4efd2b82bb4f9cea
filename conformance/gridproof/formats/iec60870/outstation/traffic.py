"""What a station sent, live or captured, as the `station_traffic` fixture."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof_reference.findings import Rule
from gridproof_reference.iec60870 import link_rules, rules
from gridproof_reference.iec60870.asdu_types import TYPES
from gridproof_reference.iec60870.audit import StationAudit
from gridproof_reference.iec60870.dates import calendar_scopes

_NO_CERTIFICATION = "this is no certification to 101 or 104: their rules are known second-hand, and only warn"
_EDITION = 1993
_OPTIONAL = (
    link_rules.ASDU_SIZE,
    link_rules.SEQUENCE,
    link_rules.CAUSE_OF_TYPE,
    link_rules.CAUSE_IN_INTERROGATION,
    link_rules.TIME_IN_INTERROGATION,
    link_rules.TIME_IN_SEQUENCE,
)


def station_scope(first_year: int) -> dict[str, str]:
    return {"Standard": "IEC 60870-5-4", "Limit": _NO_CERTIFICATION, "Years": f"{first_year} to {first_year + 99}"}


def objects_checked(audit: StationAudit) -> dict[str, str]:
    types = ", ".join(map(str, sorted(audit.objects)))
    lines = {"Objects checked": f"{audit.objects.total()}, of types {types}" if types else "none"}
    if audit.unread:
        lines["ASDUs not read"] = ", ".join(
            f"{count} empty" if type_id is None else f"{count} of type {type_id}"
            for type_id, count in audit.unread.most_common()
        )
    if audit.refusals:
        lines["Refusals, not judged"] = str(audit.refusals)
    return lines


def _left_open(audit: StationAudit) -> Iterator[tuple[Rule, Concluded]]:
    """The rules that a malformed ASDU may have broken, to which the rest are then no pass."""
    for rule in rules.RULES.values():
        if count := sum(count for type_id, count in audit.unread.items() if rule.scope in _scopes_of(type_id)):
            held = f"it held in {audit.ledger.examined[rule.scope]} {rule.scope}"
            yield rule, Concluded("not-measured", f"{held}, but {count} ASDUs with more could not be read")


def _scopes_of(type_id: int | None) -> set[str]:
    scopes: set[str] = set()
    for element in TYPES.get(type_id or 0, {}).values():
        scopes.update(element.scopes, calendar_scopes({field.name: 1 for field in element.fields}))
    return scopes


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
        for rule in (*rules.RULES.values(), *_OPTIONAL)
    }
    unseen |= {rule.id: verdict for rule, verdict in _left_open(audit)}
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
