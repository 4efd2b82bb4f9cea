"""Runs a campaign with live progress, and writes its reports however it ends."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from rich.text import Text

from gridproof.core import interrupts
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.record import Report, Verdict
from gridproof.core.text import counted, printable
from gridproof.core.verdicts import Concluded
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.finding import Finding
from gridproof.fuzzer.reporting import report_of, summary_of
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.links.base import LinkClosed
from gridproof.report.files import HTML_NAME, write_reports
from gridproof.report.terminal import Terminal, print_not_undone
from gridproof.targets.actuators import Unsupported
from gridproof.targets.pending_changes import LEFT_EARLIER, reasons_incomplete

_TERMINAL_REFRESH_S = 0.2
_LOG_REFRESH_S = 5


def _closing_lines(report: Report, out: Path) -> Iterator[str]:
    yield ""
    for result in report.results:
        if result.verdict is Verdict.FAIL:
            yield from (f"{result.id}: {result.summary}", f"  {result.rerun}")
    yield from (f"{name}: {value}" for name, value in report.devices[0].conclusions.items())
    yield from (f"Cut short: {reason}" for reason in report.incomplete_because)
    yield f"Report: {out / HTML_NAME}"


def run_campaign(supervisor: Supervisor, plan: Plan, out: Path) -> int:
    """Returns the exit status."""
    console = Terminal()
    status, shown_s = console.status("starting"), 0.0
    show_progress = status.update if console.is_terminal else console.print

    def show(finding: Finding | None) -> None:
        nonlocal shown_s
        if finding:
            console.print(Text(printable(f"Found {plan.folder / finding.id}.json: {summary_of(finding)}"), "red"))
        elif campaign.elapsed_s - shown_s > (_TERMINAL_REFRESH_S if console.is_terminal else _LOG_REFRESH_S):
            shown_s, cases = campaign.elapsed_s, campaign.cases.total()
            pace = f"{cases} cases ({cases / shown_s:.0f}/s)"
            line = f"{shown_s:.0f}/{plan.seconds:g} s, {pace}, {counted(len(campaign.findings), 'finding')}"
            show_progress(line)

    campaign, cut_short = Campaign(supervisor, plan, show), []
    device_bench, found = supervisor.bench.device_bench, ""
    with contextlib.ExitStack() as ending:
        try:
            with status:
                if found := device_bench.recover():
                    console.print(Text(printable(f"{LEFT_EARLIER}: {found}"), "yellow"))
                campaign.run()
        except (DeviceLost, HarnessError) as error:
            cut_short.append(str(error))
        except KeyboardInterrupt:
            cut_short.append("the run was interrupted")
        except UsageError:
            supervisor.bench.resources.close()
            print_not_undone(console, [each.words for each in device_bench.pending.leftovers()])
            raise
        except Exception as error:  # A fault of our own must not cost the findings, or hide what is left changed.
            cut_short.append(f"the fuzzer itself failed: {type(error).__name__}: {error}")
        ending.enter_context(interrupts.held(ending=True))
        try:
            supervisor.bench.resources.close()
        except (DeviceLost, HarnessError, LinkClosed, Concluded, Unsupported) as error:
            cut_short.append(str(error))
        left = [each.of(device_bench.name) for each in device_bench.pending.leftovers()]
        not_undone = [each.words for each in left]
        ending.callback(print_not_undone, console, not_undone)
        report = report_of(campaign, [*cut_short, *reasons_incomplete(left)])
        report.not_undone = not_undone
        if found:
            report.devices[0].conclusions[LEFT_EARLIER] = found
        for finding in campaign.findings.values():
            finding.save(plan.folder)
        write_reports(report, out)
        console.print(Text("\n".join(map(printable, _closing_lines(report, out)))))
    return report.verdict.exit_status
