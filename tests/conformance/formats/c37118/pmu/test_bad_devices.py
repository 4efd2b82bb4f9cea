"""Devices that are absent, silent, noisy or dying."""

import random
import resource
import signal

import pytest

from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof_reference.c37118 import DataBlock, DataFrame, encode
from support.cli import GRIDPROOF, Run, background, gridproof, served
from support.mock_server import closed_port, tcp_server

QUICK = ["--timeout", 0.5]
CONFIG = Settings().cfg2
DATA = encode(DataFrame(idcode=1, blocks=(DataBlock(0, ((1.0, 0.0),) * 5, 60.0, 0.0, (0.0,), (0,)),)), CONFIG)


def within_a_gigabyte():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))


def flooding(data, greeting=b""):
    def handle(client):
        client.sendall(greeting)
        while True:
            client.sendall(data)

    return handle


def assert_unreachable(run, cause):
    assert (run.status, run.report["verdict"]) == (3, "incomplete")
    assert run.ids("pass", "warn", "fail") == set()
    assert cause in run.report["incomplete_because"][0]
    assert cause in run.stdout


def test_a_refused_connection(tmp_path):
    with closed_port() as port:
        assert_unreachable(gridproof("run", f"tcp://127.0.0.1:{port}", out=tmp_path), "Connection refused")


def test_a_missing_serial_port(tmp_path):
    assert_unreachable(gridproof("run", f"serial://{tmp_path}/ttyUSB9", out=tmp_path), "cannot open")


@pytest.mark.parametrize("link", ["tcp", "udp", "serial"])
def test_a_wrong_idcode_looks_like_silence(link, tmp_path):
    with served("pmu", "--link", link, "--idcode", 7734) as pmu:
        assert_unreachable(gridproof("run", pmu.url, *QUICK, out=tmp_path), "check that it is 1 (--idcode)")


def test_frames_under_another_idcode_give_it_away(tmp_path):
    with served("pmu", "--link", "spontaneous", "--idcode", 7734) as pmu:
        assert_unreachable(gridproof("run", pmu.url, "--timeout", 1, out=tmp_path), "pass --idcode 7734")


def test_an_echo_is_not_a_device(tmp_path):
    def echo(client):
        while data := client.recv(4096):
            client.sendall(data)

    with tcp_server(echo) as port:
        assert_unreachable(gridproof("run", f"tcp://127.0.0.1:{port}", *QUICK, out=tmp_path), "echoes")


@pytest.mark.parametrize(
    "garbage", [random.Random(1).randbytes(1 << 16), b"\xaa\x01\xff\xff" * 4096], ids=["random", "syncs"]
)
def test_a_flood_of_garbage_ends_as_unreachable(garbage, tmp_path):
    with tcp_server(flooding(garbage)) as port:
        run = gridproof("run", f"tcp://127.0.0.1:{port}", *QUICK, out=tmp_path, preexec_fn=within_a_gigabyte)
    assert_unreachable(run, "no C37.118 frame")


@pytest.mark.slow
def test_a_flood_of_good_frames_ends_in_failures(tmp_path):
    with tcp_server(flooding(DATA * 2000 + encode(CONFIG))) as port:
        run = gridproof(
            "run", f"tcp://127.0.0.1:{port}", *QUICK, "-k", "passive or data-off or send-header",
            out=tmp_path, preexec_fn=within_a_gigabyte,
        )  # fmt: skip
    assert {"c37118.command.data-off", "c37118.command.send-header", "c37118.time.no-repeats"} <= run.ids("fail")


def run_until(line, url, out, then):
    with background([*GRIDPROOF, "run", url, "-v", "--timeout", 1, "--out", out]) as child:
        next(each for each in child.stdout if line in each)
        then(child)
        stdout = child.stdout.read()
        return Run(child.wait(), stdout, "", out)


@pytest.mark.slow
@pytest.mark.parametrize("link", ["tcp", "udp", "serial"])
def test_a_device_that_dies_midway_leaves_an_incomplete_report(link, tmp_path):
    with served("pmu", "--link", link) as pmu:
        run = run_until("command.data-on ", pmu.url, tmp_path, lambda _: pmu.kill())
    assert (run.status, run.report["verdict"], run.ids("fail", "error")) == (3, "incomplete", set())
    assert "c37118.command.data-on" in run.ids("pass")
    assert {"c37118.command.data-off", "c37118.command.bad-crc-ignored"} <= run.ids("not-measured")
    assert "stopped answering" in " ".join(run.report["incomplete_because"])


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_an_incomplete_report(interruption, tmp_path):
    with served("pmu") as pmu:
        run = run_until("command.send-header", pmu.url, tmp_path, lambda child: child.send_signal(interruption))
    assert (run.status, run.report["verdict"]) == (3, "incomplete")
    assert "the run was interrupted" in run.report["incomplete_because"]
    assert "c37118.command.send-cfg2" in run.ids("pass")
    assert "c37118.frame.crc" in run.ids("not-measured")
    assert (tmp_path / "report.html").exists()
