"""`gridproof run` and `gridproof demo`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import Keywords, Markers, Out, given, with_profile_flags
from gridproof.kinds import KINDS


@with_profile_flags()
def run(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="A TOML profile, or tcp://HOST:4712, udp://HOST:4713 or serial:///dev/ttyUSB0?baud=115200.",
        ),
    ],
    out: Out = None,
    keywords: Keywords = "",
    markers: Markers = "",
    **flags: str | None,
) -> None:
    """Test live devices, and write report.html, report.json and junit.xml."""
    from gridproof.cli.suite import run_suite

    raise typer.Exit(run_suite(targets, given(flags), out, keywords, markers))


def demo(out: Out = None, keywords: Keywords = "", markers: Markers = "") -> None:
    """Test the built-in emulators. Needs no hardware."""
    from gridproof.cli.suite import run_suite

    targets = [target for kind in KINDS.values() for target in kind.demo]
    raise typer.Exit(run_suite(targets, {}, out or Path("reports/demo"), keywords, markers))
