"""How the user wants a run made and shown."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.keywords import Keywords
from gridproof.core.record import Verdict
from gridproof.core.text import printable
from gridproof.report.earlier import last_report_in
from gridproof.report.files import read_report
from gridproof.report.terminal import Verbosity


@dataclass(frozen=True)
class Settings:
    out: Path | None = None
    keywords: str = ""
    markers: str = ""
    baseline: Path | None = None
    quiet: bool = False
    verbose: bool = False
    exit_first: bool = False
    collect_only: bool = False
    last_failed: bool = False

    @property
    def verbosity(self) -> Verbosity:
        """As in pytest, the two flags cancel."""
        return Verbosity(self.verbose - self.quiet)

    def selection(self) -> Keywords:
        """That of -k and --last-failed together."""
        given = Keywords(self.keywords)
        if not self.last_failed or not (failed := self._failed_before()):
            return given
        parts = [" or ".join(failed), self.keywords.strip()]
        return Keywords(" and ".join(f"({part})" for part in parts if part))

    def _failed_before(self) -> list[str]:
        folders = [self.out] if self.out else sorted(Path("reports").glob("run-*"), reverse=True)
        path = next(filter(None, map(last_report_in, folders)), None)
        if path is None:
            raise UsageError(f"--last-failed: {self.out or 'reports'} holds no report; give the --out of that run")
        failed = {each.id for each in read_report(path).results if each.verdict in (Verdict.FAIL, Verdict.ERROR)}
        if not failed:
            print(printable(f"gridproof: nothing failed in {path.parent}, so all checks run"), file=sys.stderr)
        return sorted(failed)
