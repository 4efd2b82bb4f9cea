"""Applies the rules to all that one station sends."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache, partial
from typing import NamedTuple

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import dates, link_rules
from gridproof_reference.iec60870.asdu import SIZES_104, Asdu, Sizes, decode_asdu, is_refusal
from gridproof_reference.iec60870.asdu_types import CAUSES, MONITORING_TYPES, REFUSALS, TYPES, Cause, TypeId
from gridproof_reference.iec60870.causes import ANSWERING, CAUSES_OF_TYPE, INTERROGATED, Interrogations
from gridproof_reference.iec60870.dissector import dissect_apdu, dissect_asdu, dissect_malformed
from gridproof_reference.iec60870.frames import MODULUS, Apdu, decode_apdu
from gridproof_reference.iec60870.objects import checker_for
from gridproof_reference.ledger import Example, Ledger

_REQUESTED_KEPT = 1000
_FRAME = (link_rules.FRAMING.scope,)
_NUMBERED_FRAME = (*_FRAME, link_rules.SEQUENCE.scope)
_INTERROGATIONS = (TypeId.INTERROGATION, TypeId.COUNTER_INTERROGATION)


class Connection:
    """What is known of one direction of one connection. A number is None until it is known."""

    def __init__(self, *, from_start: bool = False, requested: list[Example] | None = None) -> None:
        self.next_sent: int | None = 0 if from_start else None
        self.last_received: int | None = 0 if from_start else None
        self.interrogations = Interrogations()
        self.requested = [] if requested is None else requested
        """Points that came as if read, within an interrogation. They are wrong only if no read was sent."""


class _Header(NamedTuple):
    """What follows from an ASDU's type, count, cause and size."""

    asdu: Asdu | None
    """Its addresses and elements are zero. None if it cannot be read."""
    scopes: tuple[str, ...] = ()
    """Empty for a refusal, which is not judged."""
    findings: tuple[Finding, ...] = ()
    is_own: bool = False


class StationAudit:
    def __init__(
        self, sizes: Sizes = SIZES_104, first_year: int = dates.FIRST_YEAR, *, may_control: bool = False
    ) -> None:
        """With `may_control`, the commands that it sends are its own, and are checked too."""
        self._ledger = Ledger()
        self.dissect = self._ledger.dissect = partial(dissect_asdu, sizes=sizes, first_year=first_year)
        self.objects: Counter[int] = Counter()
        """How many of each type had their elements checked."""
        self.unread: Counter[int | None] = Counter()
        """How many ASDUs of each type could not be cut into elements. An empty one has no type."""
        self.refusals = 0
        self.samples: dict[str, bytes] = {}
        """For each scope, bytes that were examined."""
        self.connection = Connection()
        self._unposted: dict[tuple[str, ...], int] = {}
        """Counts that the ledger gets when it is next read, since posting each one takes a third of the time."""
        self._sizes, self._first_year, self._may_control = sizes, first_year, may_control

    @property
    def ledger(self) -> Ledger:
        for scopes, count in self._unposted.items():
            for scope in scopes:
                self._ledger.examined[scope] += count
        self._unposted.clear()
        return self._ledger

    @ledger.setter
    def ledger(self, ledger: Ledger) -> None:
        self._unposted.clear()
        self._ledger, ledger.dissect = ledger, self.dissect

    def examine(self, scopes: tuple[str, ...], data: bytes) -> None:
        try:
            self._unposted[scopes] += 1
        except KeyError:
            self._unposted[scopes] = 1
            self.samples |= dict.fromkeys(scopes, data)

    def add_frame(self, data: bytes, *, well_formed: bool, place: int = 0) -> None:
        self.examine(_FRAME, data)
        if not well_formed:
            detail = "1 octet that is" if len(data) == 1 else f"{len(data)} octets that are"
            finding = link_rules.FRAMING.broken(f"{detail} no well-formed frame")
            self._ledger.record([finding], data, place, dissect=dissect_malformed)

    def add_apdu(self, data: bytes, place: int = 0, unacknowledged: range | None = None) -> Apdu | None:
        """`unacknowledged` runs from the last N(R) to the peer's next N(S), if those are known. It may pass 32768."""
        apdu = decode_apdu(data)
        if apdu is None or apdu.received is None:
            self.add_frame(data, well_formed=apdu is not None, place=place)
            return apdu
        self.examine(_NUMBERED_FRAME, data)
        connection, details = self.connection, []
        if apdu.sent is not None:
            if connection.next_sent not in (None, apdu.sent):
                details.append(f"N(S) is {apdu.sent} where {connection.next_sent} was due")
            connection.next_sent = (apdu.sent + 1) % MODULUS
        if unacknowledged is not None:
            if (apdu.received - unacknowledged.start) % MODULUS > len(unacknowledged):
                low, high = unacknowledged.start % MODULUS, unacknowledged.stop % MODULUS
                details.append(f"N(R) is {apdu.received}, outside {low} to {high}")
        elif connection.last_received is not None and _goes_back(connection.last_received, apdu.received):
            details.append(f"N(R) goes back from {connection.last_received} to {apdu.received}")
        connection.last_received = apdu.received
        if details:
            findings = [link_rules.SEQUENCE.broken(detail, 2) for detail in details]
            self._ledger.record(findings, data, place, dissect=dissect_apdu)
        return apdu

    def add_asdu(self, data: bytes, place: int = 0) -> Asdu | None:
        self.check_asdu(data, place)
        return decode_asdu(data, self._sizes)[0]

    def check_asdu(self, data: bytes, place: int = 0) -> None:
        """An outstation mirrors what it is sent, faults and all, so only a station's own data is held against it."""
        asdu, scopes, findings, is_own = _read_header(data[:3], len(data), self._sizes, self._may_control)
        if not scopes:
            self.refusals += 1
            return
        self.examine(scopes, data)
        if findings:
            self._ledger.record(findings, data, place)
        if asdu is None:
            self.unread[data[0] if data else None] += 1
            return
        if asdu.type_id in MONITORING_TYPES:
            self._check_against_interrogations(asdu, data, place)
        elif asdu.type_id in _INTERROGATIONS and asdu.objects:
            self.connection.interrogations.follow(asdu.type_id, asdu.cause, data[-1])
        if is_own:
            self._check_objects(asdu, data, place)

    def blame_unrequested(self, requested: list[Example]) -> None:
        """Empty a connection's `requested` into the ledger, once it is known that no read was sent."""
        for finding, data, place, *_ in requested:
            self._ledger.set_aside[finding.rule.scope] -= 1
            self.examine((finding.rule.scope,), data)
            self._ledger.record([finding], data, place)
        requested.clear()

    def _check_against_interrogations(self, asdu: Asdu, data: bytes, place: int) -> None:
        interrogations, rule = self.connection.interrogations, link_rules.CAUSE_IN_INTERROGATION
        if not interrogations.under_way:
            interrogations.note_unasked(asdu.cause)
        elif asdu.cause in ANSWERING:
            self.examine((rule.scope,), data)
            if not interrogations.explains(asdu.cause):
                self._ledger.record([_wrong_cause(asdu, interrogations)], data, place)
        else:  # An event may come at any time, so its bytes cannot tell it from an answer with the wrong cause.
            self._ledger.set_aside[rule.scope] += 1
            if asdu.cause == Cause.REQUEST and len(self.connection.requested) < _REQUESTED_KEPT:
                self.connection.requested.append(Example(_wrong_cause(asdu, interrogations), data, place))

    def _check_objects(self, asdu: Asdu, data: bytes, place: int) -> None:
        checker, count = checker_for(asdu.type_id, self._first_year), len(asdu.objects)
        self.objects[asdu.type_id] += count
        size, address_size = checker.size, self._sizes.address
        offset = self._sizes.header + address_size
        step = size if asdu.sequence else size + address_size
        for index in range(count):
            scopes, findings = checker.check(data[offset : offset + size])
            self.examine(scopes, data)
            if findings:
                address_end = offset - index * size if asdu.sequence else offset
                address = int.from_bytes(data[address_end - address_size : address_end], "little")
                where = f"type {asdu.type_id}, address {address + index if asdu.sequence else address}: "
                placed = [Finding(f.rule, where + f.detail, offset + f.offset, f.severity) for f in findings]
                self._ledger.record(placed, data, place)
            offset += step


def _wrong_cause(asdu: Asdu, interrogations: Interrogations) -> Finding:
    due = " or ".join(map(str, sorted(interrogations.under_way)))
    detail = f"type {asdu.type_id} has cause {asdu.cause} in an interrogation that calls for {due}"
    return link_rules.CAUSE_IN_INTERROGATION.broken(detail, 2)


def _goes_back(before: int, now: int) -> bool:
    """The numbers wrap, so a step of over half their range is a step back."""
    return (now - before) % MODULUS > MODULUS // 2


@lru_cache(maxsize=4096)
def _read_header(start: bytes, size: int, sizes: Sizes, may_control: bool) -> _Header:
    data = start.ljust(size, b"\0")
    asdu, findings = decode_asdu(data, sizes)
    # A point's report mirrors nothing, whatever its negative bit says.
    reports = asdu and asdu.type_id in MONITORING_TYPES and asdu.cause not in (Cause.CONFIRM, *REFUSALS)
    if is_refusal(data) and not reports:
        return _Header(asdu)
    if asdu is None:
        return _Header(None, (link_rules.ASDU_SIZE.scope,), tuple(findings))
    scopes = [link_rules.ASDU_SIZE.scope, link_rules.CAUSE_OF_TYPE.scope]
    is_own = _is_own(asdu, may_control=may_control)
    has_time = "time" in TYPES[asdu.type_id]
    interrogated = asdu.type_id in MONITORING_TYPES and asdu.cause in INTERROGATED
    if interrogated:
        scopes.append(link_rules.TIME_IN_INTERROGATION.scope)
    if interrogated and has_time:
        detail = f"type {asdu.type_id} has a time tag, and cause {asdu.cause}"
        findings.append(link_rules.TIME_IN_INTERROGATION.broken(detail))
    elif asdu.cause in CAUSES - CAUSES_OF_TYPE[asdu.type_id]:
        findings.append(link_rules.CAUSE_OF_TYPE.broken(f"type {asdu.type_id} does not take cause {asdu.cause}", 2))
    if has_time and is_own:
        scopes.append(link_rules.TIME_IN_SEQUENCE.scope)
        if asdu.sequence:
            findings.append(link_rules.TIME_IN_SEQUENCE.broken(f"type {asdu.type_id} has a time tag, and SQ = 1", 1))
    return _Header(asdu, tuple(scopes), tuple(findings), is_own)


def _is_own(asdu: Asdu, *, may_control: bool) -> bool:
    if asdu.type_id in MONITORING_TYPES or asdu.type_id == TypeId.END_OF_INITIALISATION:
        return True
    if asdu.type_id == TypeId.CLOCK and asdu.cause == Cause.SPONTANEOUS:
        return True
    return may_control and asdu.cause in (Cause.ACTIVATE, Cause.DEACTIVATE)
