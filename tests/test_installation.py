"""Installs Gridproof as a user would, outside the checkout. Needs the package index, git and OpenSSH."""

import contextlib
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.cli import background, gridproof
from support.mock_server import closed_port
from support.project import ROOT

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PYTEST"))}
pytestmark = pytest.mark.slow


def run(*command, cwd):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=CLEAN, capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def installed_with_a_demo_that_conforms(requirement, folder):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    run("env/bin/pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt", requirement, cwd=folder)
    run("env/bin/gridproof", "demo", cwd=folder)
    results = json.loads((folder / "reports/demo/report.json").read_bytes())["results"]
    formats = {each["id"].partition(".")[0] for each in results if each["verdict"] == "pass"}
    assert formats == {"c37118", "comtrade", "files", "iec60870", "irigb", "wwvb"}
    return folder / "env/bin/python"


@contextlib.contextmanager
def ssh_on_loopback(folder):
    """Yields an ssh configuration in which `bench` is a server of our own."""
    sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip("sshd is not installed")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    for key in ("host", "user"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key, cwd=folder)
    with closed_port() as port:
        pass
    server = [f"ListenAddress 127.0.0.1:{port}", f"HostKey {folder}/host", f"AuthorizedKeysFile {folder}/user.pub"]
    server += ["PasswordAuthentication no", "KbdInteractiveAuthentication no", "StrictModes no", "PidFile none"]
    client = ["Host bench", "HostName 127.0.0.1", f"Port {port}", f"User {getpass.getuser()}", "BatchMode yes"]
    client += [f"IdentityFile {folder}/user", "IdentitiesOnly yes", f"UserKnownHostsFile {folder}/known"]
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "sshd_config").write_text("\n".join(server))
    (folder / "ssh_config").write_text("\n".join(client))
    with background([sshd, "-D", "-e", "-f", folder / "sshd_config"]) as daemon:
        while daemon.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        yield folder / "ssh_config"


def test_from_a_git_url(tmp_path):
    installed_with_a_demo_that_conforms(f"git+{ROOT.as_uri()}", tmp_path)


def test_from_a_wheel_and_as_a_worker_over_ssh(tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT, cwd=tmp_path)
    python = installed_with_a_demo_that_conforms(next(tmp_path.glob("*.whl")), tmp_path)

    home, distant = tmp_path / "home", tmp_path / "distant"
    home.mkdir()
    (home / "far.toml").write_text('name = "far"\nurl = "emulator://pmu?fault=any-idcode"\nworker = "lab"')
    hello = "{'id': 1, 'ok': {'name': sys.prefix, 'version': os.getcwd(), 'ops': ['c37118.encode']}}"
    adapter = f'exec:{python} -c "import json, os, sys; input(); print(json.dumps({hello}))"'
    (home / "where.toml").write_text(f'name = "where"\nurl = {json.dumps(adapter)}\nworker = "lab"')
    with ssh_on_loopback(tmp_path) as ssh_config:
        worker = f"ssh=bench//ssh_config={ssh_config}//python={python}//chdir={distant}//id=lab"
        selection = ["-k", "other-idcode or iec60870.library.printed", "-n", 1, "--tx", worker]
        done = gridproof("run", "far.toml", "where.toml", "emulator://pmu", *selection, cwd=home, out=home / "out")
    verdicts = {each["device"]: each["verdict"] for each in done.report["results"]}
    assert (done.status, verdicts) == (1, {"far": "fail", "where": "not-applicable", "emulated-pmu": "pass"})
    assert done.report["devices"][1]["identity"]["Version"] == str(distant)
    assert (done.out / "1-far.pcapng").read_bytes().count(b"c37118.command.other-idcode-ignored") > 1
    assert not list(distant.rglob("*.toml"))
