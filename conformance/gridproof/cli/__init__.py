"""The `gridproof` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Callable, Mapping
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
from gridproof.cli.help_page import Command, Group
from gridproof.core import interrupts
from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.core.version import VERSION
from gridproof.report.earlier import set_reports_aside

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": run.demo,
    "run": run.run,
    "watch": watch.watch,
    "check": check.check,
    "init": init.init,
    "baseline": diff.baseline,
    "diff": diff.diff,
    "fuzz": fuzz.fuzz,
    "replay": fuzz.replay,
    "vectors": vectors.vectors,
    "convert": check.convert,
    "serve": serve.serve,
    "list": list_checks.list_checks,
    "explain": list_checks.explain,
}
_WRITE_REPORTS = ("run", "demo", "check", "fuzz", "watch")
_ONLY_LOOK = {"--help", "-h", "--collect-only", "--co"}


def _generate() -> None:
    """Write signals to feed a device.

    Examples:
      gridproof generate irigb clock.wav
      gridproof generate plan -h
    """


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridproof {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Conformance tests for the power grid's data and time formats.

    Exit status: 0 conforms, 1 fails, 2 bad usage, 3 incomplete.

    Examples:
      gridproof demo
      gridproof run tcp://127.0.0.1:4712 --idcode 7734
      gridproof check substation.pcap fault.cfg
      gridproof explain c37118.frame.crc
      gridproof run -h
    """


def _app_with(commands: Mapping[str, Callable[..., None]]) -> typer.Typer:
    made = typer.Typer(
        cls=Group,
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in commands.items():
        made.command(name, cls=Command)(command)
    return made


app = _app_with(_COMMANDS)
_generators = typer.Typer(cls=Group, callback=_generate, no_args_is_help=True, rich_markup_mode=None)
for _generator in (generate_codes.wwvb, generate_codes.irigb, generate_plans.plan, generate_plans.capture):
    _generators.command(cls=Command)(_generator)
app.add_typer(_generators, name="generate")


def _app_for(arguments: list[str]) -> typer.Typer:
    """Typer builds every command that it is given, so it is given only the one that is asked for."""
    name = arguments[0] if arguments else ""
    if name in _COMMANDS:
        return _app_with({name: _COMMANDS[name]})
    if name in ("-h", "--help"):
        return _app_with({name: _description_of(each) for name, each in {**_COMMANDS, "generate": _generate}.items()})
    return app


def _description_of(command: Callable[..., None]) -> Callable[[], None]:
    """A command with no flags to build, for the list in the first help page."""

    def described() -> None: ...

    described.__doc__ = command.__doc__
    return described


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
            _app_for(sys.argv[1:])(prog_name="gridproof")
    except UsageError as error:
        for line in str(error).splitlines():
            print(f"gridproof: {printable(line)}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("gridproof: out of memory; try a smaller file, or a machine with more", file=sys.stderr)
        sys.exit(3)
