"""An outstation that we did not write. reports/c104.md has the results of its whole run."""

import contextlib
import socket
import sys

import c104
import pytest

from support.cli import background, gridproof
from support.iec104 import START_ACT, apdus, i_frame
from support.mock_server import closed_port
from support.project import ROOT

EXAMPLES = ROOT / "examples"
PROFILE = (EXAMPLES / "c104_outstation.toml").read_text(encoding="utf-8")


@contextlib.contextmanager
def c104_outstation():
    with closed_port() as free:
        pass
    with background([sys.executable, EXAMPLES / "c104_outstation.py", free]) as server:
        server.port = int(server.stdout.readline())
        yield server


@pytest.fixture(scope="module")
def port():
    with c104_outstation() as server:
        yield server.port


def run_against(port, folder, profile, *arguments):
    (folder / "c104.toml").write_text(profile.replace(":2404", f":{port}"), encoding="utf-8")
    return gridproof("run", folder / "c104.toml", *arguments, out=folder)


def test_a_value_that_is_one_count_out_fails(port, tmp_path):
    run = run_against(port, tmp_path, PROFILE.replace("-12345", "-12344", 1), "-k", "points.values")
    result = run.result("iec60870.points.values")
    assert (run.status, result["summary"]) == (1, "the point at 111, of type 11, is -12345, not -12344")
    assert result["exchanges"][0]["hex"].endswith("6f0000c7cf00")
    assert not run.report["devices"][0]["emulated"]
    assert "no certification to 101 or 104" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "asdu",
    [
        pytest.param("2e 01 0600 2f00 920000 00", id="double command 0"),
        pytest.param("2e 01 0600 2f00 920000 03", id="double command 3"),
        pytest.param("2f 01 0600 2f00 930000 00", id="step command 0"),
        pytest.param("2f 01 0600 2f00 930000 03", id="step command 3"),
        pytest.param("67 01 0600 2f00 000000 60ea 00 00 01 01 18", id="millisecond 60000"),
        pytest.param("67 01 0600 2f00 000000 0000 3c 00 01 01 18", id="minute 60"),
        pytest.param("67 01 0600 2f00 000000 0000 00 18 01 01 18", id="hour 24"),
        pytest.param("67 01 0600 2f00 000000 0000 00 00 00 01 18", id="day 0"),
        pytest.param("67 01 0600 2f00 000000 0000 00 00 01 0d 18", id="month 13"),
        pytest.param("67 01 0600 2f00 000000 0000 00 00 1e 02 18", id="30 February"),
    ],
)
def test_its_warnings_show_in_plain_bytes(port, asdu):
    sent = bytes.fromhex(asdu)
    with socket.create_connection(("127.0.0.1", port), timeout=5) as client, client.makefile("rb") as stream:
        client.sendall(START_ACT + i_frame(0, 0, sent))
        reply = next(frame[6:] for frame in apdus(stream) if frame[6:7] == sent[:1])
    assert reply == sent[:2] + b"\x07" + sent[3:], "cause 7 without the negative bit is a confirmation"


def test_its_reads_and_time_tags_are_as_warned_of(port, tmp_path):
    run = run_against(port, tmp_path, "listen_s = 0.1\n" + PROFILE.replace("listen_s", "#"), "-k", "station. or asdu.")
    warned = "station.read asdu.cause-of-type asdu.time-tag-in-interrogation asdu.time-tag-in-sequence"
    assert run.ids("warn", "fail", "error") == {f"iec60870.{each}" for each in warned.split()}
    with socket.create_connection(("127.0.0.1", port), timeout=5) as client, client.makefile("rb") as stream:
        client.sendall(START_ACT + i_frame(0, 0, "66 01 0500 2f00 650000") + i_frame(1, 0, "64 01 0600 2f00 000000 14"))
        heads = set()
        for frame in apdus(stream):
            heads.add(frame[6:9].hex())
            if frame[6:9] == b"\x64\x01\x0a":
                break
            if not frame[2] & 1:
                client.sendall(b"\x68\4\1\0" + (int.from_bytes(frame[2:4], "little") + 2).to_bytes(2, "little"))
    assert {"660107", "1e8114"} <= heads, "a read with cause 7, and type 30 with SQ and cause 20"


def test_it_loses_a_bit_string_given_as_a_number():
    assert bytes(c104.Byte32(1)) == bytes(4)
