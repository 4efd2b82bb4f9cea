"""A PMU that we did not write. Each failure is confirmed here from the bytes, with no help from Gridproof."""

import binascii
import socket
import struct
import sys
from pathlib import Path

import pytest

from support.cli import background, gridproof

SERVER = Path(__file__).parents[3] / "examples/synchrophasor_pmu.py"


@pytest.fixture
def port():
    with background([sys.executable, "-u", SERVER]) as server:
        yield int(server.stdout.readline())


def command(code, idcode=7734):
    body = struct.pack(">HHHIIH", 0xAA41, 18, idcode, 0, 0, code)
    return body + struct.pack(">H", binascii.crc_hqx(body, 0xFFFF))


def replies(port, request, count=1):
    with socket.create_connection(("127.0.0.1", port), timeout=3) as client, client.makefile("rb") as stream:
        client.sendall(request)
        return [(head := stream.read(4)) + stream.read(int.from_bytes(head[2:]) - 4) for _ in range(count)]


def test_the_report_holds_its_known_failures_and_no_others(port, tmp_path):
    run = gridproof("run", f"tcp://127.0.0.1:{port}", "--idcode", 7734, "--timeout", 1.5, out=tmp_path)
    # It stamps each frame as it sends it and then sleeps, so on a busy host its rate really does fall.
    load_dependent = {"c37118.time.no-gaps", "c37118.time.rate-as-declared"}
    assert run.ids("fail", "error") - load_dependent == {
        "c37118.command.send-cfg1",
        "c37118.command.merged-in-one-write",
        "c37118.command.other-idcode-ignored",
        "c37118.time.on-grid",
        "c37118.time.frame-zero-on-second",
    }
    assert (run.status, run.report["devices"][0]["emulated"]) == (1, False)


def test_its_failures_show_in_plain_bytes(port):
    assert replies(port, command(4))[0][:2] == b"\xaa\x31", "Table 4: this is CFG-2, and command 4 asks for CFG-1"
    assert replies(port, command(5, idcode=1))[0][:2] == b"\xaa\x31", "6.6: it obeys another IDCODE"
    fractions = [int.from_bytes(frame[11:14]) for frame in replies(port, command(2), 35)]
    assert 0 not in fractions, "5.1.2: no frame falls on the second"
    assert any(abs(count * 30 / 1e6 - round(count * 30 / 1e6)) > 0.01 for count in fractions), "5.1.2: off the grid"
    with pytest.raises(TimeoutError):
        replies(port, command(5) + command(3))
