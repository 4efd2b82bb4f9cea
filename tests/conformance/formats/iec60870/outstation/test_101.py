"""The 101 link: each size of its fields, and lines that are slow, echo or damage frames."""

import contextlib
import itertools
import time

import pytest

from support.cli import gridproof, served
from support.mock_server import tcp_server

SIZES = [(0, 1, 1, 1), (2, 2, 2, 3), (1, 2, 1, 3), (2, 1, 2, 2)]
KEYS = ("address_size", "cause_size", "common_address_size", "object_address_size")


def test_the_emulator_conforms_with_other_field_sizes(tmp_path):
    for number, sizes in enumerate(SIZES):
        lines = ['url = "emulator://outstation?link=serial"', f"common_address = {200 * sizes[2]}", "[link]"]
        lines += [f"{key} = {size}" for key, size in zip(KEYS, sizes, strict=True)]
        (tmp_path / f"{number}.toml").write_text("\n".join(lines), encoding="utf-8")
    run = gridproof("run", *tmp_path.glob("*.toml"), out=tmp_path)
    assert (run.status, run.problems(), len(run.report["devices"])) == (0, [], len(SIZES))


class Line:
    """Link address 0201 in two octets, a two-octet cause, common address 0403 and three-octet object addresses."""

    def __init__(self, client):
        self.client, self.queue, self.last, self.count = client, [], (None, b""), itertools.count()
        with client.makefile("rb") as stream:
            while start := stream.read(1):
                frame = start + (
                    stream.read(5) if start == b"\x10" else (head := stream.read(3)) + stream.read(head[0] + 2)
                )
                body = frame[1 if start == b"\x10" else 4 : -2]
                assert (body[1:3], frame[-2:]) == (b"\x01\x02", bytes([sum(body) % 256, 0x16]))
                if not (body[0] & 0x10 and body[0] & 0x20 == self.last[0]):
                    self.last = (body[0] & 0x20 if body[0] & 0x10 else 0, self.reply(body[0] & 15, body[3:]))
                self.write(frame, self.last[1])

    def reply(self, function, asdu):
        if asdu[:1] == b"\x64" and asdu == bytes.fromhex("64 01 0600 0304 000000 14"):
            point = bytes.fromhex("0b 01 1400 0304 050607 2a00 00")
            self.queue += [asdu[:2] + b"\x07" + asdu[3:], point, asdu[:2] + b"\x0a" + asdu[3:]]
        elif asdu:
            self.queue.append(asdu[:2] + b"\x6c" + asdu[3:])
        # Only a poll of class 1 brings data, and the single character stands for both ACK and no data.
        data = self.queue.pop(0) if function == 10 and self.queue else b""
        if not (data or self.queue or function == 9):
            return b"\xe5"
        body = bytes([(8 if data else {9: 11, 3: 0}.get(function, 9)) | 0x20 * bool(self.queue), 1, 2]) + data
        return bytes([0x68, len(body), len(body), 0x68] if data else [0x10]) + body + bytes([sum(body) % 256, 0x16])

    def write(self, request, reply):
        self.client.sendall(reply)


class Echoes(Line):
    def write(self, request, reply):
        self.client.sendall(request + reply)


class Late(Line):
    def write(self, request, reply):
        if reply[7:8] == b"\x0b" and not next(self.count):
            time.sleep(0.7)
        self.client.sendall(reply)


class Damages(Line):
    def write(self, request, reply):
        self.client.sendall(self.damaged(reply) if reply[7:8] == b"\x0b" and not next(self.count) else reply)

    def damaged(self, reply):
        return reply[:-2] + b"\0\x16"


class CutsShort(Damages):
    def damaged(self, reply):
        return reply[:9]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lines")
    with contextlib.ExitStack() as stack:
        for line in (Line, Echoes, Late, Damages, CutsShort):
            lines = [f'url = "iec101://socket://127.0.0.1:{stack.enter_context(tcp_server(line))}"']
            lines += [f'name = "{line.__name__}"', "common_address = 0x0403", "timeout_s = 1", "listen_s = 0.01"]
            lines += ["points = [{ address = 0x070605, value = 42 }]", "[link]", "address = 0x0201"]
            lines += [f"{key} = {size}" for key, size in zip(KEYS, (2, 2, 2, 3), strict=True)]
            (folder / f"{line.__name__}.toml").write_text("\n".join(lines), encoding="utf-8")
        return gridproof("run", *folder.glob("*.toml"), out=folder)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["Line", "Echoes", "Late", "Damages", "CutsShort"])
def test_the_point_comes_through_once(run, line):
    assert run.result("iec60870.station.interrogation", line)["summary"] == "confirmed, 1 objects, terminated"
    assert run.result("iec60870.points.values", line)["verdict"] == "pass"


def test_only_damage_is_warned_of_and_with_its_bytes(run):
    wrong = [each for each in run.report["results"] if each["verdict"] in ("warn", "fail", "error")]
    assert {(each["device"], each["id"], each["exchanges"][0]["hex"]) for each in wrong} == {
        ("Damages", "iec60870.link.framing", "680f0f682801020b01140003040506072a00000016"),
        ("CutsShort", "iec60870.link.framing", "680f0f682801020b01"),
    }
    assert run.status == 0


def test_wrong_field_sizes_leave_the_run_incomplete(tmp_path):
    with served("outstation", "--link", "serial") as device:
        profile = f'url = "{device.url}"\ntimeout_s = 0.3\nlisten_s = 0.01\nlink.object_address_size = 3'
        (tmp_path / "wrong.toml").write_text(profile, encoding="utf-8")
        run = gridproof("run", tmp_path / "wrong.toml", out=tmp_path)
    assert (run.status, run.ids("fail", "error")) == (3, set())
    assert run.result("iec60870.asdu.size")["exchanges"]


@pytest.mark.parametrize("link", ["tcp", "serial"])
def test_a_served_outstation_conforms_by_its_own_profile(link, tmp_path):
    profile = tmp_path / "served.toml"
    with served("outstation", "--link", link, "--common-address", 77, "--write-profile", profile):
        run = gridproof("run", profile, out=tmp_path)
    assert (run.status, run.problems()) == (0, [])
    assert run.report["devices"][0]["identity"] == {"Common address": "77"}
