import json

import pytest

from gridproof.core.errors import UsageError
from gridproof.formats.iec60870.emulator.faults import BUGS
from gridproof.fuzz import assert_fixed
from gridproof.fuzzer.safety import is_local
from support.cli import gridproof, served
from support.fuzzing import fuzzed
from support.mock_server import closed_port

CAUSES = {
    "bug-trusts-count": ["an ASDU that is cut short"],
    "bug-short-header": ["an ASDU with no whole header"],
    "bug-no-length": ["bytes that are no one frame"],
    "bug-stale-qualifier": ["an ASDU that is cut short"],
    "bug-deaf-after-broadcast": ["an interrogation with another common address"],
    "bug-no-checksum": ["a frame with a wrong checksum"],
    "bug-stale-quality": ["a counter interrogation, as usual", "an interrogation, as usual"],
    "bug-stale-counters": [*["a counter interrogation, as usual"] * 2, "an interrogation, as usual"],
}
QUICK = [("tcp", "bug-trusts-count"), ("tcp", "bug-stale-qualifier"), ("serial", "bug-stale-counters")]
PLANTED = [
    (link, name) for name, bug in BUGS.items() for link in ("tcp", "serial") if bug.needs.get("link", link) == link
]


@pytest.mark.parametrize(
    ("link", "bug"), [each if each in QUICK else pytest.param(*each, marks=pytest.mark.slow) for each in PLANTED]
)
def test_a_bug_is_found_shrunk_and_replayed(link, bug, tmp_path):
    sound = f"emulator://outstation?link={link}"
    (finding,) = fuzzed(f"{sound}&fault={bug}", tmp_path, 120).findings.values()
    (path,) = tmp_path.glob("*.json")
    assert (finding.confirmed, finding.shrunk, finding.cause) == (True, True, CAUSES[bug])
    due = BUGS[bug].caught_by
    assert f"fuzz.{finding.category}" == (due.replace("crash", "hang") if link == "serial" else due)
    assert any(each.hex for each in finding.exchanges)
    with pytest.raises(AssertionError, match="is not fixed"):
        assert_fixed(path)
    assert_fixed(path, sound)


@pytest.mark.parametrize("link", ["tcp", "serial"])
def test_a_sound_outstation_gives_no_finding(link, tmp_path):
    campaign = fuzzed(f"emulator://outstation?link={link}", tmp_path, seconds=1.5)
    assert campaign.cases.total()
    assert not campaign.findings


def test_hypothesis_alone_makes_cases(tmp_path):
    campaign = fuzzed("emulator://outstation", tmp_path, seconds=1.5, mutator=False)
    assert (campaign.cases["hypothesis"] > 0, campaign.findings) == (True, {})


def test_a_rule_that_it_broke_before_is_left_to_the_suite(tmp_path):
    assert not fuzzed("emulator://outstation?fault=quality-bit-2", tmp_path, seconds=0.5).findings


def test_a_dead_outstation_ends_the_run_with_its_history(tmp_path):
    with served("outstation", "--fault", "bug-trusts-count", "--common-address", 9) as device:
        run = gridproof("fuzz", device.url, "--common-address", 9, "--timeout", 0.4, out=tmp_path)
    (path,) = (tmp_path / "findings").glob("*.json")
    assert (run.status, json.loads(path.read_text(encoding="utf-8"))["confirmed"]) == (1, False)
    with pytest.raises(AssertionError, match="crash"):
        assert_fixed(path, "emulator://outstation?fault=bug-trusts-count")


def test_an_unreachable_outstation_is_incomplete(tmp_path):
    with closed_port() as port:
        assert gridproof("fuzz", f"iec104://127.0.0.1:{port}", out=tmp_path).status == 3


def test_a_serial_port_is_never_local():
    assert [is_local(url) for url in ("iec104://127.0.0.1", "iec101://localhost", "iec101://COM3")] == [1, 0, 0]


@pytest.mark.parametrize(
    "step", [{"asdu": "xy"}, {"asdu": "01" * 250}, {"frame": ""}, {"do": "dance"}, {"do": "test", "asdu": "2d"}, {}]
)
def test_a_damaged_step_is_a_usage_error(step, tmp_path):
    fields = {"finding_version": 1, "id": "a", "kind": "outstation", "category": "hang", "key": "", "observed": ""}
    fields |= {"cause": [], "confirmed": True, "target": "emulator://outstation", "seed": 1, "found_after_s": 0}
    (tmp_path / "a.json").write_text(json.dumps(fields | {"steps": [step]}), encoding="utf-8")
    with pytest.raises(UsageError, match=r"a\.json: steps"):
        assert_fixed(tmp_path / "a.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "bug"), [("padded-asdu", "bug-stale-counters"), ("quality-bit-2", "bug-stale-quality")]
)
def test_a_rule_that_one_type_breaks_still_counts_in_another(fault, bug, tmp_path):
    url = f"emulator://outstation?fault={fault}"
    (finding,) = fuzzed(f"{url},{bug}", tmp_path, 120).findings.values()
    assert (finding.category, finding.cause) == ("wrong-reply", CAUSES[bug])
    with pytest.raises(AssertionError, match="is not fixed"):
        assert_fixed(tmp_path / f"{finding.id}.json")
    assert_fixed(tmp_path / f"{finding.id}.json", url)
