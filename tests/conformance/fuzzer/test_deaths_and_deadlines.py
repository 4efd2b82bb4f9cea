"""A device that dies at an awkward moment, and a run whose time ends in the middle of something."""

import contextlib
import json
import sys
import time

import pytest

from gridproof.fuzzer.bench import Symptom, TimeUp
from gridproof.fuzzer.investigation import Sighting
from gridproof.fuzzer.reporting import report_of
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support.cli import GRIDPROOF, background, served
from support.fuzzing import campaign_on, finish

ACCURACY = {"level": "1", "nominal": "60", "rate": "30"}
CRASHING_ESTIMATOR = """
import json, sys
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] != "hello":
        sys.exit("out of bounds")
    hello = {"name": "x", "version": "1", "ops": ["phasor.estimate"]}
    print(json.dumps({"id": request["id"], "ok": hello}), flush=True)
"""


@contextlib.contextmanager
def mortal(kind, *options):
    with background([*GRIDPROOF, "serve", kind, "--port", 0, *options]) as child:
        yield child.stdout.readline().strip(), lambda: (child.kill(), child.wait())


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
        engines = {"mutator": moment != "hypothesis", "hypothesis": moment == "hypothesis"}
        campaign = campaign_on(url, tmp_path, seconds, on_change, **engines)
        finish(campaign)
    saved = sorted(json.loads(path.read_text(encoding="utf-8"))["category"] for path in tmp_path.glob("*.json"))
    assert saved == (["crash", "wrong-reply"] if moment == "shrinking" else ["crash"])
    assert report_of(campaign, []).verdict.exit_status == 1


def test_an_estimator_that_crashes_is_a_finding(tmp_path):
    (tmp_path / "dies.py").write_text(CRASHING_ESTIMATOR, encoding="utf-8")
    target, flags = f"exec:{sys.executable} {tmp_path / 'dies.py'}", ACCURACY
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


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["the search", "the deadline"])
def test_a_receivers_death_is_a_crash(moment, tmp_path):
    profile = tmp_path / "receiver.toml"
    with served("receiver", "--write-profile", profile) as child:

        def on_change(finding):
            if campaign.cases.total() and child.poll() is None:
                child.kill()
                child.wait()
                if moment == "the deadline":
                    end_the_time(campaign)

        campaign = campaign_on(str(profile), tmp_path, 12, on_change, flags={"timeout": "1"})
        (finding,) = finish(campaign)
    assert (finding.category, report_of(campaign, []).verdict.exit_status) == ("crash", 1)


def test_no_signal_is_measured_after_the_deadline():
    bench = Supervisor(load_target(REGISTRY, "emulator://pmu", ACCURACY), owned=False).bench
    with bench.resources:
        bench.start()
        steps = [bench.case(1, number).step for number in range(3)]
        bench.deadline = time.monotonic()
        assert (bench.execute(steps), bench.late_steps) == ([], 3)
        assert bench.conclusions() == {"Worst TVE found": "none was measured"}
        bench.deadline += 60
        assert bench.execute(steps[:1]) == [] and "%" in bench.conclusions()["Worst TVE found"]


def test_cases_that_the_deadline_left_out_are_not_counted(tmp_path):
    campaign = campaign_on("emulator://pmu", tmp_path, 60, flags=ACCURACY)
    bench, case = campaign.supervisor.bench, campaign.supervisor.bench.case
    bench.case = lambda *which: end_the_time(campaign) or case(*which)
    assert (finish(campaign), campaign.next_number, campaign.cases.total()) == ([], 1, 0)


def end_the_time(campaign, after_s=0):
    bench, budget = campaign.supervisor.bench, campaign.budget
    bench.deadline = bench.last_moment = budget.deadline = budget.last_moment = time.monotonic() + after_s


@pytest.mark.slow
@pytest.mark.parametrize(
    "target",
    [
        "pmu?fault=bug-odd-extended",
        "outstation?fault=bug-deaf-after-broadcast",
        "adapter?edition=2011&fault=bug-c37118-size-255",
    ],
)
def test_a_confirmation_is_given_up_when_the_time_ends(target, tmp_path):
    """The time-out is made longer than the test could last, so that nothing can have waited for it."""
    campaign = campaign_on(f"emulator://{target}", tmp_path / "first", 120, max_findings=1, hypothesis=False)
    (finding,) = finish(campaign)
    campaign = campaign_on(f"emulator://{target}", tmp_path, 3600, flags={"timeout": "600"})
    bench = campaign.supervisor.bench
    symptom = Symptom(finding.category, finding.key, finding.observed, timed_out=True)
    with bench.resources:
        bench.start()
        end_the_time(campaign, after_s=1)
        campaign.investigator.investigate([Sighting(symptom, finding.steps, finding.steps, 0)])
    assert campaign.elapsed_s < 60
    assert (campaign.findings, campaign.investigator.unexamined) == ({}, [symptom])
    assert report_of(campaign, []).verdict.exit_status == 3


def test_a_receivers_output_is_not_waited_for_when_the_time_ends():
    bench = Supervisor(load_target(REGISTRY, "emulator://receiver"), owned=False).bench
    with bench.resources:
        bench.start()
        bench.last_moment = time.monotonic()
        with pytest.raises(TimeUp):
            bench.execute([])
