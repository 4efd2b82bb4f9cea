"""Progress and the closing summary. All goes out as `Text`, so that nothing is read as markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO, cast

from rich.console import Console
from rich.text import Text

from gridproof.core.record import Overall, Report, Result, Verdict
from gridproof.core.text import printable
from gridproof.report import digest
from gridproof.report.files import HTML_NAME

_STYLES: dict[Verdict | Overall, str] = {
    Verdict.FAIL: "bold red",
    Verdict.ERROR: "bold magenta",
    Verdict.WARN: "yellow",
    Verdict.NOT_MEASURED: "cyan",
    Verdict.PASS: "green",
    Verdict.NOT_APPLICABLE: "dim",
    Overall.CONFORMS: "bold green",
    Overall.FAILS: "bold red",
    Overall.INCOMPLETE: "bold yellow",
}
_VERDICT_WIDTH = max(len(verdict) for verdict in Verdict)
_MOST_IDS = 8
_MOST_REASONS = 8


class _Output:
    """The reports are still wanted when the output is cut off, as by `head` or a terminal that has closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


class Terminal(Console):
    def __init__(self) -> None:
        super().__init__(file=cast("TextIO", _Output(sys.stdout)), highlight=False, soft_wrap=True)


def not_undone_lines(changes: Sequence[str]) -> list[str]:
    return [printable(f"NOT UNDONE: {change}") for change in changes]


def print_not_undone(console: Console, changes: Sequence[str]) -> None:
    """To be called last of all."""
    for line in not_undone_lines(changes):
        console.print(Text(line, "bold red"))


def print_result(console: Console, result: Result, done: int, total: int) -> None:
    line = Text.assemble(
        (f"[{done:>{len(str(total))}}/{total}] ", "dim"),
        (f"{result.verdict:<{_VERDICT_WIDTH}} ", _STYLES[result.verdict]),
        printable(result.id),
        (f"  {printable(result.device)}", "dim"),
    )
    console.print(line, soft_wrap=True)


def print_summary(console: Console, report: Report, out_dir: Path) -> None:
    report = digest.displayable(report)
    blocks = (
        _problem_lines(report),
        _not_measured_lines(report),
        _device_lines(report),
        _verdict_lines(report, out_dir),
    )
    for block in filter(None, blocks):
        console.print(Text("\n").join([Text(), *block]), soft_wrap=True)


def _problem_lines(report: Report) -> list[Text]:
    return [
        Text.assemble(
            (f"{result.verdict.upper():<6}", _STYLES[result.verdict]),
            (result.id, "bold"),
            f" on {result.device}" if len(report.devices) > 1 else "",
            f" ({result.clause}",
            "; changes the data" if result.changes_data else "",
            f"): {result.summary}",
        )
        for result in digest.problems(report.results)
    ]


def _not_measured_lines(report: Report) -> list[Text]:
    reasons = list(digest.not_measured_by_reason(report.results).items())
    lines = []
    for reason, results in reasons[:_MOST_REASONS]:
        devices = ", ".join(dict.fromkeys(result.device for result in results))
        heading = f"Not measured on {devices}: " if len(report.devices) > 1 else "Not measured: "
        lines.append(Text.assemble((heading, _STYLES[Verdict.NOT_MEASURED]), reason))
        ids = digest.distinct_ids(results)
        lines += [Text(f"  {each}") for each in ids[:_MOST_IDS]]
        if ids[_MOST_IDS:]:
            lines.append(Text(f"  and {len(ids) - _MOST_IDS} more, named in the report"))
    if others := sum(len(results) for _, results in reasons[_MOST_REASONS:]):
        lines.append(Text(f"Not measured for other reasons: {others} more, named in the report"))
    return lines


def _device_lines(report: Report) -> list[Text]:
    lines = []
    for device in report.devices:
        counts = digest.counts_line(report.results_of(device))
        if device.not_selected:
            counts += f", {len(device.not_selected)} not selected"
        kind = " (emulator)" if device.emulated else ""
        lines.append(Text.assemble((device.name, "bold"), f"{kind}: {counts}"))
        lines += [Text(f"  {name}: {value}") for name, value in device.conclusions.items()]
    return lines


def _verdict_lines(report: Report, out_dir: Path) -> list[Text]:
    verdict = Text.assemble("Verdict: ", ((report.headline or report.verdict).upper(), _STYLES[report.verdict]))
    if gaps := digest.gaps_line(report):
        verdict.append(f" ({gaps})")
    reasons = [Text(f"  Incomplete: {reason}") for reason in report.incomplete_because]
    return [verdict, *reasons, Text(f"Report: {printable(str(out_dir / HTML_NAME))}")]
