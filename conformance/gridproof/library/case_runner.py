"""Sends cases to an adapter. It limits the time that a broken one can take, and still tries each unlike case."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridproof.library.features import Feature
from gridproof.library.suite import AdapterCase
from gridproof.library.trials import Trial
from gridproof.library.trials import without_numbers as without_numbers
from gridproof.links.adapter import Adapter, AdapterUnavailable, Outcome, Reply
from gridproof_vectors.differences import Weight

_HANG_COST = 4
"""In crashes, which cost only a restart."""
_ALIKE_BUDGET = 8
_OP_BUDGET = 160
_STREAK_BUDGET = 16
_CHARACTERS_A_TIMEOUT = 32_768
"""No standard binds a library's speed, so a large request gets longer."""
_UNTRIED = Reply(Outcome.UNSUPPORTED)


class Deviation(NamedTuple):
    weight: Weight
    what: str
    detail: str


def deviations(case: AdapterCase, reply: Reply) -> list[Deviation]:
    """All that is wrong with a reply. The fuzzer judges by this, which binds a library more than `Trial.faults`."""
    if reply.broke_down:
        return [Deviation(Weight.FAIL, reply.outcome, f"{reply.outcome}: {reply.why}")]
    if reply.outcome is Outcome.REJECT and case.result == "valid":
        return [Deviation(Weight.FAIL, f"refused: {without_numbers(reply.why)}", f"refused valid input: {reply.why}")]
    if reply.outcome is not Outcome.OK:
        return []
    if case.result == "invalid":
        return [Deviation(Weight.FAIL, f"accepted: {case.fault}", f"accepted input that breaks {case.fault}")]
    return [Deviation(each.weight, each.field, each.detail) for each in case.compare(reply.ok)]


def time_allowed_s(case: AdapterCase, timeout_s: float) -> float:
    size = sum(len(value) for value in case.request.values() if isinstance(value, str))
    return timeout_s * (1 + size // _CHARACTERS_A_TIMEOUT)


def _cost(reply: Reply) -> int:
    return _HANG_COST if reply.outcome is Outcome.HANG else 1


@dataclass
class _Breakdown:
    """Cases on which the adapter broke down alike, and all that they share. No case that it survived has it all."""

    trials: list[Trial]
    shared: set[Feature]

    @property
    def is_known(self) -> bool:
        return sum(_cost(each.reply) for each in self.trials) >= _ALIKE_BUDGET


class CaseRunner:
    def __init__(self, adapter: Adapter) -> None:
        self.gave_up = ""
        """Why no more cases are sent."""
        self._adapter = adapter
        self._trials: dict[str, dict[str, Trial]] = defaultdict(dict)
        self._breakdowns: dict[str, list[_Breakdown]] = defaultdict(list)
        self._spent: Counter[str] = Counter()
        self._streak = 0
        self._has_hung = False
        self._last_answered: AdapterCase | None = None

    def trial(self, case: AdapterCase, *, even_if_alike: bool = False) -> Trial | None:
        """A case is sent once. None if it cannot be, as the adapter has broken down too often."""
        if case.id in self._trials[case.op]:
            return self._trials[case.op][case.id]
        trial = Trial(case, _UNTRIED, was_sent=False)
        if not even_if_alike and (known := self._known_breakdown(trial)):
            trial.reply = known.trials[0].reply
            return trial
        if (reply := self.send(case)) is None:
            return None
        trial.reply, trial.was_sent = reply, True
        self._trials[case.op][case.id] = trial
        if reply.broke_down:
            self._sort_breakdowns(case.op)
        return trial

    def run(self, cases: Sequence[AdapterCase]) -> dict[str, Trial]:
        """Cases of one op, by id. After a breakdown those least like it go first, so its extent is soon known."""
        pending = [Trial(case, _UNTRIED, was_sent=False) for case in reversed(cases)]
        while pending:
            case = pending.pop().case
            is_new = case.id not in self._trials[case.op]
            if is_new and (trial := self.trial(case)) and trial.was_sent and trial.reply.broke_down:
                shared = next(each.shared for each in self._breakdowns[case.op] if trial in each.trials)
                pending.sort(key=lambda each: len(shared.intersection(each.features)), reverse=True)
        found = {case.id: trial for case in cases if (trial := self.trial(case))}
        skipped = sorted((each for each in found.values() if not each.was_sent), key=lambda each: -each.size)
        for smallest in {each.ending: each.case for each in skipped}.values():
            self.trial(smallest, even_if_alike=True)
        return {case.id: trial for case in cases if (trial := self.trial(case))}

    def send(self, case: AdapterCase) -> Reply | None:
        if self.gave_up or self._spent[case.op] >= _OP_BUDGET:
            return None
        try:
            reply = self._call(case)
            self._charge(case, reply)
        except AdapterUnavailable as error:
            self.gave_up = f"after a breakdown, {error}"
            return None
        return reply

    def _known_breakdown(self, trial: Trial) -> _Breakdown | None:
        known = (each for each in self._breakdowns[trial.case.op] if each.is_known)
        return next((each for each in known if each.shared.issubset(trial.features)), None)

    def _sort_breakdowns(self, op: str) -> None:
        trials = self._trials[op].values()
        survived = [each for each in trials if not each.reply.broke_down]
        found: list[_Breakdown] = []
        for trial in (each for each in trials if each.reply.broke_down):
            for alike in (each for each in found if each.trials[0].ending == trial.ending):
                shared = alike.shared.intersection(trial.features)
                if not any(shared.issubset(each.features) for each in survived):
                    alike.trials.append(trial)
                    alike.shared = shared
                    break
            else:
                found.append(_Breakdown([trial], set(trial.features)))
        self._breakdowns[op] = found

    def _call(self, case: AdapterCase) -> Reply:
        timeout_s = time_allowed_s(case, self._adapter.timeout_s)
        reply = self._adapter.call(case.op, timeout_s, **case.request)
        # A busy host may be the cause, so it must happen twice.
        if reply.outcome is Outcome.HANG and not self._has_hung:
            reply = self._adapter.call(case.op, 3 * timeout_s, **case.request)
            self._has_hung = reply.outcome is Outcome.HANG
        return reply

    def _charge(self, case: AdapterCase, reply: Reply) -> None:
        if not reply.broke_down:
            self._streak, self._last_answered = 0, case
            return
        self._spent[case.op] += _cost(reply)
        self._streak += _cost(reply)
        if self._streak >= _STREAK_BUDGET and self._last_answered:
            self._streak = 0
            if self._call(self._last_answered).broke_down:
                self.gave_up = "the adapter broke down on every request"
