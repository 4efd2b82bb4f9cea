"""The fuzzer's loop: run cases, and confirm, shrink, merge and save what they find."""

from __future__ import annotations

import contextlib
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.record import Exchange
from gridproof.fuzzer.bench import FuzzCase, Step, Symptom
from gridproof.fuzzer.finding import Finding, finding_id
from gridproof.fuzzer.shrinking import shrink
from gridproof.fuzzer.supervisor import Supervisor

_HISTORY_STEPS = 512
_SMALLEST_BATCH = 4
_QUICK_BATCH_S = 0.25
_GRACE_TIMEOUTS = 2
_HYPOTHESIS_SHARE = 0.15
_SHRINKING_SHARE_OF_TIMEOUT = 0.1
_LONGEST_SHRINK_S = 60
_CAUSES_NAMED = 8


class _OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Plan:
    seed: int
    seconds: float
    folder: Path
    flags: Mapping[str, str]
    mutator: bool = True
    hypothesis: bool = True
    max_findings: int = 200


class Campaign:
    def __init__(self, supervisor: Supervisor, plan: Plan, on_change: Callable[[Finding | None], None]) -> None:
        """`on_change` is called as cases go by, and with each new finding."""
        self.supervisor, self.plan = supervisor, plan
        self.findings: dict[str, Finding] = {}
        self.cases: Counter[str] = Counter()
        self.coverage: Counter[tuple[str, str]] = Counter()
        self.unconfirmed = 0
        self.next_number = 0
        self._bench = supervisor.bench
        self._batch_size = _SMALLEST_BATCH
        self._on_change = on_change
        self._started = time.monotonic()
        self._history: deque[Step] = deque(maxlen=_HISTORY_STEPS)
        self._avoided: set[str] = set()
        self._exchanges: list[Exchange] = []
        self._replay = bytearray()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def run(self) -> None:
        """Raises DeviceLost if the device cannot be reached, or dies for good."""
        self._bench.deadline = self._started + self.plan.seconds + _GRACE_TIMEOUTS * self._bench.timeout_s
        self._bench.start()
        plan, explorations, exploring_s = self.plan, 0, 0.0
        while self._has_time() and len(self.findings) < plan.max_findings:
            began_s = self.elapsed_s
            # The systematic cases go first, unless the link is too slow to get through them.
            due = self.next_number >= self._bench.systematic_count or began_s > plan.seconds / 2
            if plan.hypothesis and (not plan.mutator or (due and exploring_s < _HYPOTHESIS_SHARE * began_s)):
                self._bench.explore(plan.seed << 32 | explorations, self._run_explored)
                explorations, exploring_s = explorations + 1, exploring_s + self.elapsed_s - began_s
            else:
                self._mutate()

    def _has_time(self) -> bool:
        return self.elapsed_s < self.plan.seconds

    def _mutate(self) -> None:
        """Batches grow while they are quick, so that a slow device does not overrun the time budget."""
        size, began_s = min(self._batch_size, self._bench.batch_size), self.elapsed_s
        numbers = range(self.next_number, self.next_number + size)
        self.next_number = numbers.stop
        self._run("mutator", [self._bench.case(self.plan.seed, number) for number in numbers])
        self._batch_size = max(size * 2 if self.elapsed_s - began_s < _QUICK_BATCH_S else size // 2, _SMALLEST_BATCH)

    def _run_explored(self, *cases: FuzzCase) -> bool:
        return self._has_time() and self._run("hypothesis", cases)

    def _run(self, engine: str, cases: Sequence[FuzzCase]) -> bool:
        cases = [case for case in cases if self._bench.may_send(case.step)]
        if self._avoided:
            cases = [case for case in cases if self._bench.classify(case.step) not in self._avoided]
        steps = [case.step for case in cases]
        self._history += steps
        self.cases[engine] += len(steps)
        self.coverage.update(pair for case in cases for pair in case.covers)
        symptoms = self._bench.execute(steps) if steps else []
        if symptoms:
            history = list(self._history)
            self._history.clear()
            self._investigate(symptoms, steps, history)
        self._on_change(None)
        return not symptoms

    def _investigate(self, symptoms: list[Symptom], recent: list[Step], history: list[Step]) -> None:
        found_after_s, findings_before = self.elapsed_s, len(self.findings)
        try:
            self.supervisor.recover(symptoms)
            for symptom in symptoms:
                self._trace(symptom, recent, history, found_after_s)
        except (DeviceLost, HarnessError):
            if len(self.findings) == findings_before:
                worst = next((each for each in symptoms if each.fatal), symptoms[0])
                self._keep(self._finding(worst, history, found_after_s, confirmed=False))
            raise

    def _trace(self, symptom: Symptom, recent: list[Step], history: list[Step], found_after_s: float) -> None:
        """A symptom is an earlier finding's if it goes away without the steps that trigger that finding."""
        known = None
        for suspects in [recent, history] if len(history) > len(recent) else [recent]:
            steps = suspects
            for finding in self.findings.values():
                if finding.signature == symptom.signature:
                    others = [step for step in steps if finding.cause[-1] not in self._bench.classify(step)]
                    if len(others) < len(steps):
                        known, steps = finding, others
            if steps and (seen := self._reproduces(symptom, steps)):
                self._shrink_and_keep(seen, steps, found_after_s)
                return
            if known:
                known.occurrences += 1
                return
        self.unconfirmed += 1

    def _reproduces(self, symptom: Symptom, steps: Sequence[Step]) -> Symptom | None:
        check_id = self._finding(symptom, list(steps), 0, confirmed=False).check_id
        with self._bench.transcript.excerpt(check_id) as self._replay:
            symptoms = self.supervisor.confirm(steps, symptom.signature)
        self._exchanges = self._bench.evidence.exchanges()
        self.supervisor.recover(symptoms)
        return next((each for each in symptoms if each.signature == symptom.signature), None)

    def _shrink_and_keep(self, symptom: Symptom, steps: list[Step], found_after_s: float) -> None:
        # Saved at once, since shrinking may kill the device for good or be interrupted.
        first = self._finding(symptom, steps, found_after_s, confirmed=True)
        if first.id in self.findings:
            self._keep(first)
            return
        self.findings[first.id] = first
        first.save(self.plan.folder)
        first.save_replay(self.plan.folder, self._replay)
        shortest, finished = self._shrunk(symptom, steps)
        seen = symptom if shortest == steps else self._reproduces(symptom, shortest)
        del self.findings[first.id]
        if not seen and self._bench.confirmations(symptom) > 1:
            self.unconfirmed += 1
            first.delete(self.plan.folder)
            return
        final = first
        if seen:
            final = self._finding(seen, shortest, found_after_s, confirmed=True)
            final.shrunk = finished
            final.exchanges = first.exchanges if shortest == steps else final.exchanges
            if final.id not in self.findings:
                final.save_replay(self.plan.folder, self._replay)
        self._keep(final)
        if final.id != first.id:
            first.delete(self.plan.folder)
        if final.shrunk and not self._bench.is_ordinary(shortest[-1]):
            self._avoided.add(final.cause[-1])

    def _shrunk(self, symptom: Symptom, steps: list[Step]) -> tuple[list[Step], bool]:
        """Shrinking waits less for each reply, so what it gives is confirmed again at the full time-out."""
        deadline_s = min(self.plan.seconds, self.elapsed_s + _LONGEST_SHRINK_S)
        timeout_s = self._bench.timeout_s

        def fails(candidate: list[Step]) -> bool:
            if self.elapsed_s > deadline_s:
                raise _OutOfTime
            self._on_change(None)
            self._bench.timeout_s = timeout_s * _SHRINKING_SHARE_OF_TIMEOUT
            try:
                symptoms = self.supervisor.reproduce(candidate)
            finally:
                self._bench.timeout_s = timeout_s
            self.supervisor.recover(symptoms)
            return any(each.signature == symptom.signature for each in symptoms)

        with contextlib.suppress(_OutOfTime):
            for shorter in shrink(steps, fails, self._bench.simpler):
                steps = shorter
            return steps, True
        return steps, False

    def _finding(self, symptom: Symptom, steps: list[Step], found_after_s: float, *, confirmed: bool) -> Finding:
        cause = [self._bench.classify(step) for step in steps[-_CAUSES_NAMED:]]
        return Finding(
            id=finding_id(symptom.category, symptom.key, cause),
            kind=self.supervisor.target.kind.name,
            category=symptom.category,
            key=symptom.key,
            observed=symptom.observed,
            clause=symptom.clause,
            cause=cause,
            confirmed=confirmed,
            target=self.supervisor.target.text,
            address=self._bench.address,
            flags=dict(self.plan.flags),
            seed=self.plan.seed,
            found_after_s=round(found_after_s, 3),
            steps=steps,
            exchanges=self._exchanges if confirmed else [],
        )

    def _keep(self, finding: Finding) -> None:
        if earlier := self.findings.get(finding.id):
            earlier.occurrences += 1
            earlier.save(self.plan.folder)
            return
        self.findings[finding.id] = finding
        finding.save(self.plan.folder)
        self._on_change(finding)
