"""The same checks on every link, with the emulator on its virtual clock."""

import pytest

from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof_reference.c37118 import encode
from support.cli import gridproof

LINKS = ["tcp", "udp", "tcp-udp", "serial"]


@pytest.mark.parametrize("edition", [2005, 2011])
def test_a_sound_pmu_passes_with_commands_on_tcp_and_data_on_udp(edition, tmp_path):
    run = gridproof("run", "emulator://pmu?link=tcp-udp", "--edition", edition, out=tmp_path)
    assert (run.status, run.problems()) == (0, [])


def test_a_device_may_wait_on_a_false_sync_inside_a_damaged_command(tmp_path):
    run = gridproof("run", "emulator://pmu", "--idcode", 0xAA01, "--timeout", 1.2, "-k", "bad-crc", out=tmp_path)
    assert run.ids("pass") == {"c37118.command.bad-crc-ignored"}


def test_on_a_spontaneous_link_all_but_the_commands_is_tested(tmp_path):
    run = gridproof("run", "emulator://pmu?link=spontaneous&level=0&nominal=60&rate=30", out=tmp_path)
    assert run.status == 0
    assert all("spontaneous link" in problem for problem in run.problems()), run.problems()
    assert "c37118.command.data-off" in run.ids("not-measured")
    assert {"c37118.time.no-gaps", "c37118.accuracy.harmonics", "c37118.leap.soc-sequence"} <= run.ids("pass")


def test_a_spontaneous_stream_can_take_its_configuration_from_a_file(tmp_path):
    (tmp_path / "cfg2.bin").write_bytes(encode(Settings(format=0).cfg2))
    (tmp_path / "pmu.toml").write_text('url = "emulator://pmu?link=spontaneous&format=0"\nconfig_file = "cfg2.bin"\n')
    run = gridproof("run", tmp_path / "pmu.toml", "-k", "c37118.data.", out=tmp_path)
    assert {"c37118.data.matches-config", "c37118.data.integer-range"} <= run.ids("pass")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("any-idcode", "command.other-idcode-ignored"),
        ("swapped-crc", "frame.crc"),
        ("never-stops", "command.data-off"),
        ("stamps-in-milliseconds", "time.on-grid"),
    ],
)
def test_a_fault_is_caught_on_every_link(fault, check, tmp_path):
    run = gridproof("run", *(f"emulator://pmu?link={link}&fault={fault}" for link in LINKS), "-k", check, out=tmp_path)
    assert [result["verdict"] for result in run.report["results"]] == ["fail"] * len(LINKS)


def test_regular_gaps_on_udp_are_the_devices(tmp_path):
    run = gridproof("run", "emulator://pmu?link=udp&fault=skips-frame-0", "-k", "no-gaps", out=tmp_path)
    assert run.ids("fail") == {"c37118.time.no-gaps"}


@pytest.mark.slow
def test_every_format_and_slow_and_fast_rates_pass(tmp_path):
    targets = [f"emulator://pmu?format={word}" for word in range(16)]
    targets += [f"emulator://pmu?rate={rate}" for rate in (-5, 1, 120)]
    run = gridproof("run", *targets, "-k", "passive or data-off or data-on", out=tmp_path)
    assert (run.status, run.ids("fail", "warn", "error")) == (0, set())
    assert run.ids("not-measured") == {
        "c37118.stat.trigger-held",
        "c37118.stat.trigger-reason",
        "c37118.stat.sync-follows-time-quality",
        "c37118.stat.sync-follows-unlocked-time",
        "c37118.stat.sync-follows-time-error",
        "c37118.leap.pending-only-in-last-minute",
        "c37118.leap.flags-held",
        "c37118.data.freq-matches-rotation",  # At one frame in 5 s.
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "failures"),
    [
        ("no-crc-test", {"command.bad-crc-ignored"}),
        ("cfg2-for-cfg1", {"command.send-cfg1"}),
        ("hangs-up-on-bad-crc", set()),
        ("swapped-crc", {"frame.crc"}),
    ],
)
def test_one_fault_fails_no_other_check(fault, failures, tmp_path):
    run = gridproof("run", f"emulator://pmu?fault={fault}", "--timeout", 1.5, out=tmp_path)
    assert run.ids("fail", "error") == {f"c37118.{name}" for name in failures}
