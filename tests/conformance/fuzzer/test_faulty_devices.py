"""The fuzzer on a device that has a fault before it is fuzzed."""

import pytest

from gridproof.core.errors import DeviceLost
from gridproof.formats.c37118.fuzz.pacing import Pacing
from gridproof.fuzz import assert_fixed
from gridproof.fuzzer.investigation import Sighting
from gridproof.fuzzer.reporting import report_of
from support.fuzzing import campaign_on, finish, fuzzed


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
        ("pmu", "forgets-partial-commands", "bug-signed-cmd", ["wrong-reply", "crash"]),
        ("outstation", "hangs-up-on-test", "bug-stale-counters", ["wrong-reply", "wrong-reply"]),
        ("outstation", "hangs-up-on-test", "bug-deaf-after-broadcast", ["wrong-reply", "no-recovery"]),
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


@pytest.mark.parametrize(
    ("fault", "cause"), [("deaf-after-extended", ["EXTENDED"]), ("deaf-after-data-off", ["DATA_ON", "DATA_OFF"])]
)
def test_deafness_that_begins_after_a_read_is_blamed_on_that_read(fault, cause, tmp_path):
    (finding,) = fuzzed(f"emulator://pmu?fault={fault}", tmp_path).findings.values()
    assert (finding.cause, finding.plain) == (cause, True)


@pytest.mark.slow
def test_a_pmu_that_hangs_up_on_a_bad_chk_still_gets_its_valid_commands_in_sequence(tmp_path):
    url = "emulator://pmu?fault=hangs-up-on-bad-crc,bug-cfg1-after-extended"
    (finding,) = fuzzed(url, tmp_path, 120).findings.values()
    assert finding.cause == ["DATA_ON", "EXTENDED", "SEND_CFG1"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["anyone-may-start-data", "anyone-may-stop-data"])
def test_a_switch_for_another_idcode_is_seen_in_the_data(fault, tmp_path):
    (finding,) = fuzzed(f"emulator://pmu?fault={fault}", tmp_path, 600).findings.values()
    assert finding.cause[-2:] == ["a command for another IDCODE", "watching the data"]


def test_plain_requests_do_not_kill_the_device_again_with_a_known_cause(tmp_path):
    campaign = campaign_on("emulator://pmu?fault=crashes-on-cfg3", tmp_path, 600, max_findings=2)
    bench, sent = campaign.supervisor.bench, []
    execute = bench.execute

    def note(steps):
        if not bench.reproducing:
            sent.extend(map(bench.classify, steps))
        return execute(steps)

    def end(*_):
        raise DeviceLost("the plain requests are over")

    bench.execute, bench.case = note, end
    finish(campaign)
    assert (sent.count("SEND_CFG3"), "DATA_ON" in sent) == (1, True)
    assert campaign.investigator.avoidance.left_out == 2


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
@pytest.mark.parametrize(
    ("kind", "fault", "bug", "steps"),
    [
        ("pmu", "one-command-per-read", "bug-broadcast-idcode", 1),
        ("pmu", "one-command-per-read", "bug-cfg1-after-extended", 3),
        ("receiver", "one-frame-per-read", "bug-long-header", 1),
    ],
)
def test_a_bug_is_found_in_a_device_that_takes_one_frame_from_each_read(kind, fault, bug, steps, tmp_path):
    (finding,) = fuzzed(f"emulator://{kind}?fault={fault},{bug}", tmp_path, 120).findings.values()
    assert len(finding.steps) == steps
    with pytest.raises(AssertionError, match="is not fixed"):
        assert_fixed(tmp_path / f"{finding.id}.json")
    assert_fixed(tmp_path / f"{finding.id}.json", f"emulator://{kind}?fault={fault}")


@pytest.mark.slow
def test_each_thing_that_a_stale_buffer_does_is_one_finding_and_leaves_out_no_case(tmp_path):
    campaign = fuzzed("emulator://pmu?fault=stale-command-buffer", tmp_path, 120, max_findings=3)
    causes = sorted(cause for each in campaign.findings.values() for cause in each.cause)
    assert causes == ["SEND_CFG2 in two writes", "a frame with a bad CHK", "bytes that are no whole frame"]
    assert campaign.investigator.tolerances.keys() == campaign.findings.keys()


@pytest.mark.parametrize("needed_s", [0.0002, 0.01])
def test_the_pause_settles_just_above_what_the_device_needs(needed_s):
    pacing, pauses_s = Pacing(), []
    for _ in range(2000):
        pauses_s.append(pacing.pause_s)
        if pacing.pause_s < needed_s:
            pacing.asked_again()
        else:
            pacing.answered(needed_s)
    assert sum(each < needed_s for each in pauses_s) < len(pauses_s) / 25
    assert max(pauses_s) < 2 * needed_s < pacing.reply_wait_s


def test_a_known_bug_that_there_is_no_time_to_shrink_is_no_second_finding(tmp_path):
    campaign = campaign_on("emulator://pmu?fault=bug-cfg2-after-bad-chk", tmp_path, 60, max_findings=1)
    bench, investigator = campaign.supervisor.bench, campaign.investigator
    with bench.resources:
        campaign.run()
        (finding,) = campaign.findings.values()
        campaign.budget.shrinking_deadline = lambda *_: 0
        # In one write, they are not recognised as its cause.
        steps = [{"send": "".join(step["send"] for step in finding.steps)}, {"do": "reconnect"}]
        (symptom,) = bench.execute(steps)
        investigator.investigate([Sighting(symptom, steps, steps, campaign.elapsed_s)])
    assert [path.stem for path in tmp_path.glob("*.json")] == list(campaign.findings) == [finding.id]
    assert finding.occurrences == 2
    assert report_of(campaign, []).devices[0].conclusions["No time to tell apart"].startswith("1 symptom")
