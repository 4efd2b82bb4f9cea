"""Turns the way in which a check ended into its result."""

from __future__ import annotations

import traceback
from collections.abc import Mapping

from gridproof.core.catalogue import Check
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.evidence import Evidence
from gridproof.core.record import Result, Verdict
from gridproof.core.text import command_line, printable
from gridproof.core.verdicts import Concluded
from gridproof.links.base import LinkClosed
from gridproof.targets.bench import Bench
from gridproof.targets.files import FileBench
from gridproof.targets.manifest import OWNED

_FIELDS = set(Result.model_fields)


class Doubted(Concluded):
    """The check found no fault, but something on the way keeps it from passing."""


def never_ran() -> Concluded:
    return Concluded("not-measured", "the run ended before this check did", needed=True)


def flag_words(flags: Mapping[str, str]) -> list[str]:
    words = [word for name, value in flags.items() if name != OWNED.name for word in (f"--{name}", value)]
    return [*words, f"--{OWNED.name}"] if OWNED.name in flags else words


def rerun_command(check: Check, bench: Bench, flags: Mapping[str, str]) -> str:
    verb = "check" if isinstance(bench, FileBench) else "run"
    return command_line(bench.rerun or ["gridproof", verb, bench.target, *flag_words(flags), "-k", check.id])


def result_of(
    check: Check, bench: Bench, ended: Concluded, rerun: str, evidence: Evidence | None = None, seconds: float = 0
) -> Result:
    evidence = evidence or Evidence()
    dissect = bench.dissect if ended.verdict in (Verdict.FAIL, Verdict.WARN) else None
    # All of it is checked already, and a set of names for each of a large run's results would be a third of its memory.
    return Result.model_construct(
        _FIELDS,
        id=check.id,
        device=bench.name,
        clause=bench.clause_of(check),
        expected=check.requirement,
        verdict=Verdict(ended.verdict),
        summary=printable(ended.summary),
        details=[printable(line) for line in [*ended.details, *evidence.details]],
        leaves_incomplete=ended.needed,
        blocked_by=ended.blocked_by,
        changes_data=evidence.changes_data is True,
        form_only=evidence.changes_data is False,
        symptoms=ended.symptoms,
        margins=evidence.margins,
        points=evidence.points,
        plots=evidence.plots,
        drawings=evidence.drawings,
        exchanges=evidence.exchanges(dissect, of_doubt=isinstance(ended, Doubted)),
        rerun=rerun,
        duration_s=round(seconds, 3),
    )


def conclusion(error: BaseException | None, bench: Bench, own_file: str) -> Concluded:
    """`error` is what the check raised, and `own_file` where it is written."""
    if error is None:
        summary, doubts = bench.evidence.summary or "as required", bench.evidence.doubts
        return Doubted("warn", f"{summary}; but {doubts[0]}") if doubts else Concluded("pass", summary)
    if isinstance(error, Concluded):
        return error
    if isinstance(error, DeviceLost):
        bench.lost = bench.lost or str(error)
        return Concluded("not-measured", bench.lost, needed=True)
    if isinstance(error, LinkClosed):
        return Concluded("not-measured", f"{error} during the check", needed=True)
    if isinstance(error, HarnessError | UsageError):
        return Concluded("error", str(error), needed=True)
    frames = traceback.extract_tb(error.__traceback__)
    # An assertion inside Gridproof or a library is our fault; only the check's own speak of the device.
    if isinstance(error, AssertionError) and frames[-1].filename == own_file:
        return failed_assertion(error)
    places = [f"{frame.name}, line {frame.lineno}: {frame.line}" for frame in frames[-4:]]
    return Concluded("error", f"the check itself failed: {type(error).__name__}: {error}", places, needed=True)


def failed_assertion(error: BaseException) -> Concluded:
    summary, *details = str(error).splitlines() or ["an assertion failed"]
    return Concluded("fail", summary, details)
