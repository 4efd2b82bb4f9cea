"""A detour or a twin must not make a sound library fail, so the reference adapter has to pass each."""

from random import Random

import pytest

from gridproof.emulators.adapter.ops import ops_of
from gridproof.library.trials import Trial, last_words
from gridproof.registry import REGISTRY
from support.libraries import FORMATS, InProcess, suites


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_the_reference_passes_detours_and_reads_every_twin(name):
    adapter, rng, changed = InProcess(ops_of(REGISTRY.libraries[name])), Random(name), 0

    def tried(case):
        return Trial(case, adapter.call(case.op, **case.request))

    cases = [case for _, case in suites(name)[0].cases(None) if len(str(case.request)) < 20_000]
    for case in rng.sample(cases, min(len(cases), 1200)):
        for detour in rng.sample(list(case.detours), min(len(case.detours), rng.randint(1, 3))):
            if detour in case.detours and (further := case.detours[detour]()):
                case, changed = further, changed + 1  # noqa: PLW2901
        trial = tried(case)
        assert (trial.faults, trial.reply.outcome != "unsupported") == ([], True), case.id
        if case.result != "valid":
            twin = tried(case.twin())
            assert (twin.is_read, twin.faults) == (True, []), case.id
    assert changed > 50


@pytest.mark.parametrize(
    ("stderr", "words"),
    [
        ('Traceback:\n  File "a.py", line 3, in f\n    x[1]\nIndexError: out of range', "IndexError: out of range"),
        ("RangeError: offset\n    at f (a.js:3:1)\n\nNode.js v20.1.0", "RangeError: offset ... Node.js v20.1.0"),
        (
            "panic: bad slice\n\ngoroutine 1 [running]:\nmain.f(0x1)\n\ta.go:3\nexit status 2",
            "panic: bad slice ... exit status 2",
        ),
        ("", ""),
    ],
)
def test_a_crash_is_known_by_its_error_and_not_by_the_runtimes_last_line(stderr, words):
    assert last_words(stderr) == words
