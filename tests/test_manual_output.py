"""Runs the `console` blocks of the manual, and holds the output that they show to what is printed.

In a block, `$` starts a command. `...` alone on a line stands for any lines, and within a line for any text.
A `toml` block that starts with a comment such as `# pmu.toml` is saved under that name.
"""

import re
import shlex

import pytest

from support.cli import gridproof
from support.project import ROOT

PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if "```console" in page.read_text("utf-8")]
BLOCK = re.compile(r"^```(console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.toml)\n")
VERDICT_STATUSES = {"Verdict: CONFORMS": 0, "Verdict: FAILS": 1, "Verdict: INCOMPLETE": 3}


def pattern_of(shown):
    pattern = ""
    for line in shown.splitlines():
        if line == "...":
            pattern += r"(?:.*\n)*?"
        else:
            pattern += ".*".join(map(re.escape, line.split("..."))) + r"\n"
    return pattern


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("a 1\nb 2\nc 3", True),
        ("...\nb ...\n...", True),
        ("a 1\nc 3", False),
        ("...\nb 3\n...", False),
        ("a ...", False),
    ],
)
def test_only_what_is_marked_may_be_left_out(shown, matches):
    assert bool(re.fullmatch(pattern_of(shown), "a 1\nb 2\nc 3\n")) == matches


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_output_shown_in(page, tmp_path):
    for kind, block in BLOCK.findall(page.read_text("utf-8")):
        if kind == "console":
            check_command(block, tmp_path)
        elif name := FILE_NAME.match(block):
            (tmp_path / name[1]).write_text(block, "utf-8")


def check_command(block, folder):
    command, _, shown = block.partition("\n")
    run = gridproof(*shlex.split(command.removeprefix("$ gridproof ")), cwd=folder)
    # A slow host prints lines of progress, which no page shows.
    printed = re.sub(r"(?m)^\[\d+/\d+\] .*\n", "", run.stdout + run.stderr)
    assert re.fullmatch(pattern_of(shown), printed), f"{command}\n{printed}"
    for verdict, status in VERDICT_STATUSES.items():
        if verdict in shown:
            assert run.status == status, command
