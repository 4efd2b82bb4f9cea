"""The fuzzer finds, shrinks and replays what the fixed cases miss, and nothing in a sound adapter."""

import pytest

from gridproof.emulators.faults import load_faults
from gridproof.formats.c37118.library.expectations import case_for
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.replay import replay
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from gridproof_reference.c37118 import Config1Frame, encode
from gridproof_vectors.c37118.building import HEAD, data_of, plain_pmu
from gridproof_vectors.c37118.vectors import FORMAT

SOUND = "emulator://adapter?edition=2011"


class Enough(BaseException):
    """Not an Exception, which Hypothesis would take for a failure and try again."""


def fuzzed(target, folder, cases, **engines):
    """Stops at the first finding, or after so many cases."""

    def on_change(finding):
        if finding or campaign.cases.total() >= cases:
            raise Enough

    supervisor = Supervisor(load_target(REGISTRY, target), owned=False)
    campaign = Campaign(supervisor, Plan(seed=1, seconds=1200, folder=folder, flags={}, **engines), on_change)
    with supervisor.bench.resources, pytest.raises(Enough):
        campaign.run()
    return list(campaign.findings.values())


@pytest.mark.slow
@pytest.mark.parametrize("bug", load_faults(REGISTRY.kinds["adapter"].emulator.bugs).values(), ids=lambda bug: bug.name)
def test_each_bug_is_found_shrunk_and_replayed(bug, tmp_path, monkeypatch):
    # Each crash starts a new process, which a busy host makes slow.
    monkeypatch.setattr("gridproof.fuzzer.budget._LONGEST_SHRINK_S", 400)
    timeout = "&timeout=1" if bug.caught_by == "hang" else ""
    (finding,) = fuzzed(f"{SOUND}&fault={bug.name}{timeout}", tmp_path, 2000, hypothesis=False)
    assert (finding.category, finding.shrunk, len(finding.steps)) == (bug.caught_by, True, 1)
    (path,) = tmp_path.glob("*.json")
    assert replay(REGISTRY, path, None, {}, owned=False).key == finding.key
    assert replay(REGISTRY, path, SOUND, {}, owned=False) is None


@pytest.mark.parametrize(("engine_off", "cases"), [("hypothesis", 1200), ("mutator", 200)])
def test_the_reference_gives_no_finding(engine_off, cases, tmp_path):
    assert fuzzed("emulator://adapter", tmp_path, cases, **{engine_off: False}) == []


def test_hypothesis_finds_a_wrong_value(tmp_path):
    (finding,) = fuzzed(f"{SOUND}&fault=c37118-writes-conjugates", tmp_path, 1000, mutator=False)
    assert finding.key == "c37118.encode: pmus.phasors"


def test_no_reader_must_take_data_under_a_cfg1():
    config = Config1Frame(**HEAD, data_rate=30, pmus=(plain_pmu(),))
    given = {"edition": 2011, "hex": encode(data_of(config), config).hex(), "config_hex": encode(config).hex()}
    assert case_for("c37118.decode", given).result == "acceptable"


def test_the_fuzzer_is_never_stricter_than_the_fixed_cases():
    cases = [case for case in FORMAT.fixed_cases() if case.result != "valid"]
    assert [case.id for case in cases if case_for(case.op, case.input).result not in (case.result, "acceptable")] == []
