"""Receivers on links, and the judging of their answers."""

import socket
import threading

import pytest
import wwvb
from hypothesis import given
from wwvb.decode import wwvbreceive

from gridproof.emulators.adapter.ops import reference_ops
from gridproof.formats.timecodes.library.cases import adapter_case
from gridproof.library.fuzz_inputs import inputs_for
from gridproof.registry import REGISTRY
from gridproof_reference import irigb
from gridproof_reference.wwvb import decode_am, decode_pm, encode_pm
from gridproof_vectors.cases import formats
from gridproof_vectors.irigb.strategies import frames
from gridproof_vectors.timecodes import compare_times
from gridproof_vectors.wwvb.strategies import minutes, pm_frames
from support.cli import gridproof, served


def as_timecode(symbols):
    return wwvb.WWVBTimecodeAM(tuple(wwvb.AmplitudeModulation("01M".index(each)) for each in symbols))


def test_a_wrongly_written_frame_is_drawn_with_its_wrong_cells(tmp_path):
    run = gridproof("run", "emulator://adapter?fault=wwvb-library-no-change-symbols", "-k", "six-minute", out=tmp_path)
    assert run.result("wwvb.library.six-minute")["drawings"][0]["lanes"][1]["wrong"]


def test_served_receivers(tmp_path):
    with served("wwvb-receiver") as sound, served("irigb-receiver", "--fault", "irigb-clock-no-leap-day") as faulty:
        run = gridproof("run", sound.url, faulty.url, "--speed", 100_000, out=tmp_path)
    assert (len(run.ids("pass")), run.ids("fail")) == (10, {"irigb.receiver.calendar"})


def test_the_receiver_of_the_package_on_a_link_and_one_that_is_silent(tmp_path):
    """It starts with a time of its own, has no notion of a gap, and has a log on the same line."""

    def listen(server):
        with server.accept()[0] as client, client.makefile("r") as lines:
            receiver = wwvbreceive()
            next(receiver)
            client.sendall(b"2001-01-01 00:00\n")
            for symbols in (line.split()[1] for line in lines if line.startswith("AM")):
                for symbol in as_timecode(symbols).am:
                    if (code := receiver.send(symbol)) and (minute := wwvb.WWVBMinute.from_timecode_am(code)):
                        client.sendall(f"locked\r\n{minute.as_datetime_utc():%Y-%m-%d %H:%M}\r\n".encode())

    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_server(("127.0.0.1", 0)) as silent:
        threading.Thread(target=listen, args=[server], daemon=True).start()
        urls = [f"wwvb-receiver+tcp://127.0.0.1:{each.getsockname()[1]}" for each in (server, silent)]
        run = gridproof("run", *urls, "--timeout", 1, out=tmp_path)
    verdicts = [[each["verdict"] for each in run.report["results"] if each["device"] == url] for url in urls]
    assert verdicts == [["pass", "warn", "pass", "warn", "pass", "pass"], ["not-measured"] * 6]
    assert run.status == 3


@pytest.mark.parametrize(
    ("reported", "weights"),
    [
        ([0, 1, 2, 3], []),
        ([1, 3], ["warn"]),
        ([1, 2], ["fail"]),
        ([], ["fail"]),
        ([1, 2, 2, 3], ["fail"]),
        ([3, 9], ["fail"]),
    ],
)
def test_a_wrong_time_fails_and_a_gap_only_warns(reported, weights):
    sent = [{"utc": f"2100-01-01T00:0{n}:00Z", "may_omit": n in (0, 4, 5)} for n in range(6)]
    found = compare_times(sent, [{"utc": f"2000-01-01 00:0{n}:00+00:00"} for n in reported])
    assert [each.weight for each in found] == weights


@pytest.mark.parametrize("code", ["wwvb", "irigb"])
def test_no_answer_of_the_wrong_shape_passes_or_upsets_the_judge(code):
    for case in {case.op: case for case in formats()[code].fixed_cases() if case.result == "valid"}.values():
        for odd in (None, 7, "", [None], [{}], {"a": 1}):
            answer = dict.fromkeys(case.expected, odd)
            assert "fail" in {each.weight for each in adapter_case(case).compare(answer)}
            adapter_case(case).draw(answer)


@pytest.mark.parametrize("code", ["wwvb", "irigb"])
def test_the_reference_receiver_reads_the_fuzzers_streams(code):
    inputs = inputs_for(REGISTRY.libraries.values(), frozenset({f"{code}.receive"}), None)[code]
    for number in range(150):
        case = inputs.adapter_case(step := inputs.mutated(1, number)[-1].step)
        op = reference_ops(REGISTRY.libraries.values(), "")[case.op]
        assert [x for x in case.compare(op(case.request)) if x.weight != "omitted"] == [], step


@given(minutes(), pm_frames(), frames())
def test_the_strategies_give_legal_frames(minute, phase, frame):
    utc, symbols, _ = minute
    assert (decode_am(symbols)[0].utc, decode_am(symbols)[1]) == (utc, [])
    assert decode_pm(encode_pm(phase)) == (phase, [])
    assert irigb.decode(irigb.encode(frame)) == (frame, [])
