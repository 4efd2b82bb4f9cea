"""Options that several subcommands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from gridproof.kinds import FLAGS

_Command = TypeVar("_Command", bound=Callable[..., None])

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the output goes (default: under reports/).")]
Keywords = Annotated[str, typer.Option("-k", metavar="EXPR", help="Only the checks whose ids match, as in pytest.")]
Markers = Annotated[
    str, typer.Option("-m", metavar="EXPR", help="Only these stages: protocol, accuracy, scenario, passive.")
]


def with_profile_flags(*names: str) -> Callable[[_Command], _Command]:
    """Give a command an option for each of these flags, or for all. They reach it as `**flags`."""

    def add(command: _Command) -> _Command:
        own = inspect.signature(command, eval_str=True).parameters.values()
        added = [
            inspect.Parameter(
                name.replace("-", "_"),
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[str | None, typer.Option(f"--{name}", metavar="VALUE", help=FLAGS[name].help)],
            )
            for name in names or FLAGS
        ]
        parameters = [*(each for each in own if each.kind is not each.VAR_KEYWORD), *added]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


def given(flags: dict[str, str | None]) -> dict[str, str]:
    return {name.replace("_", "-"): value for name, value in flags.items() if value is not None}
