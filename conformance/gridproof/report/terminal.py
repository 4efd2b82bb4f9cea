"""Progress and the closing summary. All goes out as `Text`, so that nothing is read as markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, TextIO, cast

from rich.console import Console
from rich.text import Text

from gridproof.core.record import Overall, Report, Result, Verdict
from gridproof.core.text import counted, printable
from gridproof.report import digest
from gridproof.report.digest import Section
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
_MOST_LINES = 40
_MOST_DEVICES = 24
_MOST_REASONS = 8


class Verbosity(IntEnum):
    QUIET = -1
    NORMAL = 0
    VERBOSE = 1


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


def print_summary(console: Console, report: Report, out_dir: Path, verbosity: Verbosity = Verbosity.NORMAL) -> None:
    sections = digest.sections(report)
    blocks = [_cause_lines(sections), _problem_lines(sections, verbosity)]
    if verbosity > Verbosity.QUIET:
        blocks += [_not_measured_lines(report, verbosity), _device_lines(sections, verbosity)]
    for block in filter(None, [*blocks, _verdict_lines(report, sections, out_dir)]):
        console.print(Text("\n").join([Text(), *block]), soft_wrap=True)


def _line(*parts: str | tuple[str, str]) -> Text:
    """Each part is text, or text with its style."""
    return Text.assemble(*(printable(p) if isinstance(p, str) else (printable(p[0]), p[1]) for p in parts))


def _on(section: Section, sections: list[Section]) -> str:
    return f" on {section.short_name}" if len(sections) > 1 else ""


def _cause_lines(sections: list[Section]) -> list[Text]:
    lines = []
    for section in sections:
        for cause in section.device.causes:
            lines.append(_line((f"Likely cause{_on(section, sections)}: ", "bold"), f"{cause.summary}. {cause.advice}"))
            lines.append(_line(f"  Explains {', '.join(cause.explains)}"))
    return lines


def _problem_lines(sections: list[Section], verbosity: Verbosity) -> list[Text]:
    found = [(section, result) for section in sections for result in section.problems]
    if verbosity is Verbosity.QUIET:
        found = [(section, result) for section, result in found if result.verdict is not Verdict.WARN]
    most = None if verbosity is Verbosity.VERBOSE else _MOST_LINES
    # If some must be left out, the worst are kept.
    kept = {id(result) for result in digest.problems([result for _, result in found])[:most]}
    lines, heading = [], None
    for section, result in found:
        if id(result) not in kept:
            continue
        if len(sections) > 1 and section is not heading:
            lines.append(_line(((heading := section).short_name, "bold underline")))
        kind = "; changes the data" if result.changes_data else ""
        verdict = (f"{result.verdict.upper():<6}", _STYLES[result.verdict])
        lines.append(_line(verdict, (result.id, "bold"), f" ({result.clause}{kind}): {result.summary}"))
    if others := [result for _, result in found if id(result) not in kept]:
        lines.append(_line(f"and {len(others)} more ({digest.counts_line(others)}); -v prints them all"))
    return lines


def _not_measured_lines(report: Report, verbosity: Verbosity) -> list[Text]:
    """A reason that leaves the run incomplete is given with the verdict."""
    verbose = verbosity is Verbosity.VERBOSE
    told = [result for result in report.results if verbose or not result.leaves_incomplete]
    reasons = list(digest.not_measured_by_reason(told).items())
    lines = []
    for reason, results in reasons[:_MOST_REASONS]:
        ids, devices = digest.distinct_ids(results), list(dict.fromkeys(result.device for result in results))
        what = ids[0] if len(ids) == 1 else counted(len(ids), "check")
        if len(report.devices) > 1:
            what += f" on {devices[0] if len(devices) == 1 else counted(len(devices), 'device')}"
        lines.append(_line(("Not measured", _STYLES[Verdict.NOT_MEASURED]), f" ({what}): {reason}"))
        if verbose and len(ids) > 1:
            lines += [_line(f"  {each}") for each in ids]
    if others := sum(len(results) for _, results in reasons[_MOST_REASONS:]):
        lines.append(_line(f"Not measured for other reasons: {others} more, named in the report"))
    return lines


def _device_lines(sections: list[Section], verbosity: Verbosity) -> list[Text]:
    if len(sections) > _MOST_DEVICES and verbosity < Verbosity.VERBOSE:
        counts = digest.counts_line([result for section in sections for result in section.results])
        left_out = digest.set_aside(section.device for section in sections)
        lines = [_line((f"{len(sections)} devices", "bold"), f": {counts}")]
        lines += [_line(f"  {each}") for each in left_out[:_MOST_REASONS]]
        if others := left_out[_MOST_REASONS:]:
            lines.append(_line(f"  and {len(others)} more, named in the report"))
        return lines
    lines = []
    for device, results, _, name in sections:
        counts = digest.counts_line(results)
        if device.not_selected:
            counts += f", {len(device.not_selected)} not selected"
        kind = " (emulator)" if device.emulated else ""
        lines.append(_line((name, "bold"), f"{kind}: {counts}"))
        conclusions = device.conclusions if results else {}
        lines += [_line(f"  {key}: {value}") for key, value in conclusions.items() if key not in digest.REACHED]
    return lines


def _verdict_lines(report: Report, sections: list[Section], out_dir: Path) -> list[Text]:
    verdict = _line("Verdict: ", ((report.headline or report.verdict).upper(), _STYLES[report.verdict]))
    if gaps := digest.gaps_line(report):
        verdict.append(f" ({gaps})")
    lines = [verdict]
    for section in sections:
        lines += [_line(f"  {name}{_on(section, sections)}: {value}") for name, value in section.reached.items()]
    lines += [_line(f"  Incomplete: {reason}") for reason in report.incomplete_because[:_MOST_REASONS]]
    if others := report.incomplete_because[_MOST_REASONS:]:
        lines.append(_line(f"  and for {counted(len(others), 'more reason')}, given in report.json"))
    return [*lines, _line(f"Report: {out_dir / HTML_NAME}")]
