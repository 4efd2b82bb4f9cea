"""Runs a campaign with live progress, and writes its reports however it ends."""

from __future__ import annotations

from pathlib import Path

from rich.console import Console
from rich.text import Text

from gridproof.errors import DeviceLost, HarnessError, UsageError
from gridproof.fuzz.campaign import Campaign, Plan
from gridproof.fuzz.finding import Finding
from gridproof.fuzz.reporting import report_of, summary_of
from gridproof.fuzz.subject import Subject
from gridproof.profile import load_target
from gridproof.report.files import write_reports
from gridproof.report.terminal import print_summary
from gridproof.text import printable

_TERMINAL_REFRESH_S = 0.2
_LOG_REFRESH_S = 5


def run_campaign(target: str, plan: Plan, out: Path, *, owned: bool) -> int:
    """Returns the exit status."""
    subject = Subject(load_target(target, plan.flags), owned=owned)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"--out {out}: {error.strerror}") from None
    console = Console(highlight=False, soft_wrap=True)
    status, shown_s = console.status("starting"), 0.0

    def show(finding: Finding | None) -> None:
        nonlocal shown_s
        if finding:
            console.print(Text(printable(f"Found {plan.folder / finding.id}.json: {summary_of(finding)}"), "red"))
        elif campaign.elapsed_s - shown_s > (_TERMINAL_REFRESH_S if console.is_terminal else _LOG_REFRESH_S):
            shown_s, cases = campaign.elapsed_s, campaign.cases.total()
            pace = f"{cases} cases ({cases / shown_s:.0f}/s)"
            line = f"{shown_s:.0f}/{plan.seconds:g} s, {pace}, {len(campaign.findings)} findings"
            (status.update if console.is_terminal else console.print)(line)

    campaign, cut_short = Campaign(subject, plan, show), []
    with subject.driver.resources, status:
        try:
            campaign.run()
        except (DeviceLost, HarnessError) as error:
            cut_short.append(str(error))
        except KeyboardInterrupt:
            cut_short.append("the run was interrupted")
        report = report_of(campaign, cut_short)
    for finding in campaign.findings.values():
        finding.save(plan.folder)
    write_reports(report, out)
    print_summary(console, report, out)
    return report.verdict.exit_status
