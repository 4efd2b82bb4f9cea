"""`gridproof list` and `gridproof explain`."""

from __future__ import annotations

from typing import Annotated

import typer

from gridproof.cli.completion import check_ids
from gridproof.cli.options import print_file
from gridproof.core.errors import UsageError


def list_checks(
    keywords: Annotated[
        str,
        typer.Option("-k", metavar="EXPR", autocompletion=check_ids, help="Only those that match, as for run."),
    ] = "",
    faults: Annotated[bool, typer.Option("--faults", help="List the faults that emulators can have.")] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the catalogue page of the manual.")] = False,
) -> None:
    """List the checks, with their clauses.

    Examples:
      gridproof list -k "crc and not library"
      gridproof list --faults -k pmu
    """
    from gridproof.checks import check_functions
    from gridproof.cli.catalogue_page import catalogue_page, planted_faults
    from gridproof.core.keywords import Keywords

    wanted = Keywords(keywords)
    if markdown:
        if keywords:
            raise UsageError("-k does not apply to --markdown, which prints the whole page; leave one out")
        print_file(catalogue_page())
        return
    if faults:
        planted = [(kind, fault.name, fault.caught_by, fault.description) for kind, fault in planted_faults(bugs=True)]
        rows = [row for row in planted if wanted.match(row[:3])]
    else:
        checks = [each.check for each in check_functions() if wanted.match(each.keywords(device=""))]
        rows = sorted((each.id, each.stage.marker, each.clause, each.requirement) for each in checks)
    if not rows:
        raise UsageError(f"-k {keywords!r} matches nothing; leave it out to see the whole list")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def explain(
    check_id: Annotated[
        str,
        typer.Argument(metavar="ID", autocompletion=check_ids, help="A check's id, or a part that only one id has."),
    ],
) -> None:
    """Show a check's clause, its method and the usual causes of failure.

    Examples:
      gridproof explain c37118.command.other-idcode-ignored
      gridproof explain bad-crc-dropped
    """
    from gridproof.cli.explanation import explanation, find_check

    print(explanation(find_check(check_id)))
