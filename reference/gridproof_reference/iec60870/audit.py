"""Applies the rules to all that one station sends."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import lru_cache

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import dates, link_rules
from gridproof_reference.iec60870.asdu import SIZES_104, Asdu, Sizes, decode_asdu, is_refusal
from gridproof_reference.iec60870.asdu_types import MONITORING_TYPES, REFUSALS, TYPES, Cause, TypeId
from gridproof_reference.iec60870.frames import MODULUS, Apdu, decode_apdu
from gridproof_reference.ledger import Ledger


class StationAudit:
    def __init__(
        self, sizes: Sizes = SIZES_104, first_year: int = dates.FIRST_YEAR, *, may_control: bool = False
    ) -> None:
        """With `may_control`, the commands that it sends are its own, and are checked too."""
        self.ledger = Ledger()
        self.objects: Counter[int] = Counter()
        """How many of each type had their elements checked."""
        self.samples: dict[str, bytes] = {}
        """For each scope, the last bytes examined."""
        self.next_sent: int | None = None
        """The N(S) due, if it is known: 0 on a new connection."""
        self._sizes, self._first_year, self._may_control = sizes, first_year, may_control

    def examine(self, scope: str, data: bytes) -> None:
        self.ledger.examined[scope] += 1
        self.samples[scope] = data

    def add_frame(self, data: bytes, *, well_formed: bool, place: int = 0) -> None:
        self.examine(link_rules.FRAMING.scope, data)
        if not well_formed:
            self.ledger.record(
                [link_rules.FRAMING.broken(f"{len(data)} octets that are no well-formed frame")], data, place
            )

    def add_apdu(self, data: bytes, place: int = 0, unacknowledged: range | None = None) -> Apdu | None:
        """`unacknowledged` runs from the last N(R) to the peer's next N(S), if those are known. It may pass 32768."""
        apdu = decode_apdu(data)
        self.add_frame(data, well_formed=apdu is not None, place=place)
        if apdu is None or apdu.received is None:
            return apdu
        self.examine(link_rules.SEQUENCE.scope, data)
        details = []
        if apdu.sent is not None:
            if self.next_sent not in (None, apdu.sent):
                details.append(f"N(S) is {apdu.sent} where {self.next_sent} was due")
            self.next_sent = (apdu.sent + 1) % MODULUS
        if unacknowledged is not None and (apdu.received - unacknowledged.start) % MODULUS > len(unacknowledged):
            details.append(
                f"N(R) is {apdu.received}, outside {unacknowledged.start % MODULUS} to {unacknowledged.stop % MODULUS}"
            )
        self.ledger.record([link_rules.SEQUENCE.broken(detail, 2) for detail in details], data, place)
        return apdu

    def add_asdu(self, data: bytes, place: int = 0) -> Asdu | None:
        """An outstation mirrors what it is sent, faults and all, so only a station's own data is held against it."""
        asdu, findings = decode_asdu(data, self._sizes)
        # A point's report mirrors nothing, whatever its negative bit says.
        reports = asdu and asdu.type_id in MONITORING_TYPES and asdu.cause not in (Cause.CONFIRM, *REFUSALS)
        if is_refusal(data) and not reports:
            return asdu
        self.examine(link_rules.ASDU_SIZE.scope, data)
        if asdu and self._is_own(asdu):
            self.objects[asdu.type_id] += len(asdu.objects)
            offset = self._sizes.header
            for index, item in enumerate(asdu.objects):
                offset += 0 if asdu.sequence and index else self._sizes.address
                scopes, found = _check_object(asdu.type_id, item.data, self._first_year)
                for scope in scopes:
                    self.examine(scope, data)
                where = f"type {asdu.type_id}, address {item.address}: "
                findings += [replace(each, detail=where + each.detail, offset=offset + each.offset) for each in found]
                offset += len(item.data)
        self.ledger.record(findings, data, place)
        return asdu

    def _is_own(self, asdu: Asdu) -> bool:
        if asdu.type_id in MONITORING_TYPES or asdu.type_id == TypeId.END_OF_INITIALISATION:
            return True
        if asdu.type_id == TypeId.CLOCK and asdu.cause == Cause.SPONTANEOUS:
            return True
        return self._may_control and asdu.cause in (Cause.ACTIVATE, Cause.DEACTIVATE)


@lru_cache(maxsize=4096)
def _check_object(type_id: int, data: bytes, first_year: int) -> tuple[list[str], list[Finding]]:
    """The scope of each thing examined, and what was found."""
    scopes: list[str] = []
    findings: list[Finding] = []
    offset, elapsed_invalid = 0, False
    for role, element in TYPES[type_id].items():
        values, found = element.decode(data[offset : offset + element.size], first_year=first_year)
        assert values is not None
        scopes += [*element.scopes, *dates.calendar_scopes(values)]
        elapsed_invalid |= bool(values.get("elapsed_invalid"))
        if role == "elapsed" and elapsed_invalid:
            found = [each.rule.broken(f"{each.detail} (marked invalid)", each.offset, lenient=True) for each in found]
        findings += [replace(each, offset=offset + each.offset) for each in found]
        offset += element.size
    return scopes, findings
