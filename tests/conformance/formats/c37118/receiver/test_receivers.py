import json
import sys

import pytest

from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from gridproof_vectors.c37118.building import IDCODE
from support.captures import command
from support.cli import gridproof, served

CRASHING_LIBRARY = """
import json, socket, sys
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] == "c37118.received":
        sys.exit("out of bounds")
    if request["op"] == "c37118.connect":
        link = socket.create_connection(("127.0.0.1", int(request["url"].rpartition(":")[2])))
        link.sendall({command!r})
    ok = dict(name="x", version="1", ops=["c37118.connect", "c37118.received"])
    print(json.dumps(dict(id=request["id"], ok=ok)), flush=True)
"""


def test_the_sound_concentrator_passes_on_udp_and_serial(tmp_path):
    run = gridproof("run", "emulator://receiver?link=udp", "emulator://receiver?link=serial&edition=2005", out=tmp_path)
    assert run.status == 0
    assert all("serial c37118.concentrator." in problem for problem in run.problems()), run.problems()


def test_a_served_concentrator_is_tested_in_real_time(tmp_path):
    with served("receiver", "--fault", "no-crc-test", "--write-profile", tmp_path / "pdc.toml"):
        run = gridproof("run", tmp_path / "pdc.toml", "-k", "values or bad-crc or alignment or merged", out=tmp_path)
    assert run.ids("fail") == {"c37118.receiver.bad-crc-dropped"}
    assert len(run.ids("pass")) == 3
    assert run.report["devices"][0]["emulated"]


def test_with_no_output_or_adapter_only_its_commands_are_judged(tmp_path):
    with served("receiver") as receiver:
        run = gridproof("run", receiver.url, out=tmp_path)
    assert run.status == 0
    assert {"c37118.client.crc", "c37118.receiver.dropped-link"} <= run.ids("pass")
    assert {"c37118.receiver.values", "c37118.concentrator.input-lost"} <= run.ids("not-measured")


def test_a_receiver_that_never_comes_passes_nothing(tmp_path):
    (tmp_path / "pdc.toml").write_text('url = "tcp-listen://127.0.0.1:0"\nconnect_wait_s = 0.3\n')
    run = gridproof("run", tmp_path / "pdc.toml", out=tmp_path)
    assert (run.status, run.ids("pass", "warn", "fail")) == (3, set())
    assert "no receiver spoke" in run.stdout


@pytest.mark.slow
@pytest.mark.parametrize("bug", ["bug-long-header", "bug-any-chk"])
def test_the_fuzzer_finds_shrinks_and_replays_a_receivers_bug(bug, tmp_path):
    supervisor = Supervisor(load_target(REGISTRY, f"emulator://receiver?fault={bug}&timeout=0.5"), owned=False)
    with supervisor.bench.resources:
        Campaign(supervisor, Plan(1, 90, tmp_path, {}, max_findings=1), lambda _: None).run()
    (path,) = tmp_path.glob("*.json")
    assert len(json.loads(path.read_text())["steps"]) == 1
    assert gridproof("replay", path).status == 1
    assert gridproof("replay", path, "emulator://receiver").status == 0


def test_a_library_that_crashes_fails_the_check(tmp_path):
    (tmp_path / "dies.py").write_text(CRASHING_LIBRARY.format(command=command(2)))
    adapter = json.dumps([sys.executable, "dies.py"])
    (tmp_path / "p.toml").write_text(
        f'url = "tcp-listen://127.0.0.1:0"\nidcode = {IDCODE}\nadapter.command = {adapter}'
    )
    result = gridproof("run", tmp_path / "p.toml", "-k", "receiver.values", out=tmp_path).result(
        "c37118.receiver.values"
    )
    assert (result["verdict"], result["summary"]) == ("fail", "the library crashed: it exited with status 1")
    assert "its stderr ends: out of bounds" in result["details"]
