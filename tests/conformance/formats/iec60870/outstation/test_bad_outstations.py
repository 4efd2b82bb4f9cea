"""Outstations in plain bytes, broken or merely odd. Each ends in results with their bytes."""

import contextlib
import itertools
import socket

import pytest

from support.cli import gridproof
from support.mock_server import closed_port, tcp_server
from support.outstations import POINT, Mock

EVENT = "1e 01 0300 0100 070000 01 6eb21e11840718"


class Drops(Mock):
    def report(self):
        self.client.shutdown(socket.SHUT_RDWR)


class SkipsANumber(Mock):
    def report(self):
        self.sent += 1
        super().report()


class AcknowledgesTooMuch(Mock):
    def report(self):
        self.client.sendall(bytes.fromhex("68040100c800"))
        super().report()


class AnswersAsIfRead(Mock):
    points = (POINT, "01 01 0500 0100 080000 01")


class Malformed(Mock):
    points = (POINT, "0d 02 1400 0100 080000 0000", "", "01")


class OnlyMalformed(Mock):
    points = (POINT + "00",)


class NoPoints(Mock):
    points = ()


class LyingLength(Mock):
    def report(self):
        self.client.sendall(b"\x68\xfd\x02\x00\x02\x00\x01")


class Mute(Mock):
    def answer(self, asdu):
        pass


class Floods(Mock):
    def report(self):
        for count in itertools.count():
            self.send(EVENT.replace("1e11", "3c11") if count == 5 else EVENT)


class Wraps(Mock):
    profile = "w = 2000\ntimeout_s = 10"

    def report(self):
        for _ in range(33_000 * (self.sent < 33_000)):
            self.send(POINT)
        super().report()

    def handle(self, frame):
        assert frame[5] * 128 + frame[4] // 2 <= min(self.sent, 32767)
        super().handle(frame)


class RefusesEveryCommand(Mock):
    profile = "allow.commands = [{ address = 5, type = 46, value = 1 }]"


class SharesAnAddress(Mock):
    points = (POINT, "0b 01 1400 0100 070000 2a00 00")
    profile = "points = [{ address = 7, type = 35, value = 42 }, { address = 7, type = 1, value = 1 }]"


class SharesAnAddressUnsaid(SharesAnAddress):
    profile = "points = [{ address = 7, value = 1 }]"


class NotTopical(Mock):
    points = ("0b 01 1400 0100 070000 2900 40",)
    profile = "points = [{ address = 7, value = 42 }]"


class Blocked(Mock):
    points = ("01 01 1400 0100 070000 10",)
    profile = "points = [{ address = 7, value = 1 }]"


class SubstitutedAsExpected(Mock):
    points = ("01 01 1400 0100 070000 21",)
    profile = Blocked.profile


class ElapsedTimeInvalid(Mock):
    points = (POINT, "26 01 0300 0100 090000 0a ffff 6eb21e11840718")


class SendsItsTimeUnasked(Mock):
    profile = "allow.set_clock = true"

    def answer(self, asdu):
        if asdu[0] == 103:
            self.mirror(asdu, 3)
        super().answer(asdu)


MOCKS = [Mock, *Mock.__subclasses__(), SharesAnAddressUnsaid]
NEVER_FINISH = (LyingLength, Mute, Floods)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mocks")
    with contextlib.ExitStack() as stack:
        ports = {mock: stack.enter_context(tcp_server(mock)) for mock in MOCKS}
        for mock, port in ports.items():
            timeout = "" if "timeout_s" in mock.profile else f"timeout_s = {0.3 if mock in NEVER_FINISH else 3}"
            text = f'name = "{mock.__name__}"\nurl = "iec104://127.0.0.1:{port}"\nlisten_s = 0.01\n{timeout}\n'
            (folder / f"{mock.__name__}.toml").write_text(text + mock.profile, encoding="utf-8")
        selection = "not link.window and not link.stop and not station.other and not station.read"
        return gridproof("run", *sorted(folder.glob("*.toml")), "-k", selection, out=folder)


def outcome(run, mock, check):
    result = run.result(f"iec60870.{check}", mock.__name__)
    return result["verdict"], result["summary"], [each["hex"] for each in result["exchanges"]]


def faulted(run, mock):
    own = [each for each in run.report["results"] if each["device"] == mock.__name__]
    return {each["id"].removeprefix("iec60870.") for each in own if each["verdict"] in ("fail", "warn")}


def is_incomplete(run, mock):
    return any(reason.startswith(f"{mock.__name__}:") for reason in run.report["incomplete_because"])


@pytest.mark.slow
def test_the_harness_never_errs(run):
    assert not run.ids("error")


@pytest.mark.parametrize("mock", [Mock, Wraps, SharesAnAddress, SubstitutedAsExpected])
def test_a_sound_outstation_is_not_faulted(run, mock):
    assert (faulted(run, mock), is_incomplete(run, mock)) == (set(), False)


def test_sequence_numbers_wrap(run):
    assert outcome(run, Wraps, "station.interrogation")[:2] == ("pass", "confirmed, 33001 objects, terminated")
    assert outcome(run, Wraps, "link.sequence-numbers")[:2] == ("pass", "held in all 33004 numbered frames")


@pytest.mark.parametrize(
    ("mock", "check", "verdict", "words", "octets"),
    [
        (Drops, "link.stays-up", "warn", "last bytes sent", "680e00000000 64010600010000000014"),
        (Drops, "station.interrogation", "not-measured", "during the check", "680e00000200 64010700010000000014"),
        (SkipsANumber, "link.sequence-numbers", "warn", "N(S) is 2 where 1 was due", "680e04000200" + POINT),
        (AcknowledgesTooMuch, "link.sequence-numbers", "warn", "N(R) is 100, outside 1 to 1", "68040100c800"),
        (AnswersAsIfRead, "asdu.cause-in-interrogation", "warn", "has cause 5", AnswersAsIfRead.points[1]),
        (Malformed, "asdu.size", "warn", "takes 16 octets, not 5 (3 times", Malformed.points[1]),
        (LyingLength, "link.framing", "warn", "no well-formed frame", "68fd0200020001"),
        (Floods, "element.range", "fail", "minutes is 60", EVENT.replace("1e11", "3c11")),
        (NotTopical, "points.values", "not-measured", "is 41, not 42, and is marked not topical", NotTopical.points[0]),
        (Blocked, "points.values", "not-measured", "is marked blocked", Blocked.points[0]),
        (ElapsedTimeInvalid, "element.range", "warn", "marked invalid", ElapsedTimeInvalid.points[1]),
    ],
)
def test_a_fault_is_a_result_with_its_bytes(run, mock, check, verdict, words, octets):
    found, summary, shown = outcome(run, mock, check)
    assert (found, words in summary) == (verdict, True), summary
    assert any(each.startswith(octets.replace(" ", "")) for each in shown), shown


@pytest.mark.parametrize("mock", [SkipsANumber, AcknowledgesTooMuch, Malformed])
def test_one_fault_spoils_no_other_check(run, mock):
    assert (len(faulted(run, mock)), is_incomplete(run, mock)) == (1, False)


@pytest.mark.parametrize("mock", [NoPoints, OnlyMalformed, Mute, Drops, LyingLength])
def test_an_outstation_that_shows_no_element_does_not_conform(run, mock):
    assert is_incomplete(run, mock)
    assert outcome(run, mock, "element.reserved-bits")[0] == "not-measured"


def test_refusing_every_command_is_no_pass_for_refusing_bad_ones(run):
    assert outcome(run, RefusesEveryCommand, "command.not-permitted-refused")[0] == "not-measured"


def test_a_time_sent_unasked_is_no_confirmation(run):
    assert outcome(run, SendsItsTimeUnasked, "clock.set")[:2] == (
        "warn",
        "a synchronisation to the present time was refused",
    )


def test_an_address_with_two_points_needs_a_type(run):
    verdict, summary, _ = outcome(run, SharesAnAddressUnsaid, "points.values")
    assert (verdict, "types 1 and 11" in summary) == ("not-measured", True)


def test_having_just_k_frames_to_send_is_no_pass_for_the_window(tmp_path):
    with tcp_server(Mock) as port:
        run = gridproof("run", f"iec104://127.0.0.1:{port}", "--timeout", 1, "-k", "link.window", out=tmp_path)
    assert run.result("iec60870.link.window")["summary"] == "it had only 12 I frames to send, and k is 12"


def test_an_unreachable_outstation_is_incomplete(tmp_path):
    with closed_port() as port:
        run = gridproof("run", f"iec104://127.0.0.1:{port}", out=tmp_path)
    assert (run.status, run.ids("pass")) == (3, set())
