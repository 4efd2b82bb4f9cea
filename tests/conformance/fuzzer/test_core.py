from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridproof.core.errors import UsageError
from gridproof.fuzzer import budget
from gridproof.fuzzer.bench import FuzzCase
from gridproof.fuzzer.causes import Avoidance, Cause
from gridproof.fuzzer.safety import may_run_a_command, require_permission
from gridproof.fuzzer.shrinking import shrink


@pytest.mark.parametrize(
    "url",
    ["tcp://127.0.0.1:1", "udp://127.9.9.9:1", "tcp://[::1]:1", "tcp://localhost:1", "exec:a b", "emulator://pmu"],
)
def test_local_targets_need_no_permission(url):
    assert require_permission(url, owned=False) is None


@pytest.mark.parametrize(
    "url",
    [
        "tcp://192.0.2.1:4712",
        "tcp://127.0.0.1.example:1",
        "tcp://127.0.0.1@192.0.2.1:1",
        "tcp://0.0.0.0:1",
        "tcp://[::1",
        "serial:///dev/ttyS0",
        "serial://localhost",
    ],
)
def test_other_targets_need_the_owners_word(url):
    with pytest.raises(UsageError, match="--i-own-this-device"):
        require_permission(url, owned=False)
    require_permission(url, owned=True)


def test_only_plain_urls_run_no_command():
    targets = ["exec:a", "exec://a", "exec:a b://c", "bench.toml", "./a://b", "tcp://127.0.0.1:1", "emulator://pmu"]
    assert [each for each in targets if not may_run_a_command(each)] == targets[-2:]


@given(st.integers(1, 100).flatmap(lambda n: st.tuples(st.just(n), st.sets(st.integers(0, n - 1), min_size=1))))
def test_shrinking_keeps_exactly_the_steps_needed(case):
    count, needed = case
    steps = [{"n": n} for n in range(count)]
    *_, shortest = steps, *shrink(steps, lambda some: needed <= {step["n"] for step in some}, lambda _: iter(()))
    assert [step["n"] for step in shortest] == sorted(needed)


class Letters:
    """A bench whose steps are letters. The small ones are ordinary."""

    def traits(self, step):
        return frozenset(step["letter"])

    def is_ordinary(self, step):
        return step["letter"].islower()


def kept(avoidance, letters):
    return "".join(case.step["letter"] for case in avoidance.filter([FuzzCase({"letter": each}) for each in letters]))


def avoiding(letters):
    avoidance = Avoidance(Letters())
    avoidance.causes.append(Cause(Letters(), [{"letter": each} for each in letters]))
    return avoidance


def test_only_the_whole_cause_is_avoided_and_ordinary_steps_are_spared():
    avoidance = avoiding("AAc")
    assert (kept(avoidance, "cAcxAAcxAAAcAAx"), avoidance.left_out) == ("cAcxAcxAcAAx", 3)


def test_a_cause_is_avoided_across_batches_and_more_widely_once_it_recurs():
    avoidance = avoiding("AB")
    assert [kept(avoidance, batch) for batch in ("A", "Bx", "AxxB")] == ["A", "x", "AxxB"]
    avoidance.causes[0].widen()
    assert kept(avoidance, "AxxB") == "Axx"


def test_shrinking_ends_before_confirming_and_both_within_half_the_budget(monkeypatch):
    now = [0]
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: now[0]))
    run, allowed = budget.Budget(seconds=100, timeout_s=1), []
    for _ in range(5):
        with run.investigating():
            now[0] += 10
        allowed.append((run.shrinking_deadline() > now[0], run.may_confirm()))
    assert allowed == [(True, True)] * 3 + [(False, True), (False, False)]
