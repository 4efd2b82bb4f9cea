"""An address with no scheme is answered with the URL to use, and a scheme may be in any case."""

import os

import pytest

from gridproof.core.errors import UsageError
from gridproof.fuzzer.safety import is_local
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support.cli import gridproof, served
from support.mock_server import closed_port


@pytest.mark.parametrize(
    ("address", "url"),
    [
        ("127.0.0.1:4712", "tcp://127.0.0.1:4712"),
        ("localhost:2404", "iec104://localhost:2404"),
        ("PMU-7.example:4713", "udp://PMU-7.example:4713"),
        ("[::1]:4712", "tcp://[::1]:4712"),
        ("127.0.0.1", "tcp://127.0.0.1 "),
        ("COM3", "serial://COM3?baud=115200"),
        ("com12:", "iec101://COM12?baud=9600"),
        (r"\\.\COM10", "serial://COM10?"),
        ("/dev/ttyUSB0", "serial:///dev/ttyUSB0?baud=115200"),
        ("/dev/ttyUSB0?baud=9600", "serial:///dev/ttyUSB0?baud=9600;"),
    ],
)
def test_as_a_target_and_in_a_profile(address, url):
    as_reference = f"url = 'emulator://pmu'\n[reference]\nurl = '{address}'"
    for text, content in [
        (address, None),
        ("a.toml", f"url = '{address}'".encode()),
        ("a.toml", as_reference.encode()),
    ]:
        with pytest.raises(UsageError) as refusal:
            load_target(REGISTRY, text, content=content)
        assert url in str(refusal.value)


@pytest.mark.parametrize("command", ["run", "watch", "fuzz", "init"])
def test_each_command_offers_the_url(command, tmp_path):
    with closed_port() as port:
        run = gridproof(command, f"127.0.0.1:{port}", cwd=tmp_path)
    assert run.status == 2
    assert f"tcp://127.0.0.1:{port}" in run.stderr


def test_a_serial_port_that_exists_is_not_read_as_a_profile():
    ends = os.openpty()
    try:
        with pytest.raises(UsageError, match=f"serial://{os.ttyname(ends[1])}"):
            load_target(REGISTRY, os.ttyname(ends[1]))
    finally:
        for end in ends:
            os.close(end)


def test_a_file_named_like_an_address_is_a_profile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "127.0.0.1").write_text('url = "emulator://pmu"')
    assert load_target(REGISTRY, "127.0.0.1").kind.name == "pmu"


@pytest.mark.parametrize(
    ("given", "url", "kind", "local"),
    [
        ("TCP://127.0.0.1:4712", "tcp://127.0.0.1:4712", "pmu", True),
        ("Serial:///dev/ttyUSB0", "serial:///dev/ttyUSB0", "pmu", False),
        ("IEC101://localhost", "iec101://localhost", "outstation", False),
        ("WWVB+TCP://127.0.0.1", "wwvb+tcp://127.0.0.1", "wwvb", True),
        ("EXEC:Adapter X", "exec:Adapter X", "adapter", True),
        ("Emulator://pmu?idcode=7", "emulator://pmu", "pmu", True),
    ],
)
def test_a_scheme_may_be_in_any_case(given, url, kind, local):
    for target in (load_target(REGISTRY, given), load_target(REGISTRY, "a.toml", content=f"url = '{given}'".encode())):
        assert (target.profile.url, target.kind.name, is_local(target.profile.url)) == (url, kind, local)


@pytest.mark.slow
def test_a_wrong_idcode_is_named_at_once(tmp_path):
    with served("pmu", "--idcode", 7734) as pmu:
        run = gridproof("run", pmu.url.upper(), "--timeout", 0.2, out=tmp_path)
    assert run.status == 3
    assert "IDCODE" in "".join(run.stdout.splitlines()[:8])
