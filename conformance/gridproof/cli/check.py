"""`gridproof check` and `gridproof convert`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import (
    CollectOnly,
    ExitFirst,
    Keywords,
    KnownFailures,
    LastFailed,
    Out,
    Quiet,
    Verbose,
    given,
    with_flags,
)
from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.registry import REGISTRY


class FailOn(StrEnum):
    ANY = "any"
    DATA = "data"


@with_flags(REGISTRY.check_flags.values())
def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Captures, records or recordings.")],
    out: Out = None,
    keywords: Keywords = "",
    baseline: KnownFailures = None,
    fail_on: Annotated[
        FailOn,
        typer.Option(
            metavar="any|data",
            help="With data, a COMTRADE record's faults of form do not set the exit status.",
            rich_help_panel="COMTRADE",
        ),
    ] = FailOn.ANY,
    quiet: Quiet = False,
    verbose: Verbose = False,
    exit_first: ExitFirst = False,
    collect_only: CollectOnly = False,
    last_failed: LastFailed = False,
    **flags: str | None,
) -> None:
    """Check files, and write the same reports as a run.

    Examples:
      gridproof check substation.pcap
      gridproof check records/ --fail-on data
      gridproof check clock.wav --zone Europe/Berlin
    """
    from gridproof.cli.file_suite import check_files
    from gridproof.cli.settings import Settings

    settings = Settings(out, keywords, "", baseline, quiet, verbose, exit_first, collect_only, last_failed)
    raise typer.Exit(check_files(files, given(flags), settings, excuse_form=fail_on is FailOn.DATA))


@with_flags(REGISTRY.convert_flags.values())
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A capture, a record or a recording.")],
    destination: Annotated[Path, typer.Argument(metavar="OUT", help="Its extension picks the format.")],
    **flags: str | None,
) -> None:
    """Write a file's content in another format.

    Examples:
      gridproof convert fault.cfg fault.csv
      gridproof convert fault.cfg fault.cff --revision 2013
      gridproof convert substation.pcap phasors.csv
    """
    from gridproof.targets.files import format_of, reader_of

    options = given(flags)
    found = format_of(REGISTRY, source, options)
    if unused := sorted(options.keys() - {"format", *(flag.name for flag in found.convert_flags)}):
        raise UsageError(f"--{unused[0]} does not apply to {found.name} files, and {source} is one; leave it out")
    if destination.exists() and destination.samefile(source):
        raise UsageError(f"{destination} is the input; name another file")
    for line in reader_of(found).convert(source, destination, options):
        print(printable(line))
