"""Transcripts, as tshark reads them."""

import signal
import socket
import time

from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.links.listening import serving_link_for
from gridproof.links.transcript import Ports, Transcript
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support import tshark
from support.cli import GRIDPROOF, Run, background, gridproof, served

DATA_ON = bytes.fromhex("AA4100121E36448560300F0BBFD00002CE00")  # The command of C37.118-2005 Annex D.
CHECKSUMS = ["-o", "tcp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"]
TROUBLE = "_ws.malformed || tcp.analysis.flags || tcp.checksum.status == 0 || ip.checksum.status == 0"


def rows(capture, wanted, *fields):
    columns = [word for field in fields for word in ("-e", field)]
    lines = tshark.run(capture, *CHECKSUMS, "-Y", wanted, "-T", "fields", *columns).splitlines()
    return [tuple(line.split("\t")) for line in lines]


def transcripts(run):
    return [run.out / device["scope"]["Transcript"] for device in run.report["devices"]]


def talk(transcript, clients):
    """Each client sends a command, and gets three back."""
    link = transcript.tap(serving_link_for("tcp-listen://127.0.0.1:0"), Ports(4712), we_serve=True)
    link.open(5)
    link.write(b"nobody hears this")
    for _ in range(clients):
        with socket.create_connection(("127.0.0.1", link.port)) as client:
            client.sendall(DATA_ON)
            while not link.read(5):
                pass
            link.write(DATA_ON * 3)
    link.close()
    transcript.close()
    return link


def test_each_client_is_a_connection_with_exactly_its_bytes(tmp_path):
    transcript, path = Transcript(), tmp_path / "t.pcapng"
    transcript.start(path)
    link = talk(transcript, 2)
    assert rows(path, "tcp.len > 0", "tcp.stream", "ip.src", "tcp.payload") == [
        (stream, *sent) for stream in "01" for sent in [("192.0.2.2", DATA_ON.hex()), ("192.0.2.1", DATA_ON.hex() * 3)]
    ]
    assert len(tshark.dissect(path)) == 8
    assert link.description.encode() in path.read_bytes()


def test_it_says_where_it_stopped(tmp_path):
    transcript, path = Transcript(max_bytes=2000), tmp_path / "t.pcapng"
    transcript.start(path)
    talk(transcript, 20)
    assert path.stat().st_size < 2200
    assert "stopped at its limit" in rows(path, "frame", "frame.comment")[-1][0]
    assert "stopped at its limit" in transcript.scope()["Transcript"]


def test_a_file_that_cannot_be_written_stops_only_the_transcript(tmp_path):
    transcript = Transcript()
    transcript.start(tmp_path / "absent" / "t.pcapng")
    talk(transcript, 1)
    assert "could not be written" in transcript.scope()["Transcript"]


def test_a_run_leaves_a_file_for_each_device(tmp_path):
    targets = [f"emulator://pmu?link={link}" for link in ("tcp", "udp", "serial")] + ["emulator://receiver"]
    run = gridproof("run", *targets, "-k", "c37118.command.data-on or c37118.receiver.dropped-link", out=tmp_path)
    assert len(set(transcripts(run))) == len(targets)
    for device, path in zip(run.report["devices"], transcripts(run), strict=True):
        assert rows(path, TROUBLE, "frame.number") == []
        commented = {comment for (comment,) in rows(path, "synphasor.frtype == 0", "frame.comment")}
        assert commented
        assert commented <= {result["id"] for result in run.report["results"] if result["device"] == device["name"]}


def test_it_survives_ctrl_c(tmp_path):
    with served("pmu") as pmu, background([*GRIDPROOF, "run", pmu.url, "--out", tmp_path]) as child:
        deadline = time.monotonic() + 60
        while not any(tmp_path.glob("*.pcapng")) and time.monotonic() < deadline:
            time.sleep(0.05)
        time.sleep(0.3)
        child.send_signal(signal.SIGINT)
        child.communicate(timeout=60)
    run = Run(child.returncode, "", "", tmp_path)
    assert "the run was interrupted" in run.report["incomplete_because"]
    assert rows(transcripts(run)[0], "synphasor", "frame.number")


def test_a_fuzz_finding_has_its_replay_beside_it(tmp_path):
    flags = {"timeout": "0.4"}
    supervisor = Supervisor(load_target(REGISTRY, "emulator://pmu?fault=bug-cfg2-after-bad-chk", flags), owned=False)
    campaign = Campaign(supervisor, Plan(1, 60, tmp_path, flags, max_findings=1), lambda _: None)
    with supervisor.bench.resources:
        campaign.run()
    (finding,) = campaign.findings.values()
    assert {path.name for path in tmp_path.iterdir()} == {f"{finding.id}.json", f"{finding.id}.pcapng"}
    sent = rows(tmp_path / f"{finding.id}.pcapng", "ip.src == 192.0.2.1", "frame.comment", "tcp.payload")
    assert {comment for comment, _ in sent} == {finding.check_id}
    assert all(step["send"] in "".join(payload for _, payload in sent) for step in finding.steps)
