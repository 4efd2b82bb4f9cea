"""`gridproof vectors`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gridproof.core.errors import UsageError
from gridproof.core.text import printable

_ZIP_NAME = "gridproof-vectors.zip"


def vectors(
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Fixes the random cases.")] = 0,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A folder, or a name ending in .zip.")] = Path(
        "reports/vectors"
    ),
    random: Annotated[int, typer.Option(min=0, metavar="N", help="Random cases for each format.")] = 100,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="NAME", help="Only this format. May be repeated.")
    ] = None,
    editions: Annotated[
        list[str] | None, typer.Option("--edition", metavar="YEAR", help="Only this edition. May be repeated.")
    ] = None,
    zipped: Annotated[bool, typer.Option("--zip", help=f"Write DIR/{_ZIP_NAME}.")] = False,
    verify: Annotated[Path | None, typer.Option(metavar="PACK", help="Only check a pack against its manifest.")] = None,
) -> None:
    """Write a pack of test cases that is usable with no Python.

    Examples:
      gridproof vectors --format c37118 --zip
      gridproof vectors --verify reports/vectors
    """
    from gridproof_vectors.pack import storage
    from gridproof_vectors.pack.contents import Selection, pack_files
    from gridproof_vectors.pack.schema import PackError

    pack = verify or (out / _ZIP_NAME if zipped and out.suffix != ".zip" else out)
    try:
        if verify is None:
            selection = Selection(seed, random, formats or (), editions or ())
            selection.chosen()  # A wrong name must not cost the user an earlier pack.
            write = storage.write_zip if pack.suffix == ".zip" else storage.write_folder
            write(pack, pack_files(selection))
        manifest, problems = storage.verify(pack)
    except PackError as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        raise UsageError(f"{error.filename or pack}: {error.strerror}") from None
    for problem in problems:
        print(printable(problem))
    counts = ", ".join(f"{count} {name}" for name, count in manifest.cases.items())
    state = f"differs from its manifest in {len(problems)} files" if problems else "matches its manifest"
    print(printable(f"{pack}: {counts} cases, seed {manifest.seed}; {state}"))
    raise typer.Exit(1 if problems else 0)
