"""`gridproof watch`, against a PMU that shares no code with it."""

import contextlib
import os
import pty
import re
import signal
import subprocess

import pytest

from gridproof.formats.c37118.watch.words import stat_in_words
from support.cli import GRIDPROOF, Run, background, gridproof, served
from support.mock_server import closed_port, tcp_server
from support.streaming_pmu import StreamingPmu, dialling

DATA_OFF, DATA_ON = 1, 2


def watched(pmu, out, *flags, seconds=3):
    with tcp_server(pmu.serve) as port:
        return gridproof("watch", f"tcp://127.0.0.1:{port}", "--seconds", seconds, *flags, out=out)


def conclusions(run):
    return run.report["devices"][0]["conclusions"]


def test_a_sound_pmu_is_shown_recorded_and_left_with_its_data_off(tmp_path):
    pmu = StreamingPmu()
    run = watched(pmu, tmp_path, "--record", tmp_path / "all.pcapng")
    assert (run.status, run.ids("fail", "warn", "error")) == (0, set())
    assert {"c37118.time.no-gaps", "c37118.config.cfg2-within-cfg1"} <= run.ids("pass")
    assert (
        "BAY 0 (1): 60.0000 Hz, ROCOF +0.000 Hz/s; valid, in sync; V0 7200 V at +0.00 deg; V1 7200 V at -120"
        in run.stdout
    )
    assert 20 < float(re.findall(r"([\d.]+) frames/s measured, delay", run.stdout)[-1]) < 45
    assert "\x1b" not in run.stdout
    assert (pmu.heard.count(DATA_ON), pmu.heard[-1]) == (1, DATA_OFF)
    assert run.report["duration_s"] >= 3
    assert "c37118.time.no-gaps" in gridproof("check", tmp_path / "all.pcapng", out=tmp_path / "again").ids("pass")


def test_listening_sends_nothing_and_takes_the_streams_idcode(tmp_path):
    pmu = StreamingPmu(idcode=77, unasked=True, before_frame=lambda _, due: "skip" if due == 20 else None)
    run = watched(pmu, tmp_path, "--listen-only", seconds=2)
    assert (pmu.heard, run.status, run.ids("fail")) == ([], 1, {"c37118.time.no-gaps"})
    assert re.search(r"^[\d:]+ fail c37118.time.no-gaps: 2 periods", run.stdout, re.MULTILINE)
    assert re.fullmatch("gridproof watch .* --listen-only", run.result("c37118.time.no-gaps")["rerun"])


def test_a_wrong_idcode_is_no_verdict_on_the_device(tmp_path):
    run = watched(StreamingPmu(idcode=77, unasked=True), tmp_path, "--idcode", 5, seconds=1)
    assert (run.status, run.ids("pass", "fail")) == (3, set())
    assert "pass --idcode 77" in run.stdout


@pytest.mark.slow
def test_reconnections_and_changes_of_configuration_are_survived_and_counted(tmp_path):
    def script(pmu, due):
        pmu.stat = 0x0400 if 20 <= due < 50 else 0
        if due in (50, 90):
            pmu.phasors, pmu.cfgcnt = pmu.phasors + 1, pmu.cfgcnt + 1
        return "hang up" if due == 90 else None

    run = watched(StreamingPmu(before_frame=script), tmp_path, "--timeout", 1, seconds=6)
    assert (run.status, run.ids("fail"), run.ids("warn")) == (0, set(), {"c37118.time.no-gaps"})
    assert (conclusions(run)["Reconnections"], conclusions(run)["Changes of configuration"]) == ("1", "2")
    assert "V4 7200 V" in run.stdout


def test_a_change_with_no_notice_fails_and_is_survived(tmp_path):
    def script(pmu, due):
        if due == 20:
            pmu.phasors, pmu.cfgcnt = 4, 1

    run = watched(StreamingPmu(before_frame=script), tmp_path, "--timeout", 1)
    assert run.ids("fail") == {"c37118.data.matches-config"}
    assert "V3 7200 V" in run.stdout


def test_a_stream_that_stops_is_started_again_and_counted(tmp_path):
    def script(pmu, due):
        pmu.on = due != 20

    run = watched(StreamingPmu(before_frame=script), tmp_path, "--timeout", 0.7)
    assert (conclusions(run)["Silences"], run.ids("warn")) == ("1", {"c37118.time.no-gaps"})


def test_a_pmu_that_dials_in_and_then_leaves_for_good(tmp_path):
    pmu = StreamingPmu(unasked=True, before_frame=lambda _, due: None if due % 25 else "hang up")
    with dialling(pmu, calls=2) as url:
        run = gridproof("watch", url, "--seconds", 3.5, "--timeout", 0.7, out=tmp_path)
    assert (run.status, conclusions(run)["Reconnections"], DATA_OFF in pmu.heard) == (3, "1", False)
    assert "no data came in the last" in run.stdout


@pytest.mark.slow
@pytest.mark.parametrize("link", ["udp", "serial"])
def test_on_links_with_no_connection(link, tmp_path):
    with served("pmu", "--link", link) as emulator:
        run = gridproof("watch", emulator.url, "--seconds", 3, out=tmp_path)
    assert (run.status, run.ids("fail", "warn", "error")) == (0, set())
    assert "c37118.time.no-gaps" in run.ids("pass")


def test_nothing_heard_is_incomplete(tmp_path):
    with closed_port() as port:
        run = gridproof("watch", f"tcp://127.0.0.1:{port}", "--seconds", 0.3, out=tmp_path)
        mistakes = [gridproof("watch", f"tcp://127.0.0.1:{port}", flag) for flag in ("--seconds=0", "--record=a.toml")]
    assert (run.status, [each.status for each in mistakes]) == (3, [2, 2])
    assert "cannot connect" in run.report["incomplete_because"][0]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_a_report(ending, tmp_path):
    with (
        tcp_server(StreamingPmu().serve) as port,
        background([*GRIDPROOF, "watch", f"tcp://127.0.0.1:{port}", "--out", tmp_path]) as child,
    ):
        assert any("7200 V" in line for line in child.stdout)
        child.send_signal(ending)
        child.communicate(timeout=60)
    assert "c37118.frame.crc" in Run(child.returncode, "", "", tmp_path).ids("pass")


def test_on_a_terminal_names_stay_text_and_closing_it_keeps_the_report(tmp_path):
    ours, theirs = pty.openpty()
    pmu, shown = StreamingPmu(pmus=100, station=b"[red]\x1b]0;x\x07"), b""
    with tcp_server(pmu.serve) as port, contextlib.ExitStack() as ending:
        command = [*GRIDPROOF, "watch", f"tcp://127.0.0.1:{port}", "--seconds=30", "--out", tmp_path]
        child = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
        ending.callback(child.kill)
        os.close(theirs)
        while b"of 100; the page turns" not in shown:
            shown += os.read(ours, 65536)
        os.close(ours)
        child.send_signal(signal.SIGHUP)
        child.wait(60)
    assert rb"[red]\x1b]0;x\x07 1" in shown
    assert b"\x1b]0;" not in shown
    assert "c37118.frame.crc" in Run(child.returncode, "", "", tmp_path).ids("pass")


@pytest.mark.parametrize(
    ("stat", "edition", "words"),
    [
        (0x8000, 2005, "invalid, in sync"),
        (0x8000, 2011, "test mode or absent data, in sync"),
        (0x20E0, 2011, "valid, out of sync, unlocked for 100 s, time error < 10 us"),
        (0x0C04, 2005, "valid, in sync, trigger (frequency high or low), configuration change"),
    ],
)
def test_stat_in_words(stat, edition, words):
    assert stat_in_words(stat, edition) == words
