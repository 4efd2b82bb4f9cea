"""The application's side of a controlling station: the `outstation` fixture."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridproof.errors import DeviceLost, HarnessError
from gridproof.links.base import LinkClosed
from gridproof.outstation.leave import may_send
from gridproof.outstation.transports import Transport
from gridproof_reference.iec60870 import link_rules
from gridproof_reference.iec60870.asdu import Asdu, encode_asdu, make_object
from gridproof_reference.iec60870.asdu_types import (
    MONITORING_TYPES,
    READ_ALL_COUNTERS,
    STATION_INTERROGATION,
    Cause,
    TypeId,
)

_POINTS_KEPT = 1_000_000
_ASDUS_KEPT = 10_000
_LONGEST_ANSWER_TIMEOUTS = 100


class Reported(NamedTuple):
    type_id: int
    value: Any
    invalid: bool
    asdu: bytes


@dataclass
class Answer:
    """What came for one request."""

    confirmation: Asdu | None = None
    terminated: bool = False
    data: list[Asdu] = field(default_factory=list)

    @property
    def refused(self) -> bool:
        mirror = self.confirmation
        return mirror is not None and (mirror.negative or mirror.cause >= Cause.UNKNOWN_TYPE)

    @property
    def accepted(self) -> bool:
        return self.confirmation is not None and not self.refused


class Station:
    def __init__(self, transport: Transport) -> None:
        self.transport, self.profile, self.audit = transport, transport.profile, transport.audit
        self.points: dict[int, Reported] = {}
        """The latest report of each address."""
        self.interrogated: Answer | None = None
        self.counted: Answer | None = None
        self.listened = False
        self.is_up = False

    def connect(self) -> None:
        """Raises DeviceLost. An outstation with one connection may take a moment to free it."""
        first, deadline = not self.transport.frames_heard, time.monotonic() + self.transport.timeout_s
        while True:
            try:
                self.is_up = self.transport.start()
                cause = "it does not answer; check the address, the link's settings, and that it accepts this host"
            except LinkClosed as closed:
                cause = str(closed)
            if self.is_up:
                self.audit.examine(link_rules.STAYS_UP.scope, b"")
                return
            if first or time.monotonic() > deadline:
                stage = "no start" if first else "the outstation was lost during the run"
                raise DeviceLost(f"{stage} on {self.transport.link.description}: {cause}")
            time.sleep(0.05)

    def note_drop(self, closed: LinkClosed) -> None:
        self.is_up = False
        finding = link_rules.STAYS_UP.broken(f"{closed}; these were the last bytes sent to it")
        self.audit.ledger.record([finding], self.transport.last_sent, 0)

    def asdu(self, type_id: int, address: int = 0, cause: int = Cause.ACTIVATE, **roles: Mapping[str, Any]) -> Asdu:
        return Asdu(int(type_id), int(cause), self.profile.common_address, (make_object(type_id, address, **roles),))

    def send(self, asdu: Asdu) -> None:
        data = encode_asdu(asdu, self.profile.sizes)
        if not may_send(data, self.profile):
            raise HarnessError(f"the profile's [allow] gives no leave for this ASDU of type {asdu.type_id}")
        self.transport.send(data)

    def request(self, asdu: Asdu, *, data_cause: int | None = None) -> Answer:
        """Until its confirmation or, if it brings data with `data_cause`, until that ends."""
        answer = Answer()

        def take(received: Asdu) -> bool:
            """Whether it belongs to the answer."""
            mirrored = received.type_id == asdu.type_id
            if mirrored and received.cause == Cause.TERMINATE:
                answer.terminated = data_cause is not None
            elif mirrored:
                answer.confirmation = received
            elif received.cause == data_cause and len(answer.data) < _ASDUS_KEPT:
                answer.data.append(received)
            return mirrored or received.cause == data_cause

        def done() -> bool:
            if data_cause is None or answer.refused:
                return answer.confirmation is not None
            return bool(answer.data) if asdu.type_id == TypeId.READ else answer.terminated

        self.take_in()
        self.send(asdu)
        self._await(done, take)
        return answer

    def interrogate(self) -> Answer:
        request = self.asdu(TypeId.INTERROGATION, value={"value": STATION_INTERROGATION})
        self.interrogated = self.request(request, data_cause=Cause.INTERROGATED)
        return self.interrogated

    def read_counters(self) -> Answer:
        request = self.asdu(TypeId.COUNTER_INTERROGATION, value={"value": READ_ALL_COUNTERS})
        self.counted = self.request(request, data_cause=Cause.COUNTED)
        return self.counted

    def survey(self) -> None:
        """Gather whatever the checks run so far have not."""
        if self.interrogated is None:
            self.interrogate()
        if self.counted is None:
            self.read_counters()
        if not self.listened:
            self.listened = True
            self.transport.evidence().progress(f"listening for {self.profile.listen_s:g} s")
            self.transport.wait(lambda: self.take_in() is None, self.profile.listen_s)

    def take_in(self) -> list[Asdu]:
        """Audit what has come, and note each point's value."""
        inbox, taken = self.transport.inbox, []
        while inbox:
            data = inbox.popleft()
            if asdu := self.audit.add_asdu(data):
                taken.append(asdu)
                if asdu.type_id in MONITORING_TYPES and asdu.common_address == self.profile.common_address:
                    self._note_points(asdu, data)
        return taken

    def _note_points(self, asdu: Asdu, data: bytes) -> None:
        for item in asdu.objects if len(self.points) < _POINTS_KEPT else ():
            roles = asdu.values(item)
            own = roles["value"]
            invalid = bool(roles.get("quality", own).get("invalid"))
            self.points[item.address] = Reported(asdu.type_id, own.get("value", own.get("reading")), invalid, data)

    def _await(self, done: Callable[[], bool], take: Callable[[Asdu], bool]) -> None:
        """The time-out runs from the last ASDU of the answer, since a large station takes a while."""
        timeout_s = self.transport.timeout_s
        end = time.monotonic() + _LONGEST_ANSWER_TIMEOUTS * timeout_s
        while not done() and time.monotonic() < end:
            if not self.transport.wait(lambda: sum(map(take, self.take_in())), timeout_s):
                if not self.transport.is_alive():
                    raise LinkClosed("the outstation stopped answering")
                self.transport.evidence().log("event", f"nothing more in {timeout_s:g} s")
                return
