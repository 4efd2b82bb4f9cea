"""The rules that an outstation is known to break, and the types of ASDU in which it is known to keep them."""

from __future__ import annotations

import re

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870.asdu import Sizes
from gridproof_reference.iec60870.audit import StationAudit

_TYPE_NAMED = re.compile(r"\btype (\d+)")


class KnownFaults:
    """A known rule still counts in a type that kept it on plain requests, so that one fault hides no other."""

    def __init__(self, sizes: Sizes, first_year: int) -> None:
        self.rules: set[str] = set()
        self._sizes, self._first_year = sizes, first_year
        self._broken_in_type: dict[int, set[str]] = {}

    def note_plain_reply(self, asdu: bytes) -> None:
        if asdu:
            self._broken_in_type.setdefault(asdu[0], set()).update(each.rule.id for each in self._findings(asdu))

    def add(self, rule_id: str, detail: str) -> None:
        self.rules.add(rule_id)
        if named := _TYPE_NAMED.search(detail):
            self._broken_in_type.get(int(named[1]), set()).add(rule_id)

    def unexpected_in(self, asdu: bytes) -> list[Finding]:
        """Its breaches of the known rules that its type used to keep."""
        if not any(self._was_kept(rule_id, asdu[0]) for rule_id in self.rules):
            return []
        known = (each for each in self._findings(asdu) if each.rule.id in self.rules)
        return [each for each in known if self._was_kept(each.rule.id, asdu[0])]

    def hides(self, rule_id: str, detail: str) -> bool:
        named = _TYPE_NAMED.search(detail)
        return not (named and self._was_kept(rule_id, int(named[1])))

    def _was_kept(self, rule_id: str, type_id: int) -> bool:
        return type_id in self._broken_in_type and rule_id not in self._broken_in_type[type_id]

    def _findings(self, asdu: bytes) -> list[Finding]:
        audit = StationAudit(self._sizes, self._first_year)
        audit.check_asdu(asdu)
        return [tally.examples[0].finding for tally in audit.ledger.tallies()]
