"""Windows' ways with commands and code pages, shown on any system."""

import os
import re
import sys
import tomllib

import pytest

from gridproof.core import programs, text
from gridproof.links.adapter import AdapterProcess, AdapterUnavailable
from gridproof.targets.actuators import CommandActuator, Unsupported, idle
from support.cli import gridproof

HELLO = """import json
print(json.dumps({"id": json.loads(input())["id"], "ok": {"name": "Zürich Δ", "version": "1", "ops": []}}))
"""


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(text, "ON_WINDOWS", True)


def program(path, source=HELLO):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!{sys.executable}\n{source}", encoding="utf-8")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'tool --dir="C:\Program Files\x" -v', ["tool", r"--dir=C:\Program Files\x", "-v"]),
        (r'"C:\Program Files\tool.exe"  \\host\share', [r"C:\Program Files\tool.exe", r"\\host\share"]),
        (r'tool "C:\a b\" "C:\c\"', ["tool", "C:\\a b\\", "C:\\c\\"]),
        (r'tool C:\"a b"\c ""', ["tool", r"C:\a b\c", ""]),
        (r"tool C:\O" + "'" + r'Brien #1 "say ""hi"""', ["tool", r"C:\O'Brien", "#1", 'say "hi"']),
    ],
)
def test_a_windows_command_is_split_only_outside_quotes(windows, line, words):
    assert programs.split_command(line) == words


def test_an_open_quote_is_refused(windows):
    with pytest.raises(ValueError, match="closing quotation"):
        programs.split_command('tool "C:\\a b')


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\bench\pmu.toml", r"C:\bench\pmu.toml"),
        ("emulator://pmu?link=udp&fault=x", '"emulator://pmu?link=udp&fault=x"'),
        ("C:\\a b\\", '"C:\\a b\\\\"'),
        ('exec:tool "a&b"', '"exec:tool ""a&b"""'),
        ("a%PATH%b", '"a"%"PATH"%"b"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_cmd(windows, word, quoted):
    assert text.command_line(["gridproof", word]) == f"gridproof {quoted}"


@pytest.mark.parametrize("special", "&|<>^(),; ")
def test_cmd_sees_no_special_character_outside_quotes(windows, special):
    line = text.command_line([f'a{special}"b{special}"{special}'])
    assert re.sub('"[^"]*"', "", line) == ""


@pytest.mark.parametrize(
    ("file", "named"), [("a.exe", "a.exe"), ("a.exe", "a"), ("bin/a.cmd", "bin/a"), ("a.bat", "./a")]
)
def test_windows_is_given_the_full_path_of_a_program_beside_its_profile(windows, tmp_path, file, named):
    path = program(tmp_path / file)
    (tmp_path / "a").write_text("the build for Linux")
    assert programs.located([named, "-v"], tmp_path) == [str(path), "-v"]


def test_an_adapter_beside_its_profile_starts_from_another_folder(tmp_path):
    program(tmp_path / "bench/adapter")
    (tmp_path / "bench/lib.toml").write_text('url = "exec:adapter"')
    run = gridproof("init", "bench/lib.toml", cwd=tmp_path)
    assert (run.status, run.stderr) == (0, "")


def test_a_plain_file_does_not_hide_a_program_on_the_path(tmp_path):
    (tmp_path / "sh").write_text("notes")
    assert programs.located(["sh"], tmp_path) == ["sh"]


def test_init_prints_utf_8_whatever_the_code_page(tmp_path):
    program(tmp_path / "prüf")
    run = gridproof("init", "exec:./prüf", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert tomllib.loads(run.stdout)["url"] == "exec:./prüf"
    assert "Zürich Δ" in run.stdout


@pytest.mark.parametrize(
    ("code_page", "written_in", "message"),
    [("cp1252", "cp1252", "Gerät fehlt"), ("cp1251", "cp1251", "нет порта"), ("cp1252", "utf-8", "Gerät Δ")],
)
def test_stderr_is_read_in_utf_8_or_the_local_code_page(monkeypatch, tmp_path, code_page, written_in, message):
    monkeypatch.setattr("locale.getencoding", lambda: code_page)
    command = [sys.executable, "-c", f"import os; os.write(2, {message.encode(written_in)!r} + b'\\r\\n'); exit(77)"]
    with pytest.raises(AdapterUnavailable, match=f"its stderr ends: {message}$"):
        AdapterProcess(command, tmp_path, 10).ensure_started()
    with pytest.raises(Unsupported, match=f"^{message}$"):
        CommandActuator("control.command", command, tmp_path, 10)({"action": "trigger"}, idle)


def test_utf_8_that_is_cut_inside_a_character_is_still_utf_8(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    assert programs.output_text(programs.tail("äöü".encode(), 5)) == "öü"
