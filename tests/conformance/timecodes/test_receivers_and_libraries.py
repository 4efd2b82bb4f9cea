"""Receivers on links, the judging of their answers, and what the example adapter finds in PyPI `wwvb`."""

import socket
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path

import pytest
import wwvb
from hypothesis import given
from wwvb.decode import wwvbreceive

from gridproof.emulators.adapter.formats import OPS
from gridproof.fuzz.adapter_formats import inputs_for
from gridproof.library.timecodes import trial_of
from gridproof_reference import irigb
from gridproof_reference.wwvb import decode_am, decode_pm, encode_pm
from gridproof_vectors.cases import formats
from gridproof_vectors.irigb.strategies import frames
from gridproof_vectors.timecodes import compare_times, examples
from gridproof_vectors.wwvb.strategies import minutes, pm_frames
from support.cli import gridproof, served

EXAMPLES = Path(__file__).parents[3] / "examples"


def as_timecode(symbols):
    return wwvb.WWVBTimecodeAM(tuple(wwvb.AmplitudeModulation("01M".index(each)) for each in symbols))


def test_what_the_example_adapter_finds(tmp_path):
    run = gridproof("run", f'exec:"{sys.executable}" wwvb_adapter.py', "-k", "wwvb.", out=tmp_path, cwd=EXAMPLES)
    assert run.ids("fail") == {f"wwvb.library.{topic}" for topic in ("am", "malformed", "six-minute")}
    assert run.ids("warn") == {"wwvb.receiver.leap-second", "wwvb.receiver.bit-errors"}
    assert len(run.ids("pass")) == 6
    assert run.result("wwvb.library.six-minute")["drawings"][0]["lanes"][1]["wrong"]


def test_the_package_cannot_read_the_59_second_minute_that_it_writes():
    """Section 4.4 removes second 59."""
    code = wwvb.WWVBMinute(2030, 181, 23, 59, ut1=400, ls=True).as_timecode_am()
    assert len(code.am) == 59
    with pytest.raises(IndexError):
        wwvb.WWVBMinute.from_timecode_am(code)


def test_the_package_takes_day_0_for_a_day_of_the_year_before():
    symbols = examples("wwvb")["table_10"]["am"]
    minute = wwvb.WWVBMinute.from_timecode_am(as_timecode(symbols[:22] + "0000000M0000" + symbols[34:]))
    assert minute.as_datetime_utc() == datetime(2011, 12, 31, 17, 30, tzinfo=UTC)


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
            assert "fail" in {each.weight for each in trial_of(case).compare(answer)}
            trial_of(case).draw(answer)


@pytest.mark.parametrize("code", ["wwvb", "irigb"])
def test_the_reference_receiver_reads_the_fuzzers_streams(code):
    inputs = inputs_for(frozenset({f"{code}.receive"}), None)[code]
    for number in range(150):
        question = inputs.question(step := inputs.mutated(1, number)[-1].step)
        assert [x for x in question.compare(OPS[question.op](question.request)) if x.weight != "omitted"] == [], step


@given(minutes(), pm_frames(), frames())
def test_the_strategies_give_legal_frames(minute, phase, frame):
    utc, symbols, _ = minute
    assert (decode_am(symbols)[0].utc, decode_am(symbols)[1]) == (utc, [])
    assert decode_pm(encode_pm(phase)) == (phase, [])
    assert irigb.decode(irigb.encode(frame)) == (frame, [])
