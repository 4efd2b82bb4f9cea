"""Options that several subcommands share."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from gridproof.cli.completion import check_ids
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.targets.manifest import Flag

_Command = TypeVar("_Command", bound=Callable[..., None])

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the output goes (default: under reports/).")]
Keywords = Annotated[
    str,
    typer.Option(
        "-k", metavar="EXPR", autocompletion=check_ids, help="Only the checks whose ids or devices match, as in pytest."
    ),
]
KnownFailures = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Known failures; the exit status then shows only change.")
]
Markers = Annotated[
    str, typer.Option("-m", metavar="EXPR", help="Only these stages: protocol, accuracy, scenario, passive.")
]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="Print only the failures and the verdict.")]
Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="Print a line for every check, and every problem.")]
ExitFirst = Annotated[bool, typer.Option("-x", "--exitfirst", help="Stop at the first failure.")]
CollectOnly = Annotated[
    bool, typer.Option("--collect-only", "--co", help="List the checks and the plan's length, and run nothing.")
]
LastFailed = Annotated[
    bool, typer.Option("--last-failed", "--lf", help="Only the checks that failed in --out, or in the last run.")
]


def with_profile_flags(*names: str) -> Callable[[_Command], _Command]:
    """The flags of these names, or all, that stand in for a profile's keys."""
    return with_flags(REGISTRY.profile_flags[name] for name in names or REGISTRY.profile_flags)


def with_flags(flags: Iterable[Flag]) -> Callable[[_Command], _Command]:
    """Give a command an option for each flag. They reach it as `**flags`."""

    def parameter(flag: Flag) -> inspect.Parameter:
        metavar = None if flag.switch else flag.value
        option = typer.Option(f"--{flag.name}", metavar=metavar, help=flag.help, rich_help_panel=flag.group)
        annotation = Annotated[bool, option] if flag.switch else Annotated[str | None, option]
        # The last underscore keeps --class from being a keyword.
        name, default = f"{flag.name.replace('-', '_')}_", False if flag.switch else None
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

    def add(command: _Command) -> _Command:
        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [*(each for each in own if each.kind is not each.VAR_KEYWORD), *map(parameter, flags)]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


def print_file(text: str) -> None:
    """In UTF-8, as `> file` should save it. On Windows, a redirected stream is in the local code page."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")


def given(flags: Mapping[str, str | bool | None]) -> dict[str, str]:
    named = {name[:-1].replace("_", "-"): value for name, value in flags.items()}
    # An unset variable in a CI script must not quietly drop a claim.
    if empty := next((name for name, value in named.items() if value == ""), None):
        raise UsageError(f"--{empty}: its value is empty; give one, or leave the flag out")
    return {name: "yes" if value is True else value for name, value in named.items() if value}
