import json
import re
import sys
import tomllib

import pytest

from gridproof.core.record import Device
from gridproof.registry import REGISTRY
from gridproof.report.baseline import baseline_of, compare
from gridproof.report.differences import differences
from gridproof.targets.templates import quoted
from support.cli import gridproof, served
from support.mock_server import closed_port
from support.records import make_report, make_result

FAULTY, SELECTION = "emulator://pmu?fault=any-idcode", ["-k", "other-idcode or send-cfg2"]


def test_ci_fails_only_on_change_and_the_report_still_fails(tmp_path):
    known = tmp_path / "known.json"
    first = gridproof("run", FAULTY, *SELECTION, out=tmp_path / "first")
    assert (first.status, gridproof("baseline", first.out, known).status) == (1, 0)
    known.write_text(known.read_text().replace('"note": ""', '"note": "FW-12"'), encoding="utf-16")

    again = gridproof("run", FAULTY, *SELECTION, "--baseline", known, out=tmp_path / "again")
    assert (again.status, again.report["verdict"]) == (0, "fails")
    fixed = gridproof("run", "emulator://pmu", *SELECTION, "--baseline", known, out=tmp_path / "fixed")
    assert (fixed.status, fixed.report["verdict"]) == (1, "conforms")
    assert "Baseline: fixed: c37118.command.other-idcode-ignored" in fixed.stdout
    with closed_port() as port:
        gone = gridproof("run", f"tcp://127.0.0.1:{port}", *SELECTION, "--baseline", known, out=tmp_path / "gone")
    assert (gone.status, gridproof("baseline", gone.out, known).status) == (3, 2)

    gridproof("baseline", again.out / "report.json", known)
    assert json.loads(known.read_bytes())["known_failures"][0]["note"] == "FW-12"
    changed, same = gridproof("diff", first.out, fixed.out), gridproof("diff", first.out, again.out)
    assert (changed.status, same.status) == (1, 0)
    assert "c37118.command.other-idcode-ignored: fail -> pass" in changed.stdout


def report(*results, left_out=(), **fields):
    return make_report(*results, devices=[Device(name="bench", target="", not_selected=list(left_out))], **fields)


KNOWN, OTHER = make_result("fail", id="x.known"), make_result("pass", id="x.other")
BLOCKED = make_result("not-measured", leaves_incomplete=True, blocked_by=["x.known"])


@pytest.mark.parametrize(
    ("now", "status", "said"),
    [
        (report(KNOWN, OTHER), 0, "no change; 1 known failure"),
        (report(KNOWN, make_result("fail", id="x.other")), 1, "new failure: x.other"),
        (report(make_result("warn", id="x.known")), 1, "fixed: x.known"),
        (report(OTHER), 1, "stale entry: x.known"),
        (report(OTHER, make_result("not-applicable", id="x.known")), 1, "stale entry: x.known"),
        (report(OTHER, left_out=["x.known"]), 0, "no change"),
        (report(KNOWN, incomplete_because=["the run was interrupted"]), 3, "incomplete"),
        (report(KNOWN, BLOCKED, incomplete_because=["bench: seen not-measured"]), 0, "no change"),
    ],
)
def test_each_kind_of_change(now, status, said):
    found = compare(now, baseline_of(report(KNOWN, OTHER)))
    assert (found.exit_status, said in found.lines[0]) == (status, True)


def test_diff_shows_a_margin_that_shrank_under_the_same_verdict():
    def with_tve(worst):
        return report(
            make_result(margins=[{"quantity": "TVE", "unit": "%", "worst": worst, "limit": 1, "where": "61 Hz"}])
        )

    assert differences(with_tve(0.1), with_tve(0.10001)) == ([], [])
    line = "fmt.frame.pass: TVE 0.1 % (margin +0.9) -> 0.8 % (margin +0.2), now at 61 Hz"
    assert differences(with_tve(0.1), with_tve(0.8)) == ([], [line])


def uncommented(text):
    return tomllib.loads(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text))


def test_init_drafts_a_profile_that_runs_as_it_is_and_with_every_line_on(tmp_path):
    profile = tmp_path / "pmu.toml"
    with served("pmu", "--idcode", 7734, "--nominal", 50) as pmu:
        assert gridproof("init", pmu.url, "--idcode", 7734, out=profile).status == 0
        assert gridproof("run", profile, "-k", "send-cfg2", out=tmp_path).status == 0
        silent = gridproof("init", pmu.url, "--timeout", 0.3)
    assert (silent.status, "--idcode" in silent.stderr) == (3, True)
    assert "exists already" in gridproof("init", "emulator://pmu", out=profile).stderr
    keys = uncommented(profile.read_text())
    assert (keys["claims"]["nominal_hz"], keys["claims"]["rates"]) == ([50], [25])
    channels = [(each["name"], each["measures"], round(each["rated"])) for each in keys["channels"]]
    assert channels[2:] == [("VC", "C", 134_000), ("V1", "positive", 134_000), ("I1", "positive", 500)]


@pytest.mark.parametrize(
    "target",
    ["emulator://pmu", "emulator://outstation?link=serial", f"exec:{sys.executable} -m gridproof serve adapter"],
)
def test_every_commented_key_of_a_draft_is_a_real_one(target, tmp_path):
    from gridproof.targets.profile import load_target

    (tmp_path / "on.toml").write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", gridproof("init", target).stdout))
    assert load_target(REGISTRY, str(tmp_path / "on.toml")).name == "bench 1"


def test_any_text_of_a_device_is_one_toml_string():
    text = bytes(range(256)).decode("latin-1") + "\\U00000022\u2028電"
    assert tomllib.loads(f"name = {quoted(text)}") == {"name": text}


def test_a_failure_known_on_one_device_does_not_excuse_another():
    two = make_report(
        make_result("fail", id="x.known", device="other"),
        make_result("pass", id="x.known"),
        devices=[Device(name=name, target="") for name in ("other", "bench")],
    )
    assert compare(report(KNOWN), baseline_of(two)).lines[0].startswith("new failure: x.known on bench")


def test_a_narrowed_run_neither_erases_entries_nor_differs():
    whole, narrowed = report(KNOWN, OTHER), report(OTHER, left_out=["x.known"])
    assert [each.id for each in baseline_of(narrowed, baseline_of(whole)).known_failures] == ["x.known"]
    assert differences(whole, narrowed) == ([], [])


def test_only_a_known_failure_excuses_the_checks_that_it_blocks():
    elsewhere = make_result("not-measured", leaves_incomplete=True, blocked_by=["x.other"])
    now = report(KNOWN, OTHER, elsewhere, incomplete_because=[elsewhere.gap])
    assert compare(now, baseline_of(now)).exit_status == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "selection"),
    [
        ("emulator://pmu?fault=no-header", "header"),
        ("emulator://pmu?fault=never-stops", "data-off or data-on or other-idcode"),
        ("emulator://comtrade?fault=record-cfg-cut", "comtrade"),
    ],
)
def test_a_known_failure_that_blocks_other_checks_is_no_change(target, selection, tmp_path):
    arguments, known = ["run", target, "--timeout", 0.5, "-k", selection], tmp_path / "known.json"
    assert gridproof(*arguments, out=tmp_path).report["incomplete_because"]
    gridproof("baseline", tmp_path, known)
    assert gridproof(*arguments, "--baseline", known, out=tmp_path).status == 0


def test_init_tells_of_a_wrong_common_address():
    with served("outstation") as station:
        drafted = gridproof("init", station.url, "--common-address", 999, "--timeout", 0.5)
    assert (drafted.status, "check --common-address" in drafted.stderr) == (3, True)
