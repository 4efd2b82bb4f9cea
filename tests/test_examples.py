"""Runs each example by the commands in its own heading. Only the ports are changed, and long runs are narrowed."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support.cli import background, gridproof
from support.mock_server import closed_port
from support.project import ROOT

EXAMPLES = {path.name: path.read_text("utf-8") for path in sorted((ROOT / "examples").iterdir()) if path.is_file()}
COMMAND = re.compile(r"^(?:#|//)? {4,5}((?:gridproof|python) .*)", re.MULTILINE)
PORTS = ("2404", "4712", "4714")
SELECTIONS = {
    "c104_outstation.py": "station.interrogation",
    "comtrade_adapter.py": "comtrade.library.files",
    "estimator_adapter.py": "accuracy.magnitude",
    "node_adapter.js": "c37118.library.commands",
    "scapy_iec104_adapter.py": "iec60870.library.time",
    "synchrophasor_adapter.py": "c37118.library.commands",
    "synchrophasor_client.py": "receiver.start-up or client.crc",
    "synchrophasor_pmu.py": "send-cfg2",
    "wwvb_adapter.py": "wwvb.library.printed",
}
WITH_COMMANDS = [name for name, text in EXAMPLES.items() if COMMAND.search(text)]


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_says_what_to_install(name):
    (needs,) = re.findall(r"^(?:# |// )?Needs: (.*)", EXAMPLES[name], re.MULTILINE)
    tested_with = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]["dev"]
    if needs.startswith("pip install "):
        assert needs.removeprefix("pip install ") in tested_with


def test_each_is_run_by_some_heading():
    commands = " ".join(line for text in EXAMPLES.values() for line in COMMAND.findall(text))
    named = {name for name in EXAMPLES if f"examples/{name}" in commands}
    in_profiles = {word for name in named for word in re.findall(r'"(\w+\.py)"', EXAMPLES[name])}
    assert named | in_profiles == EXAMPLES.keys()


def copy_with_free_ports(folder):
    with contextlib.ExitStack() as held:
        free = {port: str(held.enter_context(closed_port())) for port in PORTS}
    folder.mkdir()
    for name, text in EXAMPLES.items():
        (folder / name).write_text(re.sub(rf"\b({'|'.join(PORTS)})\b", lambda port: free[port[0]], text), "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_COMMANDS)
def test_its_commands_run(name, tmp_path):
    if name.endswith(".js") and not shutil.which("node"):
        pytest.skip("Node.js is not installed")
    copy_with_free_ports(tmp_path / "examples")
    *servers, last = map(shlex.split, COMMAND.findall((tmp_path / "examples" / name).read_text("utf-8")))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    selection = [] if "-k" in last else ["-k", SELECTIONS[name]]
    with contextlib.ExitStack() as running:
        for server in servers:
            assert running.enter_context(background(server, **settings)).stdout.readline()
        run = gridproof(*last[1:], *selection, out=tmp_path / "out", **settings)
    assert run.status == 0 and run.ids("pass"), run.stdout + run.stderr
    assert not run.ids("error", "not-measured"), run.problems()


@pytest.mark.parametrize(("name", "action"), [("control.py", "trigger"), ("test_set.py", "apply_signal")])
def test_a_bench_program_declines_what_it_cannot_do(name, action):
    for asked, reason in [("fly", "cannot do fly"), (action, "edit it for your")]:
        with closed_port() as port:
            command = [sys.executable, ROOT / "examples" / name, str(port)]
            done = subprocess.run(
                command, input=f'{{"action": "{asked}"}}', capture_output=True, text=True, check=False
            )
        assert done.returncode == 77 and reason in done.stderr
