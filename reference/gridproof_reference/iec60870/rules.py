"""The rules of information elements. Which values break them follows from each element's declaration."""

from __future__ import annotations

from gridproof_reference.findings import Rule, Severity

RULES: dict[str, Rule] = {}


def _rule(rule_id: str, clause: str, scope: str, severity: Severity, text: str) -> Rule:
    rule = RULES[rule_id] = Rule(rule_id, f"IEC 60870-5-4 {clause}", text, scope, severity)
    return rule


# fmt: off
SIZE = _rule("iec60870.element.size", "4.2, 4.10", "elements", Severity.FAIL,
    "An element has the octets that its declaration gives.")
RANGE = _rule("iec60870.element.range", "4.4, 6", "elements with a limited range", Severity.FAIL,
    "Each field holds a value that its declaration permits.")
CODE = _rule("iec60870.element.code", "4.4, 5.1.2", "elements in BCD or a 1-of-n code", Severity.FAIL,
    "BCD digits are 0 to 9, and a 1-of-n code has exactly one bit set.")
RESERVED_VALUE = _rule("iec60870.element.reserved-value", "6.1.1, 6.8", "elements with reserved values", Severity.WARN,
    "Values that are reserved for special use are not sent.")
RESERVED_BITS = _rule("iec60870.element.reserved-bits", "6.8", "elements with reserved bits", Severity.FAIL,
    "Reserved bits are zero. Where the text gives them no value, or leaves them unused, this is a warning.")
DATE_EXISTS = _rule("iec60870.time.date-exists", "6.8, figure 48", "dates", Severity.FAIL,
    "Day, month and year name a day of the calendar.")
WEEKDAY = _rule("iec60870.time.weekday", "6.8, figure 48", "dates with a weekday", Severity.WARN,
    "The weekday is that of the date, from 1 for Monday, or else 0 for not used.")
# fmt: on
