"""`gridproof run` publishes to the served emulator, each time in a network namespace of its own."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time

import pytest

from gridproof_reference.sv import Asdu, Frame, decode, encode
from support.cli import GRIDPROOF, background, gridproof
from support.namespaces import network_namespace

pytestmark = pytest.mark.slow
CLAIM = ["--class", "P", "--nominal", 50, "--rate", 50]
PUBLISHER = "sampled_values.publisher"
RAW = "import socket, sys, time; wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); wire.bind(('lo', 0x88BA))\n"
SENDER = RAW + "print(flush=True)\nwhile True: wire.send(bytes.fromhex(sys.argv[1])); time.sleep(0.01)"
LISTENER = RAW + "print(wire.recv(2000).hex())"


class Bench:
    def __init__(self, namespace, folder):
        self.namespace, self.profile, self.out = namespace, folder / "pmu.toml", folder / "out"
        self.program = [*namespace.enter, *GRIDPROOF]
        self.children = contextlib.ExitStack()

    def start(self, *command):
        return self.children.enter_context(background([*self.namespace.enter, *command], stderr=subprocess.DEVNULL))

    def serve(self, *arguments, keys="recovery_s = 0.1"):
        """Its wait is far longer than a real receiver's, so that a busy host costs few points."""
        own = ["--port", 0, "--sv-interface", "lo", "--sv-wait", 0.02, "--write-profile", self.profile]
        assert self.start(*GRIDPROOF, "serve", "pmu", *CLAIM, *own, *arguments).stdout.readline()
        self.edit("[source]", "[source]\nsettle_s = 0.15\nmeasure_s = 0.2")
        self.edit("[source.sv]", f"[source.sv]\n{keys}")

    def edit(self, old, new):
        self.profile.write_text(self.profile.read_text().replace(old, new))

    def arguments(self, checks):
        return ["run", self.profile, *CLAIM, "--plan", "short", "-k", checks]

    def run(self, checks, *more):
        return gridproof(*self.arguments(checks), *more, out=self.out, program=self.program)

    def publishers(self):
        return self.namespace.processes(PUBLISHER)

    @contextlib.contextmanager
    def stalling(self, when=lambda: True):
        """Holds the publisher up for 80 ms in every 300."""
        done = threading.Event()

        def stall():
            while not done.wait(0.22):
                for pid in self.publishers() if when() else ():
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGSTOP)
                        time.sleep(0.08)
                        os.kill(pid, signal.SIGCONT)

        thread = threading.Thread(target=stall)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@pytest.fixture
def bench(tmp_path):
    with network_namespace() as namespace, (made := Bench(namespace, tmp_path)).children:
        yield made


def test_class_p_passes_though_the_publisher_is_late_at_times(bench):
    bench.serve()
    stalls = iter(range(3))

    def amid_the_points():
        saved = "".join(path.read_text() for path in bench.out.glob("*.points.jsonl"))
        return saved.count("\n") > 2 and next(stalls, None) is not None

    with bench.stalling(amid_the_points):
        run = bench.run("class.frequency or class.ramp or class.magnitude-step or source-uncertainty")
    conclusions = run.report["devices"][0]["conclusions"]
    assert (run.status, run.problems(), len(run.ids("pass"))) == (0, [], 4)
    assert re.search("discarded for that: [1-9]", conclusions["Publisher"])
    assert "not those of Annex E" in conclusions["Limits with Sampled Values"]
    assert "harmonics 40 to 50 of 50 Hz" in conclusions["Sampling"]
    assert "step.magnitude" in conclusions["Bench"]
    assert bench.publishers() == []


def test_a_planted_fault_fails(bench):
    bench.serve("--fault", "angles-1-degree-out", keys='rate = "14400/6"\nvlan = 7\nrecovery_s = 0.1')
    run = bench.run("class.phase-angle")
    # The fault is a degree at 60 Hz.
    assert (run.status, run.result("c37118.class.phase-angle")["margins"][0]["worst"]) == (
        1,
        pytest.approx(1.454, 0.01),
    )


def test_a_publisher_that_is_always_late_leaves_the_device_not_measured(bench):
    bench.serve()
    with bench.stalling():
        run = bench.run("class.frequency or class.latency")
    assert (run.status, run.ids("not-measured")) == (3, {"c37118.class.frequency", "c37118.class.latency"})
    assert all("the publisher was late in each" in each for each in run.problems())


def test_a_gap_in_the_reports_is_not_held_against_a_device_whose_samples_were_late(bench):
    bench.serve("--fault", "skips-frame-0")
    with bench.stalling():
        run = bench.run("time.no-gaps")
    assert (run.status, "of Sampled Values late" in run.result("c37118.time.no-gaps")["summary"]) == (3, True)


def test_a_device_that_is_slow_to_report_fails(bench):
    bench.serve("--fault", "slow-to-report")
    run = bench.run("class.latency")
    assert (run.status, run.ids("fail")) == (1, {"c37118.class.latency"})


def test_a_device_that_the_stream_does_not_reach_is_not_judged(bench):
    bench.serve()
    bench.edit('interface = "lo"', 'interface = "near"')
    link = "ip link add near type veth peer name far && ip link set near up && ip link set far up"
    subprocess.run([*bench.namespace.enter, "sh", "-c", link], check=True)
    run = bench.run("class.frequency", "--i-own-this-device")
    assert run.status == 3 and "VA" in run.result("c37118.class.frequency")["summary"]
    assert "LPHD.Sim" in run.result("c37118.class.frequency")["summary"]
    assert "--i-own-this-device -k" in run.result("c37118.class.frequency")["rerun"]


@pytest.mark.parametrize(
    ("sv_id", "appid", "tci", "cause"),
    [
        ("GPRFMU0101", 0x4001, None, "svID GPRFMU0101"),
        ("OTHER", 0x4000, 0x8005, "APPID 0x4000"),
        ("OTHER", 0x4001, 0, ""),
    ],
)
def test_it_refuses_a_name_that_is_on_the_wire(bench, sv_id, appid, tci, cause):
    bench.serve()
    other = Frame(source=b"\2\0\0\0\0\7", tci=tci, appid=appid, asdus=(Asdu(sv_id=sv_id, smp_cnt=0, data=b""),))
    bench.start(sys.executable, "-c", SENDER, encode(other).hex()).stdout.readline()
    run = bench.run("command.send-cfg1")
    assert run.status == (3 if cause else 0)
    assert all(f"02-00-00-00-00-07 already sends {cause} on lo" in each for each in run.problems())


@pytest.mark.parametrize(
    ("ending", "keys", "simulated"), [(signal.SIGKILL, "", True), (signal.SIGINT, "simulated = false", False)]
)
def test_the_stream_ends_with_the_run(bench, ending, keys, simulated):
    bench.serve(keys=keys)
    listener = bench.start(sys.executable, "-c", LISTENER)
    run = bench.start(*GRIDPROOF, *bench.arguments("class"), "--out", bench.out)
    assert decode(bytes.fromhex(listener.stdout.readline()))[0].simulated == simulated
    assert len(bench.publishers()) == 1
    run.send_signal(ending)
    run.wait(60)
    deadline = time.monotonic() + 10
    while bench.publishers() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert bench.publishers() == []


def test_without_the_right_to_a_raw_socket_it_says_how_to_get_it(bench):
    bench.serve()
    bench.program = [*bench.namespace.enter, "setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw", *GRIDPROOF]
    run = bench.run("class.frequency")
    assert run.status == 3 and "setcap cap_net_raw" in run.result("c37118.class.frequency")["summary"]
