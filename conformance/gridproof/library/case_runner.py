"""Sends cases to an adapter, and names what goes wrong. It limits the time that a broken adapter can take."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gridproof.library.suite import AdapterCase
from gridproof.links.adapter import Adapter, AdapterUnavailable, Outcome, Reply
from gridproof_vectors.differences import Weight

_HANG_COST = 4
"""In crashes, which cost only a restart."""
_GROUP_BUDGET = 8
_STREAK_BUDGET = 16
_CHARACTERS_A_TIMEOUT = 32_768
"""No standard binds a library's speed, so a large request gets longer."""


class Symptom(NamedTuple):
    """Cases that go wrong in the same way are taken for one bug."""

    weight: Weight
    op: str
    what: str


class Occurrence(NamedTuple):
    case: AdapterCase
    detail: str
    reply: Reply


class Deviation(NamedTuple):
    weight: Weight
    what: str
    detail: str


def deviations(case: AdapterCase, reply: Reply) -> list[Deviation]:
    """All that is wrong with a reply. The checks and the fuzzer both judge by this."""
    if reply.broke_down:
        return [Deviation(Weight.FAIL, reply.outcome, f"{reply.outcome}: {reply.why}")]
    if reply.outcome is Outcome.REJECT and case.result == "valid":
        return [Deviation(Weight.FAIL, f"refused: {without_numbers(reply.why)}", f"refused valid input: {reply.why}")]
    if reply.outcome is not Outcome.OK:
        return []
    if case.result == "invalid":
        return [Deviation(Weight.FAIL, f"accepted: {case.fault}", f"accepted input that breaks {case.fault}")]
    return [Deviation(each.weight, each.field, each.detail) for each in case.compare(reply.ok)]


def without_numbers(message: str) -> str:
    return re.sub(r"\w*\d\w*", "#", message)


def time_allowed_s(case: AdapterCase, timeout_s: float) -> float:
    size = sum(len(value) for value in case.request.values() if isinstance(value, str))
    return timeout_s * (1 + size // _CHARACTERS_A_TIMEOUT)


@dataclass
class Tally:
    """Of one group of cases."""

    judged: list[AdapterCase] = field(default_factory=list)
    symptoms: dict[Symptom, list[Occurrence]] = field(default_factory=dict)
    unsupported: list[str] = field(default_factory=list)
    """The adapter's reason for each such case."""
    omitted: set[str] = field(default_factory=set)
    read: list[AdapterCase] = field(default_factory=list)
    """Answered with `ok`, and with nothing that fails."""
    refused: list[AdapterCase] = field(default_factory=list)
    """Of those that may be."""
    untried: int = 0

    def share(self, symptom: Symptom) -> float:
        return len(self.symptoms.get(symptom, ())) / (len(self.judged) or 1)

    def add(self, case: AdapterCase, reply: Reply) -> None:
        if reply.outcome is Outcome.UNSUPPORTED:
            self.unsupported.append(reply.why)
            return
        self.judged.append(case)
        is_unbound = reply.outcome is Outcome.OK and case.result != "valid" and not case.must_refuse
        first_details: dict[Symptom, str] = {}
        found = deviations(case, reply)
        binding = (Weight.FAIL,) if case.result == "valid" else (Weight.FAIL, Weight.WARN)
        if not any(each.weight in binding for each in found):
            sound = self.read if reply.outcome is Outcome.OK else self.refused
            sound.append(case)
        for weight, what, detail in found:
            if weight is Weight.OMITTED:
                self.omitted.add(what)
            else:
                first_details.setdefault(Symptom(Weight.WARN if is_unbound else weight, case.op, what), detail)
        for symptom, detail in first_details.items():
            self.symptoms.setdefault(symptom, []).append(Occurrence(case, detail, reply))


class CaseRunner:
    def __init__(self, adapter: Adapter) -> None:
        self.gave_up = ""
        """Why no more cases are sent."""
        self._adapter = adapter
        self._streak = 0
        self._has_hung = False
        self._last_answered: AdapterCase | None = None

    def run(self, cases: list[AdapterCase]) -> Tally:
        tally, spent = Tally(), 0
        for done, case in enumerate(cases):
            if self.gave_up or spent >= _GROUP_BUDGET:
                tally.untried = len(cases) - done
                break
            try:
                reply = self._send(case)
                tally.add(case, reply)
                spent += self._charge(case, reply)
            except AdapterUnavailable as error:
                self.gave_up = f"after a breakdown, {error}"
                tally.untried = len(cases) - len(tally.judged) - len(tally.unsupported)
                break
        return tally

    def _send(self, case: AdapterCase) -> Reply:
        timeout_s = time_allowed_s(case, self._adapter.timeout_s)
        reply = self._adapter.call(case.op, timeout_s, **case.request)
        if (
            reply.outcome is Outcome.HANG and not self._has_hung
        ):  # A busy host may be the cause, so it must happen twice.
            reply = self._adapter.call(case.op, 3 * timeout_s, **case.request)
            self._has_hung = reply.outcome is Outcome.HANG
        return reply

    def _charge(self, case: AdapterCase, reply: Reply) -> int:
        if not reply.broke_down:
            self._streak, self._last_answered = 0, case
            return 0
        cost = _HANG_COST if reply.outcome is Outcome.HANG else 1
        self._streak += cost
        if self._streak >= _STREAK_BUDGET:
            self._streak = 0
            if self._last_answered is None or self._send(self._last_answered).broke_down:
                self.gave_up = "the adapter broke down on every request"
        return cost
