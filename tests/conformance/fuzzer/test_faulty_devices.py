"""The fuzzer on a device that has a fault before it is fuzzed, and on one that dies at an awkward moment."""

import contextlib
import json
import sys
import time

import pytest

from gridproof.core.errors import DeviceLost
from gridproof.fuzz import assert_fixed
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.reporting import report_of
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support.cli import GRIDPROOF, background
from support.fuzzing import FLAGS, fuzzed

CRASHING_ESTIMATOR = """
import json, sys
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] != "hello":
        sys.exit("out of bounds")
    hello = {"name": "x", "version": "1", "ops": ["phasor.estimate"]}
    print(json.dumps({"id": request["id"], "ok": hello}), flush=True)
"""


def campaign_on(target, folder, seconds, on_change=lambda _: None, flags=FLAGS, **engines):
    supervisor = Supervisor(load_target(REGISTRY, target, flags), owned=False)
    return Campaign(supervisor, Plan(1, seconds, folder, flags, **engines), on_change)


def finish(campaign):
    with campaign.supervisor.bench.resources, contextlib.suppress(DeviceLost):
        campaign.run()
    return list(campaign.findings.values())


@contextlib.contextmanager
def mortal(kind, *options):
    with background([*GRIDPROOF, "serve", kind, "--port", 0, *options]) as child:
        yield child.stdout.readline().strip(), lambda: (child.kill(), child.wait())


def test_a_wrong_reply_to_a_plain_request_is_one_finding_and_costs_no_case(tmp_path):
    campaign = fuzzed("emulator://pmu?fault=cfg2-for-cfg1", tmp_path, seconds=2.5, max_findings=9)
    (finding,) = campaign.findings.values()
    assert (finding.category, finding.cause, finding.occurrences) == ("wrong-reply", ["SEND_CFG1"], 1)
    assert campaign.cases.total() and not campaign.investigator.avoidance.left_out
    assert "SEND_CFG1" in report_of(campaign, []).devices[0].conclusions["No longer judged once found"]
    with pytest.raises(AssertionError, match="is not fixed: wrong-reply"):
        assert_fixed(tmp_path / f"{finding.id}.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "fault", "bug", "categories"),
    [
        ("pmu", "cfg2-for-cfg1", "bug-broadcast-idcode", ["wrong-reply", "obeyed-invalid"]),
        ("pmu", "deaf-after-extended", "bug-extended-overflow", ["no-recovery", "crash"]),
        ("pmu", "four-bit-commands", "bug-last-second", ["obeyed-invalid", "hang"]),
        ("pmu", "swapped-crc", "bug-cfg2-after-bad-chk", ["broken-stream", "wrong-reply"]),
        ("outstation", "hangs-up-on-test", "bug-stale-counters", ["wrong-reply", "wrong-reply"]),
        ("receiver", "peak-values", "bug-long-header", ["wrong-reply", "crash"]),
    ],
)
def test_a_bug_is_found_beside_a_fault_and_each_replays_alone(kind, fault, bug, categories, tmp_path):
    findings = list(fuzzed(f"emulator://{kind}?fault={fault},{bug}", tmp_path, 120, max_findings=2).findings.values())
    assert [each.category for each in findings] == categories
    for finding, own, other in zip(findings, (fault, bug), (bug, fault), strict=True):
        path = tmp_path / f"{finding.id}.json"
        with pytest.raises(AssertionError, match="is not fixed"):
            assert_fixed(path, f"emulator://{kind}?fault={own}")
        assert_fixed(path, f"emulator://{kind}?fault={other}")


def test_the_category_is_that_of_the_shrunk_case(tmp_path):
    campaign = campaign_on("emulator://pmu?fault=cfg2-for-cfg1", tmp_path, 60, max_findings=1)
    campaign.supervisor.bench.plain_sequences = tuple
    (finding,) = finish(campaign)
    assert (finding.category, finding.cause, finding.plain) == ("wrong-reply", ["SEND_CFG1"], False)


def test_a_field_that_is_always_wrong_is_reported_once(tmp_path):
    campaign = campaign_on("emulator://adapter?fault=c37118-soc-from-1900", tmp_path, 60, flags={}, max_findings=1)
    bench = campaign.supervisor.bench
    with bench.resources:
        campaign.run()
        (finding,) = campaign.findings.values()
        assert (finding.key, finding.plain, bench.execute(finding.steps)) == ("c37118.decode: soc", True, [])


@pytest.mark.slow
def test_an_error_at_the_reference_conditions_is_one_finding(tmp_path):
    flags = {"level": "1", "nominal": "60", "rate": "30"}
    campaign = campaign_on("emulator://pmu?fault=gain-2-percent-high", tmp_path, 8, flags=flags)
    assert [(each.cause, each.plain) for each in finish(campaign)] == [(["the reference conditions"], True)]


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["shrinking", "hypothesis", "the last second"])
@pytest.mark.parametrize("kind", ["pmu", "outstation"])
def test_a_death_at_any_moment_is_a_crash(kind, moment, tmp_path):
    bug = {"pmu": "bug-cfg2-after-bad-chk", "outstation": "bug-stale-counters"}[kind]
    with mortal(kind, *(["--fault", bug] if moment == "shrinking" else [])) as (url, kill):

        def on_change(finding):
            due = {
                "shrinking": campaign.budget.investigated_s > 0,
                "hypothesis": campaign.cases["hypothesis"] > 0,
                "the last second": campaign.elapsed_s > 2,
            }
            if due[moment]:
                kill()

        seconds = 3 if moment == "the last second" else 60
        campaign = campaign_on(url, tmp_path, seconds, on_change, mutator=moment != "hypothesis")
        finish(campaign)
    saved = sorted(json.loads(path.read_text(encoding="utf-8"))["category"] for path in tmp_path.glob("*.json"))
    assert saved == (["crash", "wrong-reply"] if moment == "shrinking" else ["crash"])
    assert report_of(campaign, []).verdict.exit_status == 1


def test_an_estimator_that_crashes_is_a_finding(tmp_path):
    (tmp_path / "dies.py").write_text(CRASHING_ESTIMATOR, encoding="utf-8")
    target, flags = f"exec:{sys.executable} {tmp_path / 'dies.py'}", {"level": "1", "nominal": "60", "rate": "30"}
    (finding,) = finish(campaign_on(target, tmp_path, 30, flags=flags))
    assert (finding.category, "out of bounds" in finding.observed) == ("crash", True)


@pytest.mark.parametrize("kind", ["pmu", "outstation", "receiver", "adapter"])
def test_no_step_is_done_after_the_deadline(kind):
    bench = Supervisor(load_target(REGISTRY, f"emulator://{kind}"), owned=False).bench
    with bench.resources:
        bench.start()
        steps = [step for number in range(8) if bench.may_send(step := bench.case(1, number).step)]
        bench.deadline, bench.states_seen = time.monotonic(), set()
        assert (bench.execute(steps), bench.states_seen) == ([], set())
        bench.deadline += 60
        assert bench.execute(steps) == [] and bench.states_seen
