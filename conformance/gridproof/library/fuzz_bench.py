"""Fuzzes a library through its adapter, in every format that it offers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.fuzzer.bench import FuzzBench, FuzzCase, RunCases, Step, Symptom, distinct
from gridproof.fuzzer.hypothesis_engine import run_examples
from gridproof.library.bench import AdapterBench
from gridproof.library.case_runner import Deviation, deviations, time_allowed_s, without_numbers
from gridproof.library.fuzz_inputs import Inputs, inputs_for
from gridproof.library.suite import AdapterCase
from gridproof.links.adapter import Reply
from gridproof.targets.profile import Target

_MOST_BREAKDOWNS_PER_CLASS = {"hang": 2, "crash": 6}
"""Each costs a restart, so after this many that class of input is sent no more."""
_CONFIRMING_TIMEOUT_FACTOR = 3
_EXAMPLES = 20


class AdapterFuzzBench(FuzzBench):
    independent_steps = True
    avoids_causes = False

    def __init__(self, target: Target) -> None:
        self._bench = target.bench_of_type(AdapterBench)
        super().__init__(self._bench, target.profile.timeout_s)
        self._libraries = target.registry.libraries.values()
        self._adapter = self._bench.adapter
        self._formats: dict[str, Inputs] = {}
        self._breakdowns: Counter[tuple[str, str]] = Counter()
        self._expected: defaultdict[str, set[str]] = defaultdict(set)
        """By op, what it gets wrong even in plain input."""
        self._latest: tuple[Step, AdapterCase] | None = None

    def start(self) -> None:
        self._ops = self._adapter.hello.ops
        offered = inputs_for(self._libraries, self._ops, self._bench.profile.edition)
        self._formats = {
            name: inputs
            for name, inputs in offered.items()
            if any(each.step["op"] in self._ops for each in inputs.mutated(0, 0))
        }
        if not self._formats:
            raise DeviceLost("the adapter lists no op of a format that can be fuzzed")
        counts = [each.systematic_count for each in self._formats.values()]
        # An input goes to each op, and a file that describes another may go with that too.
        self._places = 1 + max(Counter(op.partition(".")[0] for op in self._ops)[name] for name in self._formats)
        self.systematic_count = self._places * len(counts) * max(counts)

    def case(self, seed: int, number: int) -> FuzzCase:
        """The formats take turns, and each input goes to every op that is offered."""
        number, turn = divmod(number, len(self._formats))
        inputs = list(self._formats.values())[turn]
        number, place = divmod(number, self._places)
        made = [each for each in inputs.mutated(seed, number) if each.step["op"] in self._ops]
        return made[place % len(made)]

    def plain_sequences(self) -> Iterator[list[Step]]:
        for inputs in self._formats.values():
            for step in inputs.plain():
                if step["op"] in self._ops and self.may_send(step):
                    yield [step]

    def tolerate(self, symptom: Symptom, steps: list[Step], still_fails: Callable[[], bool], *, plain: bool) -> str:
        """A field that is wrong in every reply would hide those after it."""
        if not (plain and symptom.rules):
            return ""
        op = steps[-1]["op"]
        self._expected[op] |= symptom.rules
        return f"{op}: {', '.join(sorted(symptom.rules))}"

    def explore(self, seed: int, run: RunCases) -> None:
        def use(made: list[FuzzCase]) -> None:
            for case in made:
                if case.step["op"] in self._ops:
                    run(case)

        for inputs in self._formats.values():
            run_examples(inputs.legal(), use, seed, _EXAMPLES)

    def classify(self, step: Step) -> str:
        """The op alone, since one bug shows in many sorts of input. The symptom's key tells bugs apart."""
        return str(step["op"])

    def may_send(self, step: Step) -> bool:
        case = self._adapter_case(step)
        spent = any(
            self._breakdowns[_input_class(case), how] >= most for how, most in _MOST_BREAKDOWNS_PER_CLASS.items()
        )
        return case.op == step["op"] and not spent

    def is_ordinary(self, step: Step) -> bool:
        return True

    def simpler(self, step: Step) -> Iterator[Step]:
        return self._inputs(step).simpler(step)

    def reset(self) -> bool:
        """A child that broke down is started again. Requests are independent, so any other is kept."""
        try:
            self._adapter.ensure_started()
        except DeviceLost as lost:
            self.death = Symptom(Category.CRASH, "crash", f"it does not start again: {lost}")
            return False
        self.death = None
        return True

    def restart(self) -> bool:
        return self.reset()

    def execute(self, steps: Sequence[Step]) -> list[Symptom]:
        return distinct(symptom for step in self.in_time(steps) if (symptom := self._call(step)))

    def _inputs(self, step: Step) -> Inputs:
        if step["op"] not in self._ops:
            raise UsageError(f"the adapter does not offer {step['op']}")
        return self._formats[step["op"].partition(".")[0]]

    def _adapter_case(self, step: Step) -> AdapterCase:
        if self._latest is None or self._latest[0] is not step:
            self._latest = step, self._inputs(step).adapter_case(step)
        return self._latest[1]

    def _call(self, step: Step) -> Symptom | None:
        case = self._adapter_case(step)
        if case.op != step["op"]:  # Shrinking has left nothing legal to encode.
            return None
        self.states_seen.add(f"{case.op}, {case.result} input")
        # A busy host can look like a hang, so one is confirmed with more patience.
        timeout_s = time_allowed_s(case, self.timeout_s) * (_CONFIRMING_TIMEOUT_FACTOR if self.reproducing else 1)
        reply = self._adapter.call(case.op, self.time_for(timeout_s), **case.request)
        if reply.outcome == "hang":
            self.raise_if_time_is_up()
        failures = [each for each in deviations(case, reply) if each.weight == "fail"]
        symptom = _symptom_of(case, reply, [each for each in failures if each.what not in self._expected[case.op]])
        self.unsupported_steps += reply.outcome == "unsupported"
        if self.reproducing:
            self.evidence.log("sent", f"{case.op}: {case.result} input", case.shown)
            self.evidence.log("event", symptom.observed if symptom else reply.outcome)
        elif reply.broke_down:
            self._breakdowns[_input_class(case), "hang" if reply.outcome == "hang" else "crash"] += 1
        return symptom


def _input_class(case: AdapterCase) -> str:
    return f"{case.op} {case.id} {case.fault}"


def _symptom_of(case: AdapterCase, reply: Reply, failures: list[Deviation]) -> Symptom | None:
    """The first only, as a misread field often spoils those after it."""
    if not failures:
        return None
    deviation = failures[0]
    key, observed = f"{case.op}: {deviation.what}", f"{case.op}: {deviation.detail}"
    if reply.outcome == "hang":
        return Symptom(Category.HANG, key, observed, timed_out=True)
    if reply.outcome == "crash":
        stderr_tail = "".join(f"; its stderr ends: {line[:200]}" for line in reply.stderr.splitlines()[-1:])
        return Symptom(Category.CRASH, f"{key}: {without_numbers(reply.why + stderr_tail)}", observed + stderr_tail)
    obeyed = reply.outcome == "ok" and case.result == "invalid"
    wrong = frozenset() if reply.broke_down else frozenset(each.what for each in failures)
    return Symptom(Category.OBEYED_INVALID if obeyed else Category.WRONG_REPLY, key, observed, rules=wrong)
