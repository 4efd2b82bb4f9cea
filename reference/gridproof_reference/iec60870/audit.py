"""Applies the rules to all that one station sends."""

from __future__ import annotations

from dataclasses import replace

from gridproof_reference.iec60870 import dates, link_rules
from gridproof_reference.iec60870.asdu import SIZES_104, Asdu, Sizes, decode_asdu
from gridproof_reference.iec60870.asdu_types import MONITORING_TYPES, TypeId
from gridproof_reference.iec60870.frames import MODULUS, Apdu, decode_apdu
from gridproof_reference.ledger import Ledger


class StationAudit:
    def __init__(
        self, sizes: Sizes = SIZES_104, first_year: int = dates.FIRST_YEAR, *, controlling: bool = False
    ) -> None:
        self.ledger = Ledger()
        self.samples: dict[str, bytes] = {}
        """For each scope, the last bytes examined."""
        self.next_sent: int | None = None
        """The N(S) due, if it is known: 0 on a new connection."""
        self._sizes, self._first_year, self._controlling = sizes, first_year, controlling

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
        self.examine(link_rules.ASDU_SIZE.scope, data)
        asdu, findings = decode_asdu(data, self._sizes)
        # An outstation mirrors what it is sent, faults and all, so only its own data is held against it.
        own = asdu and (
            self._controlling or asdu.type_id in MONITORING_TYPES or asdu.type_id == TypeId.END_OF_INITIALISATION
        )
        if asdu and own:
            offset = self._sizes.header
            for index, item in enumerate(asdu.objects):
                offset += 0 if asdu.sequence and index else self._sizes.address
                for _, element, octets in asdu.elements(item):
                    values, found = element.decode(octets, first_year=self._first_year)
                    for scope in [*element.scopes, *dates.calendar_scopes(values or {})]:
                        self.examine(scope, data)
                    where = f"type {asdu.type_id}, address {item.address}: "
                    findings += [
                        replace(each, detail=where + each.detail, offset=offset + each.offset) for each in found
                    ]
                    offset += element.size
        self.ledger.record(findings, data, place)
        return asdu
