"""Gridproof's fuzzer against boofuzz, on `gridproof serve pmu` over loopback TCP. See docs/benchmarks.md."""

import argparse
import binascii
import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import boofuzz as bf

from gridproof.core.errors import DeviceLost
from gridproof.formats.c37118.emulator.pmu.bugs import BUGS
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from gridproof_reference.c37118 import Command, CommandFrame, encode
from gridproof_vectors.c37118.building import SOC, cfg2_of, plain_pmu

TIMEOUT_S = 0.5
TARGET_RATIO = 2


class Stop(BaseException):
    """Ends a run from inside a callback, past boofuzz's own handlers."""


@contextlib.contextmanager
def served(bug=""):
    command = [sys.executable, "-m", "gridproof", "serve", "pmu", "--port", "0", *(["--fault", bug] if bug else [])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, encoding="utf-8") as child:
        try:
            yield child.stdout.readline().strip()
        finally:
            child.kill()


def run_gridproof(url, seconds, seed, *, hypothesis=True):
    """Cases per second, and the seconds to the first symptom that became a finding."""
    supervisor = Supervisor(load_target(REGISTRY, url, {"timeout": str(TIMEOUT_S)}), owned=False)
    with tempfile.TemporaryDirectory() as folder, supervisor.bench.resources:
        campaign = Campaign(
            supervisor, Plan(seed, seconds, Path(folder), {}, hypothesis=hypothesis, max_findings=1), lambda _: None
        )
        with contextlib.suppress(DeviceLost):
            campaign.run()
    found_s = min((each.found_after_s for each in campaign.findings.values()), default=None)
    return campaign.cases.total() / campaign.elapsed_s, found_s


def frame(name, type_byte, *body):
    """Every field is fuzzed. FRAMESIZE and CHK are right unless they are the field being fuzzed."""
    head = (
        bf.Byte("sync", 0xAA),
        bf.Byte("type", type_byte),
        bf.Size("size", block_name="payload", offset=16, length=2, endian=">"),
        bf.Word("idcode", 1, endian=">"),
        bf.DWord("soc", SOC, endian=">"),
        bf.DWord("fracsec", 0, endian=">"),
    )
    chk = bf.Checksum("chk", "body", algorithm=lambda data: binascii.crc_hqx(data, 0xFFFF).to_bytes(2), length=2)
    return bf.Request(name, children=(bf.Block("body", children=(*head, bf.Block("payload", children=body))), chk))


def describe_frames(session):
    """Each command, an extended frame, the frames that a PMU should never get, and each command after DATA_ON."""
    config = encode(cfg2_of(plain_pmu(0, (1, 1, 0), idcode=1), idcode=1))

    def command(cmd, prefix=""):
        data = [bf.Bytes("data", b"\x01\x02", max_len=65_000)] if cmd is Command.EXTENDED else []
        return frame(prefix + cmd.name, 0x41, bf.Word("cmd", int(cmd), endian=">"), *data)

    commands = {cmd: command(cmd) for cmd in Command}
    counts = (bf.DWord("time_base", 1_000_000, endian=">"), bf.Word("num_pmu", 1, endian=">"))
    for request in (
        *commands.values(),
        frame("cfg2", 0x31, *counts, bf.Bytes("rest", config[20:-2], size=len(config) - 22)),
        frame("header", 0x11, bf.Bytes("text", b"header", max_len=65_000)),
        frame("data", 0x01, bf.Word("stat", 0, endian=">"), bf.Bytes("values", bytes(10), max_len=65_000)),
    ):
        session.connect(request)
    for cmd in Command:
        session.connect(commands[Command.DATA_ON], command(cmd, "then_"))


def describe_bare_command(session):
    """The least work that boofuzz can do for a case: one command, with no size or CRC to compute."""
    good = encode(CommandFrame(idcode=1, soc=SOC, cmd=int(Command.SEND_CFG2)))
    fields = (bf.Static("head", good[:4]), bf.Word("idcode", 1, endian=">"), bf.DWord("soc", SOC, endian=">"))
    session.connect(bf.Request("bare", children=(*fields, bf.Static("rest", good[10:]))))


def is_alive(address):
    with contextlib.suppress(OSError), socket.create_connection(address, TIMEOUT_S) as probe:
        probe.sendall(encode(CommandFrame(idcode=1, soc=SOC, cmd=int(Command.SEND_CFG2))))
        return bool(probe.recv(4096))
    return False


def run_boofuzz(url, seconds, *, watch, describe=describe_frames):
    """With `watch`, a good request on a second connection follows each case. Without, nothing is read or judged."""
    address = ("127.0.0.1", int(url.rpartition(":")[2]))
    cases, found_s = 0, None

    def after_case(**_):
        nonlocal cases, found_s
        cases += 1
        if watch and not is_alive(address):
            found_s = time.monotonic() - began
        if found_s or time.monotonic() - began > seconds:
            raise Stop

    began = time.monotonic()
    with contextlib.suppress(Stop):
        while True:
            session = bf.Session(
                target=bf.Target(bf.TCPSocketConnection(*address)),
                web_port=None,
                fuzz_loggers=[],
                db_filename=":memory:",
                fuzz_db_keep_only_n_pass_cases=1,
                # A reused connection would be stuck inside the first frame whose length lies, and hide the rest.
                reuse_target_connection=not watch,
                receive_data_after_each_request=False,
                restart_sleep_time=0,
                post_test_case_callbacks=[after_case],
            )
            describe(session)
            session.fuzz()
    return cases / (time.monotonic() - began), found_s


def compare_speed(seconds, seed):
    with served() as url:
        theirs, _ = run_boofuzz(url, seconds, watch=False)
        bare, _ = run_boofuzz(url, seconds, watch=False, describe=describe_bare_command)
        mutator, _ = run_gridproof(url, seconds, seed, hypothesis=False)
        ours, found_s = run_gridproof(url, seconds, seed)
    print(f"cases/s: gridproof {ours:.0f}, boofuzz {theirs:.0f}, ratio {ours / theirs:.2f} (target {TARGET_RATIO})")
    print(f"boofuzz with no size or CRC repaired: {bare:.0f}, ratio {ours / bare:.2f}")
    print(f"gridproof with the mutator alone: {mutator:.0f}, ratio {mutator / theirs:.2f}")
    return found_s is None and ours >= TARGET_RATIO * theirs


def compare_finding(bugs, cap_s, seed):
    print("| Bug | Gridproof | boofuzz |\n|---|---|---|")
    for bug in bugs:
        with served(bug) as url:
            _, ours = run_gridproof(url, cap_s, seed)
        with served(bug) as url:
            _, theirs = run_boofuzz(url, cap_s, watch=True)
        shown = ("not found" if each is None else f"{each:.1f} s" for each in (ours, theirs))
        print(f"| `{bug}` | {' | '.join(shown)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["speed", "bugs", "all"], default="all")
    parser.add_argument("--seconds", type=float, default=10, help="for each tool, in each measurement")
    parser.add_argument("--bug", action="append", choices=list(BUGS), help="only this bug; may be repeated")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    fast_enough = options.part == "bugs" or compare_speed(options.seconds, options.seed)
    if options.part != "speed":
        compare_finding(options.bug or BUGS, options.seconds, options.seed)
    return 0 if fast_enough else 1


if __name__ == "__main__":
    sys.exit(main())
