"""The page that -h prints: flags in groups, no Python types, and the examples at the end of a command's docstring."""

from __future__ import annotations

import inspect
from collections import defaultdict
from enum import Enum
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

EXAMPLES = "Examples:"
_GENERAL = "Options"
_FIRST = ("Arguments", _GENERAL)


# Click's context and formatter are `Any` here, since they have moved between releases of typer.
class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(each.metavar) for each in self.params if isinstance(each, TyperArgument))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter)


def _write_page(command: Command | Group, context: Any, formatter: Any) -> None:
    description, _, examples = (command.help or "").partition(EXAMPLES)
    command.format_usage(context, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(description.strip())
    for title, rows in _sections(command, context).items():
        with formatter.section(title):
            formatter.write_dl(rows)
    with formatter.section("Examples"):
        # Not wrapped, so that each can be copied.
        for line in inspect.cleandoc(examples).splitlines():
            formatter.write(f"  {line}\n")
    # Last, since scripts take all that follows this heading for the names of commands.
    if isinstance(command, Group):
        with formatter.section("Commands"):
            formatter.write_dl(
                [(name, (each.help or "").partition("\n")[0]) for name, each in command.commands.items()]
            )


def _sections(command: Command | Group, context: Any) -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for parameter in command.get_params(context):
        if isinstance(parameter, TyperArgument):
            sections["Arguments"].append((str(parameter.metavar), _described(parameter)))
        elif isinstance(parameter, TyperOption):
            sections[parameter.rich_help_panel or _GENERAL].append((_spelt(parameter), _described(parameter)))
    formats = sorted(sections.keys() - set(_FIRST))
    return {title: sections[title] for title in (*_FIRST, *formats) if title in sections}


def _spelt(option: TyperOption) -> str:
    names = ", ".join(sorted(option.opts, key=lambda name: name.startswith("--")))
    if option.is_flag:
        return " / ".join([names, *option.secondary_opts])
    return f"{names} {option.metavar or 'VALUE'}"


def _described(parameter: TyperArgument | TyperOption) -> str:
    default = parameter.default
    if isinstance(default, Enum):
        default = default.value
    if not default or not parameter.show_default:
        return parameter.help or ""
    return f"{parameter.help} Default: {'on' if default is True else default}."
