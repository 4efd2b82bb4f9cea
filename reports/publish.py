"""Runs Gridproof against each peer in reports/peers/, confirms every failure, and writes the summaries."""

from __future__ import annotations

import argparse
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

from publishing.model import Peer, PublishError
from publishing.pages import index, summary
from publishing.running import ROOT, confirm, mismatches, run_gridproof
from pydantic import ValidationError

REPORTS = ROOT / "reports"


def load(path: Path) -> Peer:
    try:
        return Peer.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise PublishError(f"{path.name}: {error}") from None


def require_pinned(package: str, constraints: str) -> str:
    """The version of the package, which is both installed and pinned."""
    pins = dict(line.split("==") for line in constraints.splitlines() if "==" in line)
    try:
        installed = metadata.version(package)
    except metadata.PackageNotFoundError:
        installed = "no version"
    if installed != pins.get(package):
        raise PublishError(
            f"{package}: {installed} is installed, and constraints.txt pins {pins.get(package, 'none')}; "
            'run: pip install --constraint constraints.txt --editable ".[dev]"'
        )
    return installed


def pages_of(peers: list[Peer]) -> dict[str, str]:
    constraints = (ROOT / "constraints.txt").read_text(encoding="utf-8")
    versions = {peer.package: require_pinned(peer.package, constraints) for peer in peers}
    runs = [run for peer in peers for run in peer.runs]
    with ThreadPoolExecutor(2) as pool:
        results = dict(zip((run.title for run in runs), pool.map(run_gridproof, runs), strict=True))
    problems = [problem for run in runs for problem in mismatches(run, results[run.title])]
    problems += [problem for peer in peers for problem in confirm(peer)]
    if problems:
        raise PublishError("\n".join(["nothing was written, because:", *problems]))
    pages = {f"{peer.package}.md": summary(peer, versions[peer.package], results) for peer in peers}
    return pages | {"README.md": index(peers, versions, results)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=REPORTS, help="the folder to write to (default: reports/)")
    out = parser.parse_args().out
    try:
        pages = pages_of([load(path) for path in sorted((REPORTS / "peers").glob("*.toml"))])
        out.mkdir(parents=True, exist_ok=True)
        for name, text in pages.items():
            (out / name).write_text(text, encoding="utf-8", newline="\n")
            print(f"wrote {out / name}")
    except (PublishError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
