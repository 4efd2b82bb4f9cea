"""The application's side of a controlling station: the `outstation` fixture."""

from __future__ import annotations

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridproof.core.errors import DeviceLost
from gridproof.core.evidence import Direction
from gridproof.core.frame_fields import FieldAtFault
from gridproof.core.verdicts import not_measured
from gridproof.formats.iec60870.outstation.answers import Answer, Reported, kind_of_value, points_in
from gridproof.formats.iec60870.outstation.links import AsduLink, Backlog, LinkTimeout
from gridproof.links.base import LinkClosed
from gridproof.targets.pending_changes import PendingChanges
from gridproof_reference.iec60870 import link_rules
from gridproof_reference.iec60870.asdu import Asdu, encode_asdu, is_refusal, make_object
from gridproof_reference.iec60870.asdu_types import (
    MONITORING_TYPES,
    READ_ALL_COUNTERS,
    REFUSALS,
    STATION_INTERROGATION,
    Cause,
    TypeId,
)
from gridproof_reference.iec60870.causes import ANSWERING
from gridproof_reference.iec60870.dissector import CAUSE, CONTROL

CLOCK_CHANGE = "clock"
_POINTS_KEPT = 200_000
_DROPS_WHILE_LISTENING = 3
_ASDUS_KEPT = 10_000
_LONGEST_ANSWER_TIMEOUTS = 100
_LAST_EVENTS_TIMEOUTS = 10


def _mirrors(received: Asdu, request: Asdu) -> bool:
    """Not a time that it sends unasked, nor a late answer about another point."""
    answers = received.negative or received.cause in (Cause.CONFIRM, Cause.TERMINATE, *REFUSALS)
    addresses = [each.address for each in received.objects]
    return received.type_id == request.type_id and answers and addresses in ([], [request.objects[0].address])


class Station:
    def __init__(self, link: AsduLink, pending: PendingChanges) -> None:
        self.pending = pending
        self.link, self.profile, self.audit = link, link.profile, link.audit
        link.on_asdu = self.receive
        self.points: dict[int, dict[str, Reported]] = {}
        """By address, the latest report of each kind of value: some stations number each kind from 1."""
        self.requested: dict[tuple[int, str], Reported] = {}
        """By address and kind of value, the latest report that answered a request."""
        self.commanded: dict[int, Answer] = {}
        """By its place in the profile, the answer to each command, so that the plant is operated only once."""
        self.interrogated: Answer | None = None
        self.counted: Answer | None = None
        self.listened = False
        self.is_up = False
        self._inbox: deque[Asdu] = deque(maxlen=_ASDUS_KEPT)

    def connect(self) -> None:
        """Raises DeviceLost. An outstation with one connection may take a moment to free it."""
        first, deadline = not self.link.frames_received, time.monotonic() + self.link.timeout_s
        while True:
            try:
                self.is_up = self.link.start()
                cause = "it does not answer; check the address, the link's settings, and that it accepts this host"
            except LinkClosed as closed:
                cause = str(closed)
            if self.is_up:
                self.audit.examine((link_rules.STAYS_UP.scope,), b"")
                return
            if first or time.monotonic() > deadline:
                stage = "no start" if first else "the outstation was lost during the run"
                raise DeviceLost(f"{stage} on {self.link.description}: {cause}")
            time.sleep(0.05)

    @contextlib.contextmanager
    def noting_drops(self) -> Iterator[None]:
        try:
            yield
        except LinkClosed as closed:
            self.is_up = False
            finding = link_rules.STAYS_UP.broken(f"{closed}; these were the last bytes sent to it", field=CONTROL)
            self.audit.ledger.record([finding], self.link.last_sent, 0, dissect=self.link.dissect)
            raise

    def asdu(self, type_id: int, address: int = 0, cause: int = Cause.ACTIVATE, **roles: Mapping[str, Any]) -> Asdu:
        return Asdu(int(type_id), int(cause), self.profile.common_address, (make_object(type_id, address, **roles),))

    def clock_may_go_wrong(self) -> None:
        self.pending.begin(CLOCK_CHANGE, "its clock may be set to a false time")

    def send(self, asdu: Asdu) -> None:
        self.link.send(encode_asdu(asdu, self.profile.sizes))

    def show(self, label: str, asdu: Asdu, direction: Direction = "received", field: FieldAtFault = None) -> None:
        """Put an ASDU in the report."""
        self.link.evidence().show(label, encode_asdu(asdu, self.profile.sizes), direction, field=field)

    def show_answer(self, answer: Answer, flaw: FieldAtFault = None) -> None:
        """Put a request in the report, with its field `flaw` marked, and how it was answered."""
        if answer.request:
            self.show("the request", answer.request, "sent", flaw)
        if answer.confirmation:
            label = "its refusal" if answer.refused else "its confirmation"
            self.show(label, answer.confirmation, field=None if answer.data else CAUSE)
        if answer.data:
            self.show("the last data that it brought", answer.data[-1])
        if not (answer.confirmation or answer.data):
            self.link.evidence().show_event(f"no answer in {self.link.answer_timeout_s:.3g} s")

    def request(self, asdu: Asdu, *, data_cause: int | None = None, until_terminated: bool = False) -> Answer:
        """Until its confirmation or, if it brings data with `data_cause`, until that ends."""
        answer = Answer(request=asdu)

        def collect(received: Asdu) -> bool:
            """Whether it belongs to the answer."""
            mirrored = _mirrors(received, asdu)
            if mirrored and received.cause == Cause.TERMINATE:
                answer.terminated = data_cause is not None or (until_terminated and answer.accepted)
            elif mirrored:
                answer.confirmation = received
            elif received.cause == data_cause:
                answer.objects += len(received.objects)
                if len(answer.data) < _ASDUS_KEPT:
                    answer.data.append(received)
            elif answer.accepted and not answer.terminated and len(answer.others) < _POINTS_KEPT:
                answer.others |= (points := points_in(received))
                for each in points:
                    answer.first_other.setdefault(each.address, received)
            return mirrored or received.cause == data_cause

        def done() -> bool:
            if (data_cause is None and not until_terminated) or answer.refused:
                return answer.confirmation is not None
            return answer.holds(asdu.objects[0].address) if asdu.type_id == TypeId.READ else answer.terminated

        self.drain()
        with self.noting_drops():
            self.send(asdu)
            self._await(done, collect)
        return answer

    @property
    def interrogation(self) -> Asdu:
        return self.asdu(TypeId.INTERROGATION, value={"value": STATION_INTERROGATION})

    @property
    def counter_interrogation(self) -> Asdu:
        return self.asdu(TypeId.COUNTER_INTERROGATION, value={"value": READ_ALL_COUNTERS})

    def reading(self, address: int) -> Asdu:
        return self.asdu(TypeId.READ, address, Cause.REQUEST)

    def interrogate(self) -> Answer:
        self.interrogated = self.request(self.interrogation, data_cause=Cause.INTERROGATED)
        return self.interrogated

    def skip_interrogation(self) -> None:
        """Wait for the end of one that was sent, so that the rest of it is not taken for the answer to the next."""
        ended = False

        def collect(received: Asdu) -> bool:
            nonlocal ended
            mirrored = _mirrors(received, self.interrogation)
            ended |= mirrored and (received.negative or received.cause != Cause.CONFIRM)
            return mirrored or received.cause == Cause.INTERROGATED

        with self.noting_drops():
            self._await(lambda: ended, collect)

    def read(self, address: int) -> Answer:
        return self.request(self.reading(address), data_cause=Cause.REQUEST)

    def read_counters(self) -> Answer:
        self.counted = self.request(self.counter_interrogation, data_cause=Cause.COUNTED)
        return self.counted

    def require_its_address(self, answer: Answer) -> None:
        if not answer.data and answer.confirmation is None and self.link.backlog is Backlog.ENDLESS:
            not_measured("its queue of events did not end, and no answer came; --timeout lengthens the wait")
        if not answer.data and not answer.accepted:
            not_measured(
                f"the interrogation of common address {self.profile.common_address} was "
                f"{'refused' if answer.refused else 'not answered'}; check --common-address"
            )

    def observe(self) -> None:
        """Request whatever the checks run so far have not, and listen for spontaneous data."""
        if self.interrogated is None:
            self.interrogate()
        if self.counted is None:
            self.read_counters()
        if not self.listened:
            self.listened = True
            self.link.evidence().progress(f"listening for {self.profile.listen_s:g} s")
            self._listen()

    def _listen(self) -> None:
        deadline = time.monotonic() + self.profile.listen_s
        for drops_left in reversed(range(_DROPS_WHILE_LISTENING)):
            try:
                with self.noting_drops():
                    self.link.wait(lambda: False, max(0, deadline - time.monotonic()))
                    self.link.drain_backlog(timeouts=_LAST_EVENTS_TIMEOUTS)
                return
            except LinkClosed:
                if not drops_left:
                    raise
                self.connect()

    def receive(self, data: bytes) -> None:
        """Audit an ASDU, and note each point's value."""
        if asdu := self.audit.add_asdu(data):
            self._inbox.append(asdu)
            own = asdu.common_address == self.profile.common_address and not is_refusal(data)
            if own and asdu.type_id in MONITORING_TYPES and len(self.points) < _POINTS_KEPT:
                self._note_points(asdu, data)

    def _note_points(self, asdu: Asdu, data: bytes) -> None:
        kind, asked = kind_of_value(asdu.type_id), asdu.cause in ANSWERING or asdu.cause == Cause.REQUEST
        for item in asdu.objects:
            report = Reported(asdu, item, data, may_be_old=not (asked or self.link.queue_was_empty))
            self.points.setdefault(item.address, {})[kind] = report
            if asked:
                self.requested[item.address, kind] = report

    def drain(self) -> list[Asdu]:
        """What has come since the last call."""
        asdus = list(self._inbox)
        self._inbox.clear()
        return asdus

    def _await(self, done: Callable[[], bool], collect: Callable[[Asdu], bool]) -> None:
        """The time-out runs from the last ASDU of the answer, since a large station takes a while."""
        end = math.inf
        while not done() and time.monotonic() < end:
            if not self.link.wait_behind_backlog(lambda: sum(map(collect, self.drain()))):
                self._require_a_sign_of_life()
                self.link.evidence().log("event", f"nothing more in {self.link.answer_timeout_s:.3g} s")
                return
            end = min(end, time.monotonic() + _LONGEST_ANSWER_TIMEOUTS * self.link.answer_timeout_s)
        self.link.note_answered()

    def _require_a_sign_of_life(self) -> None:
        """After a time-out. A link that our own test then ends must not hide the silence that came first."""
        try:
            alive = self.link.is_alive()
        except LinkClosed as closed:
            raise LinkTimeout(f"the outstation did not answer, and on a test of the link {closed}") from None
        if not alive:
            raise LinkTimeout("the outstation stopped answering")
