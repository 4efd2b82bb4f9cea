"""Sound outstations with a queue of old events, on slow lines, and with events that come within an interrogation."""

import contextlib
import time

import pytest

from support.cli import gridproof
from support.mock_server import tcp_server
from support.outstations import Mock

pytestmark = pytest.mark.slow
TIME = "6eb21e11840718"


class Queued101:
    """Its one point is on, and was off in each old event. Whole frames are passed on, at the line's pace."""

    baud, events, points, query = 9600, 60, 1, ""

    def __init__(self, client):
        self.old, self.answers = [bytes.fromhex("1e 01 03 01 0700 00" + TIME)] * self.events, []
        last_fcb, reply = None, b""
        with client.makefile("rb") as stream:
            while start := stream.read(1):
                body = stream.read(4)[:2] if start == b"\x10" else stream.read(stream.read(3)[0] + 2)[:-2]
                fcb = body[0] & 0x20 if body[0] & 0x10 else None
                if fcb is None or fcb != last_fcb:
                    last_fcb, reply = fcb, self.frame(*self.respond(body[0] & 15, body[2:]))
                time.sleep((len(body) + 3 + len(reply)) * 11 / self.baud)
                client.sendall(reply)

    def respond(self, function, asdu):
        if function in (10, 11):
            data = self.next_data(function)
            return 8 if data else 9, data
        if asdu[:1] == b"\x64":
            points = bytes([1, 0x80 | self.points, 20, 1, 7, 0]) + b"\1" * self.points
            self.answers += [asdu[:2] + b"\x07" + asdu[3:], points, asdu[:2] + b"\x0a" + asdu[3:]]
        elif asdu:
            self.answers.append(asdu[:2] + b"\x6c" + asdu[3:])
        return 11 if function == 9 else 0, b""

    def next_data(self, _function):
        return (self.old or self.answers or [b""]).pop(0)

    def has_class_1(self):
        return bool(self.old or self.answers)

    def frame(self, function, asdu):
        body = bytes([function | 0x20 * self.has_class_1(), 1]) + asdu
        return bytes([0x68, len(body), len(body), 0x68] if asdu else [0x10]) + body + bytes([sum(body) % 256, 0x16])


class AnswersFirst(Queued101):
    def next_data(self, _function):
        return (self.answers or self.old or [b""]).pop(0)


class QueuedInClass2(Queued101):
    def has_class_1(self):
        return False


class BusyUntilDrained(Queued101):
    def respond(self, function, asdu):
        return (1, b"") if asdu and self.old else super().respond(function, asdu)


class NeverWithoutData(Queued101):
    def next_data(self, function):
        return super().next_data(function) or bytes.fromhex("0b 01 01 01 0001 2a00 00")


class SlowLine(Queued101):
    baud, events, points, query = 1200, 5, 120, "?baud=1200"


class SlowerThanItsUrl(SlowLine):
    query = ""


class Queued104(Mock):
    events = 60

    def answer(self, asdu):
        while self.events:
            self.events -= 1
            self.send("1e 01 0300 0100 070000 00" + TIME)
            time.sleep(0.03)
        super().answer(asdu)


class EventWithinAnInterrogation(Mock):
    events = 0

    def report(self):
        super().report()
        self.send(f"0b 01 0300 0100 {self.sent % 256:02x}0100 2a00 00")
        self.send("0f 01 0300 0100 090000 0100000000")


SOUND = [Queued101, *Queued101.__subclasses__(), SlowerThanItsUrl, Queued104, EventWithinAnInterrogation]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backlog")
    with contextlib.ExitStack() as stack:
        for mock in SOUND:
            address = f"127.0.0.1:{stack.enter_context(tcp_server(mock))}"
            url = f"iec104://{address}" if issubclass(mock, Mock) else f"iec101://socket://{address}{mock.query}"
            lines = [f'url = "{url}"', f'name = "{mock.__name__}"', "timeout_s = 0.6", "listen_s = 0.01"]
            lines.append("points = [{ address = 7, value = 1 }]")
            (folder / f"{mock.__name__}.toml").write_text("\n".join(lines), encoding="utf-8")
        return gridproof("run", *folder.glob("*.toml"), "-k", "station.interrogation or points. or time.", out=folder)


def test_none_is_faulted_or_left_incomplete(run):
    assert (run.status, run.ids("warn", "fail", "error"), run.report["incomplete_because"]) == (0, set(), [])


@pytest.mark.parametrize("mock", SOUND)
def test_the_present_value_is_compared_and_no_request_is_repeated(run, mock):
    assert run.result("iec60870.points.values", mock.__name__)["verdict"] == "pass"
    (device,) = (each for each in run.report["devices"] if each["name"] == mock.__name__)
    assert "Requests sent again" not in device["conclusions"]


@pytest.mark.parametrize("mock", [each for each in SOUND if each.events])
def test_every_old_event_is_judged(run, mock):
    assert run.result("iec60870.time.date-exists", mock.__name__)["summary"] == f"held in all {mock.events} dates"


class Endless(Queued101):
    baud, query = 1_000_000, "?baud=1000000"

    def next_data(self, _function):
        return self.old[0]


def test_a_queue_that_never_ends_is_named(tmp_path):
    with tcp_server(Endless) as port:
        url = f"iec101://socket://127.0.0.1:{port}{Endless.query}"
        run = gridproof("run", url, "--timeout", 0.1, "-k", "station.interrogation", out=tmp_path)
    assert (run.status, "queue of events" in run.result("iec60870.station.interrogation")["summary"]) == (3, True)
