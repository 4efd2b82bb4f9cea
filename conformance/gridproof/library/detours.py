"""A library that cannot read the plain case is tested on another plain case that it does read."""

from __future__ import annotations

import itertools
import json
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gridproof.library.case_runner import CaseRunner
from gridproof.library.suite import AdapterCase
from gridproof.library.trials import Trial
from gridproof.links.adapter import Outcome

Route = tuple[str, ...]
"""The names of detours that are taken together."""

_SEARCHES_FOR_AN_ENDING = 2
_PROBES_A_SEARCH = 100
_WIDESPREAD = 0.1
"""The share of a family's cases that must end alike for the plain case to be suspected."""
_LARGEST_SEARCHED = 16_384
"""In characters of the request. A larger case is not a plain one, and is slow to make."""


@dataclass(frozen=True)
class Retrial:
    trial: Trial
    route: Route


def _rerouted(case: AdapterCase, route: Route) -> tuple[AdapterCase, Route]:
    """The case after those of the detours that it can take, and which those were."""
    changed, taken = case, []
    for name in route:
        if name in changed.detours and (further := changed.detours[name]()):
            changed = further
            taken.append(name)
    return replace(changed, id=f"{case.id} ({' and '.join(taken)})"), tuple(taken)


class DetourFinder:
    """For the cases of one op."""

    def __init__(self, runner: CaseRunner) -> None:
        self.probes: dict[Trial, list[Trial]] = defaultdict(list)
        """By the trial that got no answer, others that show which part of it stood in the way."""
        self._runner = runner
        self._routes: list[Route] = []

    def retry(self, trials: Sequence[Trial]) -> dict[Trial, Retrial]:
        stuck = [each for each in trials if each.case.detours and self._is_stuck(each)]
        searches: Counter[str] = Counter()
        plain = [each for each in stuck if each.case.result == "valid" and each.size <= _LARGEST_SEARCHED]
        families = Counter(each.case.family for each in trials if each.case.result == "valid")
        endings = Counter((each.case.family, each.ending) for each in plain)
        suspect = [x for x in plain if endings[x.case.family, x.ending] >= _WIDESPREAD * families[x.case.family]]
        for trial in _plainest_first(suspect):
            if searches[trial.ending] < _SEARCHES_FOR_AN_ENDING and not self._gets_through(trial):
                searches[trial.ending] += not self._search(trial)
        return {trial: retrial for trial in stuck if (retrial := self._by_known_routes(trial))}

    def _is_stuck(self, trial: Trial) -> bool:
        """A faulty case that is refused may have been refused for its plain part, if its twin was too."""
        if trial.reply.outcome is Outcome.REJECT and trial.case.result != "valid":
            twin = trial.case.twin()
            tried = twin and self._runner.trial(twin)
            return bool(tried and not tried.is_aligned)
        return not (trial.is_aligned if trial.case.result == "valid" else trial.is_answered)

    def _try(self, trial: Trial, route: Route) -> Retrial | None:
        case, taken = _rerouted(trial.case, route)
        # Only a library that has already failed on the sound input is held to one that departs from the text.
        if not taken or (case.departs and trial.reply.outcome is Outcome.UNSUPPORTED):
            return None
        tried = self._runner.trial(case)
        return Retrial(tried, taken) if tried else None

    def _gets_through(self, trial: Trial) -> bool:
        retrial = self._by_known_routes(trial)
        return retrial is not None and retrial.trial.is_aligned

    def _by_known_routes(self, trial: Trial) -> Retrial | None:
        """Each route alone, and last all of them together."""
        together = tuple(dict.fromkeys(name for route in self._routes for name in route))
        retrial = None
        for route in dict.fromkeys([*self._routes, together]):
            retrial = self._try(trial, route) or retrial
            if retrial and not self._is_stuck(retrial.trial):
                break
        return retrial

    def _search(self, trial: Trial) -> bool:
        for route in itertools.islice(_routes_from(trial.case), _PROBES_A_SEARCH):
            retrial = self._try(trial, route)
            if retrial and retrial.trial.is_aligned:
                self._routes.append(route)
                parts = (self._try(trial, part) for part in itertools.combinations(route, len(route) - 1))
                self.probes[trial] += [each.trial for each in parts if each]
                return True
        return False


def _routes_from(case: AdapterCase) -> Iterator[Route]:
    """The shortest first, and no two that lead to the same request."""
    seen = set()
    names = list(case.detours)
    queue: deque[tuple[Route, AdapterCase, int]] = deque([((), case, 0)])
    while queue:
        route, reached, start = queue.popleft()
        for place, name in enumerate(names[start:], start + 1):
            further = reached.detours[name]() if name in reached.detours else None
            if further and (request := json.dumps(further.request)) not in seen:
                seen.add(request)
                queue.append(((*route, name), further, place))
                yield (*route, name)


def _plainest_first(trials: list[Trial]) -> list[Trial]:
    """The plainest has the fewest features that most of the others lack."""
    counts = Counter(feature for each in trials for feature in each.features)
    return sorted(trials, key=lambda each: (sum(2 * counts[x] < len(trials) for x in each.features), each.size))
