"""The fuzzer's loop: plain requests first, then the cases of both engines until the time is up."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Sequence

from gridproof.core.errors import DeviceLost
from gridproof.fuzzer.bench import FuzzCase, Step, Symptom, TimeUp
from gridproof.fuzzer.budget import Budget
from gridproof.fuzzer.finding import Finding
from gridproof.fuzzer.investigation import Investigator, Sighting
from gridproof.fuzzer.plan import Plan
from gridproof.fuzzer.supervisor import Supervisor

__all__ = ["Campaign", "Plan"]

_HISTORY_STEPS = 512
_SMALLEST_BATCH = 4
_QUICK_BATCH_S = 0.25
_HYPOTHESIS_SHARE = 0.15
_PLAIN_SHARE = 0.3


class _LeaveHypothesis(BaseException):
    """Hypothesis would take an Exception for a failed example, and run it again."""

    def __init__(self, error: Exception | None = None) -> None:
        self.error = error


class Campaign:
    def __init__(self, supervisor: Supervisor, plan: Plan, on_change: Callable[[Finding | None], None]) -> None:
        """`on_change` is called as cases go by, and with each new finding."""
        self.supervisor, self.plan = supervisor, plan
        self.budget = Budget(plan.seconds, supervisor.bench.timeout_s)
        self.investigator = Investigator(supervisor, plan, self.budget, on_change)
        self.findings = self.investigator.findings
        self.cases: Counter[str] = Counter()
        self.coverage: Counter[tuple[str, str]] = Counter()
        self.next_number = 0
        self._bench = supervisor.bench
        self._batch_size = _SMALLEST_BATCH
        self._on_change = on_change
        self._history: deque[Step] = deque(maxlen=_HISTORY_STEPS)
        self._last_steps: list[Step] = []

    @property
    def elapsed_s(self) -> float:
        return self.budget.elapsed_s

    def run(self) -> None:
        """Raises DeviceLost if the device cannot be reached, or dies for good."""
        self._bench.deadline = self.budget.deadline
        self._start()
        self._bench.last_moment = self.budget.last_moment
        self._try_plain_requests()
        plan, explorations, exploring_s = self.plan, 0, 0.0
        while self._goes_on():
            began_s = self._searched_s()
            # The systematic cases go first, unless the link is too slow to get through them.
            due = self.next_number >= self._bench.systematic_count or self.elapsed_s > plan.seconds / 2
            if plan.hypothesis and (not plan.mutator or (due and exploring_s < _HYPOTHESIS_SHARE * began_s)):
                self._explore(plan.seed << 32 | explorations)
                explorations, exploring_s = explorations + 1, exploring_s + self._searched_s() - began_s
            else:
                self._mutate()
        self._see_that_it_lives()

    def _see_that_it_lives(self) -> None:
        """A case may take a moment to kill it."""
        if not self._bench.reset() and (death := self._bench.death):
            history = list(self._history) or self._last_steps
            self.investigator.investigate([Sighting(death, history, history, self.elapsed_s)])

    def _searched_s(self) -> float:
        return self.elapsed_s - self.budget.investigated_s

    def _goes_on(self) -> bool:
        return self.budget.has_time() and len(self.findings) < self.plan.max_findings

    def _start(self) -> None:
        bench = self._bench
        try:
            bench.start()
        except DeviceLost:
            if bench.death:
                steps = bench.steps_of_start
                self.investigator.keep_unconfirmed(Sighting(bench.death, steps, steps, self.elapsed_s, plain=True))
            raise

    def _try_plain_requests(self) -> None:
        """What is wrong with these is reported once, and the bench then expects it."""
        for steps in self._bench.plain_sequences():
            if not self._goes_on() or self._searched_s() > _PLAIN_SHARE * self.plan.seconds:
                return
            if self.investigator.avoidance.leaves_out(steps):
                continue
            symptoms, _ = self._execute(steps)
            self._look_into(symptoms, steps, plain=True)

    def _mutate(self) -> None:
        """Batches grow while they are quick, so that a slow device does not overrun the time budget."""
        size, began_s = min(self._batch_size, self._bench.batch_size), self.elapsed_s
        numbers = range(self.next_number, self.next_number + size)
        self.next_number = numbers.stop
        self._run("mutator", [self._bench.case(self.plan.seed, number) for number in numbers])
        self._batch_size = max(size * 2 if self.elapsed_s - began_s < _QUICK_BATCH_S else size // 2, _SMALLEST_BATCH)

    def _explore(self, seed: int) -> None:
        def run(*cases: FuzzCase) -> bool:
            if not self._goes_on():
                raise _LeaveHypothesis
            try:
                return self._run("hypothesis", cases)
            except Exception as error:
                raise _LeaveHypothesis(error) from None

        try:
            self._bench.explore(seed, run)
        except _LeaveHypothesis as left:
            if left.error:
                raise left.error from None

    def _run(self, engine: str, cases: Sequence[FuzzCase]) -> bool:
        sent = self.investigator.avoidance.filter([case for case in cases if self._bench.may_send(case.step)])
        steps = [case.step for case in sent]
        symptoms, judged = self._execute(steps)
        self.cases[engine] += judged
        self.coverage.update(pair for case in sent[:judged] for pair in case.covers)
        self._look_into(symptoms, steps)
        return not symptoms

    def _execute(self, steps: list[Step]) -> tuple[list[Symptom], int]:
        """The symptoms, and how many of the steps there was time for."""
        self._history += steps
        self._last_steps = steps or self._last_steps
        self._bench.late_steps = 0
        try:
            symptoms = self._bench.execute(steps) if steps else []
        except TimeUp:
            return [], 0
        return symptoms, len(steps) - self._bench.late_steps

    def _look_into(self, symptoms: list[Symptom], steps: list[Step], *, plain: bool = False) -> None:
        if symptoms:
            history = steps if self._bench.independent_steps else list(self._history)
            self._history.clear()
            self.investigator.investigate([Sighting(each, steps, history, self.elapsed_s, plain) for each in symptoms])
        self._on_change(None)
