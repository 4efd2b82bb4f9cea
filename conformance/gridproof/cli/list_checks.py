"""`gridproof list`."""

from __future__ import annotations

from typing import Annotated

import typer


def list_checks(
    faults: Annotated[bool, typer.Option("--faults", help="List the faults that emulators can have.")] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the catalogue page of the manual.")] = False,
) -> None:
    """List the checks, with their clauses."""
    from gridproof.checks import packaged_checks
    from gridproof.cli.catalogue_page import catalogue_page, planted_faults

    if markdown:
        print(catalogue_page(), end="")
        return
    if faults:
        rows = [(kind, fault.name, fault.caught_by, fault.description) for kind, fault in planted_faults(bugs=True)]
    else:
        rows = [(each.id, each.stage.marker, each.clause, each.requirement) for each in packaged_checks()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
