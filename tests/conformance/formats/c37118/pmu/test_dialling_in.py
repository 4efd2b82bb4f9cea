"""A PMU that makes the connection."""

import pytest

from gridproof.fuzzer.safety import is_local
from support.cli import gridproof
from support.streaming_pmu import StreamingPmu, dialling

RECONNECTION = "c37118.command.reconnection"


@pytest.mark.slow
@pytest.mark.parametrize(("calls", "verdict"), [(1, "not-measured"), (2, "pass")])
def test_only_the_check_of_reconnection_needs_a_second_call(calls, verdict, tmp_path):
    with dialling(StreamingPmu(unasked=True), calls=calls, late_s=3) as url:
        run = gridproof("run", url, "--timeout", 0.6, "-k", "reconnection or data-off or on-grid", out=tmp_path)
    assert (run.status, run.result(RECONNECTION)["verdict"]) == (0, verdict)
    assert {"c37118.command.data-off", "c37118.time.on-grid"} <= run.ids("pass")


@pytest.mark.slow
@pytest.mark.parametrize(("calls", "verdict"), [(1, "not-measured"), (99, "warn")])
def test_hanging_up_for_good_is_not_taken_for_a_crash(calls, verdict, tmp_path):
    with dialling(StreamingPmu(hangs_up_on_damage=True), calls=calls) as url:
        run = gridproof("run", url, "--timeout", 0.6, "-k", "bad-crc or frame.crc", out=tmp_path)
    assert run.result("c37118.command.bad-crc-ignored")["verdict"] == verdict
    assert run.ids("pass") == {"c37118.frame.crc"}


def test_one_that_heeds_no_command_is_a_spontaneous_sender(tmp_path):
    with dialling(StreamingPmu(unasked=True, deaf=True)) as url:
        run = gridproof("run", url, "--timeout", 0.6, "-k", "data-off or on-grid", out=tmp_path)
    assert (run.ids("pass"), run.ids("not-measured")) == ({"c37118.time.on-grid"}, {"c37118.command.data-off"})


def test_no_call_leaves_the_run_incomplete(tmp_path):
    with dialling(StreamingPmu(), calls=0) as url:
        run = gridproof("run", url, "--timeout", 0.02, "-k", "on-grid", out=tmp_path)
        refused = gridproof("fuzz", url, out=tmp_path / "fuzz")
    assert (run.status, refused.status) == (3, 2)
    assert "nothing dialled" in run.stdout
    assert "cannot be fuzzed" in refused.stderr


@pytest.mark.parametrize(
    ("url", "local"),
    [
        ("pmu+tcp-listen://127.0.0.1:1", True),
        ("pmu+tcp-listen://0.0.0.0:1", False),
        ("udp-listen://239.1.2.3:1?interface=127.0.0.1", False),
        ("tcp://192.0.2.1:1?data_port=2&group=239.1.2.3&interface=127.0.0.1", False),
    ],
)
def test_the_fuzzer_goes_by_who_can_be_at_the_far_end(url, local):
    assert is_local(url) is local
