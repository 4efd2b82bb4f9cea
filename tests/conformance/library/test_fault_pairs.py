"""Any two faults of a format, planted together, are each named once. PAIRS=all tries every pair, not a sample."""

import itertools
import os
from collections import Counter
from random import Random

import pytest

from support.cli import gridproof
from support.libraries import FORMATS, catalogue, causes, judge, planted

pytestmark = pytest.mark.slow

SAMPLE = 8
# These meet in one field or in the same cases, so they are always tried.
ENTANGLED = [
    {"c37118-soc-from-1900", "c37118-signed-soc"},
    {"c37118-first-pmu-only", "c37118-absent-as-zero"},
    {"c37118-chunk-is-frame", "c37118-stuck-after-garbage"},
]


def pairs_of(name):
    pairs = list(itertools.combinations(catalogue(name).values(), 2))
    if os.environ.get("PAIRS") == "all":
        return pairs
    entangled = [pair for pair in pairs if {each.name for each in pair} in ENTANGLED]
    return entangled + Random(f"pairs/{name}").sample([each for each in pairs if each not in entangled], SAMPLE)


@pytest.mark.parametrize(
    "pair", [pair for name in FORMATS for pair in pairs_of(name)], ids=lambda pair: "+".join(x.name for x in pair)
)
def test_both_faults_are_named_once_and_nothing_else_is(pair):
    results = judge(planted(*(each.name for each in pair)))
    found = {check: (results[check].verdict, len(lines)) for check, lines in causes(results).items()}
    counts = Counter(each.caught_by for each in pair)
    due = {each.caught_by.partition(".")[2]: (each.verdict, counts[each.caught_by]) for each in pair}
    assert found == due, causes(results)


def test_a_pair_is_named_through_a_real_child(tmp_path):
    url = "emulator://adapter?edition=2011&fault=c37118-crash-on-short-command,c37118-unsigned-rate"
    run = gridproof("run", url, "-k", "c37118.library", out=tmp_path)
    assert run.ids("fail", "warn") == {"c37118.library.bad-counts", "c37118.library.configuration"}
    assert "read past the end of the frame" in run.result("c37118.library.bad-counts")["summary"]
    assert "DATA_RATE is negative" in run.result("c37118.library.configuration")["summary"]
