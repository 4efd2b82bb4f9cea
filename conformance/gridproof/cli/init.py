"""`gridproof init`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import given, print_file, with_profile_flags
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.text import printable
from gridproof.registry import REGISTRY


@with_profile_flags("idcode", "edition", "common-address", "timeout")
def init(
    target: Annotated[str, typer.Argument(metavar="TARGET", help="The URL of a PMU, an outstation or an adapter.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: print it. A folder gets profile.toml.")
    ] = None,
    **flags: str | None,
) -> None:
    """Write a profile template from what a live device says of itself.

    Examples:
      gridproof init tcp://127.0.0.1:4712 --idcode 7734 --out pmu.toml
      gridproof init iec104://127.0.0.1:2404 --common-address 47
    """
    from gridproof.targets.files import writing
    from gridproof.targets.profile import load_target
    from gridproof.targets.templates import profile_template

    path = out and (out if out.suffix.lower() == ".toml" else out / "profile.toml")
    if path and path.exists():
        raise UsageError(f"{path} exists already; name another file with --out")
    try:
        text = profile_template(load_target(REGISTRY, target, given(flags)))
    except DeviceLost as lost:
        print(printable(f"gridproof: {lost}"), file=sys.stderr)
        raise typer.Exit(3) from None
    if path is None:
        print_file(text)
        return
    with writing(path) as (unfinished,):
        unfinished.write_text(text, encoding="utf-8")
    print(printable(f"Wrote {path}. Read its comments, then: gridproof run {path}"))
