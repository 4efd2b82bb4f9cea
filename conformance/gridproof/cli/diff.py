"""`gridproof baseline` and `gridproof diff`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gridproof.core.text import counted, printable

_REPORT = "A report.json, or the folder that holds it."


def baseline(
    report: Annotated[Path, typer.Argument(metavar="REPORT", help=_REPORT)],
    file: Annotated[
        Path, typer.Argument(metavar="[FILE]", help="The baseline to write. Notes in an earlier one are kept.")
    ] = Path("baseline.json"),
) -> None:
    """Write a report's failures as known, for run --baseline.

    Examples:
      gridproof baseline reports/pmu known.json
      gridproof run pmu.toml --baseline known.json
    """
    from gridproof.core.errors import UsageError
    from gridproof.report.baseline import baseline_of, load_baseline
    from gridproof.report.files import read_report
    from gridproof.targets.files import writing

    record = read_report(report)
    if not any(result.verdict in ("pass", "warn", "fail") for result in record.results):
        raise UsageError(f"{report}: nothing was judged in this run, so it shows no failure to be known")
    known = baseline_of(record, load_baseline(file) if file.exists() else None)
    with writing(file) as (path,):
        path.write_text(known.model_dump_json(indent=1) + "\n", encoding="utf-8")
    print(
        printable(
            f"{file}: {counted(len(known.known_failures), 'known failure')}. Next: add --baseline {file} to the run"
        )
    )


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help=_REPORT)],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The same, of a later run.")],
) -> None:
    """Compare two reports, margins included. Exit 1 if a verdict changed.

    Examples:
      gridproof diff reports/before reports/after
    """
    from gridproof.report.differences import differences
    from gridproof.report.files import read_report

    found = differences(read_report(old), read_report(new))
    for heading, lines in (("Verdicts", found.verdicts), ("Margins", found.margins)):
        print(
            f"{heading}:" if lines else f"{heading}: no change", *(f"  {printable(line)}" for line in lines), sep="\n"
        )
    raise typer.Exit(1 if found.verdicts else 0)
