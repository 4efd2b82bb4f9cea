"""What is sent to the plant, and what is made of the answers, seen from an outstation in plain bytes."""

import threading

import pytest

from gridproof.checks.iec60870.test_elements import as_sent
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support.cli import gridproof
from support.mock_server import tcp_server
from support.outstations import Mock

ON, OFF = (f"{{ address = 9, type = 46, value = {state} }}" for state in (2, 1))


def run_on(mock, folder, keys, selection):
    with tcp_server(mock) as port:
        (folder / "p.toml").write_text(f'url = "iec104://127.0.0.1:{port}"\ntimeout_s = 1.5\nlisten_s = 0.1\n{keys}')
        return gridproof("run", folder / "p.toml", "-k", selection, out=folder)


def operating(on_command):
    """A mock that gives each double command and clock setting to a function."""

    class Operated(Mock):
        def answer(self, asdu):
            on_command(self, asdu) if asdu[0] in (46, 103) else super().answer(asdu)

    return Operated


def test_a_command_is_not_sent_again_after_the_link_drops(tmp_path):
    states = []

    def drop(mock, asdu):
        states.append(asdu[9] & 3)
        raise ConnectionResetError

    run_on(operating(drop), tmp_path, f"allow.commands = [{ON}]", "command")
    assert states == [2]


def test_each_entry_is_sent_once_the_pulse_before_it_has_ended(tmp_path):
    states, busy = [], threading.Event()

    def pulse(mock, asdu):
        def end():
            busy.clear()
            mock.mirror(asdu, 10)

        mock.mirror(asdu, 0x47 if busy.is_set() else 7)
        if not busy.is_set():
            states.append(asdu[9] & 3)
            busy.set()
            threading.Timer(0.1, end).start()

    run = run_on(operating(pulse), tmp_path, f"allow.commands = [{ON}, {OFF}]", "command")
    assert (states, run.ids("warn")) == ([2, 1, 0, 3], {"iec60870.command.not-permitted-refused"})


@pytest.mark.parametrize(
    ("keys", "check", "is_bad"),
    [
        (f"allow.commands = [{ON}]", "command.not-permitted-refused", lambda asdu: asdu[9] & 3 == 0),
        ("allow.set_clock = true", "clock.impossible-time-refused", lambda asdu: asdu[14] == 13),
    ],
)
def test_a_hang_is_no_refusal(keys, check, is_bad, tmp_path):
    def hang(mock, asdu):
        if is_bad(asdu):
            mock.answer = lambda _: None
        else:
            mock.mirror(asdu, 7 if asdu[0] == 46 or not hasattr(mock, "was_set") else 0x47)
            mock.mirror(asdu, 10) if asdu[0] == 46 else setattr(mock, "was_set", True)

    assert run_on(operating(hang), tmp_path, keys, check).ids("warn") == {f"iec60870.{check}"}


@pytest.mark.parametrize(
    "asdu", ["67 01 0300 0100 000000 0000000001 0d 18", "1e 01 4300 0100 050000 01 0000000001 0d 18"]
)
def test_its_own_time_and_a_report_marked_negative_are_judged(asdu, tmp_path):
    class Month13(Mock):
        points = (*Mock.points, asdu)

    assert run_on(Month13, tmp_path, "", "element.range").status == 1


@pytest.mark.parametrize(
    ("type_id", "value", "nearest"),
    [(9, 1.0, 32767 / 32768), (11, 230.4, 230), (9, 1.5, 1.5), (1, 2, 2), (1, 0.6, 0.6)],
)
def test_an_expected_value_is_taken_to_the_nearest_that_the_element_holds(type_id, value, nearest):
    assert as_sent(type_id, value)[0] == nearest


@pytest.mark.parametrize("key", ["common_address", "link.address"])
def test_leave_is_refused_at_a_broadcast_address_of_101(key, tmp_path):
    (tmp_path / "p.toml").write_text(f'url = "emulator://outstation?link=serial"\n{key} = 255\nallow.set_clock = true')
    with pytest.raises(UsageError, match=f"{key}: 255 is the broadcast address"):
        load_target(REGISTRY, str(tmp_path / "p.toml"))
