"""Writing Sampled Values against PyPI `open61850`, the memory that it takes, and the live publisher's lateness.

With --live it needs `unshare -n`, and so root: no frame leaves the network namespace that it makes.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import best_of, run_measured
from open61850 import sv as peer

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof.accuracy.sampled_values.source import SvSource
from gridproof.formats.c37118.pmu.profile import Source
from gridproof.playback.manifest import load_manifest
from gridproof.playback.writing import Playback, write_plan
from gridproof.targets.actuators import idle

CLAIM = {"class": "P", "nominal_hz": 60, "rates": 30, "plan": "short"}
PRIMARIES = Primaries(134_000, 500)
FRAMES_PER_S, FRAME_SIZE = 4800, 126
PEER_FRAMES = 20 * FRAMES_PER_S
LIVE_S = 30


def frames_of(path):
    with path.open("rb") as file:
        file.seek(24)
        return [file.read(16 + FRAME_SIZE)[16:] for _ in range(PEER_FRAMES)]


def encoded_by_peer(samples):
    addresses = {"dst_mac": "01:0c:cd:04:00:00", "src_mac": "02:00:00:00:00:01"}
    for smp_cnt, values in samples:
        asdu = peer.SvAsdu("GPRFMU0101", smp_cnt, 1, 2, peer.encode_int32_samples(values))
        yield peer.encode_sv_frame(peer.SvPDU([asdu]), **addresses, app_id=0x4000, vlan_id=0, vlan_priority=4)


def files():
    plan = Playback(Claims.model_validate(CLAIM), Source(), [], 1_900_000_000, 10, *PRIMARIES, sv=SvKeys())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours_s = best_of(3, lambda: write_plan(plan, folder, lambda line: None), time.process_time)
        records = load_manifest(folder).records
        seconds = sum(record.seconds for record in records)
        frames = frames_of(folder / records[0].file)
        asdus = [peer.decode_sv_frame(frame)[1].asdus[0] for frame in frames]
        samples = [(each.smp_cnt, peer.decode_int32_samples(each.sample)) for each in asdus]
        # The peer does not set the simulation bit.
        assert list(encoded_by_peer(samples)) == [frame[:22] + b"\0" + frame[23:] for frame in frames]
        peer_rate = PEER_FRAMES / best_of(3, lambda: sum(map(len, encoded_by_peer(samples))), time.process_time)
        rate = seconds * FRAMES_PER_S / ours_s
        print(f"{seconds} s of signal in {ours_s:.2f} s: {seconds / ours_s:.0f} times real time")
        print(f"{rate:,.0f} frames/s, {rate / peer_rate:.1f} times open61850's {peer_rate:,.0f}", flush=True)
        for length in ("short", "full"):
            claim = ["--class", "P", "--nominal", 60, "--rate", 30, "--plan", length]
            _, megabytes = run_measured(
                [sys.executable, "-m", "gridproof", "generate", "plan", "--form", "sv", *claim, "--out", folder]
            )
            longest_s = max(record.seconds for record in load_manifest(folder).records)
            print(f"the {length} plan, whose longest file has {longest_s} s: {megabytes:.0f} MB", flush=True)


@contextlib.contextmanager
def busy(processes):
    children = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(processes)]
    try:
        yield
    finally:
        for child in children:
            child.kill()
            child.wait()


def lateness():
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
    for processes in (0, 2 * os.cpu_count()):
        with busy(processes), contextlib.closing(SvSource(SvKeys(interface="lo"), PRIMARIES, 0, 60)) as source:
            source.start(60, idle)
            time.sleep(LIVE_S)
            status = source.ask(idle)
        figures = ", ".join(f"{1e3 * each:.2f}" for each in status.lateness_s)
        print(
            f"{'with' if status.real_time else 'without'} real-time priority, {processes} busy processes: median, "
            f"99.9th percentile and worst {figures} ms; {status.late_frames} of {status.frames} frames over 1 ms",
            flush=True,
        )


def main():
    if "--inside" in sys.argv:
        lateness()
    elif "--live" in sys.argv:
        # A user namespace takes away the right to real-time priority.
        for flags in ("-n", "-rn"):
            isolated = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
            subprocess.run([*isolated, sys.executable, __file__, "--inside"], check=True)
    else:
        files()


if __name__ == "__main__":
    main()
