"""`gridproof run` and `gridproof demo`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import (
    CollectOnly,
    ExitFirst,
    Keywords,
    KnownFailures,
    LastFailed,
    Markers,
    Out,
    Quiet,
    Verbose,
    given,
    with_profile_flags,
)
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
    quiet: Quiet = False,
    verbose: Verbose = False,
    exit_first: ExitFirst = False,
    collect_only: CollectOnly = False,
    last_failed: LastFailed = False,
    count: _Count = 0,
    tx: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="A worker, as for pytest-xdist: ssh=HOST//python=PATH//id=NAME."),
    ] = None,
    **flags: str | None,
) -> None:
    """Test live devices and libraries, and write the reports.

    Examples:
      gridproof run tcp://127.0.0.1:4712 --idcode 7734
      gridproof run pmu.toml --class P --out reports/pmu
      gridproof run iec104://127.0.0.1:2404 --common-address 47
      gridproof run "exec:python adapter.py" -k crc
      gridproof run "emulator://pmu?fault=any-idcode" -x
    """
    from gridproof.cli.settings import Settings
    from gridproof.cli.suite import Workers, run_suite

    settings = Settings(out, keywords, markers, baseline, quiet, verbose, exit_first, collect_only, last_failed)
    raise typer.Exit(run_suite(targets, given(flags), settings, Workers(count, tx or ())))


def demo(
    out: Out = None,
    keywords: Keywords = "",
    markers: Markers = "",
    quiet: Quiet = False,
    verbose: Verbose = False,
    exit_first: ExitFirst = False,
    collect_only: CollectOnly = False,
    count: _Count = _DEMO_WORKERS,
) -> None:
    """Test the built-in emulators. Needs no hardware.

    Examples:
      gridproof demo
      gridproof demo -k comtrade -v
    """
    from gridproof.cli.settings import Settings
    from gridproof.cli.suite import Workers, run_suite

    targets = [target for kind in REGISTRY.kinds.values() for target in kind.emulator.demo]
    settings = Settings(out or Path("reports/demo"), keywords, markers, None, quiet, verbose, exit_first, collect_only)
    raise typer.Exit(run_suite(targets, {}, settings, Workers(count)))
