"""Provokes the symptoms of docs/troubleshooting.md, and holds the page to the messages that come."""

import re
import shlex
import sys

import pytest

from support import captures
from support.cli import gridproof, served
from support.mock_server import closed_port
from support.project import ROOT

PAGE = (ROOT / "docs/troubleshooting.md").read_text("utf-8")
CLAIM = "--level 0 --nominal 60 --rate 30 -k accuracy.magnitude"
CFG = (
    b"S,D,1999\n1,1A,0D\n1,V,,,V,1,0,0,-9,9,1,1,P\n60\n1\n100,1\n"
    b"01/01/2020,00:00:00.000000\n01/01/2020,00:00:00.000000\nASCII\n1\n"
)
IDLE_SOURCE = f'[source]\ncommand = ["{sys.executable}", "-c", ""]\n[[channels]]\nmeasures = "A"\nrated = 134000\n'
PROFILES = {
    "misspelt": "idcod = 7",
    "no-program": '[control]\ncommand = ["./none"]',
    "idle-source": IDLE_SOURCE + 'name = "VA"',
    "no-channel": IDLE_SOURCE + 'name = "Va1"',
}
SYMPTOMS = {
    "an address needs a scheme": "run 127.0.0.1:{port}",
    "no such key; did you mean idcode?": "run misspelt.toml",
    "no check matches the selection": "run {pmu} -k nonesuch",
    "Address already in use; try another --port": "serve pmu --port {port}",
    "cannot connect to ... (Connection refused)": "run tcp://127.0.0.1:{closed} -k send-cfg2",
    "a PMU ignores commands for another IDCODE": "run {pmu} --idcode 2 --timeout 0.2 -k send-cfg2",
    "cannot open ... check its name and your rights to it": "run serial://{folder}/none -k send-cfg2",
    "the profile names no control.command": "run {pmu} -k trigger-flagged",
    "control.command: cannot run": "run no-program.toml -k trigger-flagged",
    "-k matches its name and leaves out all its checks": "run {pmu} emulator://outstation -k 'cfg2 and not outstation'",
    "reserved bits 9-6 set": "run {pmu} --edition 2005 -k stat.reserved-bits",
    "FAILS IN FORM ONLY": "check whole.cfg",
    "the profile has no [source] of test signals": "run {pmu} " + CLAIM,
    "is not in CFG-2, which has": "run no-channel.toml " + CLAIM,
    "VA reads 1.73, ... times its rated value": "run emulator://pmu?fault=wrong-ratio " + CLAIM,
    "Likely cause: two phases are swapped": "run emulator://pmu?fault=phases-swapped " + CLAIM,
    "does not reach the device": "run idle-source.toml " + CLAIM,
    "over the limit at first, and not after longer settling": "run emulator://pmu?fault=slow-to-settle " + CLAIM,
    "is of no known format": "check misspelt.toml",
    "needs a configuration, and the capture has none": "check mid-stream.pcap",
    "the capture holds nothing for this rule to check": "check cut.pcap",
    "it is cut short at byte": "check cut.pcap",
    "there is no DAT": "check lone.cfg",
    "the adapter did not answer hello: it exited": "run 'exec:{python} none.py'",
    "it wrote a line that is not JSON": "run 'exec:{python} -V'",
}


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("symptoms")
    for name, content in {"whole.cfg": CFG, "whole.dat": b"1,0,1\n", "lone.cfg": CFG}.items():
        (folder / name).write_bytes(content)
    frames = captures.data_frames(40)
    captures.save(folder / "mid-stream.pcap", captures.datagrams(frames))
    cut = captures.save(folder / "cut.pcap", captures.started().pmu(*frames).packets)
    cut.write_bytes(cut.read_bytes()[:-5])
    with served("pmu") as pmu, closed_port() as closed:
        for name, keys in PROFILES.items():
            (folder / f"{name}.toml").write_text(f'url = "{pmu.url}"\n{keys}')
        port = pmu.url.rpartition(":")[2]
        yield {"folder": folder, "pmu": pmu.url, "port": port, "closed": closed, "python": sys.executable}


@pytest.mark.slow
@pytest.mark.parametrize("message", SYMPTOMS)
def test_the_page_quotes_what_is_printed(message, bench):
    run = gridproof(*shlex.split(SYMPTOMS[message].format(**bench)), cwd=bench["folder"])
    assert f"`{message}`" in PAGE
    assert re.search(re.escape(message).replace(re.escape("..."), ".*"), run.stdout + run.stderr), run
