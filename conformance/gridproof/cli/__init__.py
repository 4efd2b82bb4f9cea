"""The `gridproof` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli import (
    check,
    diff,
    fuzz,
    generate_codes,
    generate_plans,
    init,
    list_checks,
    run,
    serve,
    vectors,
    watch,
)
from gridproof.core import interrupts
from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.core.version import VERSION
from gridproof.report.earlier import set_reports_aside

_generate = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Write signals to feed a device.")
_generate.command()(generate_codes.wwvb)
_generate.command()(generate_codes.irigb)
_generate.command()(generate_plans.plan)
_generate.command()(generate_plans.capture)

_WRITE_REPORTS = ("run", "demo", "check", "fuzz", "watch")
_ONLY_LOOK = {"--help", "-h", "--collect-only", "--co"}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run.demo)
app.command()(run.run)
app.command()(watch.watch)
app.command()(check.check)
app.command()(init.init)
app.command()(diff.baseline)
app.command()(diff.diff)
app.command()(fuzz.fuzz)
app.command()(fuzz.replay)
app.command()(vectors.vectors)
app.command()(check.convert)
app.add_typer(_generate, name="generate")
app.command()(serve.serve)
app.command("list")(list_checks.list_checks)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridproof {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Conformance tests for the power grid's data and time formats.

    Exit status: 0 conforms, 1 fails, 2 bad usage, 3 incomplete.
    """


def _set_earlier_reports_aside(arguments: list[str]) -> None:
    """Before the arguments are parsed, since a run with a mistake in them has failed to start too."""
    if arguments and arguments[0] in _WRITE_REPORTS and _ONLY_LOOK.isdisjoint(arguments):
        words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--out=") else [word])]
        folders = [value for flag, value in pairwise(words) if flag == "--out"]
        if folders:
            set_reports_aside(Path(folders[-1]))


def main() -> None:
    # The arrays here are small, and a pool of threads in each worker would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that never die, and the collector would walk them over and over.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with interrupts.caught():
            _set_earlier_reports_aside(sys.argv[1:])
            app(prog_name="gridproof")
    except UsageError as error:
        for line in str(error).splitlines():
            print(f"gridproof: {printable(line)}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("gridproof: out of memory; try a smaller file, or a machine with more", file=sys.stderr)
        sys.exit(3)
