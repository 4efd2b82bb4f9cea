"""The help pages, and completion in a real shell."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from gridproof.cli import app
from support.cli import gridproof

ROOT_COMMAND = typer.main.get_command(app)


def paths_under(command, path=()):
    yield path
    for name, each in getattr(command, "commands", {}).items():
        yield from paths_under(each, (*path, name))


def help_of(*path):
    done = CliRunner().invoke(app, [*path, "-h"], prog_name="gridproof")
    assert done.exit_code == 0
    return done.output


every_command = pytest.mark.parametrize("path", list(paths_under(ROOT_COMMAND)), ids=" ".join)


@every_command
def test_a_page_shows_no_python_and_describes_everything(path):
    page = help_of(*path)
    assert not re.findall(r"[<>{}]|\[default|\[required|\b(?:None|True|False|VALUE)\b", page)
    command = ROOT_COMMAND
    for name in path:
        command = command.commands[name]
    for parameter in command.params:
        assert parameter.help, parameter.name
        assert all(name in page for name in parameter.opts if name.startswith("-"))


@every_command
def test_a_page_has_examples_that_parse(path):
    examples = help_of(*path).partition("\nExamples:\n")[2].partition("\n\n")[0].splitlines()
    assert any(line.startswith(" ".join(["  gridproof", *path])) for line in examples)
    for line in examples:
        command, words = ROOT_COMMAND, shlex.split(line)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        if words != ["-h"]:
            command.make_context("gridproof", words)


def test_flags_stand_under_their_format():
    sections = dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", help_of("run"), re.MULTILINE))
    headings = {"--idcode": "C37.118", "--common-address": "IEC 60870", "--zone": "WWVB and IRIG-B", "--out": "Options"}
    for flag, heading in headings.items():
        assert f"  {flag} " in sections[heading]


@pytest.mark.parametrize("arguments", [["-h"], ["check", "--help"]], ids=" ".join)
def test_the_quick_start_gives_the_same_page(arguments):
    assert gridproof(*arguments).stdout.split() == help_of(*arguments[:-1]).split()


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ex", "explain"),
        ("run --id", "--idcode"),
        ("explain c37118.command.other-i", "c37118.command.other-idcode-ignored"),
        ("check -k files.", "files.all-read"),
    ],
)
def test_bash_completes(typed, offered):
    script = f"""
        eval "$(gridproof --show-completion)"
        COMP_WORDS=(gridproof {typed}) COMP_CWORD={len(typed.split())}
        _gridproof_completion gridproof
        echo "${{COMPREPLY[@]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], capture_output=True, text=True, check=True, env=os.environ | {"PATH": path}
    )
    assert done.stdout.split() == [offered], done.stderr


def test_only_commands_follow_their_heading():
    listed = gridproof("generate", "--help").stdout.partition("Commands:")[2]
    assert re.findall(r"(?m)^ {0,2}(\S+)", listed) == ["wwvb", "irigb", "plan", "capture"]
