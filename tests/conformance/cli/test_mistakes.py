"""Slips on the command line. None may end as a verdict on less than was asked for."""

import shutil
import subprocess

import pytest

from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof_reference.c37118 import HeaderFrame, encode
from support.cli import GRIDPROOF, gridproof

QUICK = ["emulator://pmu", "-k", "send-cfg2"]
SOUND_LOG = encode(Settings().cfg2) * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", *QUICK, "--level", ""], "--level: its value is empty"),
        (["run", "emulator://outstation", "--level", 1], "--level does not apply to this kind of device"),
        (["run", "log.bin"], "use `gridproof check`"),
        (["check", "tcp://127.0.0.1:4712"], "use `gridproof run`"),
        (["convert", "log.bin", "log.csv", "--encoding", "cp1251"], "--encoding does not apply to capture files"),
        (["run", *QUICK, "--out", "log.bin"], "--out log.bin: it is a file"),
        (["run", *QUICK, "--out", "blocked"], "report.json"),
        (["run", "emulator://pmu", "-k", "crc and", "--out", "."], "crc and"),
        (["replay", "blocked"], "a folder; name the"),
    ],
)
def test_bad_usage_is_exit_2_with_the_cause(arguments, message, tmp_path):
    (tmp_path / "log.bin").write_bytes(SOUND_LOG)
    (tmp_path / "blocked/report.json").mkdir(parents=True)
    run = gridproof(*arguments, cwd=tmp_path)
    assert (run.status, message in run.stderr) == (2, True), run.stderr
    assert not (tmp_path / "report.json").exists()


def test_a_device_that_k_drops_by_its_name_leaves_the_run_incomplete(tmp_path):
    (tmp_path / "lab.toml").write_text('url = "emulator://pmu?fault=any-idcode"\nname = "clock-lab"')
    run = gridproof("run", "emulator://pmu", tmp_path / "lab.toml", "-k", "other-idcode and not clock", out=tmp_path)
    assert (run.status, "clock-lab: -k matches its name" in run.stdout) == (3, True)


def test_a_folder_is_checked_in_every_format_and_files_are_named_by_path(tmp_path):
    folder, header = tmp_path / "site", encode(HeaderFrame(idcode=1, text="x"))
    for name, log in (("a", SOUND_LOG), ("b", SOUND_LOG + header[:-1] + bytes([header[-1] ^ 1]) + SOUND_LOG)):
        (folder / name).mkdir(parents=True)
        (folder / name / "log.bin").write_bytes(log)
    gridproof("generate", "irigb", folder / "clock.txt", "--seconds", 3)
    shutil.copy(__file__, folder / "notes.txt")
    run = gridproof("check", "site", "-k", "frame.crc or irigb", cwd=tmp_path, out=tmp_path / "out")
    names = [device["name"] for device in run.report["devices"]]
    assert names == ["site/a/log.bin: IDCODE 1", "site/b/log.bin: IDCODE 1", "clock.txt", "site: other files"]
    assert (run.status, run.result("c37118.frame.crc", names[1])["verdict"]) == (1, "fail")
    assert "skipped 1 file: notes.txt" in run.stderr


def test_a_cut_off_recording_gives_its_results_and_is_incomplete(tmp_path):
    wav = tmp_path / "clock.wav"
    gridproof("generate", "irigb", wav, "--seconds", 8, "--rate", 8000)
    wav.write_bytes(wav.read_bytes()[:80_000])
    run = gridproof("check", wav, out=tmp_path)
    assert (run.status, bool(run.ids("pass"))) == (3, True)
    assert "clock.wav is cut short" in run.report["incomplete_because"][0]


def test_output_that_nobody_reads_costs_no_report(tmp_path):
    command = [*GRIDPROOF, "run", *QUICK, "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)
    assert (tmp_path / "report.html").exists()
