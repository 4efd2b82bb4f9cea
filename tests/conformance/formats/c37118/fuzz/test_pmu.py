import json
import signal
import socket

import pytest

from gridproof.core.errors import UsageError
from gridproof.formats.c37118.emulator.pmu.bugs import BUGS
from gridproof.fuzz import assert_fixed
from support.cli import GRIDPROOF, background, gridproof, served
from support.fuzzing import fuzzed

STEPS_NEEDED = {
    "bug-cfg2-after-bad-chk": 3,
    "bug-cfg1-after-extended": 3,
    "bug-three-starts": 3,
    "bug-no-start-after-cfg3": 3,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "bug"),
    [
        *(("tcp", bug) for bug in BUGS),
        ("udp", "bug-cfg2-after-bad-chk"),
        ("tcp-udp", "bug-num-pmu"),
        ("serial", "bug-no-cmd"),
    ],
)
def test_a_bug_is_found_shrunk_and_replayed(link, bug, tmp_path):
    sound = f"emulator://pmu?link={link}"
    (finding,) = fuzzed(f"{sound}&fault={bug}", tmp_path).findings.values()
    (path,) = tmp_path.glob("*.json")
    assert (finding.confirmed, finding.shrunk, len(finding.steps)) == (True, True, STEPS_NEEDED.get(bug, 1))
    assert link == "serial" or f"fuzz.{finding.category}" == BUGS[bug].caught_by
    with pytest.raises(AssertionError, match="is not fixed"):
        assert_fixed(path)
    assert_fixed(path, sound)


@pytest.mark.parametrize("link", ["tcp", "udp", "tcp-udp", "serial"])
def test_a_sound_device_gives_no_finding(link, tmp_path):
    campaign = fuzzed(f"emulator://pmu?link={link}", tmp_path, seconds=2)
    assert campaign.cases.total()
    assert not campaign.findings


def test_an_optional_reply_hides_no_systematic_case(tmp_path):
    campaign = fuzzed("emulator://pmu?fault=bug-broadcast-idcode", tmp_path)
    assert campaign.findings and campaign.next_number < campaign.supervisor.bench.systematic_count


def test_a_bug_met_again_is_one_finding(tmp_path):
    campaign = fuzzed("emulator://pmu?fault=bug-cfg2-after-bad-chk", tmp_path, seconds=2, max_findings=9)
    assert len(campaign.findings) == len(list(tmp_path.glob("*.json"))) == 1


def test_a_dead_device_ends_the_run_with_its_history(tmp_path):
    with served("pmu", "--fault", "bug-no-cmd") as device:
        run = gridproof("fuzz", device.url, "--seed", 7, "--timeout", 0.4, out=tmp_path)
    (path,) = (tmp_path / "findings").glob("*.json")
    assert (run.status, run.stdout.splitlines()[0]) == (1, "Seed 7")
    assert not json.loads(path.read_text(encoding="utf-8"))["confirmed"]
    assert gridproof("replay", path, "emulator://pmu?fault=bug-no-cmd").status == 1
    assert gridproof("replay", path, "emulator://pmu").status == 0


def test_the_profiles_command_restarts_the_device(tmp_path):
    profile = tmp_path / "pmu.toml"
    with served("pmu", "--fault", "bug-no-cmd", "--write-profile", profile):
        campaign = fuzzed(str(profile), tmp_path / "findings")
    (finding,) = campaign.findings.values()
    assert campaign.supervisor.restarts
    assert len(finding.steps) == 1
    with pytest.raises(UsageError, match="can run a command"):
        assert_fixed(tmp_path / "findings" / f"{finding.id}.json")


def test_an_unreachable_device_is_incomplete(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        run = gridproof("fuzz", f"tcp://127.0.0.1:{unheard.getsockname()[1]}", "--timeout", 0.2, out=tmp_path)
    assert run.status == 3


def test_an_interrupted_run_keeps_its_findings_and_reports(tmp_path):
    command = [*GRIDPROOF, "fuzz", "emulator://pmu?fault=bug-no-cmd", "--timeout", 0.4, "--out", tmp_path]
    with background(command) as child:
        assert any(line.startswith("Found") for line in child.stdout)
        child.send_signal(signal.SIGINT)
        assert "interrupted" in child.stdout.read()
        assert child.wait() == 1
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    "damage",
    [
        {"finding_version": 2},
        {"steps": []},
        {"steps": [{"send": "xy"}]},
        {"steps": [{"send": "aa41", "cut": "1"}]},
        {"steps": [{"do": "dance"}]},
        {"flags": {"colour": "red"}},
        {"target": "exec:anything"},
    ],
    ids=str,
)
def test_a_damaged_finding_is_a_usage_error(damage, tmp_path):
    fields = {"finding_version": 1, "id": "a", "kind": "pmu", "category": "hang", "key": "hang", "observed": ""}
    fields |= {"cause": [], "confirmed": True, "target": "emulator://pmu", "seed": 1, "found_after_s": 0}
    fields |= {"steps": [{"do": "watch"}]}
    path = tmp_path / "finding.json"
    path.write_text(json.dumps(fields), encoding="utf-8")
    assert_fixed(path)
    path.write_text(json.dumps(fields | damage), encoding="utf-8")
    with pytest.raises(UsageError, match=r"finding\.json"):
        assert_fixed(path)


def test_a_cut_off_finding_is_exit_2(tmp_path):
    (tmp_path / "finding.json").write_text('{"finding_version": 1, "id', encoding="utf-8")
    assert gridproof("replay", tmp_path / "finding.json").status == 2


def test_a_replay_that_cannot_show_the_fault_is_not_fixed(tmp_path):
    fields = {"finding_version": 1, "id": "a", "kind": "pmu", "category": "wrong-reply", "key": "illegal frame"}
    fields |= {"cause": [], "confirmed": True, "target": "emulator://pmu", "seed": 1, "found_after_s": 0}
    fields |= {"observed": "it broke c37118.frame.crc", "address": "IDCODE 1", "steps": [{"do": "watch"}]}
    (path := tmp_path / "finding.json").write_text(json.dumps(fields), encoding="utf-8")
    with pytest.raises(UsageError, match="its steps are for IDCODE 1, not IDCODE 7"):
        assert_fixed(path, "emulator://pmu?idcode=7")
    fields["observed"] = "it broke c37118.header.ascii"
    path.write_text(json.dumps(fields), encoding="utf-8")
    replayed = gridproof("replay", path, "emulator://pmu?fault=latin-1-header")
    assert (replayed.status, "before any step is run" in replayed.stdout) == (3, True)
