"""Turns symptoms into findings: confirms, shrinks and merges them, and keeps each from hiding the next."""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.record import Exchange
from gridproof.fuzzer.bench import Step, Symptom, TimeUp
from gridproof.fuzzer.budget import Budget
from gridproof.fuzzer.causes import Avoidance, Cause
from gridproof.fuzzer.finding import Finding, ToleratedFault, check_id_of, finding_id
from gridproof.fuzzer.plan import Plan
from gridproof.fuzzer.shrinking import shrink
from gridproof.fuzzer.supervisor import Supervisor

_CAUSES_NAMED = 8
_FALSE_ALARMS_BEFORE_DOUBT = 2


class Sighting(NamedTuple):
    symptom: Symptom
    recent: list[Step]
    history: list[Step]
    """All the steps since the device was in its first state, as far as they are remembered."""
    after_s: float
    plain: bool = False
    """It came on plain requests, before any fuzzing."""


class _Proof(NamedTuple):
    symptom: Symptom
    steps: list[Step]
    exchanges: list[Exchange]
    pcapng: bytearray


class _ShrinkingTimeSpent(Exception):
    pass


class Investigator:
    def __init__(
        self, supervisor: Supervisor, plan: Plan, budget: Budget, on_change: Callable[[Finding | None], None]
    ) -> None:
        self.findings: dict[str, Finding] = {}
        self.avoidance = Avoidance(supervisor.bench)
        self.false_alarms: Counter[str] = Counter()
        """By key, the symptoms that did not happen again."""
        self.unexamined: list[Symptom] = []
        """Those that there was no time to confirm."""
        self.taken_for_known: Counter[str] = Counter()
        """By finding, the symptoms like its own that there was no time to tell apart from it."""
        self.tolerances: dict[str, str] = {}
        """By finding, what is no longer held against the device."""
        self._supervisor, self._bench = supervisor, supervisor.bench
        self._plan, self._budget, self._on_change = plan, budget, on_change
        self._causes: list[tuple[Finding, Cause]] = []
        self._tolerated: list[ToleratedFault] = []
        self._open: list[Sighting] = []
        """Those not yet dealt with, starting with the one in hand."""

    def investigate(self, sightings: list[Sighting]) -> None:
        """Leaves the device in its first state. Raises DeviceLost, with the loss saved as a finding."""
        self._open = sorted(sightings, key=lambda each: not each.symptom.fatal)
        first = self._open[0]
        try:
            if first.symptom.category is Category.HANG and self._bench.reset():
                self._trace_all(was_dead=False)
            else:
                self._recover([each.symptom for each in sightings], first.history)
                self._trace_all(was_dead=True)
        except (DeviceLost, HarnessError, KeyboardInterrupt) as error:
            self._close_open_sightings(lost=not isinstance(error, KeyboardInterrupt))
            raise

    def keep_unconfirmed(self, sighting: Sighting) -> None:
        if not sighting.history:
            return
        finding = self._finding(sighting, _Proof(sighting.symptom, sighting.history, [], bytearray()))
        finding.confirmed = False
        alike = (each for each in self.findings.values() if each.key == finding.key and not each.confirmed)
        self._keep(next(alike, finding))

    def _trace_all(self, *, was_dead: bool) -> None:
        with self._budget.investigating():
            while self._open:
                sighting = self._open[0]
                died = sighting.symptom.category is Category.CRASH or (sighting.symptom.fatal and was_dead)
                try:
                    traced = self._trace(sighting, died=died)
                except TimeUp:
                    traced = self._set_aside(sighting, died=died)
                if died and not traced:
                    self.keep_unconfirmed(sighting)
                del self._open[0]
                was_dead = True

    def _close_open_sightings(self, *, lost: bool) -> None:
        died = any(each.symptom.fatal for each in self._open)
        saved = {(each.key, each.found_after_s) for each in self.findings.values()}
        for sighting in self._open:
            if (sighting.symptom.key, round(sighting.after_s, 3)) in saved:
                continue
            # With no death, the device was lost because the symptom would not go away.
            if sighting.symptom.fatal or (lost and not died):
                self.keep_unconfirmed(sighting)
            else:
                self.unexamined.append(sighting.symptom)

    def _trace(self, sighting: Sighting, *, died: bool) -> bool:
        """Whether it is now part of a finding."""
        key = sighting.symptom.key
        self._bench.trial_deadline = self._budget.confirming_deadline()
        known = [
            (finding, cause) for finding, cause in self._causes if finding.key == key and cause.is_in(sighting.history)
        ]
        if known:
            self._recheck(sighting, known)
            return True
        doubtful = self.false_alarms[key] >= _FALSE_ALARMS_BEFORE_DOUBT
        # To see a death again takes a whole time-out, which is never cut short.
        least_s = self._bench.timeout_s if died and sighting.symptom.timed_out else 0
        if not self._budget.may_confirm(least_s) or (doubtful and not self._budget.may_recheck()):
            return self._set_aside(sighting, died=died)
        look_back = len(sighting.history) > len(sighting.recent) and (died or not sighting.plain)
        with self._budget.rechecking() if doubtful else contextlib.nullcontext():
            if self._pursue(sighting, sighting.recent) or (look_back and self._pursue(sighting, sighting.history)):
                return True
        if time.monotonic() > self._bench.trial_deadline:
            return self._set_aside(sighting, died=died)
        if not died:
            self.false_alarms[key] += 1
            self._bench.on_false_alarm(sighting.symptom)
        return False

    def _set_aside(self, sighting: Sighting, *, died: bool) -> bool:
        """There is no time to look into it. Returns whether it is counted with a finding."""
        alike = next((each for each in self.findings.values() if each.key == sighting.symptom.key), None)
        if not alike and not died:
            self.unexamined.append(sighting.symptom)
        elif alike and alike.found_after_s != round(sighting.after_s, 3):  # Or else that is its own draft.
            alike.occurrences += 1
            self.taken_for_known[alike.id] += 1
        return alike is not None

    def _may_be_known(self, symptom: Symptom, steps: list[Step]) -> Finding | None:
        """The finding that these steps might shrink to. A tolerated one can come back only with its own cause."""
        for finding in self.findings.values():
            if finding.key != symptom.key or not finding.confirmed:
                continue
            if finding.id not in self.tolerances:
                return finding
            if not symptom.rules and Cause(self._bench, finding.steps).is_in(steps):
                return finding
        return None

    def _recheck(self, sighting: Sighting, known: list[tuple[Finding, Cause]]) -> None:
        """A symptom is an earlier finding's if it goes away without the cause of that finding."""
        steps = sighting.recent
        for _, cause in known:
            steps = cause.removed_from(steps)
        if steps and self._budget.may_recheck():
            with self._budget.rechecking():
                if self._pursue(sighting, steps):
                    return
        known[0][0].occurrences += 1
        for _, cause in known:
            cause.widen()

    def _pursue(self, sighting: Sighting, steps: list[Step]) -> bool:
        """Make a finding of it, if these steps bring it about."""
        symptom = sighting.symptom
        # A symptom that is costly to confirm is confirmed only once, after it has been shrunk.
        costly = symptom.timed_out or self._bench.confirmations(symptom) > 1
        first = None if costly else self._prove(symptom, steps)
        if not first and not costly:
            return False
        # Saved at once, since shrinking may kill the device for good or be interrupted.
        draft = first and self._finding(sighting, first)
        if first and draft and draft.id not in self.findings and not self._may_be_known(symptom, steps):
            self.findings[draft.id] = draft
            self._save(draft, first)
        # A plain sequence is as short as it can be. If a part of it fails now, that is only the damage it has left.
        if sighting.plain and steps == sighting.recent and not self._bench.independent_steps:
            shortest, finished = steps, True
        else:
            shortest, finished = self._shrunk(symptom, steps, proved=first is not None)
        proof = first if first and shortest == steps else self._prove(symptom, shortest, plain=sighting.plain)
        if not proof and shortest != steps:
            finished = False
            proof = first or self._prove(symptom, steps)
        if draft and self.findings.get(draft.id) is draft:
            del self.findings[draft.id]
            draft.delete(self._plan.folder)
        if proof:
            self._conclude(sighting, proof, shrunk=finished)
        return proof is not None

    def _conclude(self, sighting: Sighting, proof: _Proof, *, shrunk: bool) -> None:
        finding = self._finding(sighting, proof)
        finding.shrunk = shrunk
        cause = Cause(self._bench, proof.steps)
        same = (each for each, known in self._causes if each.key == finding.key and known.is_in(proof.steps))
        if self._bench.avoids_causes:
            finding = next(same, finding)
        if not shrunk and finding.id not in self.findings and (known := self._may_be_known(proof.symptom, proof.steps)):
            finding = known
            self.taken_for_known[known.id] += 1
        finding = self.findings.get(finding.id, finding)
        if finding.id not in self.findings:
            self._absorb_unshrunk(finding, cause)
            self._save(finding, proof)
        self._keep(finding)
        if not proof.symptom.fatal and self._tolerate(finding, proof, plain=sighting.plain):
            return
        self._causes.append((finding, cause))
        if self._bench.avoids_causes:
            self.avoidance.causes.append(cause)

    def _absorb_unshrunk(self, finding: Finding, cause: Cause) -> None:
        """An earlier finding that could not be shrunk is this one, if it holds this cause."""
        for earlier in list(self.findings.values()):
            if finding.shrunk and not earlier.shrunk and earlier.key == finding.key and cause.is_in(earlier.steps):
                finding.occurrences += self.findings.pop(earlier.id).occurrences
                earlier.delete(self._plan.folder)
                self._causes = [each for each in self._causes if each[0] is not earlier]

    def _tolerate(self, finding: Finding, proof: _Proof, *, plain: bool) -> bool:
        if not self._budget.has_time():
            return False
        still_fails = partial(self._fails, proof.symptom, proof.steps)
        if words := self._bench.tolerate(proof.symptom, proof.steps, still_fails, plain=plain):
            self.tolerances[finding.id] = words
            self._tolerated.append(ToleratedFault(key=finding.key, steps=proof.steps, plain=plain))
        return bool(words)

    def _prove(self, symptom: Symptom, steps: list[Step], *, plain: bool = False) -> _Proof | None:
        """Run the steps with the full time-out, and keep the evidence."""
        with self._bench.transcript.excerpt(self._check_id(symptom, steps)) as pcapng:
            symptoms = self._supervisor.confirm(steps, symptom.key)
        exchanges = self._bench.evidence.exchanges()
        self._recover_from_trial(symptom, symptoms, steps)
        seen = next((each for each in symptoms if each.key == symptom.key), None)
        if plain and not seen and not any(each.fatal for each in [symptom, *symptoms]):
            # The search is hasty, and the same fault can look otherwise when it is given time.
            seen = next(iter(symptoms), None)
        return _Proof(seen, steps, exchanges, pcapng) if seen else None

    def _fails(self, symptom: Symptom, steps: list[Step], *, hurried: bool = True) -> bool:
        self._on_change(None)
        run = self._supervisor.try_quickly if hurried else self._supervisor.reproduce
        symptoms = run(steps)
        self._recover_from_trial(symptom, symptoms, steps, hurried=hurried)
        return any(each.key == symptom.key for each in symptoms)

    def _shrunk(self, symptom: Symptom, steps: list[Step], *, proved: bool) -> tuple[list[Step], bool]:
        """Shrinking waits less for each reply, so what it gives must be confirmed with the full time-out."""
        reserve_s = self._bench.timeout_s * self._bench.confirmations(symptom) if symptom.timed_out else 0
        deadline, hurried = self._budget.shrinking_deadline(reserve_s), True

        def fails(candidate: list[Step]) -> bool:
            if time.monotonic() > deadline:
                raise _ShrinkingTimeSpent
            return self._fails(symptom, candidate, hurried=hurried)

        with contextlib.suppress(_ShrinkingTimeSpent):
            hurried = fails(steps)  # A slow device shows it only with the full time-out.
            if hurried or proved or fails(steps):
                for shorter in shrink(steps, fails, self._bench.simpler):
                    steps = shorter
                return steps, True
        return steps, False

    def _recover_from_trial(
        self, wanted: Symptom, symptoms: list[Symptom], steps: list[Step], *, hurried: bool = False
    ) -> None:
        """A death in a trial of something else is looked into next, unless it was only our haste."""
        death = next((each for each in symptoms if each.fatal), None)
        if death and not wanted.fatal:
            doubtful = death.category is Category.HANG or (hurried and death.timed_out)
            if doubtful and self._bench.reset():
                return
            self._note_death(death, steps)
        self._recover(symptoms, steps)

    def _recover(self, symptoms: Sequence[Symptom], steps: list[Step]) -> None:
        self._supervisor.recover(symptoms, on_death=lambda death: self._note_death(death, steps))

    def _note_death(self, death: Symptom, steps: list[Step]) -> None:
        if not any(each.symptom.fatal for each in self._open):
            self._open.append(Sighting(death, steps, steps, self._budget.elapsed_s))

    def _cause(self, steps: list[Step]) -> list[str]:
        return [self._bench.classify(step) for step in steps[-_CAUSES_NAMED:]]

    def _check_id(self, symptom: Symptom, steps: list[Step]) -> str:
        return check_id_of(symptom.category, finding_id(symptom.category, symptom.key, self._cause(steps)))

    def _finding(self, sighting: Sighting, proof: _Proof) -> Finding:
        symptom, cause, target = proof.symptom, self._cause(proof.steps), self._supervisor.target
        return Finding(
            id=finding_id(symptom.category, symptom.key, cause),
            kind=target.kind.name,
            category=symptom.category,
            key=symptom.key,
            observed=symptom.observed,
            clause=symptom.clause,
            cause=cause,
            confirmed=True,
            target=target.text,
            address=self._bench.address,
            flags=dict(self._plan.flags),
            seed=self._plan.seed,
            found_after_s=round(sighting.after_s, 3),
            plain=sighting.plain,
            beside=list(self._tolerated),
            steps=proof.steps,
            exchanges=proof.exchanges,
        )

    def _save(self, finding: Finding, proof: _Proof) -> None:
        finding.save(self._plan.folder)
        finding.save_replay(self._plan.folder, proof.pcapng)

    def _keep(self, finding: Finding) -> None:
        is_new = finding.id not in self.findings
        finding = self.findings.setdefault(finding.id, finding)
        finding.occurrences += not is_new
        finding.save(self._plan.folder)
        if is_new:
            self._on_change(finding)
