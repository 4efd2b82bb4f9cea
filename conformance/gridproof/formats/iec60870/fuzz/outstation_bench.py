"""Fuzzes an outstation. A good request follows each case, so that every reply can be traced to its cause."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from functools import partial

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost
from gridproof.formats.iec60870.fuzz.cases import BAD_SUM, CUT_SHORT, OutstationCases
from gridproof.formats.iec60870.outstation.bench import OutstationBench
from gridproof.formats.iec60870.outstation.links import Link104, LinkTimeout
from gridproof.fuzzer.bench import ExchangeAborted, Step, Symptom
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
_JUDGED: dict[Rule, Category] = {
    **dict.fromkeys((link_rules.FRAMING, link_rules.SEQUENCE), Category.BROKEN_STREAM),
    **dict.fromkeys((link_rules.ASDU_SIZE, *rules.RULES.values()), Category.WRONG_REPLY),
}


def _aborted(category: Category, key: str, observed: str) -> ExchangeAborted:
    return ExchangeAborted(Symptom(category, key, observed, link_rules.CLAUSE))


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

    def start(self) -> None:
        try:
            self._station = station = self._bench.outstation()
            addresses = [item.address for asdu in station.interrogate().data for item in asdu.objects]
            if not addresses:
                raise DeviceLost("no good exchange to start from: an interrogation brings no point")
            station.read_counters()
            self._readable = addresses[-1] if station.read(addresses[-1]).holds(addresses[-1]) else None
        except LinkClosed as closed:
            raise DeviceLost(f"no good exchange to start from: {closed}") from None
        good = station.interrogation if self._readable is None else station.reading(self._readable)
        self._link, self._good_request = station.link, encode_asdu(good, station.profile.sizes)
        self._link.on_asdu = self._on_asdu
        self.address = f"common address {station.profile.common_address}"
        self.known_failures = set(station.audit.ledger.broken_rules())
        self._prepare_cases(station, addresses[0])
        if not self.reset():
            raise DeviceLost("the outstation took no second connection")

    def confirmations(self, symptom: Symptom) -> int:
        """A late reply to something else could look like obedience."""
        return _CHANCE_CONFIRMATIONS if symptom.category is Category.OBEYED_INVALID else 1

    def reset(self) -> bool:
        self._link.timeout_s = self.timeout_s
        try:
            self._fresh_link()
        except ExchangeAborted:
            return False
        self._broken_rules()
        return True

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        self._link.timeout_s, self._bench.evidence = self.timeout_s, self.evidence
        try:
            for step in steps:
                if time.monotonic() < self.deadline:
                    self._do(step)
        except ExchangeAborted as aborted:
            return [aborted.symptom, *self._broken_rules()]
        return self._broken_rules()

    def _do(self, step: Step) -> None:
        """An outstation may drop the link on anything but ordinary use, as long as it takes a new one."""
        self._only_ordinary &= self.is_ordinary(step)
        only_ordinary = self._only_ordinary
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
            self._fresh_link()
            raise _aborted(Category.WRONG_REPLY if only_ordinary else Category.NO_RECOVERY, "no reply", why)

    def _act(self, action: str) -> bool:
        link = self._link
        if action == "reconnect":
            self._fresh_link()
        elif action == "stop" and isinstance(link, Link104):
            self.states_seen.add("stopped")
            link.acknowledge()
            link.unnumbered(Unnumbered.STOP_ACT, Unnumbered.STOP_CON)
            link.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)
        else:
            link.is_alive()
        return self._answers()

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
        answered = self._answers()
        if cut_short and self._confirmations:
            raise _aborted(Category.OBEYED_INVALID, "cut short", "it confirmed a request whose end it never got")
        return answered

    def _send_frame(self, step: Step) -> None:
        """On a fresh link, so that the same bytes always meet the same sequence numbers."""
        self.states_seen.add("just started")
        self._fresh_link(exchange=False)
        received = self._link.send_unframed(bytes.fromhex(step["frame"]), self.classify(step))
        self._fresh_link()
        if self.classify(step) != BAD_SUM:
            return
        size = self._bench.profile.link.address_size
        for piece in Framer(partial(ft12_size, address_size=size)).feed(received):
            reply = decode_ft12(piece, size)
            if reply and not reply.control & Control.PRIMARY and reply.function != Response.NACK:
                raise _aborted(Category.OBEYED_INVALID, "checksum", "it answered a frame whose checksum is wrong")

    def _answers(self) -> bool:
        """A busy outstation may refuse the good request, or drop one."""
        station, address = self._station, self._readable
        for _ in range(2):
            answer = station.interrogate() if address is None else station.read(address)
            if answer.confirmation or (answer.terminated if address is None else answer.holds(address)):
                return True
        return False

    def _fresh_link(self, *, exchange: bool = True) -> None:
        """Start the link anew, and make a good exchange."""
        self._case, self._only_ordinary = b"", True

        def connect(_attempt: int) -> bool:
            with contextlib.suppress(LinkTimeout):
                return self._link.start() and (not exchange or self._answers())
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
            self._station.receive(data)

    def _broken_rules(self) -> list[Symptom]:
        """Since the last call."""
        audit = self._station.audit
        ledger, audit.ledger = audit.ledger, Ledger()
        symptoms = []
        for rule, category in _JUDGED.items():
            if rule.id not in self.known_failures and (tally := ledger.worst(rule)):
                finding, data, _ = tally.examples[0]
                if finding.severity is Severity.FAIL or rule.clause == link_rules.CLAUSE:
                    self.evidence.log("event", f"this breaks {rule.id}", data)
                    symptoms.append(Symptom(category, rule.id, finding.detail, rule.clause))
        return symptoms

    def conclusions(self) -> dict[str, str]:
        warning = "it was sent wrong times, and is set back to UTC only if it still answers; check it"
        return {"Clock": warning} if self._clock_touched else {}
