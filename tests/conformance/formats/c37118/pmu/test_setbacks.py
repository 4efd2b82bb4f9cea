"""What went wrong on the way to a verdict is told, and decides it where the device was the cause."""

from support.cli import gridproof


def run_with(fault, selection, out):
    return gridproof("run", f"emulator://pmu?timeout=0.3&fault={fault}", "-k", selection, out=out)


def test_no_check_passes_through_a_reconnection_that_it_caused(tmp_path):
    run = run_with("deaf-after-data-off", "command.data-off or data-on-twice", tmp_path)
    result = run.result("c37118.command.data-off")
    assert (result["verdict"], result["details"]) == ("fail", ["reconnections needed: 2"])
    assert "timeout_s" in result["summary"]
    assert run.ids("pass") == set()
    assert "reconnections needed" in run.report["devices"][0]["conclusions"]["Retries and reconnections"]


def test_the_command_before_a_death_is_named(tmp_path):
    run = run_with("crashes-on-cfg3", "send-cfg3", tmp_path)
    assert run.status == 3
    assert "the last command sent was SEND_CFG3" in run.report["incomplete_because"][0]


def test_a_udp_device_that_ignores_configuration_requests_is_told_so(tmp_path):
    run = run_with("no-configuration-on-udp&link=udp", "send-cfg2 or data-on", tmp_path)
    assert run.ids("fail") == {"c37118.command.send-cfg2"}
    assert "ignores requests for its configuration" in run.stdout
    assert "stopped answering" not in run.stdout
