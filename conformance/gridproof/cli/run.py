"""`gridproof run` and `gridproof demo`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import Keywords, KnownFailures, Markers, Out, given, with_profile_flags
from gridproof.registry import REGISTRY

_Count = Annotated[int, typer.Option("-n", metavar="N", min=0, max=256, help="Test up to N devices at once.")]
_DEMO_WORKERS = 3


@with_profile_flags()
def run(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="A TOML profile, or a URL: tcp://HOST:4712, udp://HOST:4713, serial:///dev/ttyUSB0?baud=115200, "
            "iec104://HOST:2404 or exec:COMMAND.",
        ),
    ],
    out: Out = None,
    keywords: Keywords = "",
    markers: Markers = "",
    baseline: KnownFailures = None,
    count: _Count = 0,
    tx: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="A worker, as for pytest-xdist: ssh=HOST//python=PATH//id=NAME."),
    ] = None,
    **flags: str | None,
) -> None:
    """Test live devices and libraries, and write the reports."""
    from gridproof.cli.suite import Workers, run_suite

    workers = Workers(count, tx or ())
    raise typer.Exit(
        run_suite(
            targets, [], given(flags), out=out, keywords=keywords, markers=markers, baseline=baseline, workers=workers
        )
    )


def demo(out: Out = None, keywords: Keywords = "", markers: Markers = "", count: _Count = _DEMO_WORKERS) -> None:
    """Test the built-in emulators. Needs no hardware."""
    from gridproof.cli.suite import Workers, run_suite

    targets, out = (
        [target for kind in REGISTRY.kinds.values() for target in kind.emulator.demo],
        out or Path("reports/demo"),
    )
    raise typer.Exit(run_suite(targets, [], {}, out=out, keywords=keywords, markers=markers, workers=Workers(count)))
