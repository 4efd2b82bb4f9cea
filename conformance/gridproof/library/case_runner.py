"""Puts trials to an adapter, and names what goes wrong. It limits the time that a broken adapter can take."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gridproof.library.suite import AdapterCase
from gridproof.links.adapter import Adapter, AdapterUnavailable, Reply

_HANG_COST = 4
"""In crashes, which cost only a restart."""
_TOPIC_BUDGET = 8
_STREAK_BUDGET = 16
_CHARACTERS_A_TIMEOUT = 32_768
"""No standard binds a library's speed, so a large request gets longer."""


class Symptom(NamedTuple):
    """Cases that go wrong in the same way are taken for one bug."""

    verdict: str
    op: str
    what: str


class Occurrence(NamedTuple):
    trial: AdapterCase
    detail: str
    reply: Reply


class Deviation(NamedTuple):
    weight: str
    what: str
    detail: str


def deviations(trial: AdapterCase, reply: Reply) -> list[Deviation]:
    """All that is wrong with a reply. The checks and the fuzzer both judge by this."""
    if reply.broke_down:
        return [Deviation("fail", reply.outcome, f"{reply.outcome}: {reply.why}")]
    if reply.outcome == "reject" and trial.result == "valid":
        return [Deviation("fail", f"refused: {without_numbers(reply.why)}", f"refused valid input: {reply.why}")]
    if reply.outcome != "ok":
        return []
    if trial.result == "invalid":
        return [Deviation("fail", f"accepted: {trial.fault}", f"accepted input that breaks {trial.fault}")]
    return [Deviation(each.weight, each.field, each.detail) for each in trial.compare(reply.ok)]


def without_numbers(message: str) -> str:
    return re.sub(r"\w*\d\w*", "#", message)


def time_allowed_s(trial: AdapterCase, timeout_s: float) -> float:
    size = sum(len(value) for value in trial.request.values() if isinstance(value, str))
    return timeout_s * (1 + size // _CHARACTERS_A_TIMEOUT)


@dataclass
class Tally:
    """Of one topic."""

    judged: list[AdapterCase] = field(default_factory=list)
    symptoms: dict[Symptom, list[Occurrence]] = field(default_factory=dict)
    unsupported: list[str] = field(default_factory=list)
    """The adapter's reason for each such case."""
    omitted: set[str] = field(default_factory=set)
    accepted_ops: set[str] = field(default_factory=set)
    """Those that answered `ok` to a valid case."""
    untried: int = 0

    def share(self, symptom: Symptom) -> float:
        return len(self.symptoms.get(symptom, ())) / (len(self.judged) or 1)

    def add(self, trial: AdapterCase, reply: Reply) -> None:
        if reply.outcome == "unsupported":
            self.unsupported.append(reply.why)
            return
        self.judged.append(trial)
        if reply.outcome == "ok" and trial.result == "valid":
            self.accepted_ops.add(trial.op)
        seen: dict[tuple[str, str], str] = {}
        is_unbound = reply.outcome == "ok" and trial.result != "valid" and not trial.must_refuse
        for weight, what, detail in deviations(trial, reply):
            if weight == "omitted":
                self.omitted.add(what)
            else:
                seen.setdefault(("warn" if is_unbound else weight, what), detail)
        for (verdict, what), detail in seen.items():
            sighting = Occurrence(trial, detail, reply)
            self.symptoms.setdefault(Symptom(verdict, trial.op, what), []).append(sighting)


class CaseRunner:
    def __init__(self, adapter: Adapter) -> None:
        self.gave_up = ""
        """Why no more trials are put."""
        self._adapter = adapter
        self._streak = 0
        self._has_hung = False
        self._last_answered: AdapterCase | None = None

    def run(self, trials: list[AdapterCase]) -> Tally:
        tally, spent = Tally(), 0
        for done, trial in enumerate(trials):
            if self.gave_up or spent >= _TOPIC_BUDGET:
                tally.untried = len(trials) - done
                break
            try:
                reply = self._ask(trial)
                tally.add(trial, reply)
                spent += self._charge(trial, reply)
            except AdapterUnavailable as error:
                self.gave_up = f"after a breakdown, {error}"
                tally.untried = len(trials) - len(tally.judged) - len(tally.unsupported)
                break
        return tally

    def _ask(self, trial: AdapterCase) -> Reply:
        timeout_s = time_allowed_s(trial, self._adapter.timeout_s)
        reply = self._adapter.call(trial.op, timeout_s, **trial.request)
        if reply.outcome == "hang" and not self._has_hung:  # A busy host may be the cause, so it must happen twice.
            reply = self._adapter.call(trial.op, 3 * timeout_s, **trial.request)
            self._has_hung = reply.outcome == "hang"
        return reply

    def _charge(self, trial: AdapterCase, reply: Reply) -> int:
        if not reply.broke_down:
            self._streak, self._last_answered = 0, trial
            return 0
        cost = _HANG_COST if reply.outcome == "hang" else 1
        self._streak += cost
        if self._streak >= _STREAK_BUDGET:
            self._streak = 0
            if self._last_answered is None or self._ask(self._last_answered).broke_down:
                self.gave_up = "the adapter broke down on every request"
        return cost
