"""Fuzzes an outstation. A good request follows each case, so that every reply can be traced to its cause."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import partial

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost
from gridproof.formats.iec60870.fuzz.cases import BAD_SUM, CUT_SHORT, OutstationCases
from gridproof.formats.iec60870.fuzz.known_faults import KnownFaults
from gridproof.formats.iec60870.outstation.bench import OutstationBench
from gridproof.formats.iec60870.outstation.links import Link104, LinkTimeout
from gridproof.fuzzer.bench import ExchangeAborted, Step, Symptom, Traits
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target
from gridproof_reference.findings import Rule, Severity
from gridproof_reference.iec60870 import link_rules, rules
from gridproof_reference.iec60870.asdu import decode_asdu, encode_asdu, is_refusal
from gridproof_reference.iec60870.asdu_types import MONITORING_TYPES, Cause, TypeId
from gridproof_reference.iec60870.frames import Control, Framer, Response, Unnumbered, decode_ft12, ft12_size
from gridproof_reference.ledger import Ledger

_BATCH = 32
_CHANCE_CONFIRMATIONS = 3
_LISTENING_S = 1.1
_LISTENING_SHARE = 0.1
_JUDGED: dict[Rule, Category] = {
    **dict.fromkeys((link_rules.FRAMING, link_rules.SEQUENCE), Category.BROKEN_STREAM),
    **dict.fromkeys((link_rules.ASDU_SIZE, *rules.RULES.values()), Category.WRONG_REPLY),
}


class Failure(StrEnum):
    """The keys of an outstation's symptoms, beside the ids of rules. Findings store them."""

    NO_REPLY = "no reply"
    CUT_SHORT = "cut short"
    CHECKSUM = "checksum"


def _aborted(category: Category, key: Failure, observed: str) -> ExchangeAborted:
    return ExchangeAborted(Symptom(category, key, observed, link_rules.CLAUSE, timed_out=key is Failure.NO_REPLY))


class OutstationFuzzBench(OutstationCases):
    batch_size = _BATCH

    def __init__(self, target: Target) -> None:
        self._bench = target.bench_of_type(OutstationBench)
        super().__init__(self._bench, target.profile.timeout_s)
        self._case = b""
        self._confirmations = 0
        """Those of the type of `_case`."""
        self._only_ordinary = True
        """Since the link was started. The reaction to a case may come late."""
        self._clock_touched = False
        self._unconfirmed_actions: set[str] = set()
        """Each would cost a time-out, so it is not done again."""
        self._tolerated: set[str] = set()
        """The keys of the invalid input that it is expected to obey."""
        self._link_enders: list[Traits] = []
        """After a step with these traits it answers no more, until the link is started again."""
        self._known = KnownFaults(self._bench.profile.sizes, self._bench.profile.first_year)
        self._beyond_known = Ledger()
        """Breaches of known rules, in types that used to keep them."""

    def start(self) -> None:
        try:
            self._station = station = self._bench.outstation()
            station.link.on_asdu = self._on_plain_reply
            addresses = [item.address for asdu in station.interrogate().data for item in asdu.objects]
        except LinkClosed as closed:
            raise DeviceLost(f"no good exchange to start from: {closed}") from None
        if not addresses:
            raise DeviceLost("no good exchange to start from: an interrogation brings no point")
        self._link, self.address = station.link, f"common address {station.profile.common_address}"
        self._prepare_cases(station, addresses[0])
        try:
            self._survey(addresses[-1])
        except LinkClosed as closed:
            with contextlib.suppress(ExchangeAborted):
                self._fresh_link(exchange=False)
            raise DeviceLost(f"no good exchange to start from: {closed}") from None
        good = station.interrogation if self._readable is None else station.reading(self._readable)
        self._good_request = encode_asdu(good, station.profile.sizes)
        self._link.on_asdu = self._on_asdu
        self.known_failures = set(station.audit.ledger.broken_rules())
        self._known.rules |= self.known_failures
        if not self.reset():
            raise DeviceLost("the outstation took no second connection")

    def _survey(self, address: int) -> None:
        station = self._station
        for asdu in (station.counter_interrogation, station.reading(address)):
            self.steps_of_start.append({"asdu": self._encode(asdu).hex()})
        answers = {"an interrogation": station.interrogated, "a counter interrogation": station.read_counters()}
        for name, answer in answers.items():
            if answer and answer.accepted and not answer.terminated:
                self.oddities.append(f"it does not terminate {name}")
        answer = station.read(address)
        self._readable = address if answer.holds(address) else None
        if self._readable is None and not answer.refused:
            self.oddities.append("it neither refuses a read nor sends the point")

    def _on_plain_reply(self, data: bytes) -> None:
        self._known.note_plain_reply(data)
        self._station.receive(data)

    def known_failure_in(self, symptom: str) -> str:
        rule = super().known_failure_in(symptom)
        return rule if self._known.hides(rule, symptom) else ""

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        if symptom.rules and (plain or (len(steps) == 1 and self.is_ordinary(steps[0]))):
            self._known.add(symptom.key, symptom.observed)
            return symptom.key
        if symptom.category is Category.OBEYED_INVALID:
            self._tolerated.add(symptom.key)
            return f"whether it obeys {CUT_SHORT if symptom.key == Failure.CUT_SHORT else BAD_SUM}"
        if symptom.key == Failure.NO_REPLY and len(steps) == 1 and "asdu" in steps[0]:
            self._link_enders.append(self.traits(steps[0]))
            if not still_fails():
                return f"its replies after {self.classify(steps[0])}"
            self._link_enders.pop()
        return ""

    def may_send(self, step: Step) -> bool:
        return step.get("do") not in self._unconfirmed_actions and super().may_send(step)

    def confirmations(self, symptom: Symptom) -> int:
        """A late reply to something else could look like obedience."""
        return _CHANCE_CONFIRMATIONS if symptom.category is Category.OBEYED_INVALID else 1

    def reset(self) -> bool:
        try:
            self._fresh_link()
        except ExchangeAborted:
            return False
        self._broken_rules()
        return True

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        self._bench.evidence = self.evidence
        try:
            for step in self.in_time(steps):
                self._do(step)
        except ExchangeAborted as aborted:
            return [aborted.symptom, *self._broken_rules()]
        return self._broken_rules()

    def _do(self, step: Step) -> None:
        """An outstation may drop the link on anything but ordinary use, as long as it takes a new one."""
        self._only_ordinary &= self.is_ordinary(step)
        only_ordinary = self._only_ordinary
        self._link.timeout_s = self.time_for(self.timeout_s)
        try:
            if "frame" in step:
                self._send_frame(step)
                return
            answered = self._act(step["do"]) if "do" in step else self._send_asdu(step)
            why = "it did not answer a good request"
        except LinkClosed as closed:
            self.evidence.log("event", str(closed))
            answered, why = not (only_ordinary or isinstance(closed, LinkTimeout)), str(closed)
            if answered:
                self._fresh_link()
        if not answered:
            self.raise_if_time_is_up()
            self._fresh_link()
            raise _aborted(Category.WRONG_REPLY if only_ordinary else Category.NO_RECOVERY, Failure.NO_REPLY, why)

    def _act(self, action: str) -> bool:
        link = self._link
        if action == "reconnect":
            self._fresh_link()
        elif action == "stop" and isinstance(link, Link104):
            self.states_seen.add("stopped")
            link.acknowledge()
            if not link.unnumbered(Unnumbered.STOP_ACT, Unnumbered.STOP_CON):
                self._note_unconfirmed(action, "STOPDT")
            link.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)
        elif action == "listen":
            share_s = _LISTENING_SHARE * (self.deadline - time.monotonic())
            link.wait(self.is_late, _LISTENING_S if self.reproducing else min(_LISTENING_S, share_s))
        elif not link.is_alive():
            self._note_unconfirmed(action, "a test of the link")
        return self._answers()

    def _note_unconfirmed(self, action: str, name: str) -> None:
        self.raise_if_time_is_up()
        if not self.reproducing and action not in self._unconfirmed_actions and self._answers():
            self._unconfirmed_actions.add(action)
            self.oddities.append(f"it does not confirm {name}")

    def _send_asdu(self, step: Step) -> bool:
        data, cut_short = bytes.fromhex(step["asdu"]), self.classify(step) == CUT_SHORT
        if cut_short:  # So that no confirmation is still due for an earlier case.
            self._fresh_link()
            self._only_ordinary = False
        self.states_seen.add("started")
        if data[:1] == bytes([TypeId.CLOCK]):
            self._clock_touched = True
            self._station.clock_may_go_wrong()
        self._link.send(data)
        self._case, self._confirmations = data, 0
        if any(ender <= self.traits(step) for ender in self._link_enders):
            self._fresh_link()
            return True
        answered = self._answers()
        if cut_short and self._confirmations and Failure.CUT_SHORT not in self._tolerated:
            raise _aborted(Category.OBEYED_INVALID, Failure.CUT_SHORT, "it confirmed a request whose end it never got")
        return answered

    def _send_frame(self, step: Step) -> None:
        """On a fresh link, so that the same bytes always meet the same sequence numbers."""
        self.states_seen.add("just started")
        self._fresh_link(exchange=False)
        received = self._link.send_unframed(bytes.fromhex(step["frame"]), self.classify(step))
        self._fresh_link()
        if self.classify(step) != BAD_SUM or Failure.CHECKSUM in self._tolerated:
            return
        size = self._bench.profile.link.address_size
        for piece in Framer(partial(ft12_size, address_size=size)).feed(received):
            reply = decode_ft12(piece, size)
            if reply and not reply.control & Control.PRIMARY and reply.function != Response.NACK:
                raise _aborted(Category.OBEYED_INVALID, Failure.CHECKSUM, "it answered a frame whose checksum is wrong")

    def _answers(self, *, patiently: bool = False) -> bool:
        """A busy outstation may refuse the good request, or drop one."""
        station, address = self._station, self._readable
        for _ in range(2):
            self._link.timeout_s = self.timeout_s if patiently else self.time_for(self.timeout_s)
            answer = station.interrogate() if address is None else station.read(address)
            if answer.confirmation or (answer.terminated if address is None else answer.holds(address)):
                return True
        return False

    def _fresh_link(self, *, exchange: bool = True) -> None:
        """Start the link anew, and make a good exchange."""
        self._case, self._only_ordinary = b"", True
        self._link.timeout_s = self.timeout_s

        def connect(_attempt: int) -> bool:
            with contextlib.suppress(LinkTimeout):
                return self._link.start() and (not exchange or self._answers(patiently=True))
            return False

        self._connect_in_time(connect, link_rules.CLAUSE)

    def _on_asdu(self, data: bytes) -> None:
        """What mirrors a case may be as malformed as the case was, so it is not judged."""
        if not data:
            return
        case, sizes = self._case, self._bench.profile.sizes
        if len(data) > 2 and data[:1] == case[:1] and not is_refusal(data):
            self._confirmations += data[2] & 0x3F == Cause.CONFIRM and data[3:] != self._good_request[3:]
        if data[0] in MONITORING_TYPES:
            judged = data[sizes.header :] != case[sizes.header :] and not is_refusal(data)
        else:
            judged = bool(decode_asdu(data, sizes)[0])
        if judged:
            self._beyond_known.record(self._known.unexpected_in(data), data, 0)
            self._station.receive(data)

    def _broken_rules(self) -> list[Symptom]:
        """Since the last call."""
        audit = self._station.audit
        ledger, audit.ledger = audit.ledger, Ledger()
        beyond_known, self._beyond_known = self._beyond_known, Ledger()
        symptoms = []
        for rule, category in _JUDGED.items():
            if tally := (beyond_known if rule.id in self._known.rules else ledger).worst(rule):
                finding, data, *_ = tally.examples[0]
                if finding.severity is Severity.FAIL or rule.clause == link_rules.CLAUSE:
                    self.evidence.log("event", f"this breaks {rule.id}", data)
                    symptoms.append(Symptom(category, rule.id, finding.detail, rule.clause, frozenset([rule.id])))
        return symptoms

    def conclusions(self) -> dict[str, str]:
        warning = "it was sent wrong times, and is set back to UTC only if it still answers; check it"
        return {"Clock": warning} if self._clock_touched else {}
