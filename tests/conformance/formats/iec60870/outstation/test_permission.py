"""Nothing that operates the plant or sets its clock is sent without the profile's leave."""

import contextlib
import json
from dataclasses import replace

import pytest

from gridproof.core.errors import HarnessError
from gridproof.formats.iec60870.emulator.device import Outstation, Parts, Session101, Session104
from gridproof.formats.iec60870.emulator.launch import Launched, Options
from gridproof.formats.iec60870.outstation.permission import may_send, may_send_unframed
from gridproof.formats.iec60870.outstation.profile import OutstationProfile
from gridproof.fuzz import assert_fixed
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from gridproof_reference.iec60870.asdu import Sizes
from support.cli import gridproof
from support.fuzzing import fuzzed

ONE_COMMAND = "allow.commands = [{ address = 146, type = 46, value = 1 }]"
ON_104 = OutstationProfile(url="iec104://127.0.0.1")
WITH_LEAVE = OutstationProfile.model_validate(
    {"url": ON_104.url, "allow": {"set_clock": True, "commands": [{"address": 5, "type": 45, "value": 1}]}}
)


@contextlib.contextmanager
def watched(link, folder, leave=""):
    """Yields a profile's path, and the ASDU of each frame that came, however wrong its sum, end or numbers."""
    sizes = Sizes() if link == "tcp" else Sizes(1, 1, 2)
    device = Outstation(Session104 if link == "tcp" else Session101, Parts(), 1, sizes, 1, 1)
    launched, asdus = Launched(Options(link=link), device, "127.0.0.1", 0), []
    parts = launched.device.parts

    def handle(session, frame):
        if frame[0] == 0x68 and not (link == "tcp" and frame[2:3] and frame[2] & 1):
            asdus.append(frame[6:] if link == "tcp" else frame[6:-2])
        parts.handle(session, frame)

    launched.device.parts = replace(parts, handle=handle)
    profile = folder / f"{link}.toml"
    profile.write_text(f'url = "{launched.url}"\nlisten_s = 0.01\n{leave}', encoding="utf-8")
    with launched.server.serving(launched.device):
        yield profile, asdus


def controls_in(asdus):
    """Type 0 is the padding after a frame that was cut short. 101 is harmless with the two top bits of QCC clear."""
    harmless = {*range(41), 70, 100, 102}
    return [each for each in asdus if each and each[0] not in harmless and not (each[0] == 101 and each[-1] < 0x40)]


def test_a_run_with_no_leave_only_reads(tmp_path):
    with watched("tcp", tmp_path) as (on_104, sent_104), watched("serial", tmp_path) as (on_101, sent_101):
        run = gridproof("run", on_104, on_101, out=tmp_path)
    assert {each[0] for each in sent_104} == {each[0] for each in sent_101} == {100, 101, 102}
    assert controls_in(sent_104 + sent_101) == []
    assert run.status == 0
    assert {each.split(".")[1] for each in run.ids("not-measured")} == {"command", "clock", "points"}


def test_a_run_commands_only_the_point_named(tmp_path):
    with watched("tcp", tmp_path, ONE_COMMAND) as (profile, sent):
        gridproof("run", profile, out=tmp_path)
    assert [each.hex() for each in controls_in(sent)] == [f"2e01060001009200000{state}" for state in (1, 0, 3)]


@pytest.mark.parametrize("seconds", [2, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("link", ["tcp", "serial"])
def test_fuzzing_with_no_leave_sends_no_control(link, seconds, tmp_path):
    with watched(link, tmp_path) as (profile, sent):
        fuzzed(str(profile), tmp_path, seconds, owned=True)  # The serial port leads to this test's emulator.
    assert len(set(sent)) > 3
    assert controls_in(sent) == []


def test_mutation_reaches_no_other_point_and_the_clock_is_left_right(tmp_path):
    with watched("tcp", tmp_path, ONE_COMMAND + "\nallow.set_clock = true") as (profile, sent):
        bench = Supervisor(load_target(REGISTRY, str(profile)), owned=False).bench
        with bench.resources:
            bench.start()
            steps = [bench.case(1, number).step for number in range(bench.systematic_count + 30_000)]
            risky = [step for step in steps if "asdu" in step and controls_in([bytes.fromhex(step["asdu"])])]
            allowed = [step for step in risky if bench.may_send(step)]
            assert bench.execute(allowed[:400]) == []
    assert len(risky) > len(allowed) > 400
    for data in [*controls_in(sent), *(bytes.fromhex(step["asdu"]) for step in allowed)]:
        assert (data[0], data[1] & 0x7F, data[4:6], len(data)) in {(46, 1, b"\1\0", 10), (103, 1, b"\1\0", 16)}
        assert data[0] == 103 or data[6:9] == b"\x92\0\0"
    assert sent[-1][0] == 103
    assert sent[-1][-1] > 24, "the cases are dated 2024"


@pytest.mark.parametrize("step", [{"asdu": "2e010600010092000001"}, {"frame": "680e000000002e010600010092000001"}])
def test_a_finding_does_not_bring_its_own_leave(step, tmp_path):
    fields = {"finding_version": 1, "id": "a", "kind": "outstation", "category": "hang", "key": "", "observed": ""}
    fields |= {"cause": [], "confirmed": True, "target": "", "seed": 1, "found_after_s": 0, "steps": [step]}
    (tmp_path / "a.json").write_text(json.dumps(fields), encoding="utf-8")
    with watched("tcp", tmp_path) as (profile, sent), pytest.raises(HarnessError, match=r"no permission|never sent"):
        assert_fixed(tmp_path / "a.json", str(profile))
    assert controls_in(sent) == []


@pytest.mark.parametrize(
    ("asdu", "with_leave"),
    [
        pytest.param("2d 01 0600 0100 050000 01", True, id="the command named"),
        pytest.param("67 01 0600 0100 000000 00000000010118", True, id="the clock"),
        pytest.param("2d 01 0600 0100 060000 01", False, id="another point"),
        pytest.param("2e 01 0600 0100 050000 01", False, id="another type"),
        pytest.param("2d 01 0600 ffff 050000 01", False, id="broadcast"),
        pytest.param("2d 82 0600 0100 050000 01 01", False, id="a sequence that runs on to the next point"),
        pytest.param("2d 00 0600 0100", False, id="no objects"),
        pytest.param("2d 01 0600 0100 05", False, id="cut short"),
        pytest.param("65 01 0600 0100 000000 c5", False, id="a reset of the counters"),
        pytest.param("65 00 0600 0100", False, id="counters with no qualifier"),
        pytest.param("69 01 0600 0100 000000 01", False, id="a reset of the process"),
        pytest.param("88 01 0600 0100 050000 01", False, id="a private type"),
    ],
)
def test_the_rule(asdu, with_leave):
    assert [may_send(bytes.fromhex(asdu), profile) for profile in (ON_104, WITH_LEAVE)] == [False, with_leave]


@pytest.mark.parametrize(
    ("scheme", "data", "allowed"),
    [
        ("iec104", "680407000000 680e00000000 64010600010000000014", True),
        ("iec104", "68ff00000000 64 680e00000000 2d010600010005000001", False),
        ("iec104", "680000000000 2d", False),
        ("iec101", "68090968 7301 6401060100001400 16", True),
        ("iec101", "68090968 7301 2d01060105000100 16", False),
        ("iec101", "680909 68090968 7301 2d010601050001b0 16", False),
        ("iec101", "68090900 7301 2d", False),
        ("iec101", "ff 10 4101 0016", False),
    ],
)
def test_the_rule_for_bytes_that_are_no_frame(scheme, data, allowed):
    profile = WITH_LEAVE.model_copy(update={"url": f"{scheme}://127.0.0.1"})
    assert may_send_unframed(bytes.fromhex(data), profile) == allowed
