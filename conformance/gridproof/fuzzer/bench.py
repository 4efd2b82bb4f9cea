"""What the fuzzer needs of a kind of device. The rest of this package knows no format."""

from __future__ import annotations

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Protocol

from gridproof.core.categories import Category
from gridproof.core.evidence import Evidence
from gridproof.links.base import LinkClosed
from gridproof.links.transcript import Transcript
from gridproof.targets.bench import Bench

Step = dict[str, Any]
"""One thing done to a device, as JSON. A saved finding is a list of them, so their keys are a stored format."""
Traits = frozenset[str]
"""What sets a step apart. A later step that has all the traits of a finding's is taken to do the same."""
_RETRY_S = 0.02


class Symptom(NamedTuple):
    category: Category
    key: str
    """The same fault gives the same key, whatever provoked it. The category may change as a case is shrunk."""
    observed: str
    clause: str = ""
    rules: frozenset[str] = frozenset()
    """The ids of the rules that were broken, or the fields that were wrong."""
    timed_out: bool = False
    """It takes a time-out to see."""

    @property
    def fatal(self) -> bool:
        return self.category in (Category.CRASH, Category.HANG)


def distinct(symptoms: Iterable[Symptom]) -> list[Symptom]:
    return list({each.key: each for each in symptoms}.values())


class ExchangeAborted(Exception):
    """The exchange broke off with this symptom, and the link must be reset."""

    def __init__(self, symptom: Symptom) -> None:
        self.symptom = symptom


class TimeUp(Exception):
    """The run's time ended in the middle of an exchange, which so shows nothing."""


class FuzzCase(NamedTuple):
    step: Step
    covers: Sequence[tuple[str, str]] = ()
    """What it exercises, as pairs such as ("Fields", "IDCODE")."""


class RunCases(Protocol):
    def __call__(self, *cases: FuzzCase) -> bool:
        """Run cases back to back, and deal with what they find. False says to end the sequence."""


class FuzzBench(ABC):
    """Made from a `Target`, around the device's own bench. Touches the device only from `start` on."""

    batch_size = 1
    """Cases given to `execute` at once."""
    systematic_count = 0
    independent_steps = False
    """No step changes what the next one does."""
    avoids_causes = True
    """False where the traits of a step are too broad to leave out all that have them."""

    def __init__(self, device_bench: Bench, timeout_s: float) -> None:
        self.device_bench = device_bench
        self.timeout_s = timeout_s
        """Lowered for a while during shrinking."""
        self.reproducing = False
        """Set while a symptom is confirmed or shrunk: spend time to be sure, and fill `evidence`."""
        self.hurried = False
        """Set as well while it is only shrunk: what is seen then is confirmed afterwards."""
        self.deadline = math.inf
        """By `time.monotonic`. Past it, `execute` leaves out the steps that remain."""
        self.trial_deadline = math.inf
        """The same, while `reproducing`."""
        self.last_moment = math.inf
        """Past it, the exchange in hand is given up. Only a test of whether the device lives is never cut short."""
        self.late_steps = 0
        """Those that the search left out at the deadline."""
        self.death: Symptom | None = None
        """How it failed, if it was dead at the last `reset`, or died during `start`."""
        self.steps_of_start: list[Step] = []
        """What `start` has sent since the first good exchange."""
        self.oddities: list[str] = []
        """What else it does on plain requests that is left to `gridproof run`."""
        self.evidence = Evidence()
        self.transcript = device_bench.transcript = Transcript()
        """It records only while a symptom is confirmed."""
        self.address = ""
        """What its steps are addressed to, since they mean nothing to a device with another."""
        self.known_failures: set[str] = set()
        """The rules that it broke before it was fuzzed. They are left to `gridproof run`."""
        self.unsupported_steps = 0
        """Steps that it said it does not support, and so that showed nothing."""
        self.states_seen: set[str] = set()
        self.resources = ExitStack()
        self.resources.callback(device_bench.close)

    @abstractmethod
    def start(self) -> None:
        """Make a good exchange, and learn what the cases need. Raises DeviceLost."""

    @abstractmethod
    def case(self, seed: int, number: int) -> FuzzCase:
        """The mutator's case: systematic up to `systematic_count`, then random."""

    @abstractmethod
    def explore(self, seed: int, run: RunCases) -> None:
        """A short run of Hypothesis; see `hypothesis_engine.py`."""

    @abstractmethod
    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        """Do the steps, judge every reaction, and end with a good exchange. Raises TimeUp."""

    @abstractmethod
    def reset(self) -> bool:
        """Return to the state after `start`, on a fresh link. False if the device is dead."""

    @abstractmethod
    def classify(self, step: Step) -> str:
        """What the oracle makes of a step, in a few words. Findings that need the same classes are one."""

    def traits(self, step: Step) -> Traits:
        return frozenset([self.classify(step)])

    def without(self, step: Step, traits: Traits) -> Step | None:
        """The same step with none of these traits, if there is one."""
        return None

    def plain_sequences(self) -> Iterable[list[Step]]:
        """Ordinary use, to try before any fuzzing. Each needs all its steps, given that those before it passed."""
        return ()

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        """Expect this fault from now on, so that cases like its own can still be sent and show others.

        `still_fails` runs the steps again. Returns what is no longer judged, or nothing if there is no way.
        """
        return ""

    def on_false_alarm(self, symptom: Symptom) -> None:  # noqa: B027
        """The symptom did not happen again."""

    def is_late(self) -> bool:
        return time.monotonic() > (self.trial_deadline if self.reproducing else self.deadline)

    def in_time(self, steps: Sequence[Step]) -> Iterator[Step]:
        for done, step in enumerate(steps):
            if self.is_late():
                self.late_steps += 0 if self.reproducing else len(steps) - done
                return
            yield step

    def time_for(self, wait_s: float) -> float:
        """As much of a wait as the run has left. If nothing comes in it, call `raise_if_time_is_up`."""
        return max(min(wait_s, self.last_moment - time.monotonic()), 0)

    def raise_if_time_is_up(self) -> None:
        """A wait that was cut short is no symptom."""
        if time.monotonic() >= self.last_moment:
            raise TimeUp

    def conclusions(self) -> dict[str, str]:
        """What the campaign showed, beside its findings."""
        return {}

    def may_send(self, step: Step) -> bool:
        """False for a step that is never sent, and so is not counted."""
        return True

    def known_failure_in(self, symptom: str) -> str:
        """The rule, if any, that it broke before it was fuzzed and that would hide a symptom with these words."""
        return next((each for each in self.known_failures if each in symptom), "")

    def confirmations(self, symptom: Symptom) -> int:
        """How many times in a row it must be seen. More than once where chance could cause it."""
        return 1

    def is_ordinary(self, step: Step) -> bool:
        """Whether it is ordinary use. Of the steps of a cause, these are the last to be avoided."""
        return False

    def simpler(self, step: Step) -> Iterator[Step]:
        yield from ()

    def restart(self) -> bool:
        """Restart the device with no command from the profile, if its bench can."""
        return self.device_bench.restart()

    def _connect_in_time(self, connect: Callable[[int], bool], clause: str, least_attempts: int = 1) -> None:
        """`connect` takes the attempt's number, and says whether it made a good exchange. Raises ExchangeAborted."""
        deadline = time.monotonic() + self.timeout_s
        for attempt in itertools.count(1):
            try:
                if connect(attempt):
                    self.death = None
                    return
                failure = Symptom(
                    Category.HANG, "hang", "it answers nothing, even on a fresh link", clause, timed_out=True
                )
            except LinkClosed as closed:
                failure = Symptom(
                    Category.CRASH, "crash", f"it takes no new connection: {closed}", clause, timed_out=True
                )
            if time.monotonic() > deadline and attempt >= least_attempts:
                self.death = failure
                raise ExchangeAborted(failure)
            time.sleep(_RETRY_S)
