"""Every element and frame that a station sends, against the oracle's rules, and its points against the profile."""

from __future__ import annotations

import contextlib
import math

from gridproof import check, fail, not_measured
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.answers import Reported, kind_of_value
from gridproof.formats.iec60870.outstation.profile import Point
from gridproof.formats.iec60870.outstation.station import Station
from gridproof.formats.iec60870.outstation.traffic import station_rule_check
from gridproof_reference.iec60870 import EncodeError, link_rules, rules
from gridproof_reference.iec60870.asdu import Sizes
from gridproof_reference.iec60870.asdu_types import COUNTER_TYPES, TYPES

_MOST_SHOWN = 3


def offset_of_value(seen: Reported, sizes: Sizes) -> int:
    index, size = seen.asdu.objects.index(seen.item), len(seen.item.data)
    step = size if seen.asdu.sequence else size + sizes.address
    return sizes.header + sizes.address + index * step


def as_sent(type_id: int, value: float) -> tuple[float, float]:
    """The nearest value that the element can hold, and how far a device may stray from it by rounding otherwise."""
    element = TYPES[type_id]["value"]
    field = next(each for each in element.fields if each.name in ("value", "reading"))
    step = field.value_of(1) - field.value_of(0)
    # A scaled value is whole, and full scale is one step short of 1.
    candidates = [value]
    if step == 1 and field.width > 2:
        candidates.append(round(value))
    elif step < 1:
        candidates.append(value - step)
    for held in candidates:
        with contextlib.suppress(EncodeError):
            element.encode({field.name: held})
            number = field.number_for(held)
            nearest = field.value_of(number)
            return nearest, 0 if nearest == value else abs(field.value_of(number + 1) - nearest)
    return value, 0


def has_value(seen: Reported, point: Point) -> bool:
    nearest, rounding = as_sent(seen.asdu.type_id, point.value)
    return math.isclose(seen.value, nearest, rel_tol=0, abs_tol=point.tolerance + rounding)


@check("iec60870.points.values", clause="IEC 60870-5-4 5, 6", stage=Stage.ACCURACY)
def test_points_have_the_values_expected(outstation: Station, evidence: Evidence) -> None:
    """Each point that the profile lists is reported with its expected value."""
    expected = outstation.profile.points
    if not expected:
        not_measured("the profile lists no [[points]] with expected values", needed=False)
    outstation.observe()
    wrong: list[str] = []
    unread, symptoms = [], []
    for point in expected:
        if point.address not in outstation.points:
            outstation.read(point.address)
        reports = outstation.points.get(point.address, {})
        if point.type is None and len(reports) > 1:
            types = " and ".join(str(each.asdu.type_id) for each in reports.values())
            unread.append(f"address {point.address} has points of types {types}; give the `type` of the one meant")
            continue
        seen = reports.get(kind_of_value(point.type)) if point.type else next(iter(reports.values()), None)
        asked = outstation.requested.get((point.address, kind_of_value(seen.asdu.type_id))) if seen else None
        if seen and asked and seen.may_be_old and (seen.invalid or not has_value(seen, point)):
            evidence.details.append(
                f"address {point.address}: an event with the value {seen.value} may have been queued "
                "before the run, so the answer to a request was compared"
            )
            seen = asked
        if seen is None or seen.invalid:
            unread.append(f"address {point.address} {'is marked invalid' if seen else 'was never reported'}")
            continue
        if not has_value(seen, point):
            kind = "counter" if seen.asdu.type_id in COUNTER_TYPES else "point"
            where = f"the {kind} at {point.address}, of type {seen.asdu.type_id},"
            line = f"{where} is {seen.value:.10g}, not {point.value:.10g}"
            if len(wrong) < _MOST_SHOWN:
                evidence.show(line, seen.data, field=offset_of_value(seen, outstation.profile.sizes))
            if seen.caveats:
                unread.append(f"{line}, and is marked {' and '.join(seen.caveats)}")
            else:
                wrong.append(line)
                symptoms.append(f"address {point.address}")
    if wrong:
        fail(wrong[0], [*wrong[1:20], *unread[:20]], symptoms=symptoms)
    if unread:
        evidence.details += unread[1:20]
        not_measured(unread[0])
    evidence.observed(f"all {len(expected)} points have their expected values")


test_element_range = station_rule_check(rules.RANGE)
test_element_reserved_bits = station_rule_check(rules.RESERVED_BITS)
test_time_date_exists = station_rule_check(rules.DATE_EXISTS)
test_time_weekday = station_rule_check(rules.WEEKDAY)
test_asdu_size = station_rule_check(link_rules.ASDU_SIZE)
test_asdu_type = station_rule_check(link_rules.ASDU_TYPE)
test_asdu_cause = station_rule_check(link_rules.ASDU_CAUSE)
test_asdu_cause_of_type = station_rule_check(link_rules.CAUSE_OF_TYPE)
test_asdu_cause_in_interrogation = station_rule_check(link_rules.CAUSE_IN_INTERROGATION)
test_asdu_time_tag_in_interrogation = station_rule_check(link_rules.TIME_IN_INTERROGATION)
test_asdu_time_tag_in_sequence = station_rule_check(link_rules.TIME_IN_SEQUENCE)
test_link_framing = station_rule_check(link_rules.FRAMING)
test_link_sequence_numbers = station_rule_check(link_rules.SEQUENCE)
test_link_stays_up = station_rule_check(link_rules.STAYS_UP)
