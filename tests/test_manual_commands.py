"""Runs each command and each Python block of the manual, in a folder that holds the files that they name.

A documented address is replaced by that of an emulator on loopback, and long runs are narrowed.
"""

import contextlib
import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gridproof_reference.c37118 import encode
from support import captures
from support.cli import GRIDPROOF, background, gridproof, served
from support.mock_server import closed_port
from support.project import ROOT
from support.shared_data import shared_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"^(?:gridproof |pytest --|    gridproof ).*", re.MULTILINE)
PYTHON = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)

DEVICES = {
    "tcp://127.0.0.1:4712": "pmu --idcode 7734",
    "iec104://127.0.0.1:2404": "outstation --common-address 47",
    "wwvb+tcp://127.0.0.1:4720": "wwvb",
    "wwvb-receiver+tcp://127.0.0.1:4720": "wwvb-receiver",
    "irigb+serial:///dev/ttyUSB0?baud=9600": "irigb --link serial",
    "irigb-receiver+serial:///dev/ttyUSB0?baud=9600": "irigb-receiver --link serial",
}
REPLACED = {
    "--seconds 60": "--seconds 10",
    'abcd.json", "tcp://127.0.0.1:4712")': 'abcd.json", "emulator://pmu")',
    "--speed 1": "--speed 200",
    "--idcode 7734 --edition 2011": "--idcode 7734 --edition 2011 -k send-cfg2",
    "run emulator.toml": "run emulator.toml -k other-idcode",
    "outstation -n 3": "outstation -n 3 -k 'send-cfg2 or interrogation'",
    'my_adapter" --edition 2005': 'my_adapter" --edition 2005 -k c37118.library.printed',
    'my_adapter.py"\n': 'my_adapter.py" -k library.printed\n',
    "4712 --idcode 7734\n": "4712 --idcode 7734 -k send-cfg2\n",
    "ssh=lab1.example//python=/opt/gridproof/bin/python//chdir=/srv/bench//": "popen//",
    "far.toml -n 1": "far.toml -k send-cfg2 -n 1",
    "run examples/c104_outstation.toml": "run examples/c104_outstation.toml -k interrogation",
    "run examples/synchrophasor_client.toml": "run examples/synchrophasor_client.toml -k client.crc",
}
FAILING = (
    'fault=any-idcode" -k command --out',
    "fault=record",
    "fault=bug",
    "no-headroom",
    'clock-30us-late" --level 0',
    "replay",
    "run emulator.toml",
    "Berlin",
)
"""These show a fault, so they exit with 1."""
NEEDS_A_PERSON = "gridproof run tcp-listen://"
"""It waits for a receiver to be pointed at it; tests/conformance/test_receivers.py does that."""


def lay_out(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(ROOT / "examples/estimator_adapter.py", folder)
    (folder / "near.toml").write_text('url = "emulator://pmu"')
    (folder / "far.toml").write_text('url = "emulator://pmu"\nworker = "lab1"')
    for name in ("my_adapter.py", "my_adapter"):
        (folder / name).write_text(f"#!{sys.executable}\nfrom gridproof.cli import app\napp(['serve', 'adapter'])")
        (folder / name).chmod(0o755)
    (folder / "findings").mkdir()
    shutil.copy(ROOT / "tests/stored/finding-1.json", folder / "findings/crash-0123abcd.json")

    frames = captures.data_frames(40)
    whole = captures.save(folder / "earlier.pcap", captures.started().pmu(*frames).packets).read_bytes()
    captures.save(folder / "mid-stream.pcap", captures.datagrams(frames))
    for name in ("substation.pcap", "substation.pcapng", "pmu.pcap"):
        shutil.copy(shared_file("c37118/C37.118_2PMUsInSync_TCP.pcap"), folder / name)
    (folder / "substation.pcapng.gz").write_bytes(gzip.compress(whole))
    (folder / "serial.log").write_bytes(b"".join([encode(captures.CONFIG), *frames]))


def lay_out_records(folder):
    source = shared_file("comtrade/nazir/test1_ascii.cfg")
    for name in ("fault.cfg", "fault.cff", "two.cff", "one.cfg", "records/a.cfg"):
        assert gridproof("convert", source, folder / name, "--lossy").status == 0
    shutil.make_archive(folder / "event", "zip", folder / "records")


@contextlib.contextmanager
def with_devices(text, folder):
    """Yields the page with the addresses of running emulators in it."""
    profiles = [path for path in (folder / "examples").glob("*.toml") if f"run examples/{path.name}" in text]
    with contextlib.ExitStack() as running:
        if "c104_outstation.py" in text:
            with closed_port() as port:
                profile = folder / "examples/c104_outstation.toml"
                profile.write_text(profile.read_text().replace(":2404", f":{port}"))
            running.enter_context(background([sys.executable, profile.with_suffix(".py"), port])).stdout.readline()
        for documented, device in DEVICES.items():
            if re.search(rf"[ \"]{re.escape(documented)}", text):
                url = running.enter_context(served(*device.split())).url
                text = re.sub(rf"(?<=[ \"]){re.escape(documented)}", url, text)
                for path in profiles:
                    path.write_text(path.read_text().replace(documented, url))
        yield text, running


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [each for each in PAGES if re.search(f"(?m){COMMAND.pattern}|^```python", each.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_commands_of(page, tmp_path):
    text = page.read_text("utf-8")
    for documented, shorter in REPLACED.items():
        text = text.replace(documented, shorter)
    lay_out(tmp_path)
    if "fault.cfg" in text:
        lay_out_records(tmp_path)
    settings = {"cwd": tmp_path, "env": os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}}
    with with_devices(text, tmp_path) as (text, running):
        for line in (each.strip() for each in COMMAND.findall(text) if not each.startswith(NEEDS_A_PERSON)):
            words = shlex.split(line, comments=True)
            if words[1] == "serve":
                server = running.enter_context(background([*GRIDPROOF, *words[1:], "--port", 0], **settings))
                assert "://" in server.stdout.readline(), line
                continue
            words = [str(next(tmp_path.glob(word))) if "*" in word else word for word in words]
            done = subprocess.run(words, capture_output=True, encoding="utf-8", check=False, **settings)
            expected = 1 if any(part in line for part in FAILING) else 0
            assert done.returncode == expected, f"{line}\n{done.stdout[-1500:]}{done.stderr}"
        if blocks := PYTHON.findall(text):
            (tmp_path / "test_page.py").write_text("\n".join(blocks))
            device = ["--device", "emulator://pmu"] if "@check" in text else []
            done = subprocess.run(
                ["pytest", "test_page.py", *device], capture_output=True, text=True, check=False, **settings
            )
            passed = pytest.ExitCode.OK if "def test_" in text else pytest.ExitCode.NO_TESTS_COLLECTED
            assert done.returncode == passed, done.stdout[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor
