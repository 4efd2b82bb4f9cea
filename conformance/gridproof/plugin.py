"""The pytest entry point. Every project with Gridproof installed loads it, so it only adds options."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from gridproof.core.catalogue import check_of
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.report.earlier import set_reports_aside

_SWITCH = {"action": "store_const", "const": "yes"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "device": {"action": "append", "metavar": "TARGET", "help": "A profile or URL to test. May be repeated."},
    "file": {"action": "append", "metavar": "FILE", "help": "A file to check. May be repeated."},
    "out": {"metavar": "DIR", "help": "Where the reports go."},
    "baseline": {"metavar": "FILE", "help": "Known failures; the exit status then shows only change."},
    **{
        flag.name: {"help": flag.help, **(_SWITCH if flag.switch else {"metavar": flag.value})}
        for flag in (REGISTRY.check_flags | REGISTRY.profile_flags).values()
    },
}


def _add_options(parser: pytest.Parser, prefix: str) -> None:
    group = parser.getgroup("gridproof")
    for name, settings in _OPTIONS.items():
        with contextlib.suppress(ValueError):
            if f"--{prefix}{name}" not in parser.optparser._option_string_actions:
                group.addoption(f"--{prefix}{name}", dest=f"gridproof_{name}", **settings)


def _has_subject(config: pytest.Config) -> bool:
    return bool(config.getoption("gridproof_device") or config.getoption("gridproof_file"))


def pytest_addoption(parser: pytest.Parser) -> None:
    _add_options(parser, "gridproof-")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None]:
    """The short names go in last, so that a project with a --device of its own keeps it."""
    yield
    _add_options(parser, "")
    if any(word.startswith(("--out", "--gridproof-out")) for word in args):
        _set_earlier_reports_aside(parser.parse_known_args(args))


def _set_earlier_reports_aside(options: argparse.Namespace) -> None:
    """Before pytest can refuse its arguments. A folder that cannot be written is reported when the run starts."""
    only_looks = options.collectonly or options.help
    if options.gridproof_out and (options.gridproof_device or options.gridproof_file) and not only_looks:
        with contextlib.suppress(UsageError):
            set_reports_aside(Path(options.gridproof_out))


def pytest_configure(config: pytest.Config) -> None:
    if _has_subject(config):
        from gridproof.runner.session import start

        start(config)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if not _has_subject(config):
        for item in items:
            if check_of(getattr(item, "function", None)):
                item.add_marker(pytest.mark.skip(reason="no device named; pass --device TARGET"))
