"""The Markdown. It holds nothing that differs between runs."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

from gridproof.core.record import Result, Verdict, count_verdicts
from publishing.model import Failure, Peer, Run

Results = dict[str, list[Result]]
"""By the title of the run."""

_COUNTED = (Verdict.PASS, Verdict.FAIL, Verdict.WARN, Verdict.NOT_MEASURED)
_INDEX = """\
# Published results

What Gridproof finds in open-source packages, at the versions pinned in constraints.txt. The figures count checks: one
fault can fail several, and one check can show several faults. Checks that do not apply are left out.

| Package | Part | Pass | Fail | Warn | Not measured |
| --- | --- | --- | --- | --- | --- |
{rows}

Each failure comes with its clause, and with a few lines that show it by calling the package with no adapter and no
Gridproof. A warning is not a failure. The authors of the packages have not reviewed these pages.

[sample/](sample/) holds a report on the emulated PMU with its `fixed-filter` fault, and a picture of it.

`python reports/publish.py` writes them, on Linux or macOS with the `dev` extra, from the files in [peers/](peers/). It
writes nothing if a version is not the pinned one, a failure has no confirmation, a confirmation has no failure or no
longer shows its fault, or the warnings are not those listed.
"""


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text.strip()}\n```"


def _failure(failure: Failure) -> Iterator[str]:
    yield f"### {failure.title}"
    yield f"{failure.clause}: {failure.rule} Fails {' and '.join(f'`{check}`' for check in failure.checks)}."
    yield _fenced(failure.code, "python")
    yield _fenced(f"Due:     {failure.due}\nPrinted: {failure.prints}", "text")


def _run(run: Run, results: list[Result]) -> Iterator[str]:
    by_id, counts = {each.id: each for each in results}, count_verdicts(results)
    server = f"python {run.server}{' PORT' * ('PORT' in run.arguments[0])} &\n" if run.server else ""
    yield f"## {run.title}"
    yield _fenced(f"{server}gridproof run {shlex.join(run.arguments)}", "sh")
    tally = ", ".join(f"{counts.get(verdict, 0)} {verdict.replace('-', ' ')}" for verdict in _COUNTED)
    yield f"Checks: {tally}. {run.note.strip()}".strip()
    rows = [(check, "Warns", words) for check, words in run.warnings.items()]
    rows += [(check, "Passes", by_id[check].summary) for check in run.quoted]
    if rows:
        lines = (f"| `{check}` | {by_id[check].clause} | {verdict}: {words} |" for check, verdict, words in rows)
        yield "\n".join(["| Check | Clause | Result |", "| --- | --- | --- |", *lines])
    for failure in run.failures:
        yield from _failure(failure)


def summary(peer: Peer, version: str, results: Results) -> str:
    blocks = [f"# `{peer.package}` {version}", "Written by `python reports/publish.py`; see the [index](README.md)."]
    blocks += [block for run in peer.runs for block in _run(run, results[run.title])]
    if peer.preamble:
        blocks[1] += " To see a failure, run its code after the [preamble](#preamble)."
        blocks += ["## Preamble", _fenced(peer.preamble, "python")]
    return "\n\n".join(blocks) + "\n"


def index(peers: list[Peer], versions: dict[str, str], results: Results) -> str:
    def row(package: str, run: Run) -> str:
        counts = count_verdicts(results[run.title])
        figures = " | ".join(str(counts.get(verdict, 0)) for verdict in _COUNTED)
        return f"| [`{package}` {versions[package]}]({package}.md) | {run.title} | {figures} |"

    return _INDEX.format(rows="\n".join(row(peer.package, run) for peer in peers for run in peer.runs))
